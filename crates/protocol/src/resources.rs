//! What one run needs, and what runs have used.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// What one run needs, over all its nodes. Each node gets an equal part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
#[serde(default)]
pub struct Resources {
    /// Its nodes.
    pub nodes: usize,
    /// Its physical cores, if the campaign says. If not it counts as one, but is kept to none.
    pub cores: Option<usize>,
    /// Its GPUs.
    pub gpus: usize,
    /// Its memory, in bytes.
    pub memory: Option<u64>,
    /// Whether it is an MPI program, with a rank for each core.
    pub mpi: bool,
    /// Whether it goes on in its old folder after an interruption.
    pub resume: bool,
}

impl Default for Resources {
    fn default() -> Self {
        Self { nodes: 1, cores: None, gpus: 0, memory: None, mpi: false, resume: false }
    }
}

impl Resources {
    /// Its cores on each node.
    pub fn cores_per_node(&self) -> usize {
        self.cores.unwrap_or(1).div_ceil(self.nodes.max(1))
    }

    /// Its GPUs on each node.
    pub fn gpus_per_node(&self) -> usize {
        self.gpus.div_ceil(self.nodes.max(1))
    }

    /// What has room for either.
    #[must_use]
    pub fn covering(self, other: Self) -> Self {
        let (nodes, both) = (self.nodes.max(other.nodes), [self, other]);
        let most = |per_node: fn(&Self) -> usize| nodes * per_node(&self).max(per_node(&other));
        let memory = both.iter().filter_map(Self::memory_per_node).max();
        Self {
            nodes,
            cores: self.cores.or(other.cores).map(|_| most(Self::cores_per_node)),
            gpus: most(Self::gpus_per_node),
            memory: memory.map(|bytes| bytes.saturating_mul(nodes as u64)),
            ..self
        }
    }

    /// Its cores over those of a `usual` run. A second of it costs that many.
    pub fn share_of(&self, usual: &Self) -> f64 {
        self.cores.unwrap_or(1) as f64 / usual.cores.unwrap_or(1) as f64
    }

    /// Its bytes on each node.
    pub fn memory_per_node(&self) -> Option<u64> {
        self.memory.map(|bytes| bytes.div_ceil(self.nodes.max(1) as u64))
    }
}

/// What all attempts that have ended have held, whether or not they gave a result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Usage {
    /// Their hours, times their cores.
    pub core_hours: f64,
    /// Their hours, times their GPUs.
    pub gpu_hours: f64,
}

impl Usage {
    /// So many of each.
    pub fn new(core_hours: f64, gpu_hours: f64) -> Self {
        Self { core_hours, gpu_hours }
    }
}
