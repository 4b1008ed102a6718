//! Runs that destroy their workers, and time in which the master saw nothing.

use std::thread::sleep;
use std::time::Duration;

use serde_json::json;

use crate::project::*;

#[test]
fn a_point_that_kills_its_worker_fails_alone() {
    let simulator = r#"[ $2 = 3 ] || { sleep 0.1; echo y = $1; exit; }
worker=$PPID
[ "$(tr '\0' '\n' </proc/$worker/cmdline | sed -n 2p)" = worker ] && kill -KILL $worker; sleep 1"#;
    let project = Project::new(simulator, &format!("[stop]\nruns = 8\n{}", local(2)));
    project.says("run c.toml", 0, &["8 runs done and 1 failed"]);
    let run = &project.export()[2];
    assert!(
        run["run_state"] == "failed" && run["run_error"].contains("died during this run"),
        "{run:?}"
    );
}

#[test]
fn the_masters_downtime_is_not_a_runs_duration() {
    let project = Project::new(GATED, "[stop]\nruns = 30");
    let check_in = || {
        let request = json!({"worker": "w", "time_left": 3}).to_string();
        project.http("POST /api/v1/check-in", "worker", &request).1["runs"][0].clone()
    };
    let report = |run: serde_json::Value| {
        let report = json!({"lease": run["lease"], "outputs": {"y": 1}}).to_string();
        assert_eq!(
            project.http(&format!("POST /api/v1/runs/{}/result", run["id"]), "worker", &report).0,
            200
        );
    };
    let master = project.start_master("");
    let run = check_in();
    drop(master);
    sleep(Duration::from_secs(6));
    let _master = project.start_master("");
    report(run);
    assert!(check_in().is_object());
}
