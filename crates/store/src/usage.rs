//! The core-hours and GPU-hours that attempts have held.

use emcee_protocol::Usage;
use jiff::Timestamp;
use sqlx::{query, query_as};

use crate::{Error, Store};

impl Store {
    /// Notes how many cores and GPUs each attempt has from now on.
    pub async fn keep_resources(
        &self,
        [cores, gpus]: [usize; 2],
        now: Timestamp,
    ) -> Result<(), Error> {
        let statement = "INSERT OR REPLACE INTO resources SELECT ?1, ?2, ?3
                         WHERE (?2, ?3) IS NOT (SELECT cores, gpus FROM resources ORDER BY since DESC LIMIT 1)";
        let row = query(statement).bind(now.as_millisecond()).bind(cores as i64).bind(gpus as i64);
        row.execute(&self.writer).await.map(drop).map_err(|error| self.failed(error))
    }

    /// Of all attempts that have ended. Each had `unless_known` cores and GPUs if none were ever noted.
    pub async fn usage(&self, unless_known: [usize; 2]) -> Result<Usage, Error> {
        let statement = "
            WITH noted AS (SELECT * FROM resources UNION ALL SELECT 0, ?1, ?2 WHERE NOT EXISTS (SELECT 1 FROM resources)),
                 periods AS MATERIALIZED (
                     SELECT iif(since = min(since) OVER (), 0, since) AS first,
                            lead(since, 1, 1e18) OVER (ORDER BY since) AS next, cores, gpus FROM noted),
                 -- A result that waited for its master has a cost that is its true time, unless that has another unit.
                 held AS (SELECT started, iif(untimed, min(ended - started, coalesce(1e3 * cost, 1e18)), ended - started) AS time
                          FROM attempts WHERE ended > started)
            SELECT total(time * cores) / 3.6e6, total(time * gpus) / 3.6e6
            FROM held CROSS JOIN periods ON started >= first AND started < next";
        let [cores, gpus] = unless_known.map(|count| count as i64);
        let sums = query_as(statement).bind(cores).bind(gpus).fetch_one(&self.reader).await;
        sums.map(|(cores, gpus)| Usage::new(cores, gpus)).map_err(|error| self.failed(error))
    }
}
