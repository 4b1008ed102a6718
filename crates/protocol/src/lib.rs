//! What a master and its clients must agree on: the HTTP API's messages, the files through which
//! they find each other, and how templates and numbers are written. Also a client.
//!
//! ```
//! use emcee_protocol::{Report, parse_number};
//!
//! // What a worker sends back for a run, here with a number as Fortran writes it.
//! let outputs = [("lift".to_owned(), parse_number("1.5D+02").into())].into_iter().collect();
//! let report = Report { lease: "00c0ffee00c0ffee".into(), outputs: Some(outputs), ..Report::default() };
//! assert_eq!(serde_json::json!(report)["outputs"]["lift"], 150.0);
//! ```

mod bundle;
mod client;
mod cost;
mod description;
mod findings;
mod levels;
mod logs;
mod messages;
mod number;
mod outbox;
mod resources;
mod simulator;
mod state;
mod status;
mod steering;
pub mod template;
mod umbridge;

pub use bundle::{Bundle, BundleReply, TimedReport};
pub use client::{Client, ClientError, Endpoint, cryptography};
pub use cost::{CostUnit, Outlook};
pub use description::{ArrayReading, Column, Description, Reading, Selector};
pub use findings::{BestRun, Bound, Contour, ErrorEstimate, Findings, Probability, Spending};
pub use levels::{Fidelity, Level, LevelStatus};
pub use logs::{Progress, ProgressReply, RunLog};
pub use messages::{
    Assignment, CheckIn, CheckInReply, Delivery, ErrorBody, ErrorDetail, HeartbeatReply, Lease,
    Report, ReportReply, Values, fault_of, with_fault,
};
pub use number::{parse_json, parse_number};
pub use outbox::{Letter, Outbox};
pub use resources::{Resources, Usage};
pub use simulator::{
    Builtin, Command, Dakota, Keep, Output, Placement, Program, SharedFile, Simulator, Source,
    Template,
};
pub use state::{MasterAddress, StateDir, host_name, write_atomically};
pub use status::{
    ExtendedStatus, Failure, FitStatus, Mark, MarkedRun, Member, ModelStatus, Outlier, Phase,
    PoolMember, PoolStatus, RunCounts, RunRecord, Status,
};
pub use steering::{Budget, Event, Headings, Imported, NewPoint, Steering, TableForm, Ticket};
pub use umbridge::UmBridge;
