use super::*;

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_cancelled_job_is_replaced_and_its_half_done_run_is_not_believed() {
    let cluster = Cluster::holding(6, &format!("{SLURM}max_jobs = 2"));
    cluster.edit("sim.sh", "if [", "trap 'echo y = -1; exit 0' TERM\nif [");
    let mut master = cluster.start_master("");
    cluster.held(2);
    cluster.shell("scancel 1");
    eventually("a third job runs", || cluster.shell("squeue -h -t running -o %i | sort") == "2\n3");
    cluster.finishes(&mut master, 6);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn coarse_runs_go_to_a_workstation_and_fine_ones_to_larger_jobs() {
    let _cores = all_cores();
    let rest = format!(
        "cores = 2\nlevels.coarse.cores = 1\n[sampler]\ninitial_runs = 9\n[stop]\nruns = 9\n{SERVER}\
         {SLURM}levels = ['fine']\n{SSH}hosts = ['node1']\nlevels = ['coarse']"
    );
    // The quick coarse runs must leave the fine ones their places in the budget.
    let wait =
        r#"[ -n "$SLURM_JOB_ID" ] || until [ "$(wc -l <"$3/fine")" -ge 3 ]; do sleep 0.1; done"#;
    let note = r#"[ -z "$SLURM_JOB_ID" ] || echo "$SLURM_CPUS_ON_NODE" >>"$3/fine""#;
    let project = Project::new(&format!("{wait}\n{note}{GATED}"), &rest);
    project.write("fine", "");
    project.edit(
        "c.toml",
        "[outputs]",
        "mesh = { values = ['coarse', 'fine'], fidelity = true }\n[outputs]",
    );
    let cluster = Cluster::new(project);
    for row in cluster.finishes(&mut cluster.start_master(""), 9) {
        assert_eq!(row["run_worker"].starts_with("slurm"), row["mesh"] == "fine", "{row:?}");
    }
    assert!(cluster.read("fine").starts_with("2\n2\n2\n"), "{}", cluster.read("fine"));
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn preemption_blames_neither_the_point_nor_the_pool() {
    let cluster = Cluster::holding(6, &format!("{SLURM}max_jobs = 3"));
    let mut master = cluster.start_master("");
    cluster.held(3);
    let urgent = cluster.shell("sbatch --parsable -p urgent -n 8 -o /dev/null --wrap 'sleep 600'");
    eventually("the runs are given back", || cluster.status()["runs"]["waiting"] == 3);
    eventually("the jobs are requeued", || {
        cluster.shell("squeue -h -t pending").lines().count() == 3
    });
    cluster.shell(&format!("scancel {urgent}"));
    cluster.finishes(&mut master, 6);
    assert_eq!(cluster.jobs_submitted(), 3);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_job_at_its_time_limit_gives_its_run_back() {
    let cluster = Cluster::holding(4, &format!("{SLURM}time = '1m'"));
    let mut master = cluster.start_master("");
    cluster.held(1);
    eventually("the run is given back", || {
        cluster.read("c.emcee/logs/slurm-1.log").contains("run 1 was given up")
    });
    let rows = cluster.finishes(&mut master, 4);
    assert_eq!(rows[0]["run_worker"], "slurm-2");
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn no_more_jobs_than_the_work_needs_and_one_run_each_on_request() {
    let cluster = Cluster::holding(3, &format!("{SLURM}max_jobs = 10\nruns_per_job = 1"));
    let mut master = cluster.start_master("");
    cluster.held(3);
    assert_eq!(cluster.jobs_submitted(), 3);
    cluster.finishes(&mut master, 3);

    cluster.edit("c.toml", "runs = 3", "runs = 7");
    cluster.edit("c.toml", "max_jobs = 10", "max_jobs = 2");
    let rows = cluster.finishes(&mut cluster.start_master(""), 7);
    assert_eq!(rows.iter().map(|row| &row["run_worker"]).collect::<HashSet<_>>().len(), 7);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_submit_limit_is_waited_out_and_a_lost_answer_makes_no_double() {
    let mut cluster = Cluster::holding(5, &format!("{SLURM}max_jobs = 2"));
    cluster.wrap(
        "sbatch",
        r#"mkdir first 2>/dev/null && { echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1; }
mkdir second 2>/dev/null && { $real "$@" >/dev/null; echo 'Socket timed out on send/recv operation' >&2; exit 1; }
exec $real "$@""#,
    );
    let mut master = cluster.start_master("");
    cluster.held(2);
    cluster.finishes(&mut master, 5);
    assert!(
        master.said().contains("QOSMaxSubmitJobPerUserLimit")
            && master.said().contains("adopted job 1")
    );
    assert_eq!(cluster.jobs_submitted(), 2);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_wrong_partition_is_tried_once() {
    let mut cluster =
        Cluster::holding(5, &format!("{SLURM}max_jobs = 4\nsbatch_args = ['--partition=nowhere']"));
    cluster.wrap("sbatch", "echo >>submissions; exec $real \"$@\"");
    cluster.says(
        "run c.toml",
        1,
        &["invalid partition specified: nowhere", "no pool can start a worker"],
    );
    assert_eq!(cluster.read("submissions"), "\n");
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn jobs_that_die_at_once_pause_the_pool_and_show_their_log() {
    let cluster = Cluster::holding(5, &format!("{SLURM}setup = ['module load nothing']"));
    cluster.says(
        "run c.toml",
        1,
        &["3 jobs in a row failed", "slurm-3.log", "line failed: module load nothing"],
    );
    assert_eq!(cluster.jobs_submitted(), 3);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn pending_jobs_show_their_reason_and_are_cancelled_even_with_no_master() {
    let cluster =
        Cluster::holding(5, &format!("{SLURM}max_jobs = 2\nsbatch_args = ['--begin=now+1hour']"));
    let master = cluster.start_master("");
    eventually("the reason shows", || {
        cluster.succeeds("status c.toml").contains("1, 2 pending: BeginTime")
    });
    drop(master);
    cluster.succeeds("stop c.toml");
    cluster.assert_nothing_is_left();
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_job_gives_up_on_a_master_that_stays_away_and_leaves_its_result() {
    let cluster = Cluster::holding(1, SLURM);
    let master = cluster.start_master("");
    cluster.held(1);
    drop(master);
    cluster.remove("hold");
    eventually("the job has ended", || cluster.shell("squeue -h").is_empty());
    cluster.finishes(&mut cluster.start("run c.toml"), 1);
    assert_eq!(cluster.jobs_submitted(), 1);
}

#[test]
#[ignore = "needs Slurm, sshd and Open MPI"]
fn a_simulator_may_call_srun_and_mpirun() {
    let _cores = all_cores();
    let simulator = r#"[ "$(srun echo task | wc -l)" = 3 ] || exit 4
[ "$(mpirun --allow-run-as-root --bind-to none --mca oob_tcp_if_include lo echo rank | wc -l)" = 3 ] || exit 5
echo "y = $1""#;
    let project = Project::new(simulator, &format!("cores = 3\n[stop]\nruns = 2\n{SERVER}{SLURM}"));
    let cluster = Cluster::new(project);
    cluster.succeeds("run c.toml");
    cluster.has_exactly(2);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn the_deployment_scripts_run_a_campaign_as_jobs() {
    for (script, pools) in [("master.sbatch", SLURM), ("allocation.sbatch", "")] {
        let cluster = Cluster::holding(6, pools);
        cluster.remove("hold");
        let (script, bin) = (
            repository().join("deploy").join(script),
            std::path::Path::new(EMCEE).parent().unwrap(),
        );
        cluster.shell(&format!(
            "PATH='{}':$PATH sbatch --wait -o /dev/null '{}' c.toml",
            bin.display(),
            script.display()
        ));
        cluster.has_exactly(6);
        eventually("the jobs have ended", || cluster.shell("squeue -h").is_empty());
    }
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn all_jobs_share_one_query_at_the_set_interval() {
    let mut cluster = Cluster::holding(
        9,
        &format!("{}max_jobs = 6\nsbatch_args = ['--begin=now+1hour']", SLURM.replace("1s", "2s")),
    );
    cluster.wrap("squeue", "date +%s.%N >>queries; exec $real \"$@\"");
    let _master = cluster.start_master("");
    eventually("it has asked four times", || cluster.read("queries").lines().count() >= 4);
    let times: Vec<f64> =
        cluster.read("queries").lines().map(|time| time.parse().unwrap()).collect();
    assert!(times[3] - times[0] > 3.5, "{times:?}");
    assert_eq!(cluster.jobs_submitted(), 6);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn a_paused_pool_tries_again_by_itself_and_when_the_operator_says() {
    for is_resumed in [false, true] {
        let poll = if is_resumed { "1h" } else { "200ms" };
        let mut cluster =
            Cluster::holding(2, &format!("[[pools]]\nkind = 'slurm'\npoll = '{poll}'"));
        cluster.wrap("sbatch", r#"[ -e down ] && { echo 'sbatch: error: Invalid account' >&2; exit 1; }; exec $real "$@""#);
        cluster.write("down", "");
        let _master = cluster.start_master("--stay");
        eventually("the pool is paused", || cluster.status()["pools"][0]["paused"] == true);
        cluster.remove("down");
        if is_resumed {
            cluster.succeeds("resume c.toml");
        }
        cluster.held(1);
        assert_eq!(cluster.status()["pools"][0]["paused"], false);
        cluster.succeeds("stop c.toml");
    }
}
