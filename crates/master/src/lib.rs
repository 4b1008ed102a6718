//! The daemon: it keeps a campaign's state, serves workers, and refits in the background.
//!
//! One task, the engine, owns the dispatcher and writes to the store. HTTP handlers, pools and
//! the sampler's thread all reach it by messages, and hear back only what is on disk.

mod actor;
mod analyst;
mod clock;
mod daemon;
mod definitions;
mod engine;
mod error;
mod findings;
mod folder;
mod http;
mod import;
mod listen;
mod memory;
mod notify;
mod offline;
mod page;
mod plan;
mod reader;
mod refit;
mod report;
mod reread;
mod results;
mod resume;
#[cfg(test)]
mod simulation;
mod snapshot;
mod steering;
mod summary;
mod threads;
mod views;

pub use daemon::{Master, Options};
pub use engine::Monitor;
pub use error::{Error, Remedy};
pub use folder::open_log;
pub use reader::{Evidence, Reader, Reading, Source};
pub use reread::{Rereading, Unread};
pub use results::RunResult;
