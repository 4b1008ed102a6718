//! What the status says of the results that a fit would leave out. It takes no fit.

use emcee_campaign::Campaign;
use emcee_protocol::{BestRun, ExtendedStatus, Outlier};
use emcee_surface::{Dataset, Record};

use crate::results::best_of;

/// A status names no more outliers than these, the latest.
const MOST_OUTLIERS: usize = 2000;

#[derive(Clone, Default)]
pub(crate) struct Screening {
    outliers: Vec<Outlier>,
    caveats: Vec<String>,
    /// Among the results that have no outlier.
    best: Option<BestRun>,
}

impl Screening {
    pub(crate) fn of(campaign: &Campaign, results: Vec<Record>) -> Self {
        let definition = campaign.definition();
        let dataset = Dataset::new(&definition, results);
        let (mut outliers, mut caveats) =
            (emcee_dashboard::outliers(&definition, &dataset), dataset.caveats(&definition));
        if outliers.len() > MOST_OUTLIERS {
            caveats.push(format!(
                "there are {} outliers, of which the latest {MOST_OUTLIERS} are named",
                outliers.len()
            ));
            outliers.drain(..outliers.len() - MOST_OUTLIERS);
        }
        let usable = || dataset.usable().iter().map(|&row| &dataset.records()[row]);
        let is_enough =
            dataset.usable().len() >= definition.model.fewest_results(campaign.space.dims());
        for (index, output) in campaign.outputs.iter().enumerate() {
            let having = usable().filter(|record| record.has(index));
            let mut values =
                having.map(|record| (record.result.outputs[index], record.array(index)));
            let constant =
                values.next().filter(|&first| is_enough && values.all(|value| value == first));
            let constant = constant.map(|(value, array)| {
                array.map_or_else(|| value.to_string(), |_| "the same".into())
            });
            if let Some(value) =
                constant.filter(|_| output.target.weight > 0.0 && campaign.stop.error.is_some())
            {
                caveats.push(format!(
                    "output `{}` has been {value} in every run, so its error is unknown and `stop.error` cannot be met; \
                     if it is meant to be constant, give it `weight = 0`",
                    output.name
                ));
            }
        }
        Self { outliers, caveats, best: best_of(campaign, usable()) }
    }

    pub(crate) fn apply(&self, status: &mut ExtendedStatus) {
        let is_outlier =
            |best: &BestRun| self.outliers.iter().any(|outlier| outlier.run == best.run);
        if self.outliers.len() == MOST_OUTLIERS || status.best.as_ref().is_none_or(is_outlier) {
            status.status.best.clone_from(&self.best);
        }
        (status.outliers, status.caveats) = (self.outliers.clone(), self.caveats.clone());
    }
}
