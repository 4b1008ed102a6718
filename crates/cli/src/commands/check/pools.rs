//! `emcee check --pools`: a campaign of one run in each pool, and what stands in its way.

use std::path::Path;
use std::time::{Duration, Instant};
use std::{env, fs};

use emcee_campaign::{Campaign, Pool};
use emcee_master::{Master, Monitor, Options, Reader};
use emcee_protocol::{PoolStatus, StateDir, Status};
use emcee_sampler::Criterion;
use tokio::time::sleep;

use crate::commands::{block_on, typed};
use crate::failure::{Failure, Outcome};
use crate::output::{printable, say};
use crate::wording::{self, count, duration};

const LOG_LINES: usize = 10;

/// Waits for at most `patience` for each pool's run to start.
pub(super) fn run(campaign: &Campaign, patience: Duration) -> Outcome {
    campaign.description()?;
    if campaign.pools.is_empty() {
        return Err(Failure::bad_input("the campaign has no pool to check").help("add `[[pools]]`"));
    }
    let mut failures = 0;
    for (number, (pool, levels)) in (1..).zip(campaign.pools_with_levels()) {
        let state = campaign.path.with_extension("try").join(format!("pool-{number}"));
        let name = format!("pool {number} ({})", kind(pool));
        say(format!("{name}: starting a worker"));
        let verdict = block_on(2, attempt(trial(campaign, pool, levels), &state, patience))?;
        failures += usize::from(verdict.is_err());
        say(printable(&match verdict {
            Ok(account) => format!("{name} works: {account}"),
            Err(obstacle) => {
                format!("{name} does not work: {obstacle}\n  its files are in {}", typed(&state))
            }
        }));
    }
    match failures {
        0 => Ok(()),
        _ => Err(Failure::new(format!(
            "{failures} of {} made no run",
            count(campaign.pools.len(), "pool")
        ))),
    }
}

fn kind(pool: &Pool) -> &'static str {
    match pool {
        Pool::Local(_) => "local",
        Pool::Ssh(_) => "ssh",
        Pool::Slurm(pool) => pool.system.kind(),
    }
}

/// The campaign cut down to one run in one pool. Its jobs ask for what the real ones will.
fn trial(campaign: &Campaign, pool: &Pool, levels: &[String]) -> Campaign {
    let (mut trial, mut pool) = (campaign.clone(), pool.clone());
    match &mut pool {
        Pool::Local(workers) => *workers = 1,
        Pool::Ssh(_) => {}
        Pool::Slurm(pool) => {
            (pool.max_jobs, pool.poll) = (1, pool.poll.min(Duration::from_secs(5)))
        }
    }
    (trial.pools, trial.notify, trial.stop) = (vec![pool], None, Default::default());
    (trial.stop.runs, trial.stop.failures, trial.simulator.retries) = (Some(1), Some(1), 0);
    trial.pool_levels = vec![levels.to_vec()];
    // A design of so many points has one at each level of fidelity, and the pool runs the first that it may.
    let points = campaign.space.fidelity().map_or(1, |fidelity| fidelity.levels().len());
    let sampling = &mut trial.sampling;
    (sampling.initial_runs, sampling.replicates, sampling.final_fit) = (points, 1, false);
    (sampling.settings.criterion, sampling.settings.initial_design) =
        (Criterion::SpaceFilling, Default::default());
    trial
}

/// How the run went, or what stood in its way.
async fn attempt(
    campaign: Campaign,
    folder: &Path,
    patience: Duration,
) -> Outcome<Result<String, String>> {
    // It is the last check's, and would count as a run that is done.
    let _ = fs::remove_dir_all(folder);
    let state = StateDir::new(folder);
    let mut options = Options::new(state.clone(), env::current_exe()?);
    options.stay = true;
    let master = Master::start(campaign.clone(), options).await?;
    let (monitor, reader) = (master.monitor(), Reader::new(&campaign, &state)?);
    let watching = async {
        let verdict = tokio::select! {
            verdict = watch(&monitor, folder, patience) => Some(verdict),
            _ = tokio::signal::ctrl_c() => None,
        };
        // This also cancels its job.
        reader.stop().await.map(|_| verdict)
    };
    let (ended, verdict) = tokio::join!(master.run(std::future::pending()), watching);
    ended?;
    if let Err(obstacle) = verdict?.ok_or(Failure::silent(130))? {
        return Ok(Err(obstacle));
    }
    let run = reader.runs().await?.value.into_iter().find(|run| run.outputs.is_some());
    let run = run.ok_or_else(|| Failure::new("the trial's result is not on record"))?;
    let took =
        run.started.zip(run.finished).map(|(start, end)| end.duration_since(start).as_secs_f64());
    Ok(Ok(format!(
        "{} made a run in {}, and read {}",
        run.worker.unwrap_or_default(),
        duration(took.unwrap_or_default()),
        wording::values(&run.outputs.unwrap_or_default())
    )))
}

/// Tells of each change, until there is a result or an obstacle.
async fn watch(monitor: &Monitor, folder: &Path, patience: Duration) -> Result<(), String> {
    let (mut told, mut waiting_since) = (String::new(), Instant::now());
    loop {
        let status = monitor.status().await.ok_or("the master has ended")?;
        let Some(pool) = status.pools.first() else {
            return Err("the pool has not started".into());
        };
        let news = if status.runs.running > 0 {
            "the simulator is running".into()
        } else {
            wording::pool(pool)
        };
        // Every host is heard from, since each may have a fault of its own.
        let has_settled = pool.members.iter().all(|member| member.state != "starting");
        match obstacle(&status, pool, folder) {
            Some(obstacle) if has_settled => return Err(obstacle),
            None if has_settled && status.runs.done > 0 => return Ok(()),
            _ if status.runs.running > 0 => waiting_since = Instant::now(),
            _ if waiting_since.elapsed() > patience => {
                let waited = duration(patience.as_secs_f64());
                return Err(format!(
                    "no run has started in {waited}, which `--wait` can lengthen: {news}"
                ));
            }
            _ => {}
        }
        if news != told && !pool.members.is_empty() {
            say(printable(&format!("  its workers: {}", news.replace('\n', "\n  "))));
            told = news;
        }
        sleep(Duration::from_millis(200)).await;
    }
}

fn obstacle(status: &Status, pool: &PoolStatus, folder: &Path) -> Option<String> {
    let of_run = status
        .last_failure
        .as_ref()
        .map(|failure| format!("the worker started, but {}", wording::failure(failure)));
    // A worker that has heard of the campaign's end is down for no fault.
    let has_left = |reason: &str| status.runs.done > 0 && reason == "the worker ended";
    let broken = pool.members.iter().filter(|member| {
        ["failed", "down"].contains(&&*member.state)
            && !member.reason.as_deref().is_some_and(has_left)
    });
    let of_members = broken.filter_map(|member| {
        let log = fs::read(folder.join(format!("logs/{}-{}.log", pool.name, member.name)))
            .unwrap_or_default();
        let log = String::from_utf8_lossy(&log);
        let lines: Vec<_> = log.lines().collect();
        let quoted: String = lines[lines.len().saturating_sub(LOG_LINES)..]
            .iter()
            .map(|line| format!("\n  | {line}"))
            .collect();
        let job = if member.state == "failed" { "job " } else { "" };
        Some(format!("{job}{}: {}{quoted}", member.name, member.reason.as_ref()?))
    });
    let of_members = of_members.reduce(|all, next| format!("{all}\n  {next}"));
    of_run.or(of_members).or_else(|| pool.problem.clone())
}
