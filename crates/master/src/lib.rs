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
mod notify;
mod offline;
mod old_models;
mod overview;
mod plan;
mod reader;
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

pub use daemon::{Master, Options};
pub use engine::Monitor;
pub use error::{Error, Remedy};
pub use folder::open_log;
pub use reader::{Evidence, Reader, Reading, Source};
pub use reread::{Rereading, Unread};
