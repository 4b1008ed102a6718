//! What real sites do to a campaign: preemption, limits, closed queues, and users' own settings.

use super::*;

fn slurm(simulator: &str, keys: &str, pool: &str, configuration: &str) -> Cluster {
    let project = Project::new(simulator, &format!("retries = 0\n{keys}\n{SERVER}{SLURM}{pool}"));
    Cluster::with(project, &[("SLURM_EXTRA", configuration)])
}

const ONE_RUN: &str = "[stop]\nruns = 1\nfailures = 1";

#[test]
#[ignore = "needs Slurm and sshd"]
fn what_a_preempted_step_prints_is_no_result() {
    let simulator = r#"[ "$SLURM_STEP_ID" ] || exec srun -n 1 "$0" "$@" 2>/dev/null
mkdir "$3/began" 2>/dev/null || { echo "y = $1"; exit; }
trap 'echo y = -999; exit 0' TERM
sleep 6; touch "$3/ready"; sleep 300 & wait"#;
    let cluster = slurm(
        simulator,
        ONE_RUN,
        "sbatch_args = ['-p', 'grace']",
        "PartitionName=grace Nodes=node1 PriorityTier=1 PreemptMode=CANCEL GraceTime=20",
    );
    let mut master = cluster.start_master("");
    eventually("the solver runs", || cluster.path("ready").exists());
    cluster.shell("sbatch -p urgent --exclusive -o /dev/null --wrap true");
    master.ends_with(0);
    cluster.has_exactly(1);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_run_outlives_the_time_limits_of_its_jobs() {
    let simulator = r#"[ -e checkpoint ] && { echo "y = $1"; exit; }
trap 'touch checkpoint; exit 0' TERM
touch "$3/began"; sleep 300 & wait"#;
    let cluster = slurm(simulator, &format!("resume = true\n{ONE_RUN}"), "time = '1h'", "");
    let mut master = cluster.start_master("");
    eventually("the solver runs", || cluster.path("began").exists());
    // The warning that comes before the limit.
    cluster.shell("scancel --batch --signal=USR1 1");
    assert!(!master.ends_with(0).contains("WARN"));
    assert_eq!(cluster.has_exactly(1)[0]["run_worker"], "slurm-2");
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn steps_of_one_job_overlap_even_where_memory_is_counted() {
    let _cores = all_cores();
    let simulator = format!(
        "[ \"$SLURM_STEP_ID\" ] || exec srun \"$0\" \"$@\"\n[ $SLURM_NTASKS = 2 ] || exit 9\n[ $SLURM_PROCID = 0 ] || exit 0\n{GATED}"
    );
    for memory in ["sbatch_args = ['--mem=1200']", "sbatch_args = ['--mem-per-cpu=100']", ""] {
        let cluster = slurm(
            &simulator,
            "cores = 2\n[stop]\nruns = 3",
            &format!("workers = 3\n{memory}"),
            "SelectTypeParameters=CR_CPU_Memory",
        );
        cluster.write("hold", "");
        let mut master = cluster.start_master("");
        cluster.held(3);
        cluster.finishes(&mut master, 3);
    }
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_job_has_the_cpus_of_its_runs_however_they_are_put_into_tasks() {
    let _cores = all_cores();
    let cluster = slurm(
        "[ $SLURM_CPUS_ON_NODE = 4 ] && echo y = $1",
        &format!("cores = 4\n{ONE_RUN}"),
        "",
        "",
    );
    let campaign = cluster.read("c.toml");
    for arguments in ["'--cpus-per-task=4'", "'-c', '2'", "'--ntasks-per-node=2', '-c2'"] {
        cluster.write("c.toml", format!("{campaign}sbatch_args = [{arguments}]"));
        cluster.says("check c.toml --pools", 0, &["pool 1 (slurm) works"]);
    }
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_drained_partition_is_waited_for() {
    let cluster = Cluster::holding(2, SLURM);
    cluster.shell("scontrol update PartitionName=main State=DRAIN");
    let mut master = cluster.start_master("");
    eventually("the reason shows", || {
        cluster.succeeds("status c.toml").contains("inactive or drain")
    });
    cluster.shell("scontrol update PartitionName=main State=UP");
    cluster.finishes(&mut master, 2);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_check_of_the_pools_names_each_obstacle_and_leaves_no_job() {
    let cluster =
        slurm("solver; echo y = $1", ONE_RUN, "", "PartitionName=short Nodes=node1 MaxTime=47");
    let campaign = cluster.read("c.toml");
    cluster.edit("sim.sh", "solver;", "solver || exit;");
    for (keys, words) in [
        ("sbatch_args = ['-p', 'nowhere']", "invalid partition"),
        ("time = '2h'\nsbatch_args = ['-p', 'short']", "partition short allows a time of 47:00"),
        ("sbatch_args = ['--begin=now+1hour']", "BeginTime"),
        ("setup = ['module load solver']", "line failed: module load solver"),
        ("", "solver: not found"),
    ] {
        cluster.write("c.toml", format!("{campaign}{keys}"));
        let wait = if words == "BeginTime" { "3s" } else { "2m" };
        cluster.says(&format!("check c.toml --pools --wait {wait}"), 1, &["does not work", words]);
        cluster.assert_nothing_is_left();
    }
    assert!(!cluster.path("c.emcee").exists());
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn jobs_on_another_cluster_are_followed_there() {
    let mut cluster = Cluster::holding(3, &format!("{SLURM}sbatch_args = ['-M', 'far']"));
    // Only a command that names the cluster reaches the one Slurm that there is.
    let elsewhere = r#"case "$*" in *--clusters=far*|*'-M far'*) ;; *) [ "$SLURM_JOB_ID$TESTING" ] || exit 0 ;; esac
for word; do shift; case $word in --clusters=far | -M | far) ;; *) set -- "$@" "$word" ;; esac; done
exec $real "$@""#;
    ["sbatch", "squeue", "scancel"]
        .into_iter()
        .for_each(|program| cluster.wrap(program, elsewhere));
    let master = cluster.start_master("");
    cluster.held(1);
    drop(master);
    let mut master = cluster.start_master("");
    eventually("the job is adopted", || master.said().contains("adopted job 1"));
    cluster.project.environment.push(("TESTING".into(), "1".into()));
    cluster.finishes(&mut master, 3);
    assert_eq!(cluster.jobs_submitted(), 1);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn inside_an_allocation_a_simulator_may_call_srun() {
    let bin = std::path::Path::new(EMCEE).parent().unwrap().display();
    let script = repository().join("deploy/allocation.sbatch");
    for (pools, job) in [
        (String::new(), format!("'{}' c.toml", script.display())),
        (local(2), "-n 2 --wrap 'emcee run c.toml'".into()),
    ] {
        let simulator = format!("[ \"$INNER\" ] || INNER=1 exec srun \"$0\" \"$@\"\n{GATED}");
        let cluster = Cluster::new(Project::new(&simulator, &format!("[stop]\nruns = 4\n{pools}")));
        cluster.write("hold", "");
        cluster.shell(&format!("PATH='{bin}':$PATH sbatch -o /dev/null {job}"));
        cluster.held(2);
        cluster.remove("hold");
        eventually("the job has ended", || cluster.shell("squeue -h").is_empty());
        cluster.made_each_once(4);
        cluster.has_exactly(4);
    }
}

fn ssh(own_configuration: &str, pool: &str, sshd: &str) -> Cluster {
    let project =
        Project::new(GATED, &format!("[stop]\nruns = 2\n{SERVER}{SSH}hosts = ['node1']\n{pool}"));
    let cluster = Cluster::with(project, &[("SSHD_EXTRA", sshd)]);
    let (root, file) = (cluster.folder.path(), cluster.folder.path().join("ssh/ssh_config"));
    let usual = std::fs::read_to_string(&file).unwrap();
    let port = usual.split_once("Port ").unwrap().1.lines().next().unwrap();
    let own = own_configuration.replace("PORT", port).replace("FOLDER", root.to_str().unwrap());
    std::fs::write(&file, format!("Host node1\n{own}\n{usual}")).unwrap();
    cluster
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn settings_that_are_meant_for_logins_do_no_harm() {
    let own = "RemoteCommand exec tmux\nRequestTTY force\nLocalForward 127.0.0.1:PORT 127.0.0.1:PORT\nExitOnForwardFailure yes\nStdinNull yes\n\
               ControlMaster auto\nControlPath FOLDER/control";
    let cluster = ssh(own, "", "");
    cluster.write("hold", "");
    let mut master = cluster.start_master("");
    cluster.held(1);
    // No login of the user's can come to depend on the pool's connection.
    assert!(!cluster.folder.path().join("control").exists());
    cluster.finishes(&mut master, 2);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_host_that_allows_no_tunnel_says_so_and_works_without_one() {
    let cluster = ssh("", "", "AllowTcpForwarding no");
    cluster.says("check c.toml --pools", 1, &["tunnel = false"]);
    cluster.write("c.toml", cluster.read("c.toml") + "tunnel = false");
    cluster.finishes(&mut cluster.start("run c.toml"), 2);
}

#[test]
#[ignore = "needs Slurm, sshd and root"]
fn a_folder_that_is_mounted_noexec_is_named() {
    let project = Project::new(GATED, &format!("{SSH}hosts = ['node1']"));
    // First, since sshd may take a copy of the mounts.
    project
        .spawn(
            project
                .command("sh")
                .args(["-c", "mkdir remote && mount -t tmpfs -o noexec tmpfs remote"]),
        )
        .ends_with(0);
    let cluster = Cluster::new(project);
    let mut check = cluster.start("check c.toml --pools");
    eventually("the check ends", || !check.is_running());
    cluster.shell("umount remote");
    assert!(check.ends_with(1).contains("noexec"));
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn hosts_that_share_a_home_never_replace_its_binary() {
    let mut cluster = Cluster::holding(
        2,
        &format!("{SSH}hosts = ['node1']\nsetup = ['PATH=$(dirname \"$emcee_dir\")/bin:$PATH']"),
    );
    // Another host finishes its copy while this one is still making its own.
    cluster.wrap("chmod", r#"bin=$(dirname "$0")/../remote/bin
cp "$2" "$bin/$(cat "$bin/../../name")" && $real 700 "$bin"/* && ls -i "$bin" >"$bin/../../first"; exec $real "$@""#);
    cluster.remove("hold");
    cluster.write("name", "unused");
    cluster.succeeds("check c.toml --pools");
    cluster.write("name", cluster.shell("ls remote/bin | grep ^emcee; rm remote/bin/* ended"));
    cluster.finishes(&mut cluster.start("run c.toml"), 2);
    assert_eq!(cluster.shell("ls -i remote/bin"), cluster.read("first").trim());
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_worker_reaches_the_master_through_a_tunnel_of_its_own() {
    let cluster = Cluster::holding(2, "");
    cluster.remove("hold");
    let mut master = cluster.start_master("");
    let far = cluster.address()["public_url"].as_str().unwrap().replace("https://", "");
    let near = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut ssh = cluster.command("ssh");
    ssh.arg("-F").arg(cluster.folder.path().join("ssh/ssh_config"));
    let _tunnel = cluster.spawn(ssh.args(["-N", "-L", &format!("{near}:{far}"), "node1"]));
    cluster.succeeds(&format!("worker --master https://{near} --token-file c.emcee/worker.token --ca-file c.emcee/master.crt"));
    master.ends_with(0);
    cluster.has_exactly(2);
}
