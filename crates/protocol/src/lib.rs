//! What a master and its clients must agree on: the HTTP API's messages, the files through which
//! they find each other, and how templates and numbers are written. Also a client.

mod client;
mod description;
mod findings;
mod messages;
mod number;
mod outbox;
mod simulator;
mod state;
mod status;
mod steering;
pub mod template;

pub use client::{Client, ClientError, Endpoint, cryptography};
pub use description::{Column, Description, Reading};
pub use findings::{BestRun, Bound, Contour, ErrorEstimate, Findings, Spending};
pub use messages::{
    Assignment, CheckIn, CheckInReply, Delivery, ErrorBody, ErrorDetail, HeartbeatReply, Lease,
    Report, ReportReply, Values,
};
pub use number::{parse_json, parse_number};
pub use outbox::{Letter, Outbox};
pub use simulator::{
    Builtin, Command, Dakota, Keep, Output, Placement, Program, SharedFile, Simulator, Source,
    Template,
};
pub use state::{MasterAddress, StateDir, host_name, write_atomically};
pub use status::{
    ExtendedStatus, Failure, FitStatus, Mark, MarkedRun, Member, ModelStatus, Phase, PoolMember,
    PoolStatus, RunCounts, RunRecord, Status,
};
pub use steering::{Budget, Event, Headings, Imported, NewPoint, Steering, TableForm, Ticket};
