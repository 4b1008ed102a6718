//! `emcee run --detach`: starts the master in a session of its own, and sees that it is up.

use std::io::{Read, Seek, SeekFrom};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use emcee_campaign::Campaign;
use emcee_master::Reader;
use emcee_protocol::StateDir;

use super::{Subject, block_on, typed};
use crate::failure::{Failure, Outcome};
use crate::output::say;

pub(super) fn start(subject: &Subject, campaign: &Campaign, state: &StateDir) -> Outcome {
    let (log, log_path) = emcee_master::open_log(state)?;
    let logged_before = log.metadata()?.len();
    let mut master = Command::new(env::current_exe()?)
        .args(["run", "--detached"])
        .args(env::args_os().skip(2))
        .stdin(Stdio::null())
        .stdout(log.try_clone()?)
        .stderr(log)
        .spawn()?;
    loop {
        if let Some(address) = state.address().ok().filter(|address| address.pid == master.id()) {
            say(format!(
                "The master runs in the background, as process {} on {}.\n  \
                 watch:      {}\n  log:        {}\n  end it:     {}",
                address.pid,
                address.host,
                subject.command_line("status"),
                typed(&log_path),
                subject.command_line("stop"),
            ));
            // A campaign that had finished may have no master left by now.
            if let Ok(link) =
                block_on(1, async { Ok(Reader::new(campaign, state)?.dashboard_link().await?) })
            {
                say(format!("  dashboard:  {link}"));
            }
            return Ok(());
        }
        if let Some(status) = master.try_wait()? {
            let (mut log, mut last_words) = (fs::File::open(&log_path)?, Vec::new());
            log.seek(SeekFrom::Start(logged_before))?;
            log.read_to_end(&mut last_words)?;
            say(String::from_utf8_lossy(&last_words).trim_end());
            return Err(Failure::silent(status.code().map_or(1, |code| code as u8)));
        }
        thread::sleep(Duration::from_millis(20));
    }
}
