//! Which of a job's nodes a run goes to. Each slot has its nodes for good.

use std::iter;

use emcee_machine::Host;
use emcee_protocol::Resources;

/// One of several slots that share something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Seat {
    pub(crate) index: usize,
    pub(crate) among: usize,
}

impl Seat {
    pub(crate) const ALONE: Self = Self { index: 0, among: 1 };
}

/// A run's nodes with its cores on each, and its seat among the runs on those nodes.
#[derive(Debug)]
pub(super) struct Spot {
    pub(super) hosts: Vec<Host>,
    pub(super) seat: Seat,
}

impl Spot {
    /// The part of a slot that a smaller run takes.
    pub(super) fn narrowed_to(self, needs: &Resources) -> Self {
        let (cores, all) =
            (needs.cores.unwrap_or(1), self.hosts.iter().map(|host| host.cores).sum());
        if cores >= all {
            return self;
        }
        let is_even =
            self.hosts.iter().take(needs.nodes).all(|of| of.cores >= needs.cores_per_node());
        let each = |host: &Host| if is_even { needs.cores_per_node() } else { host.cores };
        let own = self.hosts.iter().flat_map(|host| iter::repeat_n((&*host.name, 1), each(host)));
        Self { hosts: Host::tally(own.take(cores)), seat: self.seat }
    }
}

pub(super) fn spot(nodes: &[Host], needs: &Resources, seat: Seat) -> Spot {
    let each = needs.cores_per_node();
    let roomy: Vec<_> = nodes.iter().filter(|host| host.cores >= each).collect();
    let groups: Vec<_> = roomy.chunks_exact(needs.nodes).collect();
    let room = |group: &[&Host]| group.iter().map(|host| host.cores / each).min().unwrap_or(0);
    // Round by round, each group of nodes that still has room takes a run.
    let rounds = groups.iter().map(|group| room(group)).max().unwrap_or(0);
    let seats = (0..rounds).flat_map(|round| {
        groups.iter().filter(move |group| round < room(group)).map(move |group| (group, round))
    });
    let seats: Vec<_> = seats.collect();
    let is_enough = seats.len() >= seat.among || (!seats.is_empty() && roomy.len() == nodes.len());
    if is_enough {
        let (group, index) = seats[seat.index % seats.len()];
        let taken = seats.iter().cycle().take(seat.among).filter(|(other, _)| *other == group);
        let hosts = Host::tally(group.iter().map(|host| (&*host.name, each)));
        return Spot { hosts, seat: Seat { index, among: taken.count().max(1) } };
    }
    // The site has spread the job's cores in its own way, so runs take them in order.
    let cores = needs.cores.unwrap_or(1);
    let all = nodes.iter().flat_map(|host| iter::repeat_n((&*host.name, 1), host.cores));
    Spot { hosts: Host::tally(all.cycle().skip(seat.index * cores).take(cores)), seat }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_smaller_run_takes_a_part_of_its_slot() {
        let narrowed = |nodes, cores| {
            let mut needs = Resources::default();
            (needs.nodes, needs.cores) = (nodes, Some(cores));
            let slot = Spot { hosts: Host::tally([("a", 8), ("b", 8)]), seat: Seat::ALONE };
            slot.narrowed_to(&needs).hosts
        };
        assert_eq!(narrowed(1, 2), Host::tally([("a", 2)]));
        assert_eq!(narrowed(2, 6), Host::tally([("a", 3), ("b", 3)]));
        assert_eq!(narrowed(2, 16), Host::tally([("a", 8), ("b", 8)]));
    }

    fn spots(cores_of_nodes: &[usize], (nodes, cores): (usize, usize), among: usize) -> String {
        let all = Host::tally(["a", "b", "c", "d"].into_iter().zip(cores_of_nodes.iter().copied()));
        let mut needs = Resources::default();
        (needs.nodes, needs.cores) = (nodes, Some(cores));
        let shown = |index| {
            let Spot { hosts, seat } = spot(&all, &needs, Seat { index, among });
            let hosts: String =
                hosts.iter().map(|host| format!("{}{}", host.name, host.cores)).collect();
            format!("{hosts}:{}/{}", seat.index, seat.among)
        };
        Vec::from_iter((0..among).map(shown)).join(" ")
    }

    #[test]
    fn no_node_gets_more_than_its_cores() {
        assert_eq!(spots(&[4, 4], (2, 4), 2), "a2b2:0/2 a2b2:1/2");
        assert_eq!(spots(&[4, 4, 4, 4], (2, 8), 2), "a4b4:0/1 c4d4:0/1");
        assert_eq!(spots(&[6, 2], (1, 2), 4), "a2:0/3 b2:0/1 a2:1/3 a2:2/3");
        assert_eq!(spots(&[5, 1, 2], (2, 4), 2), "a4:0/2 a1b1c2:1/2");
        assert_eq!(spots(&[2, 2], (1, 4), 1), "a2b2:0/1");
    }
}
