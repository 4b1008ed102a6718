//! What all the runs add up to, which every commit keeps up to date.

use emcee_dispatch::{RunState, Spent, Tally};
use sqlx::query_scalar;

use crate::{Error, Store};

const STATES: [RunState; 6] = {
    use RunState::*;
    [Waiting, Running, Done, Failed, Held, Cancelled]
};

/// The runs in each of [`STATES`]; those imported, unguided and excluded; the total and the dearest of
/// attempts and of imports; and the runs that are settled.
type Stored = ([usize; 6], [usize; 3], [[f64; 2]; 2], u64);

pub(crate) fn to_json(tally: &Tally) -> String {
    let stored: Stored = (
        STATES.map(|state| tally.counts.of(state)),
        [tally.imported, tally.unguided, tally.excluded],
        [tally.charged, tally.cost_of_imports].map(|spent| [spent.total, spent.dearest]),
        tally.settled,
    );
    serde_json::json!(stored).to_string()
}

fn from_json(json: &str) -> Option<Tally> {
    let (counts, kinds, costs, settled): Stored = serde_json::from_str(json).ok()?;
    let mut tally = Tally::default();
    for (state, count) in STATES.into_iter().zip(counts) {
        tally.counts = tally.counts.with(state, count);
    }
    [tally.imported, tally.unguided, tally.excluded] = kinds;
    [tally.charged, tally.cost_of_imports] = costs.map(|[total, dearest]| Spent { total, dearest });
    tally.settled = settled;
    Some(tally)
}

impl Store {
    /// That of the last commit, unless runs have been changed in another way since.
    pub async fn tally(&self) -> Result<Option<Tally>, Error> {
        let json = query_scalar::<_, String>("SELECT tally FROM campaign WHERE tally IS NOT NULL");
        let json = json.fetch_optional(&self.reader).await.map_err(|error| self.failed(error))?;
        let runs = self.run_count().await? as usize;
        Ok(json.as_deref().and_then(from_json).filter(|tally| tally.counts.total() == runs))
    }
}
