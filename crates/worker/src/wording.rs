//! Why a run failed, in words.

use std::io;
use std::path::Path;
use std::time::Duration;

pub(crate) fn not_started(program: &Path, error: &io::Error) -> String {
    const EXEC_FORMAT_ERROR: i32 = 8;
    let hint = match error.kind() {
        io::ErrorKind::NotFound if program.is_file() => {
            "; check the interpreter on its `#!` line, and that its lines do not end as on Windows"
        }
        _ if error.raw_os_error() == Some(EXEC_FORMAT_ERROR) => {
            "; a script must start with a `#!` line"
        }
        _ => "",
    };
    format!("cannot start {}: {error}{hint}", program.display())
}

pub(crate) fn timed_out(limit: Duration) -> String {
    format!("the simulator was ended at its timeout of {}", humantime::format_duration(limit))
}

/// The line that ends the last traceback of Python's in a log.
pub(crate) fn python_exception(log: &str) -> Option<&str> {
    let (_, last_frame) = log.rsplit_once("\n  File \"")?;
    last_frame.lines().skip(1).find(|line| line.starts_with(char::is_alphabetic))
}
