//! The end of what each running run has printed. It is kept in memory only, since the run's folder has it all.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How many bytes are kept of a log that nobody reads, and of one that somebody does.
const GLIMPSE: usize = 4 << 10;
const READING: usize = 256 << 10;
/// A reader who has not asked for this long has gone.
const ATTENTION: Duration = Duration::from_secs(30);
/// A log with no news and no reader for this long is of a run that was lost.
const STALE: Duration = Duration::from_secs(3600);

#[derive(Default)]
pub(crate) struct LiveLogs(Mutex<HashMap<u64, Log>>);

struct Log {
    text: String,
    /// How many bytes came before that.
    dropped: u64,
    touched: Instant,
    read: Option<Instant>,
}

impl LiveLogs {
    /// Says whether somebody is reading it.
    pub(crate) fn append(&self, run: u64, printed: &str) -> bool {
        let mut logs = self.lock();
        let log = entry(&mut logs, run);
        log.text += printed;
        let kept = if log.is_watched() { READING } else { GLIMPSE };
        if log.text.len() > 2 * kept {
            let cut = log.text.ceil_char_boundary(log.text.len() - kept);
            let cut = log.text[cut..].find('\n').map_or(cut, |end| cut + end + 1);
            (log.text, log.dropped) = (log.text[cut..].to_owned(), log.dropped + cut as u64);
        }
        log.is_watched()
    }

    /// The text `from` a byte on, and where the next part starts.
    pub(crate) fn read(&self, run: u64, from: u64) -> (String, u64) {
        let mut logs = self.lock();
        let log = entry(&mut logs, run);
        log.read = Some(Instant::now());
        let end = log.dropped + log.text.len() as u64;
        // A reader who is further on than the log has read it from an earlier master.
        let from = if from > end { 0 } else { from };
        let text =
            &log.text[log.text.ceil_char_boundary(from.saturating_sub(log.dropped) as usize)..];
        match log.dropped.saturating_sub(from) {
            0 => (text.to_owned(), end),
            skipped => (format!("[{skipped} bytes are left out]\n{text}"), end),
        }
    }

    /// The run has ended. A reader may still fetch the rest.
    pub(crate) fn close(&self, run: u64) {
        let mut logs = self.lock();
        if logs.get(&run).is_some_and(|log| !log.is_watched()) {
            logs.remove(&run);
        }
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<u64, Log>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Log {
    fn is_watched(&self) -> bool {
        self.read.is_some_and(|at| at.elapsed() < ATTENTION)
    }
}

fn entry(logs: &mut HashMap<u64, Log>, run: u64) -> &mut Log {
    // Only when the table is about to grow, so that this costs little on average.
    if logs.len() == logs.capacity() && !logs.contains_key(&run) {
        logs.retain(|_, log| log.touched.elapsed() < STALE);
    }
    let touched = Instant::now();
    let log =
        logs.entry(run).or_insert(Log { text: String::new(), dropped: 0, touched, read: None });
    log.touched = touched;
    log
}
