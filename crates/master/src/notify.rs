//! Runs the user's `notify.command`.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use emcee_campaign::Campaign;
use emcee_protocol::template;
use tokio::process::Command;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tracing::warn;

const TIMEOUT: Duration = Duration::from_secs(60);
/// Well within what an argument may hold.
const LONGEST_MESSAGE: usize = 16_000;

/// What the command is told as `{event}`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Occasion {
    Finished,
    Failed,
    Attention,
}

#[derive(Clone)]
pub(crate) struct Notifier(mpsc::UnboundedSender<(Occasion, String)>);

impl Notifier {
    /// The task ends when every clone has been dropped and all has been sent.
    pub(crate) fn spawn(campaign: &Campaign) -> (Self, JoinHandle<()>) {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        let hook = campaign.notify.clone().map(|words| Hook {
            words,
            campaign: campaign.name.clone(),
            folder: campaign.folder.clone(),
        });
        let task = tokio::spawn(async move {
            let (Some(hook), mut waiting) = (hook, Vec::new()) else { return };
            while receiver.recv_many(&mut waiting, usize::MAX).await > 0 {
                // A hundred hosts that fail together make a few messages, not a hundred.
                let mut waiting: VecDeque<(Occasion, String)> = waiting.drain(..).collect();
                while let Some((occasion, mut message)) = waiting.pop_front() {
                    while let Some((_, more)) = waiting.pop_front_if(|(next, _)| *next == occasion)
                    {
                        message.extend(["\n", &more]);
                    }
                    if let Err(cause) = hook.run(occasion, &message).await {
                        warn!("`notify.command` failed: {cause}");
                    }
                }
            }
        });
        (Self(sender), task)
    }

    pub(crate) fn send(&self, occasion: Occasion, message: String) {
        // Nobody listens if the campaign has no `[notify]`.
        let _ = self.0.send((occasion, message));
    }
}

struct Hook {
    words: Vec<String>,
    campaign: String,
    folder: PathBuf,
}

impl Hook {
    async fn run(&self, occasion: Occasion, message: &str) -> Result<(), String> {
        let value = |name: &str| {
            Some(
                match (name, occasion) {
                    ("event", Occasion::Finished) => "finished".to_owned(),
                    ("event", Occasion::Failed) => "failed".to_owned(),
                    ("event", Occasion::Attention) => "attention".to_owned(),
                    ("message", _) => {
                        message[..message.floor_char_boundary(LONGEST_MESSAGE)].replace('\0', "")
                    }
                    ("campaign", _) => self.campaign.clone(),
                    (template::CAMPAIGN_DIR, _) => self.folder.to_string_lossy().into_owned(),
                    _ => return None,
                }
                .into(),
            )
        };
        let words = self.words.iter().map(|word| template::Syntax::WORD.render(word, value));
        let mut words = words.collect::<Result<Vec<_>, _>>()?.into_iter();
        let mut command = Command::new(words.next().unwrap_or_default());
        command.args(words).current_dir(&self.folder).stdin(Stdio::null()).kill_on_drop(true);
        let output =
            timeout(TIMEOUT, command.output()).await.map_err(|_| "it took over a minute")?;
        let output = output.map_err(|error| error.to_string())?;
        if output.status.success() {
            return Ok(());
        }
        Err(format!("{}. {}", output.status, String::from_utf8_lossy(&output.stderr).trim()))
    }
}
