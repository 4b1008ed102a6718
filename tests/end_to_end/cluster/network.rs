//! A master and a worker on two hosts: network namespaces, joined by one cable and nothing else.

use super::*;

struct Hosts([String; 2]);

impl Hosts {
    fn new() -> Self {
        let hosts =
            Self(["master", "worker"].map(|role| format!("emcee-{role}-{}", std::process::id())));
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
    let (hosts, project) =
        (Hosts::new(), Project::new(GATED, "[server]\nadvertise = '192.0.2.1'\n[stop]\nruns = 6"));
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
