//! The units of a cost that is a run time.

use emcee_protocol::CostUnit;

use crate::{Campaign, Simulator, Stop};

/// What a budget of run time can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TimeUnit {
    Seconds,
    CoreHours,
    GpuHours,
}

impl TimeUnit {
    /// Its size is the seconds in which a run of `simulator` uses one.
    pub(crate) fn of(self, simulator: &Simulator) -> CostUnit {
        let hours = |name, count: usize| CostUnit::new(name, 3600.0 / count.max(1) as f64);
        match self {
            Self::Seconds => CostUnit::seconds(),
            Self::CoreHours => hours("core-hours", simulator.cores),
            Self::GpuHours => hours("GPU-hours", simulator.resources.gpus),
        }
    }
}

impl Stop {
    /// Whether `cost` was written as a time, or in core-hours or GPU-hours.
    pub fn cost_is_time(&self) -> bool {
        self.cost_unit.is_some()
    }
}

impl Campaign {
    /// The unit in which to show costs, if they are run times. It is that of `stop.cost`, if that has one.
    pub fn unit_of_run_time(&self) -> CostUnit {
        let Simulator { fidelity, resources, .. } = &self.simulator;
        // A level with cores of its own is charged by those, so its cost is not its seconds.
        let mut levels = fidelity.iter().flat_map(|fidelity| &fidelity.levels);
        let are_alike = levels.all(|level| level.resources.share_of(resources) == 1.0);
        let usual = if are_alike { TimeUnit::Seconds } else { TimeUnit::CoreHours };
        self.stop.cost_unit.unwrap_or(usual).of(&self.simulator)
    }
}
