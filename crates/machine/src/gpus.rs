//! GPUs, which a program is told of by its vendor's variable.

use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use crate::Job;
use crate::claim::Claim;

const NVIDIA: &str = "CUDA_VISIBLE_DEVICES";
const AMD: &str = "ROCR_VISIBLE_DEVICES";
const INTEL: &str = "ZE_AFFINITY_MASK";
/// ROCm applies these after its own list, so that two narrowed lists would leave no device.
const AFTER_AMD: [&str; 3] = [NVIDIA, "HIP_VISIBLE_DEVICES", "GPU_DEVICE_ORDINAL"];

/// The GPUs that this process may use.
#[derive(Clone, Debug, Default)]
pub struct Gpus {
    variable: &'static str,
    /// As the variable names them. They may be UUIDs, and need not count from 0.
    devices: Vec<String>,
    /// They are numbered as by `nvidia-smi`, which CUDA must be told.
    is_in_bus_order: bool,
}

/// Some of those.
#[derive(Debug)]
pub struct GpuShare {
    gpus: Gpus,
    _claims: Vec<Claim>,
}

impl Gpus {
    /// Those that the environment lists, or else all that the host has.
    pub fn find() -> Self {
        // Slurm sets every vendor's variable, whatever the hardware.
        let is_amd = Path::new("/dev/kfd").exists() && !Path::new("/dev/nvidiactl").exists();
        let variables = if is_amd { [AMD, NVIDIA, INTEL] } else { [NVIDIA, AMD, INTEL] };
        let listed = |variable| Some(Self::listed(variable, &env::var(variable).ok()?));
        let numbered = |variable, count: usize| Self {
            variable,
            devices: (0..count).map(|device| device.to_string()).collect(),
            is_in_bus_order: variable == NVIDIA,
        };
        variables.into_iter().find_map(listed).unwrap_or_else(|| match is_amd {
            true => numbered(AMD, amd_count()),
            false => numbered(NVIDIA, nvidia_count()),
        })
    }

    fn listed(variable: &'static str, list: &str) -> Self {
        // These are how sites and users say that there are none.
        let is_device = |name: &&str| !["", "-1", "NoDevFiles", "none"].contains(name);
        let devices =
            list.split(',').map(str::trim).take_while(is_device).map(String::from).collect();
        Self { variable, devices, is_in_bus_order: false }
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.devices.len()
    }

    /// So many that no other run has, until the share is dropped. `None` if too few are free.
    pub fn claim(&self, count: usize) -> Option<GpuShare> {
        // Each job's own devices may be numbered from 0.
        let job = Job::current().map(|job| job.id).unwrap_or_default();
        let name = |device: &String| format!("gpu-{:08x}", checksum(&format!("{job} {device}")));
        let (devices, _claims) = Claim::first(count, self.devices.iter().cloned(), name)?;
        Some(GpuShare { gpus: Self { devices, ..*self }, _claims })
    }

    /// Part number `index` of the list, in parts of `count`, for processes that cannot share a claim.
    pub fn part(&self, index: usize, count: usize) -> Option<GpuShare> {
        let devices = self.devices.chunks_exact(count.max(1)).nth(index)?.to_vec();
        Some(GpuShare { gpus: Self { devices, ..*self }, _claims: Vec::new() })
    }
}

impl GpuShare {
    /// Shows a command these GPUs, and no others.
    pub fn apply(&self, command: &mut Command) {
        let Gpus { variable, devices, is_in_bus_order } = &self.gpus;
        for other in AFTER_AMD.into_iter().chain([AMD, INTEL]) {
            command.env_remove(other);
        }
        command.env(variable, devices.join(","));
        command.envs(is_in_bus_order.then_some(("CUDA_DEVICE_ORDER", "PCI_BUS_ID")));
    }
}

/// A claim's name has a limit on its length. This is FNV-1a, which is the same in every build.
fn checksum(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

fn nvidia_count() -> usize {
    let listing = Command::new("nvidia-smi").arg("-L").stdin(Stdio::null()).output();
    let listing = listing.map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&listing).lines().filter(|line| line.starts_with("GPU ")).count()
}

/// The driver lists processors too, with an id of 0.
fn amd_count() -> usize {
    let nodes = fs::read_dir("/sys/class/kfd/kfd/topology/nodes").into_iter().flatten().flatten();
    let ids = nodes.filter_map(|node| fs::read_to_string(node.path().join("gpu_id")).ok());
    ids.filter(|id| id.trim() != "0").count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_divided_as_it_is_written_and_a_claim_ends_with_its_share() {
        let own = format!("GPU-{}", std::process::id());
        let gpus = Gpus::listed(NVIDIA, &format!("{own}-a, {own}-b,{own}-c"));
        let first = gpus.claim(2).unwrap();
        assert!(gpus.claim(2).is_none());
        assert_eq!(gpus.claim(1).unwrap().gpus.devices, [format!("{own}-c")]);
        drop(first);
        assert!(gpus.claim(3).is_some());
        assert_eq!(
            Gpus::listed(INTEL, "2.0,2.1,5.0,5.1").part(1, 2).unwrap().gpus.devices,
            ["5.0", "5.1"]
        );
        assert!(
            ["", "-1", "NoDevFiles"].iter().all(|list| Gpus::listed(NVIDIA, list).count() == 0)
        );
    }
}
