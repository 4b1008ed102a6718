//! Workers on the master's host: a process for each slot, so that one's death costs one run.

use std::fs::File;
use std::io;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::process::{Child, ChildStdin, Command};
use tokio::task::JoinSet;
use tokio::time::timeout;
use tracing::warn;

use crate::board::Progress;
use crate::{Context, Event, Pool, backoff, log_excerpt};

const MOST_FALSE_STARTS: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(250);
/// Before a worker that could not be started is tried again.
const FIRST_LONG_PAUSE: Duration = Duration::from_secs(10);
/// Long enough for a simulator to write a checkpoint, and for its worker to give its run back.
const STOP_TIMEOUT: Duration = Duration::from_secs(25);

pub(crate) struct Local {
    pub(crate) workers: usize,
}

impl Pool for Local {
    async fn run(self, context: Context) {
        let keep = |index| keep_alive(index, self.workers, context.clone());
        (0..self.workers).map(keep).collect::<JoinSet<_>>().join_all().await;
    }
}

/// Keeps one of the pool's `size` workers alive until the pool closes.
async fn keep_alive(index: usize, size: usize, context: Context) {
    let (name, mut false_starts) = (format!("{}-{}", context.name, index + 1), 0);
    loop {
        context.show_member(&name, "up", None);
        let ending = session(&name, [index, size], &context).await;
        let cause = match ending {
            Ok(None) => return context.board.send(Event::WorkerGone(name)),
            Ok(Some(status)) if status.success() => None,
            Ok(Some(status)) => Some(format!("worker {name} ended with {status}")),
            Err(error) => Some(format!("cannot start worker {name}: {error}")),
        };
        // Nothing preempts a local worker, so it may have died of its run however it ended.
        context.board.crashed(name.clone());
        context.show_member(&name, "down", cause.clone());
        cause.iter().for_each(|cause| warn!("{cause}"));
        let was_heard = context.board.take_progress(&name) > Progress::Unheard;
        false_starts = if was_heard || cause.is_none() { 0 } else { false_starts + 1 };
        let mut pause = backoff(FIRST_PAUSE, false_starts);
        if let Some(cause) = cause.filter(|_| false_starts >= MOST_FALSE_STARTS) {
            let problem = format!("{cause}. {}", log_excerpt(&context.log_file(&name)));
            if context.board.cannot_start(context.index, &name, size, &problem) {
                context.alert(&problem);
            }
            pause = backoff(FIRST_LONG_PAUSE, false_starts + 1 - MOST_FALSE_STARTS);
        }
        if !context.wait(pause).await {
            return;
        }
    }
}

/// How the worker ended, unless it was stopped because the pool closes.
async fn session(
    name: &str,
    sibling: [usize; 2],
    context: &Context,
) -> io::Result<Option<ExitStatus>> {
    let log = File::options().create(true).append(true).open(context.log_file(name))?;
    let mut worker = Command::new(&context.site.executable)
        .args(["worker", "--attached", "--name", name, "--state"])
        .arg(context.site.state.path())
        .args(context.level_arguments())
        .arg("--sibling")
        .args(sibling.map(|number| number.to_string()))
        // Ctrl-C is for the master, which then stops its workers in good order.
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(log)
        .spawn()?;
    let leash = worker.stdin.take();
    tokio::select! {
        status = worker.wait() => status.map(Some),
        _ = context.closing() => {
            stop(&mut worker, leash).await;
            Ok(None)
        }
    }
}

/// Asks an attached worker to give its runs back and end, and kills `process` if it lingers.
pub(crate) async fn stop(process: &mut Child, mut leash: Option<ChildStdin>) {
    let ended = async {
        if let Some(leash) = &mut leash {
            // Fails if the worker has ended already.
            let _ = leash.write_all(b"stop\n").await;
        }
        process.wait().await
    };
    if timeout(STOP_TIMEOUT, ended).await.is_err() {
        let _ = process.kill().await;
    }
}
