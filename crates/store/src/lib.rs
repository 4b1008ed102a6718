//! A campaign's SQLite database: its schema, commits and backups. All of emcee's SQL is here.
//!
//! Points and results are stored by name and in the user's units. Whether a campaign file still
//! describes them is for the caller to judge.
//!
//! ```
//! use emcee_dispatch::{Dispatcher, LeaseId, RunState, Saved, Settings, Time};
//! use emcee_protocol::Values;
//! use emcee_store::{Batch, Store};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let folder = tempfile::tempdir()?;
//! let store = Store::open(&folder.path().join("campaign.db")).await?;
//!
//! // A dispatcher hands out the point 7, and the store keeps what that changed.
//! let mut dispatcher = Dispatcher::new(Settings::default(), Saved::default(), 7.., LeaseId(0), Time(0));
//! dispatcher.check_in(&"worker".into(), 1, None, Time(0));
//! let batch = Batch::of(&mut dispatcher, Vec::new(), Vec::new(), None, Time(0));
//! store.commit(&batch, |&x: &i32| Values::from_iter([("x".into(), x.into())])).await?;
//!
//! assert_eq!(store.counts().await?.of(RunState::Running), 1);
//! # Ok(())
//! # }
//! ```

mod backup;
mod commit;
mod database;
mod error;
mod gained_inputs;
mod header;
mod history;
mod journal;
mod levels;
mod logs;
mod records;
mod reread;
mod run_table;
mod saved;
mod statements;
mod tally;
mod timings;
mod usage;
mod words;

pub use backup::copy_database;
pub use commit::{Batch, Reported};
pub use database::Store;
pub use error::Error;
pub use gained_inputs::GainedInput;
pub use header::{Header, Ports};
pub use history::{Cause, MOST_EVENTS, Outcome, Queued, Span};
pub use journal::{Entry, Forecast, ImportedTable};
pub use run_table::{MOST_ROWS, RunDetail, RunPage, RunQuery};
pub use saved::{ALL_RUNS, StoredRun};
pub use timings::Timing;
pub use words::{Word, lease_id, lease_text};
