use rustix::process::Signal;

use super::*;

#[test]
#[ignore = "needs Slurm and sshd"]
fn runs_go_on_through_a_dropped_connection() {
    let mut cluster = Cluster::holding(10, &format!("{SSH}hosts = ['node2']\nworkers = 2"));
    cluster.wrap("ssh", "echo $$ >>connections; exec $real \"$@\"");
    let mut master = cluster.start_master("");
    let held = cluster.held(2);
    let connections = cluster.read("connections");
    signal(connections.lines().next().unwrap().parse().unwrap(), Signal::KILL);
    eventually("it connects again", || cluster.read("connections") != connections);
    eventually("the host is up", || cluster.status()["pools"][0]["members"][0]["state"] == "up");
    assert!(held.iter().all(|&(_, pid)| is_alive(pid)));
    cluster.finishes(&mut master, 10);
    assert_eq!(cluster.shell("ls remote/bin | wc -l"), "1");
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_dead_host_is_given_up_and_holds_up_no_other() {
    // Nothing listens on port 1 of loopback.
    let mut cluster = Cluster::holding(5, &format!("{SSH}hosts = ['ssh://127.0.0.1:1', 'node1']"));
    cluster.wrap("ssh", "echo \"$*\" >>connections; exec $real \"$@\"");
    let mut master = cluster.start_master("");
    cluster.held(1);
    eventually("it is given up", || master.said().contains("given up after 5 attempts"));
    let status = cluster.succeeds("status c.toml");
    assert!(status.contains("1 down, 1 up") && status.contains("Connection refused"), "{status}");
    cluster.finishes(&mut master, 5);
    assert_eq!(cluster.read("connections").matches("ssh://").count(), 5);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_failing_setup_line_is_named() {
    let cluster = Cluster::holding(
        5,
        &format!("{SSH}hosts = ['node1']\nsetup = ['true', 'module load nothing']"),
    );
    cluster.says(
        "run c.toml",
        1,
        &["module: command not found", "line failed: module load nothing", "5 attempts"],
    );
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_binary_that_cannot_run_there_is_explained() {
    // The binary needs more memory than this, as it might need another processor.
    let cluster =
        Cluster::holding(5, &format!("{SSH}hosts = ['node1']\nsetup = ['ulimit -v 12000']"));
    cluster.says("run c.toml", 1, &["cannot run on this Linux", "put it on the PATH"]);
}
