//! An outlier stays on record and out of the fit, and is named wherever results are shown.

use serde_json::json;

use crate::project::*;

/// `y = x`, but for run 5.
fn project(rest: &str) -> Project {
    let simulator = "[ $2 = 5 ] && echo y = 1e30 || echo y = $1";
    Project::new(simulator, &format!("[stop]\nruns = 16\n{}{rest}", local(2)))
}

fn largest_error(project: &Project) -> f64 {
    let rows = project.table("predict c.toml --grid 9");
    rows.iter().map(|row| (number(row, "y_mean") - number(row, "x")).abs()).fold(0.0, f64::max)
}

#[test]
fn it_is_named_everywhere_until_the_operator_overrules() {
    let project = project("");
    let master = project.start_master("--stay");
    eventually("the surface is saved", || master.said().contains("the surface is in"));
    let named = json!([{"run": 5, "output": "y", "value": 1e30}]);
    assert!(master.said().contains("run 5 has y = 1e30"));
    assert_eq!(project.http("GET /api/v1/overview", "operator", "").1["status"]["outliers"], named);
    drop(master);

    assert!(project.succeeds("status c.toml").contains("run 5 has y = 1e30"));
    assert_eq!(project.report("c.toml")["outliers"], named);
    project.says("validate c.toml", 0, &["run 5 has y = 1e30", "emcee include"]);
    assert_eq!(number(&project.export()[4], "y"), 1e30);
    assert!(largest_error(&project) < 1e-3);

    project.succeeds("include c.toml 5");
    assert_eq!(project.status()["outliers"], json!([]));
    assert!(largest_error(&project) > 1e3);
}

#[test]
fn it_is_never_the_best_run() {
    let project = project("[sampler]\ncriterion = 'maximize'");
    let said = project.says("run c.toml", 0, &["best"]);
    assert!(!said.split_once("has ended").unwrap().1.contains("e30"), "{said}");
    assert!(project.status()["best"]["value"].as_f64().unwrap() <= 1.0);
}

#[test]
fn an_output_that_has_been_constant_has_not_converged() {
    let project =
        Project::new("echo y = 0", &format!("[stop]\nruns = 40\nerror = 0.05\n{}", local(1)));
    project.says("run c.toml", 0, &["40 runs done", "has been 0 in every run"]);
}
