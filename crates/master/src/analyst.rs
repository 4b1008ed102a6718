//! Answers questions about the surface, one at a time, on a thread that gives way to all others.
//!
//! It borrows the sampler's latest fit. The sampler fits only when a ranking is of use, so during
//! the initial design, at the end, and with `space-filling`, the analyst fits by itself.

use std::sync::Arc;
use std::time::Instant;

use emcee_campaign::Campaign;
use emcee_protocol::{ExtendedStatus, Phase};
use emcee_sampler::{Observation, Sampler, Surface};
use emcee_space::Point;
use emcee_store::Store;
use rayon::ThreadPool;
use tokio::sync::{Mutex, oneshot, watch};

use crate::memory::Memory;
use crate::refit::Published;
use crate::threads::{self, guarded};
use crate::{Error, resume};

const NICENESS: i32 = 19;
/// Its own fits take an even sample of at most this many results.
const MOST_RESULTS: usize = 2000;
/// While a campaign goes on, it rests this many times as long as its last fit took.
const REST: u32 = 10;

pub(crate) struct Analyst {
    campaign: Arc<Campaign>,
    store: Store,
    published: watch::Receiver<Published>,
    pool: ThreadPool,
    desk: Arc<Mutex<Desk>>,
}

struct Desk {
    sampler: Sampler,
    memory: Memory,
    /// The freshest surface, and how many results there were when it was fitted.
    latest: Option<(Surface, usize)>,
    /// The revision of those results.
    revision: u64,
    rested: Instant,
}

impl Analyst {
    pub(crate) fn new(
        campaign: Arc<Campaign>,
        store: Store,
        memory: Memory,
        published: watch::Receiver<Published>,
        threads: usize,
    ) -> Result<Self, Error> {
        let desk = Desk {
            sampler: campaign.sampler(),
            memory,
            latest: None,
            revision: 0,
            rested: Instant::now(),
        };
        let pool = threads::yielding("analyst", threads, NICENESS)?;
        Ok(Self { campaign, store, published, pool, desk: Arc::new(Mutex::new(desk)) })
    }

    /// Puts `question` to the freshest surface and its number of results. `None` if there is none.
    pub(crate) async fn ask<T: Send + 'static>(
        &self,
        status: &ExtendedStatus,
        question: impl FnOnce(&Surface, usize) -> T + Send + 'static,
    ) -> Result<Option<T>, Error> {
        // A page that has moved on while it waited here has cost nothing.
        let mut desk = self.desk.clone().lock_owned().await;
        if desk.revision < status.results_revision {
            (desk.latest, desk.revision) = (None, status.results_revision);
            (desk.sampler, desk.rested) = (self.campaign.sampler(), Instant::now());
        }
        let published = self.published.borrow().clone().filter(|(_, of)| *of == desk.revision);
        let published = published.map(|(surface, _)| surface);
        if let Some(surface) = published.filter(|surface| surface.results() >= desk.results()) {
            desk.latest = Some((surface.sketch(), surface.results()));
        }
        let is_behind = status.runs.done > desk.results().max(self.campaign.space.dims() + 2);
        let is_due =
            status.phase == Phase::Finished || (!status.fitting && desk.rested <= Instant::now());
        let evidence = if is_behind && is_due {
            Some(resume::evidence(&self.store, &self.campaign).await?)
        } else {
            None
        };

        let (reply, answer) = oneshot::channel();
        self.pool.spawn(move || {
            let _ = reply.send(guarded(|| {
                if let Some((results, failed)) = evidence {
                    let results: Vec<_> = results.in_use().map(|of| of.observation).collect();
                    desk.fit(&results, &failed)?;
                }
                Ok(desk.latest.as_ref().map(|(surface, results)| question(surface, *results)))
            }));
        });
        answer.await.map_err(|error| error.to_string()).flatten().map_err(Error::Fit)
    }
}

impl Desk {
    fn results(&self) -> usize {
        self.latest.as_ref().map_or(0, |&(_, results)| results)
    }

    fn fit(&mut self, results: &[Observation], failed: &[Point]) -> Result<(), String> {
        let (started, stride) = (Instant::now(), results.len().div_ceil(MOST_RESULTS).max(1));
        let sample: Vec<_> = results.iter().step_by(stride).cloned().collect();
        self.memory.recall(&mut self.sampler);
        let fitted = self.sampler.fit_surface(&sample);
        self.sampler.learn_failures(&failed.iter().step_by(stride).cloned().collect::<Vec<_>>());
        self.rested = Instant::now() + REST * started.elapsed();
        fitted.map_err(|error| error.to_string())?;
        self.latest = self.sampler.surface().map(|surface| (surface.sketch(), results.len()));
        Ok(())
    }
}
