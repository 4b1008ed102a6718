//! How the dispatcher's terms are written in the database and the API. These never change.

use emcee_dispatch::{Ending, Finish, LeaseId, Origin, RunState};

pub(crate) trait Word: Copy + Sized {
    fn word(self) -> &'static str;
    fn from_word(word: &str) -> Option<Self>;
}

macro_rules! words {
    ($kind:ty { $($variant:ident = $word:literal),* }) => {
        impl Word for $kind {
            fn word(self) -> &'static str {
                match self { $(Self::$variant => $word),* }
            }

            fn from_word(word: &str) -> Option<Self> {
                match word { $($word => Some(Self::$variant),)* _ => None }
            }
        }
    };
}

words!(Origin {
    Initial = "initial", Model = "model", Reserve = "reserve", Operator = "operator",
    Import = "import"
});
words!(RunState {
    Waiting = "waiting", Running = "running", Done = "done", Failed = "failed", Held = "held",
    Cancelled = "cancelled"
});
words!(Ending {
    Succeeded = "succeeded", Failed = "failed", Released = "released", Expired = "expired",
    Cancelled = "cancelled"
});
words!(Finish {
    Runs = "runs", Time = "time", Failures = "failures", Exhausted = "exhausted",
    Cost = "cost", Error = "error", Tolerance = "tolerance", Stopped = "stopped", Broken = "broken"
});

pub(crate) fn lease_text(lease: LeaseId) -> String {
    format!("{:016x}", lease.0)
}

pub(crate) fn lease_id(text: &str) -> Option<LeaseId> {
    u64::from_str_radix(text, 16).ok().map(LeaseId)
}
