//! How the dispatcher's terms are written in the database and the API. These never change.

use emcee_dispatch::{Ending, Finish, LeaseId, Loss, Origin, RunState};
use emcee_protocol::Mark;

/// A term that is stored as a word.
pub trait Word: Copy + Sized {
    /// Its word.
    fn word(self) -> &'static str;
    /// The term of this word.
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

impl Word for Mark {
    fn word(self) -> &'static str {
        if self == Self::Excluded { "excluded" } else { "included" }
    }

    fn from_word(word: &str) -> Option<Self> {
        [Self::Excluded, Self::Included].into_iter().find(|mark| mark.word() == word)
    }
}

impl Word for Loss {
    fn word(self) -> &'static str {
        match self {
            Self::Silence => "silence",
            Self::Crash => "crash",
            Self::OutOfTime => "out-of-time",
            _ => "excused",
        }
    }

    fn from_word(word: &str) -> Option<Self> {
        let all = [Self::Excused, Self::Silence, Self::Crash, Self::OutOfTime];
        all.into_iter().find(|loss| loss.word() == word)
    }
}

/// A lease as workers quote it.
pub fn lease_text(lease: LeaseId) -> String {
    format!("{:016x}", lease.0)
}

/// The lease that a worker quotes.
pub fn lease_id(text: &str) -> Option<LeaseId> {
    u64::from_str_radix(text, 16).ok().map(LeaseId)
}
