//! What a campaign's costs are counted in, and what it will have cost at its end.
//!
//! A report does not say whether its cost is a time or the simulator's own figure. So costs are only
//! called times if the master's clock bears them out.

use emcee_campaign::Campaign;
use emcee_protocol::{CostUnit, ExtendedStatus, Outlook, Spending, Status};
use emcee_store::{Error, Store, Timing};

/// How many of the latest successes, and of the latest failures, are looked at.
const LATEST: u32 = 30;

/// The latest attempts that have a cost.
#[derive(Default)]
pub(crate) struct Costing {
    successes: Vec<Charge>,
    failures: Vec<Charge>,
}

struct Charge {
    cost: f64,
    /// What the cost would be for each second, if it were a time.
    cost_of_a_second: f64,
    seconds: Option<f64>,
    seconds_of_run: f64,
}

impl Costing {
    pub(crate) async fn read(store: &Store, campaign: &Campaign) -> Result<Self, Error> {
        let charge = |Timing { inputs, cost, seconds, seconds_of_run, .. }| {
            let point = campaign.point(&inputs);
            let cost_of_a_second = point.map_or(1.0, |point| campaign.cost_of_a_second(&point));
            Charge { cost, cost_of_a_second, seconds, seconds_of_run }
        };
        Ok(Self {
            successes: store.timings_of_successes(LATEST).await?.into_iter().map(charge).collect(),
            failures: store.timings_of_failures(LATEST).await?.into_iter().map(charge).collect(),
        })
    }

    /// Adds to a status that has its usage and its other caveats.
    pub(crate) fn apply(&self, campaign: &Campaign, status: &mut ExtendedStatus) {
        let (own, budget_is_time) = (&campaign.simulator.cost_unit, campaign.stop.cost_is_time());
        let successes_are_times = are_times(&self.successes);
        let is_time = own.is_none() && successes_are_times.unwrap_or(budget_is_time);
        status.cost_unit = match own {
            Some(name) => CostUnit::new(name, 1.0),
            None if is_time => campaign.unit_of_run_time(),
            None => CostUnit::default(),
        };
        if budget_is_time && !is_time {
            status.caveats.push(
                "`stop.cost` is a time, but the runs' costs are not the times that they took; if the simulator \
                 reports its own cost, give `stop.cost` as a number in that unit"
                    .into(),
            );
        }
        if !is_time && successes_are_times.is_some() && are_times(&self.failures) == Some(true) {
            status.caveats.push(
                "failed attempts report no cost, so the cost counts their seconds as if they were the simulator's unit"
                    .into(),
            );
        }
        status.outlook = self.outlook(campaign.simulator.cores, status);
    }

    /// A second that costs 1 has this many `cores`.
    fn outlook(&self, cores: usize, status: &ExtendedStatus) -> Option<Outlook> {
        let timed = || self.successes.iter().filter_map(|of| Some((of, of.seconds?)));
        let seconds: f64 = timed().map(|(_, seconds)| seconds).sum();
        let cost: f64 = timed().map(|(of, _)| of.cost).sum();
        let usual_seconds: f64 = timed().map(|(of, seconds)| of.cost_of_a_second * seconds).sum();
        // How many times over those attempts are still to be paid for.
        let times = seconds_to_pay(status, seconds / timed().count() as f64)? / seconds;
        let Spending { spent, budget, .. } = status.cost;
        let affordable = budget.map_or(f64::INFINITY, |budget| (budget - spent).max(0.0) / cost);
        times.is_finite().then(|| {
            let times = times.min(affordable);
            Outlook::new(
                spent + times * cost,
                status.usage.core_hours + times * usual_seconds * cores as f64 / 3600.0,
            )
        })
    }
}

impl Charge {
    fn is_time(&self) -> bool {
        // A lease also lasts while files are copied and read, and two clocks differ a little.
        let least = self.seconds.map_or(0.0, |seconds| 0.9 * seconds - 1.0);
        // A run that was resumed is charged for all its attempts.
        let most = 1.01 * self.seconds_of_run + 0.005;
        (least..=most).contains(&(self.cost / self.cost_of_a_second))
    }
}

/// Whether most are. `None` if there are none.
fn are_times(charges: &[Charge]) -> Option<bool> {
    let times = charges.iter().filter(|charge| charge.is_time()).count();
    (!charges.is_empty()).then_some(2 * times > charges.len())
}

/// The run time that has not been charged yet. As for the time left, running runs are half done.
fn seconds_to_pay(status: &Status, seconds_of_a_run: f64) -> Option<f64> {
    let running = status.runs.running as f64 * seconds_of_a_run;
    if status.stop_reason.is_some() {
        return (running > 0.0).then_some(running);
    }
    let runs_left = status.budget.map_or(usize::MAX, |runs| runs.saturating_sub(status.runs.done));
    let slots = Some(status.slots.min(runs_left)).filter(|&slots| slots > 0)?;
    Some(status.seconds_left? * slots as f64 + running / 2.0)
}

#[cfg(test)]
mod tests {
    use emcee_protocol::RunCounts;

    use super::*;

    fn charge(cost: f64, seconds: f64) -> Charge {
        Charge { cost, cost_of_a_second: 1.0, seconds: Some(seconds), seconds_of_run: seconds }
    }

    #[test]
    fn a_cost_is_a_time_only_if_the_clock_bears_it_out() {
        assert!(charge(3590.0, 3600.0).is_time() && charge(0.003, 0.4).is_time());
        assert!(!charge(1.0, 3600.0).is_time() && !charge(7200.0, 3600.0).is_time());
        assert!(Charge { cost_of_a_second: 0.25, ..charge(900.0, 3600.0) }.is_time());
        assert!(Charge { seconds_of_run: 7300.0, ..charge(7200.0, 3600.0) }.is_time());
        assert!(Charge { seconds: None, ..charge(60.0, 3600.0) }.is_time());
    }

    #[test]
    fn the_outlook_is_what_all_runs_of_the_budget_cost() {
        let costing = Costing { successes: vec![charge(5.0, 3600.0)], failures: Vec::new() };
        let mut status = ExtendedStatus::from(Status {
            runs: RunCounts { done: 10, running: 4, ..RunCounts::default() },
            budget: Some(100),
            slots: 4,
            seconds_left: Some(3600.0 * (90.0 - 2.0) / 4.0),
            ..Status::default()
        });
        (status.status.cost.spent, status.usage.core_hours) = (50.0, 80.0);
        assert_eq!(costing.outlook(8, &status), Some(Outlook::new(500.0, 800.0)));
        assert_eq!(Costing::default().outlook(8, &status), None);

        status.status.cost.budget = Some(100.0);
        assert_eq!(costing.outlook(8, &status), Some(Outlook::new(100.0, 160.0)));

        status.status.stop_reason = Some("error".into());
        assert_eq!(costing.outlook(8, &status), Some(Outlook::new(70.0, 112.0)));
        status.status.runs.running = 0;
        assert_eq!(costing.outlook(8, &status), None);
    }
}
