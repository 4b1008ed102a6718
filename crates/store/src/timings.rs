//! What the latest attempts cost, beside how long they took.

use emcee_protocol::Values;
use sqlx::QueryBuilder;

use crate::{Error, Store};

/// An attempt that has a cost.
#[derive(Debug)]
#[non_exhaustive]
pub struct Timing {
    /// Those of its run.
    pub inputs: Values,
    /// What it was charged.
    pub cost: f64,
    /// From its lease to its report. `None` if the master was away for much of that.
    pub seconds: Option<f64>,
    /// Those of all its run's attempts, however much of them the master saw.
    pub seconds_of_run: f64,
}

impl Store {
    /// Of the latest attempts that succeeded.
    pub async fn timings_of_successes(&self, most: u32) -> Result<Vec<Timing>, Error> {
        self.timings("ending = 'succeeded'", most).await
    }

    /// Of the latest attempts that failed.
    pub async fn timings_of_failures(&self, most: u32) -> Result<Vec<Timing>, Error> {
        self.timings("error IS NOT NULL", most).await
    }

    async fn timings(&self, condition: &'static str, most: u32) -> Result<Vec<Timing>, Error> {
        let mut query = QueryBuilder::new(format!(
            "SELECT inputs, cost, iif(untimed, NULL, (ended - started) / 1e3),
                    (SELECT total(ended - started) / 1e3 FROM attempts WHERE run = runs.id)
             FROM attempts CROSS JOIN runs ON runs.id = run
             WHERE {condition} AND cost IS NOT NULL ORDER BY attempts.id DESC LIMIT {most}"
        ));
        let rows = query.build_query_as().fetch_all(&self.reader).await;
        let timing = |(inputs, cost, seconds, seconds_of_run): (String, _, _, _)| {
            Ok(Timing { inputs: self.values(&inputs)?, cost, seconds, seconds_of_run })
        };
        rows.map_err(|error| self.failed(error))?.into_iter().map(timing).collect()
    }
}
