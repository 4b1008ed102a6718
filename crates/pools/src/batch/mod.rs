//! Workers in pilot jobs, which take their runs only once they have started.
//!
//! The [`keeper`] decides how many jobs there should be. A batch system is a [`System`](system::System), in one file of
//! [`systems`] and with one arm below.

mod keeper;
mod request;
mod shell;
mod system;
mod systems;

use emcee_campaign::{BatchPool, BatchSystem};

use self::keeper::keep;
use self::systems::{Flux, GridEngine, Lsf, Pbs, Slurm, Torque};
use crate::{Context, Pool};

impl Pool for BatchPool {
    async fn run(self, context: Context) {
        match self.system {
            BatchSystem::Slurm => keep(Slurm::new(&self), &self, &context).await,
            BatchSystem::Pbs => keep(Pbs, &self, &context).await,
            BatchSystem::Torque => keep(Torque, &self, &context).await,
            BatchSystem::Lsf => keep(Lsf, &self, &context).await,
            BatchSystem::GridEngine => keep(GridEngine, &self, &context).await,
            BatchSystem::Flux => keep(Flux, &self, &context).await,
            other => context.show_pause(Some(format!("there is no pool for {}", other.name()))),
        }
    }
}
