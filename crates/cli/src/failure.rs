//! How a command ends when it does not succeed.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;

use crate::output::say;

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

pub(crate) struct Failure {
    code: u8,
    /// Empty if all has been said.
    report: String,
}

impl Failure {
    pub(crate) fn new(message: impl Display) -> Self {
        Self { code: FAILED, report: format!("error: {message}") }
    }

    pub(crate) fn bad_input(message: impl Display) -> Self {
        Self { code: BAD_INPUT, ..Self::new(message) }
    }

    pub(crate) fn silent(code: u8) -> Self {
        Self { code, report: String::new() }
    }

    #[must_use]
    pub(crate) fn help(self, help: impl Display) -> Self {
        Self { report: format!("{}\nhelp: {help}", self.report), ..self }
    }

    pub(crate) fn cause(&self) -> &str {
        self.report.trim_start_matches("error: ")
    }

    pub(crate) fn report(self) -> ExitCode {
        if !self.report.is_empty() {
            say(&self.report);
        }
        self.code.into()
    }
}

impl From<emcee_campaign::Error> for Failure {
    fn from(error: emcee_campaign::Error) -> Self {
        Self { code: BAD_INPUT, report: error.to_string() }
    }
}

impl From<emcee_master::Error> for Failure {
    fn from(error: emcee_master::Error) -> Self {
        if let emcee_master::Error::Campaign(error) = error {
            return error.into();
        }
        let failure =
            if error.is_bad_input() { Self::bad_input(&error) } else { Self::new(&error) };
        error.help().into_iter().fold(failure, Self::help)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        // As after `emcee export | head`: the reader has all that it wants.
        if error.kind() == io::ErrorKind::BrokenPipe { Self::silent(0) } else { Self::new(error) }
    }
}
