//! The engine's first moments in a large campaign, while the [earlier runs](crate::recall) are being read.

use std::mem;

use emcee_dispatch::RunId;
use tracing::info;

use super::{Engine, Parts, Request};
use crate::Error;
use crate::recall::Earlier;

impl Engine {
    pub(super) fn is_recalling(&self) -> bool {
        self.parts.dispatcher.is_unread(RunId(1))
    }

    /// Gives a request back if it can be answered without the earlier runs.
    pub(super) fn unless_premature(&mut self, request: Request) -> Option<Request> {
        match &request {
            _ if !self.is_recalling() => {}
            Request::Steer(..) | Request::Import(..) => {
                self.after_recall.push(request);
                return None;
            }
            // With no answer, a worker keeps its result and tries again, and a status lacks its outliers.
            Request::Heartbeat(run, ..) | Request::Release(run, ..) | Request::Report(run, ..)
                if self.parts.dispatcher.is_unread(*run) =>
            {
                return None;
            }
            Request::Evidence(_) => return None,
            _ => {}
        }
        Some(request)
    }

    pub(super) fn recall(&mut self, earlier: Result<Earlier, Error>) {
        let earlier = match earlier {
            Ok(earlier) => earlier,
            Err(error) => return self.fatal = Some(error),
        };
        let (now, Parts { campaign, dispatcher, results, rankings, .. }) =
            (self.now(), &mut self.parts);
        info!("the {} earlier runs have been read", earlier.dispatcher.runs().len());
        dispatcher.recall(earlier.dispatcher, now);
        results.recall(campaign, earlier.results);
        rankings.models = earlier.models;
        for request in mem::take(&mut self.after_recall) {
            self.on_request(request);
        }
    }
}
