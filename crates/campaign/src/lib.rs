//! What users write: the campaign file, and tables of points and results.
//!
//! Everything is validated as it is read. An [`Error`] shows the line and says what to do.

mod campaign;
mod error;
mod file;
mod source;
mod table;
mod values;

pub use campaign::{Campaign, Output, Pool, Sampling, Server, Simulator, SlurmPool, SshPool, Stop};
pub use error::Error;
pub use file::schema;
pub use table::{Decimal, RUN_COLUMNS, Rows, TableFile, harmless};
pub use values::to_json;
