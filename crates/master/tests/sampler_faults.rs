//! A master whose model is slow, broken, or predicts a value that is easy to spot.

use std::future::pending;
use std::sync::{Arc, Mutex, mpsc};

use emcee_campaign::Campaign;
use emcee_master::{Master, Options};
use emcee_protocol::{Assignment, CheckIn, Client, Phase, Report, StateDir, Status};
use emcee_surrogate::{Data, FitError, Joint, Posterior, Prediction, Region, Surrogate, TreedGp};
use tempfile::TempDir;
use tokio::task::JoinHandle;

const CAMPAIGN: &str = "[inputs]\nx = { min = 0, max = 20 }\n[outputs]\ny = {}\n\
                        [simulator]\nbuiltin = 'sine'\n[stop]\nruns = 60\n[sampler]\ninitial_runs = 5\n";
const STAND_IN: f64 = 987_654.25;

/// The real model, which first shows the values that it is fitted to, and always predicts
/// [`STAND_IN`].
struct Spy<F>(Arc<F>);
struct Marked(Box<dyn Posterior>);

impl<F: Fn(&[f64]) + Send + Sync> Surrogate for Spy<F> {
    fn fit(&mut self, data: Data<'_>, seed: u64) -> Result<Box<dyn Posterior>, FitError> {
        (self.0)(data.values);
        Ok(Box::new(Marked(TreedGp::new(Default::default()).fit(data, seed)?)))
    }
}

impl Posterior for Marked {
    fn predict(&self, points: &[Vec<f64>]) -> Vec<Prediction> {
        self.0
            .predict(points)
            .into_iter()
            .map(|rest| Prediction { mean: STAND_IN, ..rest })
            .collect()
    }

    fn joint(&self, points: &[Vec<f64>]) -> Joint {
        let joint = self.0.joint(points);
        Joint { mean: joint.mean.map(|_| STAND_IN), ..joint }
    }

    fn regions(&self) -> Vec<Region> {
        self.0.regions()
    }
}

struct Rig {
    client: Client,
    state: StateDir,
    master: JoinHandle<Result<Status, emcee_master::Error>>,
    _folder: TempDir,
}

type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

impl Rig {
    async fn start(
        more_keys: &str,
        before_fit: impl Fn(&[f64]) + Send + Sync + 'static,
    ) -> Fallible<Self> {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("c.toml"), format!("{CAMPAIGN}{more_keys}"))?;
        let campaign = Campaign::load(&folder.path().join("c.toml"))?;
        let (state, before_fit) = (StateDir::new(campaign.default_state()), Arc::new(before_fit));
        let mut options = Options::new(state.clone(), "emcee".into());
        options.sampler =
            Some(campaign.sampler().with_model(move || Box::new(Spy(before_fit.clone()))));
        let master = tokio::spawn(Master::start(campaign, options).await?.run(pending()));
        let client = Client::new(state.endpoint(&state.operator_token(), 0)?)?;
        Ok(Self { client, state, master, _folder: folder })
    }

    async fn take(&self, wait: f64) -> Fallible<Option<Assignment>> {
        Ok(self
            .client
            .check_in(&CheckIn { wait: Some(wait), ..CheckIn::default() })
            .await?
            .runs
            .pop())
    }

    /// Reports `y = x`.
    async fn finish(&self, run: Assignment) -> Fallible {
        let outputs = [("y".to_owned(), run.inputs["x"].clone())].into_iter().collect();
        let report = Report { lease: run.lease, outputs: Some(outputs), ..Report::default() };
        Ok(self.client.report(run.id, &report).await.map(drop)?)
    }

    /// Makes runs until a check-in gets none within `wait` seconds.
    async fn work(self, wait: f64) -> Fallible<Status> {
        while let Some(run) = self.take(wait).await? {
            self.finish(run).await?;
        }
        assert_eq!(self.client.status().await.map_or(60, |status| status.runs.done), 60);
        Ok(self.master.await??)
    }
}

#[tokio::test]
async fn check_ins_are_served_while_a_fit_is_held() -> Fallible {
    let (entered, mut has_entered) = tokio::sync::mpsc::unbounded_channel();
    let (_release, released) = mpsc::channel::<()>();
    let released = Mutex::new(released);
    let rig = Rig::start("", move |_| {
        entered.send(()).unwrap();
        let _ = released.lock().unwrap().recv();
    })
    .await?;
    for _ in 0..5 {
        rig.finish(rig.take(0.0).await?.unwrap()).await?;
    }
    has_entered.recv().await;

    // No check-in may wait, and the budget is far deeper than the queue.
    let status = rig.work(0.0).await?;
    assert_eq!((status.phase, status.runs.done, status.last_fit), (Phase::Finished, 60, None));
    Ok(())
}

#[tokio::test]
async fn a_sampler_that_panics_is_shown_and_the_campaign_finishes() -> Fallible {
    let rig = Rig::start("max_runs_per_fit = 10", |_| panic!("the matrix is haunted")).await?;
    let status = rig.work(60.0).await?;
    assert_eq!((status.phase, status.runs.done), (Phase::Finished, 60));
    assert!(status.last_fit.unwrap().error.unwrap().contains("the matrix is haunted"));
    Ok(())
}

#[tokio::test]
async fn no_stand_in_is_fitted_stored_or_listed() -> Fallible {
    let fitted = Arc::new(Mutex::new(Vec::new()));
    let seen = fitted.clone();
    let rig =
        Rig::start("max_runs_per_fit = 2", move |values| *seen.lock().unwrap() = values.to_vec())
            .await?;
    let running = rig.take(0.0).await?.unwrap();
    for _ in 0..12 {
        rig.finish(rig.take(60.0).await?.unwrap()).await?;
    }

    let runs = rig.client.runs().await?;
    assert!(runs.iter().any(|run| run.chosen_by == "model"));
    assert_eq!(
        (runs[0].id, runs[0].state.as_str(), &runs[0].outputs),
        (running.id, "running", &None)
    );
    let real: Vec<_> =
        runs[1..].iter().map(|run| run.outputs.as_ref().unwrap()["y"].as_f64().unwrap()).collect();
    assert!(fitted.lock().unwrap().iter().all(|value| real.contains(value)));

    // The database has the marked mean only as a forecast, which is a number and not a result's text.
    let files = ["campaign.db", "campaign.db-wal"]
        .map(|name| std::fs::read(rig.state.path().join(name)).unwrap());
    let holds = |text: String| {
        files.iter().any(|file| file.windows(text.len()).any(|window| window == text.as_bytes()))
    };
    assert!(holds(format!("\"y\":{}", real[0])) && !holds(STAND_IN.to_string()));
    Ok(())
}
