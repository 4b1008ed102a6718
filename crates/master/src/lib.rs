//! The daemon: it keeps a campaign's state, serves workers, and refits in the background.
//!
//! One task, the engine, owns the dispatcher and writes to the store. HTTP handlers, pools and
//! the sampler's thread all reach it by messages, and hear back only what is on disk.
//!
//! ```
//! use emcee_campaign::Campaign;
//! use emcee_master::{Master, Options};
//! use emcee_protocol::StateDir;
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let folder = tempfile::tempdir()?;
//! let file = folder.path().join("sine.toml");
//! let text = r#"
//!     inputs.x = { min = 0, max = 20 }
//!     outputs.y = {}
//!     simulator.builtin = "sine"
//!     stop.runs = 20
//! "#;
//! std::fs::write(&file, text)?;
//!
//! let campaign = Campaign::load(&file)?;
//! let options = Options::new(StateDir::new(campaign.default_state()), "emcee".into());
//! let master = Master::start(campaign, options).await?;
//! assert!(master.address().url.starts_with("http://127.0.0.1:"));
//!
//! // It would serve workers to the campaign's end, but is interrupted at once.
//! master.run(async {}).await?;
//! # Ok(())
//! # }
//! ```

mod actor;
mod analyst;
mod clock;
mod costing;
mod daemon;
mod definitions;
mod engine;
mod error;
mod findings;
mod folder;
mod http;
mod import;
mod listen;
mod live_logs;
mod notify;
mod offline;
mod old_models;
mod overview;
mod plan;
mod reader;
mod recall;
mod refit;
mod report;
mod reread;
mod results;
mod resume;
mod screening;
mod snapshot;
mod steering;
mod summary;
mod surfaces;
mod threads;
mod usage;

pub use daemon::{Master, Options};
pub use engine::Monitor;
pub use error::{Error, Remedy};
pub use folder::open_log;
pub use reader::{Evidence, Listing, Reader, Reading, Source};
pub use reread::{Rereading, Unread};
