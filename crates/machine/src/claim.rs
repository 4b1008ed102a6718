//! Claims on a host's devices, which hold across all its workers and campaigns.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

/// A name in the kernel's abstract socket namespace. Unlike a lock file it needs no folder that
/// every user may write to, and it is freed however its process ends.
#[derive(Debug)]
pub(crate) struct Claim(UnixDatagram);

impl Claim {
    /// The first `count` of `devices` that are free, unless too few are.
    pub(crate) fn first<T>(
        count: usize,
        devices: impl IntoIterator<Item = T>,
        name: impl Fn(&T) -> String,
    ) -> Option<(Vec<T>, Vec<Self>)> {
        let claim = |device| {
            let address =
                SocketAddr::from_abstract_name(format!("emcee-{}", name(&device))).ok()?;
            Some((device, Self(UnixDatagram::bind_addr(&address).ok()?)))
        };
        let (devices, claims): (Vec<_>, _) =
            devices.into_iter().filter_map(claim).take(count).unzip();
        (devices.len() == count).then_some((devices, claims))
    }

    /// Has it pass to the program that this process executes.
    pub(crate) fn bequeath(&self) {
        // If this fails, another run may share the device, which is only slower.
        let _ = rustix::io::fcntl_setfd(&self.0, rustix::io::FdFlags::empty());
    }
}
