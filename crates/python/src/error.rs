//! The other crates' errors, as Python's exceptions.

use std::fmt::Display;
use std::io;
use std::path::Path;

use emcee_surface::FileError;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::{PyErr, create_exception};

create_exception!(
    emcee_hpc,
    CampaignError,
    PyRuntimeError,
    "A campaign cannot start, go on or be reached."
);

/// For what the caller has given.
pub(crate) fn invalid(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string().trim_start_matches("error: ").to_owned())
}

pub(crate) fn failed(error: impl Display) -> PyErr {
    CampaignError::new_err(error.to_string())
}

pub(crate) fn of_master(error: emcee_master::Error) -> PyErr {
    let message = with_help(&error, error.help());
    if error.is_bad_input() { invalid(message) } else { failed(message) }
}

/// One that the system gave keeps its class, such as `FileNotFoundError`.
pub(crate) fn of_file(path: &Path, error: FileError) -> PyErr {
    let message = with_help(format!("{} {error}", path.display()), error.help());
    match error {
        FileError::Read(cause) | FileError::Write(cause) => {
            io::Error::new(cause.kind(), message).into()
        }
        _ => invalid(message),
    }
}

fn with_help(error: impl Display, help: Option<&str>) -> String {
    help.map_or_else(|| error.to_string(), |help| format!("{error}\nhelp: {help}"))
}
