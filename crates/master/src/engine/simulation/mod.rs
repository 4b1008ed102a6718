//! Seeded histories of the engine, with its dispatcher and store, under every fault that can befall them.
//!
//! `EMCEE_SEEDS=FROM..TO` names the histories to run.

mod master;
mod world;

use std::ops::Range;

use emcee_campaign::Campaign;
use emcee_protocol::StateDir;
use rayon::prelude::*;

use self::world::World;

const CAMPAIGN: &str = "inputs.x = { min = 0, max = 1 }\noutputs.y = {}\n\
                        sampler = { initial_design = 'sobol', initial_runs = 4 }\nstop.runs = 12";
const ARRAYS: &str = "outputs.curve = { kind = 'curve', file = 'c' }\noutputs.field = { kind = 'field', file = 'f' }";

fn seeds() -> Range<u64> {
    let Ok(range) = std::env::var("EMCEE_SEEDS") else { return 0..400 };
    let (from, to) = range.split_once("..").unwrap();
    from.parse().unwrap()..to.parse().unwrap()
}

#[test]
fn no_history_loses_a_result_or_counts_one_twice() {
    // In memory where that can be had: a crash here is the master's, and never the disk's.
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let load = |text: String| {
        std::fs::write(folder.path().join("c.toml"), text).unwrap();
        Campaign::load(&folder.path().join("c.toml")).unwrap()
    };
    let (plain, with_arrays) = (load(CAMPAIGN.into()), load(format!("{CAMPAIGN}\n{ARRAYS}")));
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let recalls = seeds().into_par_iter().map_init(runtime, |runtime, seed| {
        let campaign = if seed % 4 == 3 { &with_arrays } else { &plain }.clone();
        let state = StateDir::new(folder.path().join(seed.to_string()));
        let recalls =
            runtime.block_on(async { World::new(campaign, &state, seed).await.run().await });
        std::fs::remove_dir_all(state.path()).unwrap();
        recalls
    });
    assert!(
        recalls.sum::<usize>() >= seeds().count() / 10,
        "too few restarts were from the latest runs"
    );
}
