//! Physical cores. The hardware threads of one core share its arithmetic units, so they count as one.

use std::collections::BTreeMap;
use std::fs;

use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

use crate::claim::Claim;

/// A core's package, and the kernel's list of its threads, which no other core has.
type Identity = (i64, String);

#[derive(Debug, PartialEq)]
struct Core {
    identity: Identity,
    /// Those of its threads that this process may use.
    threads: Vec<usize>,
}

/// How many physical cores this process may use.
pub fn physical_cores() -> usize {
    // That also knows of a container's quota.
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    Some(allowed().len()).filter(|&cores| cores > 0).map_or(threads, |cores| cores.min(threads))
}

/// Physical cores that no other run on this host has, until this is dropped.
#[derive(Debug)]
pub struct Cores {
    threads: CpuSet,
    claims: Vec<Claim>,
}

impl Cores {
    /// `None` if so many are not free.
    pub fn claim(count: usize) -> Option<Self> {
        let name = |core: &Core| format!("core-{}", core.identity.1);
        let (cores, claims) = Claim::first(count, allowed(), name)?;
        let mut threads = CpuSet::new();
        cores.iter().flat_map(|core| &core.threads).for_each(|&thread| threads.set(thread));
        Some(Self { threads, claims })
    }

    /// Keeps to these cores every process that `start` starts, and all their descendants.
    pub fn confine<T>(&self, start: impl FnOnce() -> T) -> T {
        // A child takes the mask of the thread that forks it.
        let before = sched_getaffinity(None);
        let _ = sched_setaffinity(None, &self.threads);
        let started = start();
        let _ = before.and_then(|before| sched_setaffinity(None, &before));
        started
    }

    /// Has the claim pass to the program that this process is about to execute.
    pub fn bequeath(&self) {
        self.claims.iter().for_each(Claim::bequeath);
    }
}

fn allowed() -> Vec<Core> {
    let mask = sched_getaffinity(None).unwrap_or_default();
    let identify = |thread: usize| {
        let read = |name| {
            let fact =
                fs::read_to_string(format!("/sys/devices/system/cpu/cpu{thread}/topology/{name}"));
            fact.ok().map(|text| text.trim().to_owned())
        };
        let package = read("physical_package_id").and_then(|id| id.parse().ok());
        (package.unwrap_or(0), read("thread_siblings_list").unwrap_or_else(|| thread.to_string()))
    };
    group((0..CpuSet::MAX_CPU).filter(|&thread| mask.is_set(thread)), identify)
}

/// Package by package, so that a run's cores are near each other and near their memory.
fn group(threads: impl Iterator<Item = usize>, identify: impl Fn(usize) -> Identity) -> Vec<Core> {
    let mut cores = BTreeMap::<_, Vec<_>>::new();
    threads.for_each(|thread| cores.entry(identify(thread)).or_default().push(thread));
    let mut cores: Vec<_> =
        cores.into_iter().map(|(identity, threads)| Core { identity, threads }).collect();
    cores.sort_by_key(|core| (core.identity.0, core.threads[0]));
    cores
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_threads_of_a_core_count_once_and_packages_stay_together() {
        // Two packages take turns, and threads 4 to 7 are the siblings of 0 to 3.
        let identify =
            |thread: usize| (thread as i64 % 2, format!("{},{}", thread % 4, thread % 4 + 4));
        let threads =
            |allowed| Vec::from_iter(group(allowed, identify).into_iter().map(|core| core.threads));
        assert_eq!(threads(0..8), [[0, 4], [2, 6], [1, 5], [3, 7]]);
        assert_eq!(threads(3..5), [[4], [3]]);
    }
}
