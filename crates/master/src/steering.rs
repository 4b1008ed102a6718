//! What the operator's steering does to a campaign, with a master running or without.

use std::ops::RangeInclusive;

use emcee_campaign::Campaign;
use emcee_dispatch::{Dispatcher, Finish, Refusal, RunId, RunState, Time};
use emcee_protocol::{Event, Mark, Steering};
use emcee_space::Point;
use emcee_store::{Entry, ImportedTable, Word};

use crate::actor::Actor;
use crate::import::Import;
use crate::results::Results;

/// Why nothing was changed, in words.
#[derive(Debug)]
pub(crate) enum Refused {
    /// The request could never be met.
    Invalid(String),
    Unknown(String),
    /// It cannot be met as things stand.
    Conflict(String),
}

impl Refused {
    pub(crate) fn reason(self) -> String {
        let (Self::Invalid(why) | Self::Unknown(why) | Self::Conflict(why)) = self;
        why
    }
}

/// All that the operator may change, and who does so when.
pub(crate) struct Controls<'a> {
    pub(crate) campaign: &'a Campaign,
    pub(crate) dispatcher: &'a mut Dispatcher<Point>,
    pub(crate) results: &'a mut Results,
    /// Must be committed with the dispatcher's changes.
    pub(crate) journal: &'a mut Vec<Entry>,
    pub(crate) by: Actor,
    pub(crate) now: Time,
}

impl Controls<'_> {
    pub(crate) fn steer(&mut self, steering: &Steering) -> Result<Event, Refused> {
        let (kind, message) = self.apply(steering)?;
        Ok(self.log(kind, message))
    }

    pub(crate) fn import(&mut self, Import { table, runs }: Import) {
        if runs.is_empty() {
            return;
        }
        let first =
            self.dispatcher.import(runs.iter().map(|run| run.result.point.clone()), self.now);
        let last = RunId(self.dispatcher.runs().len() as u64);
        let message = format!("imported runs {first} to {last} from {table}");
        let (table, mut stored) = (ImportedTable::new(first..=last, table), Vec::new());
        for (id, run) in (first.0..).zip(runs) {
            let outputs = serde_json::Value::Object(self.campaign.named_result(&run));
            stored.push((outputs.to_string(), run.result.cost));
            self.results.add(self.campaign, RunId(id), run);
        }
        self.results.add_table(table.clone());
        self.journal.push(Entry::Import(table, stored));
        self.dispatcher.set_cost_of_imports(self.results.cost_of_imports(), self.now);
        // No further fit would test that accuracy against the new results.
        if matches!(self.dispatcher.stopping(), Some(Finish::Error | Finish::Tolerance)) {
            self.dispatcher.results_revised(self.now);
            self.journal.push(Entry::ResultsRevised(self.results.revise(self.campaign)));
        }
        self.log("import", message);
    }

    /// Gives the event's kind and message.
    fn apply(&mut self, steering: &Steering) -> Result<(&'static str, String), Refused> {
        let (campaign, dispatcher, now) = (self.campaign, &mut *self.dispatcher, self.now);
        Ok(match steering {
            Steering::Pause if dispatcher.finished().is_some() => {
                return Err(Refused::Conflict("the campaign has ended".into()));
            }
            Steering::Pause => {
                dispatcher.set_paused(true);
                ("pause", "paused: running runs go on, and no other starts".into())
            }
            Steering::Resume => {
                dispatcher.set_paused(false);
                ("resume", "resumed".into())
            }
            Steering::ResumePools => ("resume-pools", "had the paused pools try again".into()),
            Steering::Add(new) => {
                let point = campaign.chosen_point(&new.inputs).map_err(Refused::Invalid)?;
                let values = campaign.input_names().zip(point.iter());
                let values: Vec<_> =
                    values.map(|(name, value)| format!("{name} = {value}")).collect();
                dispatcher.add(point, now).map_err(|refusal| explain(refusal, "add the point"))?;
                ("add", format!("put {} at the head of the queue", values.join(", ")))
            }
            Steering::Cancel(run) => {
                let refused = |refusal| explain(refusal, &format!("cancel run {run}"));
                dispatcher.cancel(RunId(*run), now).map_err(refused)?;
                ("cancel", format!("cancelled run {run}"))
            }
            Steering::Retry(run) => {
                let refused = |refusal| explain(refusal, &format!("retry run {run}"));
                dispatcher.retry(RunId(*run), now).map_err(refused)?;
                ("retry", format!("requeued run {run}"))
            }
            Steering::Budget(budget) if budget.runs > 0 => {
                let before =
                    dispatcher.budget().map(|runs| format!(" from {runs}")).unwrap_or_default();
                dispatcher.set_budget(budget.runs as usize, now);
                ("budget", format!("changed the budget{before} to {} runs", budget.runs))
            }
            Steering::Budget(_) => {
                return Err(Refused::Invalid("a budget has 1 run or more".into()));
            }
            Steering::Exclude(run) => {
                self.mark_run(RunId(*run), Mark::Excluded, "exclude")?;
                ("exclude", format!("excluded run {run} from every fit"))
            }
            Steering::Include(run) => {
                self.mark_run(RunId(*run), Mark::Included, "include")?;
                ("include", format!("included run {run} in every fit"))
            }
            Steering::UndoImport => ("undo-import", self.undo_import()?),
            _ => return Err(Refused::Invalid("this master cannot be steered so".into())),
        })
    }

    fn mark_run(&mut self, run: RunId, mark: Mark, verb: &str) -> Result<(), Refused> {
        let action = format!("{verb} run {run}");
        let Some(recorded) = self.results.get(run) else {
            let state = self.dispatcher.run(run).map(|run| run.state);
            return Err(explain(state.map_or(Refusal::UnknownRun, Refusal::WrongState), &action));
        };
        let refuse = |reason| Err(Refused::Conflict(format!("cannot {action}: it {reason}")));
        match &recorded.record {
            _ if recorded.mark == Some(mark) => refuse(format!("is {} already", mark.word())),
            Err(reason) => refuse(reason.clone()),
            Ok(_) => {
                self.mark(run..=run, mark);
                Ok(())
            }
        }
    }

    fn undo_import(&mut self) -> Result<String, Refused> {
        let ImportedTable { runs, name, .. } = self
            .results
            .undo_table()
            .ok_or_else(|| Refused::Unknown("there is no import to take back".into()))?;
        let (first, last) = (*runs.start(), *runs.end());
        self.journal.push(Entry::ImportUndone(first));
        self.dispatcher.restart_reserve(self.campaign.sampler().reserve());
        self.mark(runs, Mark::Excluded);
        let which =
            if first == last { format!("run {last}") } else { format!("runs {first} to {last}") };
        Ok(format!("took back the import of {name}, and excluded {which}"))
    }

    /// The runs are all of one import, or there is only one.
    fn mark(&mut self, runs: RangeInclusive<RunId>, mark: Mark) {
        self.results.mark(runs.clone(), mark);
        let (first, last) = (*runs.start(), *runs.end());
        self.dispatcher.set_cost_of_imports(self.results.cost_of_imports(), self.now);
        let exclusion = self.results.exclusion(first);
        self.dispatcher.set_exclusion((first.0..=last.0).map(RunId), exclusion, self.now);
        let revision = self.results.revise(self.campaign);
        self.journal.extend([Entry::Marked(runs, mark), Entry::ResultsRevised(revision)]);
    }

    fn log(&mut self, kind: &str, message: String) -> Event {
        let event = self.by.did(kind, message, self.now);
        self.journal.push(Entry::Event(event.clone()));
        event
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
