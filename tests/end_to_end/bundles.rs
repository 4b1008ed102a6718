//! Runs so quick that a slot takes and reports many at a time.

use serde_json::{Value, json};

use crate::project::*;

const ENDLESS: &str =
    "[sampler]\ncriterion = 'space-filling'\nfinal_fit = false\n[stop]\nruns = 1000000";

fn runs(project: &Project, state: &str) -> u64 {
    project.http("GET /api/v1/status", "operator", "").1["runs"][state].as_u64().unwrap()
}

/// The project has one slot.
fn wait_for_bundles(project: &Project) {
    eventually("the slot has several runs", || runs(project, "running") > 1);
}

/// Gives it a budget of a few more runs than have begun, which it must then meet exactly.
fn finish(project: &Project, mut master: Process) -> usize {
    project.succeeds("pause c.toml");
    let _ = std::fs::remove_file(project.path("hold"));
    let budget = project.export().len() + 70;
    project.succeeds(&format!("budget c.toml {budget}"));
    project.succeeds("resume c.toml");
    master.ends_with(0);
    project.has_exactly(budget);
    budget
}

#[test]
fn a_slow_run_holds_up_neither_the_results_before_it_nor_the_runs_behind_it() {
    let project = Project::new(GATED, &format!("{ENDLESS}\n{}", local(1)));
    let master = project.start_master("");
    wait_for_bundles(&project);
    project.write("hold", "");
    project.held(1);
    let ended = project.read("ended").lines().count() as u64;
    eventually("only it is left", || {
        runs(&project, "running") == 1 && runs(&project, "done") == ended
    });
    assert_eq!(project.status()["slots"], 1);
    project.made_each_once(finish(&project, master));
}

#[test]
fn a_failure_in_a_bundle_is_its_own_runs_alone() {
    let simulator =
        format!("[ -e \"$3/fail\" ] && mv \"$3/fail\" \"$3/failed\" && exit 3\n{GATED}");
    let project = Project::new(&simulator, &format!("{ENDLESS}\n{}", local(1)));
    let master = project.start_master("");
    wait_for_bundles(&project);
    project.write("fail", "");
    eventually("the master hears of it", || master.said().contains("exited with code 3"));
    project.made_each_once(finish(&project, master));
}

#[test]
fn killed_masters_and_workers_lose_no_acknowledged_result() {
    let project = Project::new(GATED, &format!("[server]\nlease = 2\n{ENDLESS}"));
    let (mut master, mut worker) =
        (project.start_master(""), project.start("worker --state c.emcee"));
    for kills_worker in [false, true, false] {
        let before = runs(&project, "done");
        eventually("it has got on", || runs(&project, "done") > before + 60);
        wait_for_bundles(&project);
        let acknowledged = runs(&project, "done");
        if kills_worker {
            drop(worker);
            worker = project.start("worker --state c.emcee --name second");
        } else {
            drop(master);
            master = project.start_master("");
        }
        assert!(runs(&project, "done") >= acknowledged);
    }
    finish(&project, master);
    worker.ends_with(0);
}

fn exchange(project: &Project, results: Value, runs: usize) -> (u16, Value) {
    let bundle =
        json!({ "results": results, "next": { "worker": "own", "slots": runs }, "slots": 1 });
    project.http("POST /api/v1/results", "worker", &bundle.to_string())
}

#[test]
fn the_time_that_a_run_waits_in_its_bundle_is_not_counted() {
    let project = Project::new(GATED, ENDLESS);
    let master = project.start_master("");
    let given = exchange(&project, json!([]), 4).1["next"]["runs"].take();
    std::thread::sleep(std::time::Duration::from_millis(100));
    let result = |index: usize, lease: &Value, outputs| json!({ "run": given[index]["id"], "seconds": 0.007, "report": { "lease": lease, "outputs": outputs } });
    let results = json!([
        result(0, &given[0]["lease"], json!({ "y": 1 })),
        result(1, &given[1]["lease"], json!({ "y": "NaN" })),
        result(2, &given[3]["lease"], json!({ "y": 1 })),
    ]);
    for _ in 0..2 {
        let replies = exchange(&project, results.clone(), 0).1["results"].take();
        assert!(
            replies[0] == json!({}) && replies[1]["unusable"].is_string() && replies[2].is_null()
        );
    }
    let status = project.status();
    assert_eq!([&status["runs"]["done"], &status["runs"]["running"], &status["slots"]], [1, 2, 1]);
    assert_eq!(status["usage"]["core_hours"], 14.0 / 3.6e6);

    let bundle = json!({ "unmade": [given[2], given[3]], "next": { "worker": "own", "slots": 0 }, "slots": 1 });
    project.http("POST /api/v1/results", "worker", &bundle.to_string());
    assert_eq!([runs(&project, "running"), runs(&project, "waiting")], [0, 3]);
    drop(master);
    assert_eq!(project.status()["usage"], status["usage"]);
}

#[test]
fn curves_and_fields_go_one_at_a_time() {
    let project = Project::new(GATED, ENDLESS).with_arrays(true);
    let master = project.start_master("");
    assert_eq!(exchange(&project, json!([]), 4).0, 400);
    let _worker = project.start("worker --state c.emcee");
    eventually("it is past the first try at a bundle", || runs(&project, "done") > 80);
    project.made_each_once(finish(&project, master));
}
