//! The queue, leases, retries and budget of a campaign, as a state machine.
//!
//! A [`Dispatcher`] does no I/O and reads no clock. Its driver calls a method for each event,
//! passing the time, and then:
//!
//! 1. makes [`take_changes`](Dispatcher::take_changes) and
//!    [`take_notes`](Dispatcher::take_notes) durable, before it answers any worker;
//! 2. offers work again to waiting workers, if [`has_work`](Dispatcher::has_work);
//! 3. starts a ranking, if [`begin_ranking`](Dispatcher::begin_ranking) asks for one;
//! 4. calls [`tick`](Dispatcher::tick) by [`next_deadline`](Dispatcher::next_deadline).
//!
//! Points are opaque here: any type that can be cloned and hashed.
//!
//! ```
//! use emcee_dispatch::{Dispatcher, Finish, LeaseId, Offer, Saved, Settings, Time};
//!
//! let mut settings = Settings::default();
//! settings.stop_runs = Some(1);
//! let mut dispatcher = Dispatcher::new(settings, Saved::default(), 1..100, LeaseId(0), Time(0));
//!
//! // The budget has room for one run, however many slots the worker has.
//! let Offer::Runs(grants) = dispatcher.check_in(&"node1".into(), 4, None, Time(0)) else { panic!() };
//! assert_eq!(grants.len(), 1);
//! dispatcher.succeed(grants[0].run, grants[0].lease, Time(5000)).unwrap();
//! assert_eq!(dispatcher.finished(), Some(Finish::Runs));
//! ```

mod costs;
mod dispatcher;
mod health;
mod leases;
mod levels;
mod losses;
mod pacing;
mod queue;
mod records;
mod settings;

pub use dispatcher::{
    Counts, Dispatcher, Grant, Heartbeat, Offer, Refusal, Tally, UnknownLease, Verdict,
};
pub use health::Outage;
pub use levels::Levels;
pub use records::{
    Attempt, AttemptNote, Candidate, Change, Ending, Exclusion, Finish, LeaseId, Loss, Notes,
    Notice, Origin, Run, RunId, RunState, Saved, Spent, Time, WorkerName,
};
pub use settings::Settings;
