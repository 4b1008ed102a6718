//! A master and a worker on two hosts: network namespaces, joined by one cable and nothing else.

use super::*;

struct Hosts([String; 2]);

impl Hosts {
    fn new(test: &str) -> Self {
        let hosts = Self(
            ["master", "worker"].map(|role| format!("emcee-{test}-{role}-{}", std::process::id())),
        );
        let [master, worker] = &hosts.0;
        let wire = format!(
            "set -e; ip netns add {master}; ip netns add {worker}
             ip -n {master} link add cable type veth peer name cable netns {worker}
             ip -n {master} address add 192.0.2.1/30 dev cable; ip -n {worker} address add 192.0.2.2/30 dev cable
             for host in {master} {worker}; do ip -n $host link set lo up; ip -n $host link set cable up; done"
        );
        assert!(Command::new("sh").args(["-c", &wire]).status().unwrap().success());
        hosts
    }

    fn set_cable(&self, state: &str) {
        assert!(
            Command::new("ip")
                .args(["-n", &self.0[1], "link", "set", "cable", state])
                .status()
                .unwrap()
                .success()
        );
    }

    fn start(&self, host: usize, project: &Project, arguments: &str) -> Process {
        project.spawn(
            project
                .command("ip")
                .args(["netns", "exec", &self.0[host], EMCEE])
                .args(arguments.split(' ')),
        )
    }
}

impl Drop for Hosts {
    fn drop(&mut self) {
        for host in &self.0 {
            let _ = Command::new("ip").args(["netns", "delete", host]).status();
        }
    }
}

#[test]
#[ignore = "needs root and iproute2"]
fn a_worker_on_another_network_joins_over_tls() {
    let (hosts, project) = (
        Hosts::new("join"),
        Project::new(GATED, "[server]\nadvertise = '192.0.2.1'\n[stop]\nruns = 6"),
    );
    let mut master = hosts.start(0, &project, "run c.toml");
    eventually("the master listens", || project.address()["public_url"].is_string());
    let url = project.address()["public_url"].as_str().unwrap().to_owned();
    assert!(url.starts_with("https://192.0.2.1:"));

    let by_url = format!(
        "worker --master {url} --token-file c.emcee/worker.token --ca-file c.emcee/master.crt"
    );
    hosts.start(1, &project, &format!("{by_url} --max-runs 3")).ends_with(0);
    hosts.start(1, &project, "worker --state c.emcee").ends_with(0);
    master.ends_with(0);
    project.has_exactly(6);
}

#[test]
#[ignore = "needs root and iproute2"]
fn results_that_are_made_while_the_cable_is_cut_arrive_after_their_leases() {
    let keys = "[server]\nadvertise = '192.0.2.1'\nlease = 2\n[stop]\nruns = 6";
    let (hosts, project) = (Hosts::new("cut"), Project::new(GATED, keys));
    project.write("hold", "");
    let mut master = hosts.start(0, &project, "run c.toml");
    eventually("the master listens", || project.address()["public_url"].is_string());
    let mut worker = hosts.start(1, &project, "worker --state c.emcee --dir node --slots 2");
    project.held(2);
    hosts.set_cable("down");
    eventually("the leases have run out", || master.said().matches("is requeued").count() == 2);
    project.remove("hold");
    eventually("the results wait on disk", || {
        project.path("node/outbox").read_dir().is_ok_and(|all| all.count() == 2)
    });
    hosts.set_cable("up");
    master.ends_with(0);
    worker.ends_with(0);
    project.has_exactly(6);
    // The first slot to get through may be given the other's run again, but never its own.
    assert!(project.read("ended").lines().count() <= 7);
}

#[test]
#[ignore = "needs root and iproute2"]
fn a_worker_that_cannot_reach_the_advertised_address_names_it_and_the_setting() {
    let (hosts, project) = (
        Hosts::new("name"),
        Project::new(GATED, "[server]\nadvertise = '192.0.2.1'\n[stop]\nruns = 1"),
    );
    let _master = hosts.start(0, &project, "run c.toml");
    eventually("the master listens", || project.address()["public_url"].is_string());
    hosts.set_cable("down");
    let url = project.address()["public_url"].as_str().unwrap().to_owned();
    let flags = "--token-file c.emcee/worker.token --ca-file c.emcee/master.crt --patience 1s";
    let said = hosts.start(1, &project, &format!("worker --master {url} {flags}")).ends_with(1);
    assert!(said.contains(&url) && said.contains("server.advertise"), "{said}");
}

#[test]
#[ignore = "needs root, iproute2 and socat"]
fn a_worker_reaches_the_master_through_a_relay() {
    let keys = "[server]\nlisten = '0.0.0.0:8700'\nadvertise = '192.0.2.1:9000'\n[stop]\nruns = 3";
    let (hosts, project) = (Hosts::new("relay"), Project::new(GATED, keys));
    let mut relay = project.command("ip");
    relay.args([
        "netns",
        "exec",
        &hosts.0[0],
        "socat",
        "TCP-LISTEN:9000,fork",
        "TCP:127.0.0.1:8700",
    ]);
    let _relay = project.spawn(&mut relay);
    let mut master = hosts.start(0, &project, "run c.toml");
    eventually("the master listens", || {
        project.address()["public_url"] == "https://192.0.2.1:9000"
    });
    hosts.start(1, &project, "worker --state c.emcee").ends_with(0);
    master.ends_with(0);
    project.has_exactly(3);
}
