//! The batch systems. `tests/end_to_end/cluster/batch.rs` holds them all to the same behaviour.

mod flux;
mod grid_engine;
mod lsf;
mod pbs;
mod slurm;
mod torque;

pub(super) use self::flux::Flux;
pub(super) use self::grid_engine::GridEngine;
pub(super) use self::lsf::Lsf;
pub(super) use self::pbs::Pbs;
pub(super) use self::slurm::Slurm;
pub(super) use self::torque::Torque;
