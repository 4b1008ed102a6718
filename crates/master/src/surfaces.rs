//! The campaign's latest surface: in memory for the dashboard, and in the state folder for all else.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use emcee_campaign::Campaign;
use emcee_protocol::{ModelStatus, StateDir};
use emcee_surface::{Fitter, Record, Surface};

use crate::error::cannot;
use crate::{Error, folder, old_models};

pub(crate) const FILE: &str = "campaign.surface";

pub(crate) struct Surfaces {
    campaign: Arc<Campaign>,
    state: StateDir,
    latest: Mutex<Option<Latest>>,
    /// Held while the file is written, so that an older surface never replaces a newer.
    saving: Mutex<()>,
}

#[derive(Clone)]
struct Latest {
    surface: Surface,
    /// That of the results that it was fitted to.
    revision: u64,
    is_saved: bool,
}

impl Surfaces {
    pub(crate) fn new(campaign: Arc<Campaign>, state: &StateDir) -> Self {
        Self { campaign, state: state.clone(), latest: Mutex::default(), saving: Mutex::default() }
    }

    pub(crate) fn file(&self) -> PathBuf {
        self.state.path().join(FILE)
    }

    /// The saved surface, if it was fitted under the campaign file's settings. It may lack results.
    /// One that cannot be read is as good as none, since the results are all in the database.
    pub(crate) fn saved(&self) -> Option<Surface> {
        let saved = Surface::load(&self.file()).ok();
        saved.filter(|saved| saved.definition().fits_like(&self.campaign.definition()))
    }

    /// Has `fitter` go on from the latest surface, which serves as it is if no result has changed.
    pub(crate) fn warm(&self, fitter: &mut Fitter) {
        let latest = lock(&self.latest).as_ref().map(|latest| latest.surface.clone());
        match latest.or_else(|| self.saved()) {
            Some(earlier) => fitter.resume(&earlier),
            None => old_models::recall(&self.campaign, &self.state, fitter),
        }
    }

    /// What the saved surface's ensembles were made of, if it was fitted to the first of these results.
    pub(crate) fn models(&self, results: impl Iterator<Item = Record>) -> Vec<ModelStatus> {
        let Some(saved) = self.saved() else {
            return old_models::statuses(&self.campaign, &self.state);
        };
        let fitted = saved.dataset().records();
        let is_true = results.take(fitted.len()).eq(fitted.iter().cloned());
        if is_true { emcee_dashboard::model_statuses(&saved) } else { Vec::new() }
    }

    /// A fitter that is so warmed.
    pub(crate) fn fitter(&self) -> Fitter {
        let mut fitter = Fitter::new(self.campaign.definition());
        self.warm(&mut fitter);
        fitter
    }

    /// The latest surface that this process has fitted to this revision of the results.
    pub(crate) fn latest(&self, revision: u64) -> Option<Surface> {
        let latest = lock(&self.latest);
        latest
            .as_ref()
            .filter(|latest| latest.revision == revision)
            .map(|latest| latest.surface.clone())
    }

    /// Makes a surface the latest, unless that has newer results, or more outputs of the same.
    pub(crate) fn publish(&self, surface: &Surface, revision: u64) {
        let rank = |surface: &Surface, revision| {
            (revision, surface.results(), surface.fitted_outputs().len())
        };
        let mut latest = lock(&self.latest);
        let is_newer = latest
            .as_ref()
            .is_none_or(|old| rank(&old.surface, old.revision) <= rank(surface, revision));
        if is_newer && !surface.fitted_outputs().is_empty() {
            *latest = Some(Latest { surface: surface.clone(), revision, is_saved: false });
        }
    }

    /// Writes the latest surface to the state folder, unless it is there.
    pub(crate) fn save(&self) -> Result<(), Error> {
        let _turn = lock(&self.saving);
        let unsaved = lock(&self.latest).as_mut().filter(|latest| !latest.is_saved).map(|latest| {
            latest.is_saved = true;
            latest.surface.clone()
        });
        let Some(surface) = unsaved else { return Ok(()) };
        let bytes =
            surface.to_bytes().map_err(std::io::Error::other).map_err(cannot("save", &self.file()));
        let saved = bytes.and_then(|bytes| folder::write(&self.file(), bytes));
        match saved {
            Ok(()) => old_models::erase(&self.state),
            Err(_) => lock(&self.latest).iter_mut().for_each(|latest| latest.is_saved = false),
        }
        saved
    }
}

/// What these locks guard is whole at every moment, so a panic elsewhere does it no harm.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
