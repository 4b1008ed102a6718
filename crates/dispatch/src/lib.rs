//! The queue, leases, retries and budget of a campaign, as a state machine.
//!
//! A [`Dispatcher`] does no I/O and reads no clock. Its driver calls a method for each event,
//! passing the time, and then:
//!
//! 1. makes [`take_changes`](Dispatcher::take_changes) durable, before it answers any worker;
//! 2. offers work again to waiting workers, if [`has_work`](Dispatcher::has_work);
//! 3. starts a ranking, if [`begin_ranking`](Dispatcher::begin_ranking) asks for one;
//! 4. calls [`tick`](Dispatcher::tick) by [`next_deadline`](Dispatcher::next_deadline).
//!
//! Points are opaque here: any type that can be cloned and hashed.

mod costs;
mod dispatcher;
mod health;
mod pacing;
mod queue;
mod records;
mod settings;

pub use dispatcher::{Counts, Dispatcher, Grant, Heartbeat, Offer, Refusal, UnknownLease, Verdict};
pub use health::Outage;
pub use records::{
    Attempt, Candidate, Change, Ending, Exclusion, Finish, LeaseId, Notice, Origin, Run, RunId,
    RunState, Saved, Spent, Time, WorkerName,
};
pub use settings::Settings;
