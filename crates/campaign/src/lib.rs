//! What users write: the campaign file, and tables of points and results.
//!
//! Everything is validated as it is read. An [`Error`] shows the line and says what to do.
//!
//! ```
//! use emcee_campaign::{Campaign, TableFile};
//!
//! let folder = tempfile::tempdir()?;
//! let file = folder.path().join("wing.toml");
//! std::fs::write(&file, "inputs.mach = { min = 0.2, max = 6 }\noutputs.lift = {}")?;
//! let campaign = Campaign::load(&file)?;
//!
//! let table = TableFile::new("runs.csv".into(), b"Mach;lift\n0,8;1,25\n".into());
//! assert_eq!(campaign.read_results(&table)?.rows[0].outputs[0], 1.25);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod campaign;
mod cost;
mod declared;
mod description;
mod encoding;
mod error;
mod file;
mod results;
mod source;
mod surface;
mod table;
mod values;

pub use campaign::{
    BatchPool, Campaign, Output, Pool, Sampling, Server, Simulator, SlurmPool, SshPool, Stop,
};
pub use emcee_machine::BatchSystem;
pub use error::Error;
pub use file::schema;
pub use results::Outputs;
pub use table::{Decimal, RUN_COLUMNS, Rows, TableFile, harmless};
pub use values::to_json;
