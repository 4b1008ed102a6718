//! Whole campaigns, from the first run to each way of ending.

use std::collections::HashSet;

use crate::project::*;

#[test]
fn the_demo_spends_its_runs_where_the_function_moves() {
    // The order of the results has a say, and about one campaign in twenty falls short by itself.
    let shares = [(); 3].map(|()| share_of_the_demo_in_its_corner());
    assert!(shares.iter().sum::<f64>() / 3.0 > 1.0 / 3.0, "{shares:?}");
}

/// Of the runs that the model chose. The corner is a quarter of the space.
fn share_of_the_demo_in_its_corner() -> f64 {
    let project = Project::examples();
    project.edit("demo.toml", r#"["0.5s", "3s"]"#, "0");
    project.edit("demo.toml", "[sampler]", "[sampler]\nmax_runs_per_fit = 5");
    project.says("run demo.toml", 0, &["75 runs done", "emcee export demo.toml"]);

    let rows = parse_csv(&project.succeeds("export demo.toml"));
    let chosen: Vec<_> = rows.iter().filter(|row| row["run_chosen_by"] == "model").collect();
    let in_corner =
        chosen.iter().filter(|row| number(row, "x1") < 2.0 && number(row, "x2") < 2.0).count();
    assert!(chosen.len() >= 45, "{}", chosen.len());

    for row in parse_csv(&project.succeeds("predict demo.toml --at demo-points.csv")) {
        let (x1, x2) = (number(&row, "x1"), number(&row, "x2"));
        assert!((number(&row, "y_mean") - x1 * (-x1 * x1 - x2 * x2).exp()).abs() < 0.1, "{row:?}");
        assert!(number(&row, "y_q05") < number(&row, "y_q95"));
    }
    in_corner as f64 / chosen.len() as f64
}

#[test]
#[ignore = "needs ngspice"]
fn the_amplifier_finishes_and_finds_its_gain() {
    let project = Project::examples();
    project.says("run amplifier/amplifier.toml", 0, &["150 runs done and 0 failed"]);
    project.write("at.csv", "bias,load\n0.1,1e4\n1.0,1e4\n3,1e4\n");
    let rows = parse_csv(&project.succeeds("predict amplifier/amplifier.toml --at at.csv"));
    let gains: Vec<_> = rows.iter().map(|row| number(row, "gain_mean")).collect();
    assert!(gains[0].abs() < 1.0 && gains[1] > 4.0 && gains[2].abs() < 1.0, "{gains:?}");
}

#[test]
fn a_larger_budget_resumes_and_keeps_what_was_done() {
    let project = Project::new(GATED, &format!("[stop]\nruns = 6\n{}", local(2)));
    project.succeeds("run c.toml");
    let before = project.has_exactly(6);
    project.says("run c.toml", 0, &["6 runs done"]);
    assert_eq!(project.status()["phase"], "finished");

    project.edit("c.toml", "runs = 6", "runs = 10");
    project.edit("c.toml", "max = 1", "max = 2");
    assert_eq!(project.status()["phase"], "interrupted");
    project.succeeds("run c.toml");
    assert_eq!(project.has_exactly(10)[..6], before);
    project.made_each_once(10);
}

#[test]
fn a_discrete_space_is_run_once_or_as_often_as_asked() {
    for replicates in [1, 3] {
        let rest = format!("[sampler]\nreplicates = {replicates}\n[stop]\nruns = 99\n{}", local(2));
        let project = Project::new(GATED, &rest);
        project.edit("c.toml", "max = 1", "max = 7, type = \"integer\"");
        project.says("run c.toml", 0, &["every point has been run"]);
        let mut points: Vec<_> = project.export().iter().map(|row| row["x"].clone()).collect();
        points.sort();
        assert_eq!(
            points,
            (0..8 * replicates).map(|run| (run / replicates).to_string()).collect::<Vec<_>>()
        );
    }
}

#[test]
fn time_ends_a_campaign_after_its_running_runs() {
    let project = Project::new(GATED, &format!("[stop]\ntime = \"3s\"\n{}", local(1)));
    project.write("hold", "");
    let mut master = project.start_master("");
    project.held(1);
    eventually("the time is up", || project.status()["phase"] == "draining");
    project.remove("hold");
    assert!(master.ends_with(0).contains("its time is up"));
    project.has_exactly(1);
}

#[test]
fn failures_are_retried_recorded_and_counted() {
    let simulator = r#"[ $(($2 % 2)) = 1 ] && echo "y = $1" || { echo diverged >&2; exit 3; }"#;
    let project = Project::new(simulator, &format!("[stop]\nfailures = 3\n{}", local(1)));
    project.says("run c.toml", 1, &["stop.failures", "exited with code 3", "| diverged"]);
    let rows = project.export();
    let states: Vec<_> = rows.iter().map(|row| row["run_state"].as_str()).collect();
    assert_eq!(states, ["done", "failed"].repeat(3));
    assert!(rows[1]["y"].is_empty() && rows[1]["run_error"].contains("code 3"));
    assert!(
        project.path("c.emcee/runs/2.2").exists() && !project.path("c.emcee/runs/2.3").exists()
    );
}

#[test]
fn an_outage_is_waited_out_and_blames_no_point() {
    let simulator = r#"[ "$2" = 3 ] && [ ! -e "$3/mended" ] && touch "$3/down"
[ -e "$3/down" ] && [ ! -e "$3/mended" ] && { echo 'no licence'; exit 1; }
echo "y = $1""#;
    let notify = "[notify]\ncommand = [\"./tell.sh\", \"{event}\", \"{message}\"]";
    let project = Project::new(simulator, &format!("{notify}\n[stop]\nruns = 20\n{}", local(1)));
    project.script("tell.sh", r#"echo "$1: $2" >>told"#);
    let mut master = project.start_master("");
    eventually("there is an outage", || project.status()["phase"] == "outage");
    assert!(project.succeeds("status c.toml").contains("| no licence"));
    project.write("mended", "");
    master.ends_with(0);
    project.has_exactly(20);
    let told = project.read("told");
    assert!(
        told.starts_with("attention: runs fail")
            && told.contains("\nfinished: c has ended with 20"),
        "{told}"
    );
}

#[test]
fn a_detached_master_stays_until_it_is_stopped() {
    let project = Project::new(GATED, &format!("[stop]\nruns = 3\n{}", local(1)));
    project.says("run c.toml --stay --detach", 0, &["emcee stop c.toml"]);
    let pid = project.address()["pid"].as_u64().unwrap() as u32;
    eventually("the campaign has finished", || project.status()["phase"] == "finished");
    project.says("run c.toml --detach", 1, &["already running"]);
    assert_eq!(project.http("POST /api/v1/check-in", "worker", "{}").1["finished"], true);
    project.succeeds("stop c.toml");
    eventually("the master has ended", || !is_alive(pid));
    assert!(project.read("c.emcee/logs/master.log").contains("3 runs done"));
}

#[test]
fn stop_cancels_running_runs_on_any_worker() {
    let project =
        Project::new(GATED, &format!("[server]\nlease = 4\n[stop]\nruns = 9\n{}", local(1)));
    project.write("hold", "");
    let (mut master, mut outsider) =
        (project.start_master(""), project.start("worker --state c.emcee"));
    let held = project.held(2);
    project.says("stop c.toml", 0, &["it was stopped"]);
    master.ends_with(0);
    outsider.ends_with(0);
    assert!(held.iter().all(|&(_, pid)| !is_alive(pid)));
    let states: HashSet<_> = project.export().iter().map(|row| row["run_state"].clone()).collect();
    assert_eq!(states, ["cancelled".to_owned()].into());
}
