//! What each level of fidelity has run, cost and held.

use emcee_protocol::{Fidelity, Level, LevelStatus, Usage};
use jiff::Timestamp;
use serde_json::Value;
use sqlx::{query, query_as};

use crate::{Error, Store};

impl Store {
    /// Notes how many cores and GPUs each attempt at a level has from now on.
    pub async fn keep_level(&self, level: &Level, now: Timestamp) -> Result<(), Error> {
        let statement = "
            INSERT OR REPLACE INTO level_resources SELECT ?1 ->> '$', ?2, ?3, ?4
            WHERE (?3, ?4) IS NOT
                (SELECT cores, gpus FROM level_resources WHERE level = ?1 ->> '$' ORDER BY since DESC LIMIT 1)";
        let row = query(statement).bind(level.value.to_string()).bind(now.as_millisecond());
        let row =
            row.bind(level.resources.cores.unwrap_or(1) as i64).bind(level.resources.gpus as i64);
        row.execute(&self.writer).await.map(drop).map_err(|error| self.failed(error))
    }

    /// One for each level, and then one with no `level` for any runs at values that are none.
    pub async fn levels(&self, fidelity: &Fidelity) -> Result<Vec<LevelStatus>, Error> {
        let statement = "
            WITH own AS MATERIALIZED (
                     SELECT id, state, mark, (SELECT atom FROM json_each(inputs) WHERE key = ?1) AS level FROM runs),
                 -- As in `usage`, but a cost counts a run's time by its share of the simulator's cores.
                 noted AS (
                     SELECT run, cost, untimed, max(coalesce(ended - started, 0), 0) AS time,
                            coalesce(of_level.cores, usual.cores, 1) AS cores, coalesce(usual.cores, 1) AS usual_cores,
                            coalesce(of_level.gpus, usual.gpus, 0) AS gpus
                     FROM attempts JOIN own ON own.id = run
                     LEFT JOIN level_resources AS of_level ON of_level.level = own.level AND of_level.since =
                         (SELECT max(since) FROM level_resources WHERE level = own.level AND since <= started)
                     LEFT JOIN resources AS usual ON usual.since = coalesce(
                         (SELECT max(since) FROM resources WHERE since <= started), (SELECT min(since) FROM resources))),
                 held AS (
                     SELECT run, cost, cores, gpus,
                            iif(untimed, min(time, coalesce(1e3 * cost * usual_cores / cores, 1e18)), time) AS time
                     FROM noted UNION ALL SELECT run, cost, 0, 0, 0 FROM imports JOIN own ON own.id = run
                     WHERE NOT EXISTS (SELECT 1 FROM imported_tables WHERE undone AND run BETWEEN first_run AND last_run)),
                 by_run AS (
                     SELECT run, total(cost) AS cost, total(time * cores) AS cores, total(time * gpus) AS gpus
                     FROM held GROUP BY run)
            SELECT (SELECT key FROM json_each(?2) WHERE atom = level) AS rank,
                   sum(state = 'done' AND mark IS NOT 'excluded'), sum(state = 'running'),
                   total(cost), total(cores) / 3.6e6, total(gpus) / 3.6e6
            FROM own LEFT JOIN by_run ON run = id GROUP BY rank";
        let values: Vec<_> = fidelity.levels.iter().map(|level| level.value.clone()).collect();
        let rows =
            query_as(statement).bind(&fidelity.input).bind(Value::from(values.clone()).to_string());
        let rows: Vec<(Option<u32>, u32, u32, f64, f64, f64)> =
            rows.fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let status = |(rank, level)| {
            let mut status = LevelStatus::default();
            status.level = level;
            if let Some(&(_, done, running, cost, cores, gpus)) =
                rows.iter().find(|row| row.0 == rank)
            {
                (status.done, status.running) = (done as usize, running as usize);
                (status.cost, status.usage) = (cost, Usage::new(cores, gpus));
            }
            status
        };
        let of_none = rows.iter().any(|row| row.0.is_none()).then_some((None, Value::Null));
        Ok((0..).map(Some).zip(values).chain(of_none).map(status).collect())
    }
}
