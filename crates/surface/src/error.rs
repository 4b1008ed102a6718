//! Why results gave no surface.

use emcee_array::Fault;
use emcee_surrogate::FitError;

use crate::Record;

/// Why results gave no surface.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model could not be fitted.
    #[error(transparent)]
    Model(#[from] FitError),
    /// A curve or a field could not be read, or does not fit the others.
    #[error("{}output `{output}` {fault}", run.map(|run| format!("in run {run}, ")).unwrap_or_default())]
    Array {
        /// The output's name.
        output: String,
        /// The run that is at fault, if one is and it has a number.
        run: Option<u64>,
        /// What is wrong.
        fault: Fault,
    },
}

impl Error {
    pub(crate) fn of_array(output: &str, record: Option<&Record>, fault: Fault) -> Self {
        Self::Array { output: output.to_owned(), run: record.and_then(|record| record.run), fault }
    }
}

/// For callers that know only of numbers.
impl From<Error> for FitError {
    fn from(error: Error) -> Self {
        if let Error::Model(error) = error { error } else { Self::Mismatched }
    }
}
