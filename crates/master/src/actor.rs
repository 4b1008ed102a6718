//! Who brings events about.

use emcee_dispatch::Time;
use emcee_protocol::Event;
use jiff::Timestamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Actor {
    Master,
    /// Whoever has the operator's token: the command line, or a script.
    Operator,
    Dashboard,
}

impl Actor {
    pub(crate) fn did(self, kind: &str, message: impl Into<String>, at: Time) -> Event {
        let by = match self {
            Self::Master => "master",
            Self::Operator => "operator",
            Self::Dashboard => "dashboard",
        };
        let at = Timestamp::from_millisecond(at.0).unwrap_or_default();
        Event { at, by: by.into(), kind: kind.into(), message: message.into() }
    }
}
