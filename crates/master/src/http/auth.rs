//! Who may use which route.
//!
//! Every credential comes in a header, and none in a cookie. So a browser adds none by itself to a
//! request that another site makes, nor sends one to another port of a shared login node.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::Json;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use emcee_protocol::{StateDir, Ticket};
use serde::Serialize;
use subtle::ConstantTimeEq;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Api, ApiError, Routes};
use crate::actor::Actor;
use crate::{Error, folder};

/// A link stays in logs and in a browser's history, so what it carries soon loses its worth.
const TICKET_LIFE: Duration = Duration::from_secs(3600);
const MOST_TICKETS: usize = 100;

/// Whose credential a request has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holder {
    Worker,
    Operator,
    Dashboard,
    Ticket,
}

pub(crate) struct Keys {
    worker: String,
    operator: String,
    dashboard: String,
    tickets: Mutex<VecDeque<(String, Instant)>>,
}

impl Keys {
    pub(crate) fn load(state: &StateDir) -> Result<Self, Error> {
        Ok(Self {
            worker: folder::token(&state.worker_token())?,
            operator: folder::token(&state.operator_token())?,
            dashboard: folder::token(&state.path().join("dashboard.token"))?,
            tickets: Mutex::default(),
        })
    }

    pub(crate) fn issue_ticket(&self) -> Ticket {
        let (ticket, mut tickets) = (format!("{:032x}", rand::random::<u128>()), self.tickets());
        tickets.push_front((ticket.clone(), Instant::now() + TICKET_LIFE));
        tickets.truncate(MOST_TICKETS);
        Ticket { ticket }
    }

    fn holder(&self, offered: &str, now: Instant) -> Option<Holder> {
        let is = |known: &str| bool::from(known.as_bytes().ct_eq(offered.as_bytes()));
        let tokens = [
            (&self.worker, Holder::Worker),
            (&self.operator, Holder::Operator),
            (&self.dashboard, Holder::Dashboard),
        ];
        let is_ticket =
            || self.tickets().iter().any(|(ticket, expires)| now < *expires && is(ticket));
        let by_token = tokens.into_iter().find(|(token, _)| is(token)).map(|(_, holder)| holder);
        by_token.or_else(|| is_ticket().then_some(Holder::Ticket))
    }

    fn tickets(&self) -> MutexGuard<'_, VecDeque<(String, Instant)>> {
        self.tickets.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Lets the `admitted` through, with the [`Actor`] that the event log should name.
pub(super) async fn authorize(
    State((api, admitted)): State<(Arc<Api>, &'static [Holder])>,
    mut request: Request,
    next: Next,
) -> Response {
    let credentials =
        request.headers().get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
    let token = credentials.and_then(|credentials| credentials.split_once(' '));
    let token = token
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map_or("", |(_, token)| token.trim());
    match api.keys.holder(token, Instant::now()) {
        Some(holder) if admitted.contains(&holder) => {
            let actor =
                if holder == Holder::Dashboard { Actor::Dashboard } else { Actor::Operator };
            request.extensions_mut().insert(actor);
            let mut response = next.run(request).await;
            response
                .headers_mut()
                .insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
            response
        }
        Some(_) => {
            let needed =
                if admitted == [Holder::Ticket] { "a ticket" } else { "the operator's token" };
            ApiError::new(StatusCode::FORBIDDEN, "forbidden", format!("this route takes {needed}"))
                .into_response()
        }
        None => {
            let message = "send `Authorization: Bearer <token>`, with a token from this campaign's state folder";
            let error = ApiError::new(StatusCode::UNAUTHORIZED, "unauthorized", message);
            ([(header::WWW_AUTHENTICATE, "Bearer")], error).into_response()
        }
    }
}

pub(super) fn ticket_routes() -> Routes {
    Routes::new().routes(routes!(ticket))
}

pub(super) fn sign_in_routes() -> Routes {
    Routes::new().routes(routes!(sign_in))
}

/// Makes a ticket for a link to the dashboard.
#[utoipa::path(post, path = "/tickets", responses((status = OK, body = Ticket)))]
async fn ticket(State(api): State<Arc<Api>>) -> Json<Ticket> {
    Json(api.keys.issue_ticket())
}

/// What a browser keeps.
#[derive(Serialize, ToSchema)]
struct Session {
    /// Opens the operator's routes, but not the workers'.
    token: String,
}

/// Trades the ticket that is sent as the bearer token for the dashboard's token.
#[utoipa::path(post, path = "/sign-in", responses((status = OK, body = Session)))]
async fn sign_in(State(api): State<Arc<Api>>) -> Json<Session> {
    Json(Session { token: api.keys.dashboard.clone() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ticket_expires() {
        let folder = tempfile::tempdir().unwrap();
        let keys = Keys::load(&StateDir::new(folder.path())).unwrap();
        let (Ticket { ticket }, now) = (keys.issue_ticket(), Instant::now());
        assert!(keys.holder(&ticket, now) == Some(Holder::Ticket));
        assert!(keys.holder(&ticket, now + TICKET_LIFE).is_none());
    }
}
