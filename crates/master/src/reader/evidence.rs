//! The runs that a fit outside the master learns from.

use emcee_protocol::{Mark, MarkedRun};
use emcee_sampler::Unfinished;
use emcee_space::Point;
use emcee_surface::Record;

use super::{Reader, Reading};
use crate::{Error, resume};

/// A campaign's runs, in the terms of its file.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Evidence {
    /// The results that are not excluded, in order of run.
    pub results: Vec<Record>,
    /// The points that are running, and those that will have no result or an excluded one.
    pub unfinished: Unfinished,
    /// Those of them that have failed.
    pub failed: Vec<Point>,
}

impl Reader<'_> {
    /// What a fit should learn from. Fails if the campaign file no longer fits the runs.
    pub async fn evidence(&self) -> Result<Reading<Evidence>, Error> {
        // Whatever else is wrong with the database, a master or its snapshot may still answer.
        if let Err(misfit @ Error::Misfit { .. }) = self.check_fit().await {
            return Err(misfit);
        }
        let (Reading { value: runs, source }, mut evidence) =
            (self.marked_runs().await?, Evidence::default());
        for MarkedRun { record: run, mark, .. } in runs.into_iter().filter(|run| !run.withdrawn) {
            let misfit = |(reason, remedy)| Error::Misfit {
                state: self.state.path().to_owned(),
                reason: format!("run {} {reason}", run.id),
                remedy,
            };
            let point = resume::point(self.campaign, &run.inputs).map_err(misfit)?;
            match (run.state.as_str(), &run.outputs) {
                ("done", Some(outputs)) => {
                    let outputs =
                        resume::result(self.campaign, outputs, &self.archive()).map_err(misfit)?;
                    let mut record = outputs.at(point, run.cost);
                    (record.run, record.is_included) = (Some(run.id), mark == Some(Mark::Included));
                    evidence.results.push(record);
                }
                ("running", _) => evidence.unfinished.running.push(point),
                (state, _) => {
                    evidence.failed.extend((state == "failed").then(|| point.clone()));
                    evidence.unfinished.abandoned.push(point);
                }
            }
        }
        Ok(Reading { value: evidence, source })
    }
}
