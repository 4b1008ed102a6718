//! What the operator's steering does to a dispatcher, with a master running or without.

use emcee_campaign::Campaign;
use emcee_dispatch::{Dispatcher, Refusal, RunId, RunState, Time};
use emcee_protocol::{Event, StateDir, Steering};
use emcee_space::Point;

use crate::store::words::Word;
use crate::store::{Actor, Entry};
use crate::{Error, offline};

/// Why nothing was changed, in words.
pub(crate) enum Refused {
    /// The request could never be met.
    Invalid(String),
    Unknown(String),
    /// It cannot be met as things stand.
    Conflict(String),
}

pub(crate) fn apply(
    steering: &Steering,
    by: Actor,
    dispatcher: &mut Dispatcher<Point>,
    campaign: &Campaign,
    now: Time,
) -> Result<Event, Refused> {
    match steering {
        Steering::Pause if dispatcher.finished().is_some() => {
            Err(Refused::Conflict("the campaign has ended".into()))
        }
        Steering::Pause => {
            dispatcher.set_paused(true);
            Ok(by.did("pause", "paused: running runs go on, and no other starts"))
        }
        Steering::Resume => {
            dispatcher.set_paused(false);
            Ok(by.did("resume", "resumed"))
        }
        Steering::Add(new) => {
            let point = campaign.chosen_point(&new.inputs).map_err(Refused::Invalid)?;
            let values = campaign.input_names().zip(point.iter());
            let values: Vec<_> = values.map(|(name, value)| format!("{name} = {value}")).collect();
            dispatcher.add(point, now).map_err(|refusal| explain(refusal, "add the point"))?;
            Ok(by.did("add", format!("put {} at the head of the queue", values.join(", "))))
        }
        Steering::Cancel(run) => {
            let refused = |refusal| explain(refusal, &format!("cancel run {run}"));
            dispatcher.cancel(RunId(*run), now).map_err(refused)?;
            Ok(by.did("cancel", format!("cancelled run {run}")))
        }
        Steering::Retry(run) => {
            let refused = |refusal| explain(refusal, &format!("retry run {run}"));
            dispatcher.retry(RunId(*run), now).map_err(refused)?;
            Ok(by.did("retry", format!("requeued run {run}")))
        }
        Steering::Budget(budget) if budget.runs > 0 => {
            let before =
                dispatcher.budget().map(|runs| format!(" from {runs}")).unwrap_or_default();
            dispatcher.set_budget(budget.runs as usize, now);
            Ok(by.did("budget", format!("changed the budget{before} to {} runs", budget.runs)))
        }
        Steering::Budget(_) => Err(Refused::Invalid("a budget has 1 run or more".into())),
        _ => Err(Refused::Invalid("this master cannot be steered so".into())),
    }
}

fn explain(refusal: Refusal, action: &str) -> Refused {
    let because = |reason: &str| format!("cannot {action}: {reason}");
    Refused::Conflict(because(&match refusal {
        Refusal::UnknownRun => return Refused::Unknown(because("there is no such run")),
        Refusal::WrongState(RunState::Waiting) => "it is waiting for a worker".into(),
        Refusal::WrongState(RunState::Failed) => "it has failed".into(),
        Refusal::WrongState(state) => format!("it is {}", state.word()),
        Refusal::Retired => "its point is no longer within the bounds and constraints".into(),
        Refusal::BudgetFull => "the budget has no place left; raise it first".into(),
        Refusal::Stopping(finish) => {
            format!("the campaign has met its stop rule `{}`", finish.word())
        }
    }))
}

/// Steers a campaign that has no master.
pub(crate) async fn without_master(
    campaign: &Campaign,
    state: &StateDir,
    steerings: &[Steering],
) -> Result<Vec<Result<Event, String>>, Error> {
    offline::with_dispatcher(campaign, state, |dispatcher, _, now| {
        let steer = |steering| {
            apply(steering, Actor::Operator, dispatcher, campaign, now).map_err(
                |(Refused::Invalid(why) | Refused::Unknown(why) | Refused::Conflict(why))| why,
            )
        };
        let outcomes: Vec<_> = steerings.iter().map(steer).collect();
        let journal = outcomes.iter().flatten().cloned().map(Entry::Event).collect();
        (outcomes, journal)
    })
    .await
}
