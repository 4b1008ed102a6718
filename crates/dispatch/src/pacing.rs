//! When a ranking is due, and how many runs may start before the next.

/// Tracks what has happened since the last ranking began.
pub(crate) struct Pacing {
    max_runs_per_fit: Option<usize>,
    allowance: usize,
    has_new_results: bool,
    has_new_runs: bool,
    /// Whether the last ranking was made from results that have changed since.
    is_outdated: bool,
    /// While a ranking is being made: whether it has results that the last one lacked.
    under_way: Option<bool>,
}

impl Pacing {
    pub(crate) fn new(max_runs_per_fit: Option<usize>, has_results: bool) -> Self {
        Self {
            max_runs_per_fit,
            allowance: 0,
            has_new_results: has_results,
            has_new_runs: true,
            is_outdated: false,
            under_way: None,
        }
    }

    /// A limit of one asks for the serial algorithm, whose every choice has every result so far.
    pub(crate) fn allows_run(&self) -> bool {
        let is_behind = self.has_new_results || self.under_way == Some(true);
        self.max_runs_per_fit.is_none_or(|limit| self.allowance > 0 && !(limit == 1 && is_behind))
    }

    pub(crate) fn limit_allowance(&mut self, runs: usize) {
        self.allowance = self.allowance.min(runs);
    }

    pub(crate) fn run_started(&mut self, spends_allowance: bool) {
        self.has_new_runs = true;
        self.allowance = self.allowance.saturating_sub(spends_allowance.into());
    }

    pub(crate) fn result_arrived(&mut self) {
        self.has_new_results = true;
    }

    pub(crate) fn results_changed(&mut self) {
        (self.has_new_results, self.is_outdated) = (true, true);
    }

    pub(crate) fn is_outdated(&self) -> bool {
        self.is_outdated
    }

    /// A queue that runs low is ranked again even with no new result, for its new running points.
    pub(crate) fn is_due(&self, queue_is_low: bool) -> bool {
        self.under_way.is_none() && (self.has_new_results || (queue_is_low && self.has_new_runs))
    }

    pub(crate) fn is_under_way(&self) -> bool {
        self.under_way.is_some()
    }

    pub(crate) fn begin(&mut self) {
        self.under_way = Some(self.has_new_results);
        (self.has_new_results, self.has_new_runs, self.is_outdated) = (false, false, false);
    }

    pub(crate) fn end(&mut self, failed: bool) {
        if self.under_way.take() == Some(true) || failed {
            self.renew();
        }
    }

    pub(crate) fn renew(&mut self) {
        self.allowance = self.max_runs_per_fit.unwrap_or(0);
    }
}
