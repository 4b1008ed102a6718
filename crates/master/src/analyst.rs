//! Answers questions about the results and the surface, away from the engine and at low priority.
//!
//! It borrows the sampler's latest fit. The sampler fits only what a ranking needs, so during the initial
//! design, at the end, and for outputs that have no say, the analyst fits by itself, in the same way.

use std::sync::Arc;
use std::time::{Duration, Instant};

use emcee_campaign::Campaign;
use emcee_protocol::{ExtendedStatus, FitStatus, Phase};
use emcee_store::Store;
use emcee_surface::Surface;
use jiff::Timestamp;
use rayon::ThreadPool;
use tokio::sync::Mutex;
use tracing::{info, warn};

use crate::Error;
use crate::costing::Costing;
use crate::engine::Handle;
use crate::results::Evidence;
use crate::screening::Screening;
use crate::surfaces::Surfaces;
use crate::threads;
use crate::usage::{self, Used};

const NICENESS: i32 = 19;
/// While a campaign goes on, it rests this many times as long as its last fit or screening took.
const REST: u32 = 10;
/// A screening as quick as this needs no rest.
const NEGLIGIBLE: Duration = Duration::from_millis(20);

pub(crate) struct Analyst {
    campaign: Arc<Campaign>,
    engine: Handle,
    surfaces: Arc<Surfaces>,
    pool: ThreadPool,
    /// The last surface that it fitted itself, which has every output.
    own: Arc<Mutex<Kept<Option<Surface>>>>,
    screening: Mutex<Kept<Screening>>,
    store: Store,
    /// The core-hours, and when they may be added up again.
    usage: Mutex<(Used, Instant)>,
}

/// Something that was worked out from the results.
struct Kept<T> {
    value: T,
    /// The revision of those results, and their number.
    of: (u64, usize),
    rested: Instant,
}

impl<T: Default> Kept<T> {
    fn new() -> Self {
        Self { value: T::default(), of: (0, 0), rested: Instant::now() }
    }

    /// Drops it if the results have changed in another way than by growing.
    fn keep_up(&mut self, status: &ExtendedStatus) {
        if self.of.0 < status.results_revision {
            *self = Self::new();
        }
    }

    fn is_due(&self, status: &ExtendedStatus) -> bool {
        self.of < (status.results_revision, status.runs.done)
            && (status.phase == Phase::Finished || self.rested <= Instant::now())
    }
}

impl Analyst {
    pub(crate) fn new(
        campaign: Arc<Campaign>,
        engine: Handle,
        store: Store,
        surfaces: Arc<Surfaces>,
    ) -> Result<Self, Error> {
        let pool = threads::yielding("analyst", 1, NICENESS)?;
        let (own, screening) = (Arc::new(Mutex::new(Kept::new())), Mutex::new(Kept::new()));
        let usage = Mutex::new((Used::default(), Instant::now()));
        Ok(Self { campaign, engine, surfaces, pool, own, screening, store, usage })
    }

    /// The engine's status, with the outliers. `None` if the engine gives none.
    pub(crate) async fn status(&self) -> Option<ExtendedStatus> {
        let mut status = self.engine.status().await?;
        let mut kept = self.screening.lock().await;
        kept.keep_up(&status);
        if kept.is_due(&status)
            && let Some(Evidence { results, revision, .. }) = self.engine.evidence().await
        {
            let (started, campaign, of) =
                (Instant::now(), self.campaign.clone(), (revision, results.len()));
            let screening =
                tokio::task::spawn_blocking(move || Screening::of(&campaign, results)).await;
            let rested = Instant::now() + REST * started.elapsed().saturating_sub(NEGLIGIBLE);
            *kept = Kept { value: screening.unwrap_or_default(), of, rested };
        }
        kept.value.apply(&mut status);
        (status.usage, status.levels) = self.usage().await;
        let costing = Costing::read(&self.store, &self.campaign).await;
        costing.unwrap_or_default().apply(&self.campaign, &mut status);
        Some(status)
    }

    /// This reads every attempt, so in a large campaign it may be some seconds old.
    async fn usage(&self) -> Used {
        let (mut kept, started) = (self.usage.lock().await, Instant::now());
        if kept.1 <= started
            && let Ok(usage) = usage::read(&self.store, &self.campaign).await
        {
            *kept = (
                usage,
                Instant::now() + REST * REST * started.elapsed().saturating_sub(NEGLIGIBLE),
            );
        }
        kept.0.clone()
    }

    /// Puts `question` to the freshest surface that has these outputs. `None` if there is none.
    pub(crate) async fn ask<T: Send + 'static>(
        &self,
        status: &ExtendedStatus,
        outputs: &[usize],
        question: impl FnOnce(&Surface) -> Option<T> + Send + 'static,
    ) -> Result<Option<T>, Error> {
        // A page that has moved on while it waited here has cost nothing.
        let mut own = self.own.clone().lock_owned().await;
        own.keep_up(status);
        let published = self.surfaces.latest(status.results_revision);
        let published =
            published.filter(|surface| outputs.iter().all(|&output| surface.has_fit(output)));
        let fewest = self.campaign.space.dims() + 3;
        let is_behind =
            status.runs.done >= published.as_ref().map_or(0, |of| of.results() + 1).max(fewest);
        // The sampler's next fit will do, unless it leaves one of these outputs out.
        let may_wait = status.fitting && status.phase != Phase::Finished && published.is_some();
        let evidence = match is_behind && !may_wait && own.is_due(status) {
            true => self.engine.evidence().await,
            false => None,
        };
        let surfaces = self.surfaces.clone();
        let answer = move || {
            if let Some(evidence) = evidence {
                let (started, of) = (Instant::now(), (evidence.revision, evidence.results.len()));
                let fitted = fit(&surfaces, evidence);
                own.rested = Instant::now() + REST * started.elapsed();
                (own.value, own.of) = (Some(fitted?), of);
                // Nothing is lost if this fails, and the master says so at its end.
                let _ = surfaces.save();
            }
            let freshest =
                own.value.iter().chain(&published).max_by_key(|surface| surface.results());
            Ok(freshest.and_then(question))
        };
        threads::run_on(&self.pool, answer).await.map_err(Error::Fit)
    }

    /// Fits every output to every result, unless that has been done, and saves the surface.
    pub(crate) async fn conclude(&self) {
        let Some(status) = self.status().await else { return };
        for outlier in &status.outliers {
            warn!(
                "the final surface leaves out an outlier, which `emcee include` overrules: {outlier}"
            );
        }
        status.caveats.iter().for_each(|caveat| warn!("{caveat}"));
        if self.campaign.sampling.final_fit && status.runs.done > 0 {
            match self.fit_finally().await {
                Ok(()) => info!("the surface is in {}", self.surfaces.file().display()),
                Err(error) => {
                    warn!("the results are safe, but their surface is not saved: {error}")
                }
            }
        }
    }

    async fn fit_finally(&self) -> Result<(), Error> {
        let turn = self.own.clone().lock_owned().await;
        let evidence = self
            .engine
            .evidence()
            .await
            .ok_or_else(|| Error::Fit("the master is ending".into()))?;
        let (started, results, surfaces) =
            (Instant::now(), evidence.results.len(), self.surfaces.clone());
        let pool =
            threads::yielding("final fit", self.campaign.sampling.threads, threads::OF_FITS)?;
        let fitting = threads::run_on(&pool, move || {
            let (_turn, earlier) = (turn, surfaces.fitter().surface().clone());
            let surface = fit(&surfaces, evidence)?;
            Ok((!surface.has_fits_of(&earlier)).then(|| emcee_dashboard::model_statuses(&surface)))
        });
        let fitted = threads::with_progress(
            &format!("fitting all {results} results for the last time"),
            fitting,
        )
        .await;
        let status = |error| FitStatus {
            finished: Timestamp::now(),
            seconds: started.elapsed().as_secs_f64(),
            results,
            error,
        };
        match &fitted {
            Ok(None) => {}
            Ok(Some(models)) => self.engine.fitted(status(None), models.clone()).await,
            Err(error) => self.engine.fitted(status(Some(error.clone())), Vec::new()).await,
        }
        fitted.map_err(Error::Fit)?;
        let surfaces = self.surfaces.clone();
        threads::run_on(&pool, move || Ok(surfaces.save())).await.map_err(Error::Fit)?
    }
}

fn fit(
    surfaces: &Surfaces,
    Evidence { results, failed, revision }: Evidence,
) -> Result<Surface, String> {
    let mut fitter = surfaces.fitter();
    let surface = fitter.fit_all(results, &failed).map_err(|error| error.to_string())?;
    surfaces.publish(surface, revision);
    Ok(surface.clone())
}
