//! Mistakes are taken back, and nothing is deleted.

use std::fs;

use serde_json::Value;

use crate::project::*;

const WITH_A_MISTAKE: &str = "x,y\n0,0\n0.2,0.2\n0.4,0.4\n0.5,-40\n0.6,0.6\n0.8,0.8\n1,1\n";

fn states(project: &Project) -> String {
    project.export().iter().map(|row| &row["run_state"][..1]).collect()
}

fn predicted_in_the_middle(project: &Project) -> f64 {
    project.write("at.csv", "x\n0.5\n");
    number(&parse_csv(&project.succeeds("predict c.toml --at at.csv"))[0], "y_mean")
}

fn get(project: &Project, route: &str) -> Value {
    project.http(&format!("GET /api/v1/{route}"), "operator", "").1
}

fn takes_back_a_result(project: &Project) {
    project.write("old.csv", WITH_A_MISTAKE);
    project.succeeds("import c.toml old.csv");
    project.says("exclude c.toml 4", 0, &["excluded run 4", "6 results", "1 excluded"]);
    project.says("exclude c.toml 4 99", 2, &["excluded already", "no such run"]);
    assert!((predicted_in_the_middle(project) - 0.5).abs() < 0.01);
    assert_eq!(project.status()["best"]["run"], 1);
    assert_eq!((states(project).as_str(), project.export()[3]["y"].as_str()), ("dddeddd", "-40.0"));
    assert!(!project.succeeds("export c.toml --format dakota").contains("-40"));

    project.write("export.csv", project.succeeds("export c.toml"));
    project.says("import c.toml old.csv", 0, &["Imported 0 runs"]);
    project.says("import c.toml export.csv --state new", 0, &["Imported 6 runs", "`excluded`"]);

    project.says("include c.toml 4", 0, &["included run 4", "7 results"]);
    assert_eq!(project.status()["best"]["run"], 4);
    assert!(predicted_in_the_middle(project) < -1.0);
    let events = project.succeeds("events c.toml");
    assert!(events.contains("operator,exclude,") && events.contains("operator,include,"));
}

fn takes_back_imports(project: &Project) {
    project.write("a.csv", "x,y,run_cost\n0.1,0.1,1\n0.2,0.2,1\n");
    project.write("b.csv", "x,y,run_cost\n0.3,30,1e30\n");
    project.succeeds("import c.toml a.csv");
    project.succeeds("import c.toml b.csv");
    project.says("import c.toml --undo", 0, &["import of b.csv", "run 3", "2 results"]);
    assert_eq!(project.status()["cost"]["spent"], 2.0);
    project.says("import c.toml --undo", 0, &["import of a.csv", "runs 1 to 2", "0 results"]);
    project.says("import c.toml --undo", 2, &["no import to take back"]);
    project.says("import c.toml a.csv", 0, &["Imported 2 runs"]);
    assert_eq!(states(project), "eeedd");
    assert_eq!(project.status()["cost"]["spent"], 2.0);
}

#[test]
fn results_and_imports_are_taken_back_with_a_master_or_without() {
    for case in [takes_back_a_result, takes_back_imports] {
        for has_master in [false, true] {
            let project =
                Project::new(GATED, "[sampler]\ncriterion = 'minimize'\n[stop]\nruns = 20");
            let _master = has_master.then(|| project.start_master(""));
            case(&project);
        }
    }
}

#[test]
fn a_mark_causes_a_refit_and_changes_what_the_dashboard_draws() {
    let project = Project::new(GATED, "[stop]\nruns = 7");
    project.write("old.csv", WITH_A_MISTAKE);
    project.succeeds("import c.toml old.csv");
    let _master = project.start_master("--stay");
    let lowest = || {
        let slice = get(&project, "surface");
        slice["mean"].as_array().unwrap().iter().filter_map(Value::as_f64).fold(0.0, f64::min)
    };
    for (action, results, is_fitted) in [("include", 7, true), ("exclude", 6, false)] {
        assert_eq!(project.http(&format!("POST /api/v1/runs/4/{action}"), "dashboard", "").0, 200);
        eventually("it refits", || get(&project, "status")["last_fit"]["results"] == results);
        assert_eq!(lowest() < -1.0, is_fitted);
        assert_eq!(get(&project, "runs/4")["run"]["mark"], format!("{action}d"));
    }
    assert_eq!(get(&project, "runs/page?state=excluded")["total"], 1);
    assert_eq!(get(&project, "runs/page?state=done")["total"], 6);
}

#[test]
fn other_runs_take_the_places_of_those_that_are_taken_back() {
    let project = Project::new(GATED, &format!("[stop]\nruns = 3\n{}", local(1)));
    project.edit("c.toml", "min = 0, max = 1", "values = [1, 2, 3, 4]");
    project.write("old.csv", "x,y\n1,7\n2,7\n3,7\n");
    project.succeeds("import c.toml old.csv");
    let _master = project.start_master("--stay");
    for (command, runs) in [("import c.toml --undo", 6), ("exclude c.toml 5", 7)] {
        project.succeeds(command);
        eventually("it ends", || project.status()["phase"] == "finished");
        assert_eq!(project.export().len(), runs);
    }
    assert_eq!(states(&project), "eeededd");
    project.succeeds("stop c.toml");
}

#[test]
fn an_excluded_result_need_not_fit_the_file() {
    let project = Project::new(GATED, "");
    project.write("old.csv", "x,y\n0.1,1\n0.2,-1\n");
    project.succeeds("import c.toml old.csv");
    project.succeeds("exclude c.toml 2");
    project.edit("c.toml", "y = {}", "y = { scale = 'log' }");
    project.succeeds("exclude c.toml 1");
    project.says(
        "include c.toml 1 2",
        2,
        &["included run 1", "run 2: it is unusable", "log scale"],
    );
}

#[test]
fn an_import_by_the_first_release_is_taken_back() {
    let (project, release) = (Project::empty(), repository().join("tests/data/releases/0.1.0"));
    project.write("c.toml", fs::read(release.join("c.toml")).unwrap());
    project.write("c.emcee/campaign.db", fs::read(release.join("campaign.db")).unwrap());
    project.says("import c.toml --undo", 0, &["took back"]);
    let rows = project.export();
    assert!(rows.iter().any(|row| row["run_state"] == "excluded"));
    for row in rows {
        assert_eq!(row["run_state"] == "excluded", row["run_chosen_by"] == "import");
    }
}

#[test]
fn a_campaign_gains_an_input() {
    let project = Project::new(GATED, &format!("[stop]\nruns = 2\n{}", local(1)));
    project.succeeds("run c.toml");
    project.edit("c.toml", "runs = 2", "runs = 12");
    project.succeeds("add c.toml x=0.125");
    project.edit("c.toml", "[outputs]", "z = { min = 0, max = 4 }\n[outputs]");
    project.says("run c.toml", 2, &["has no input `z`", "`previously = VALUE`"]);
    project.edit("c.toml", "max = 4", "max = 4, previously = 5");
    project.says("check c.toml", 2, &["c.toml:4:", "takes 0 to 4"]);
    project.edit("c.toml", "previously = 5", "previously = 1.5");
    let earlier = || project.export().iter().take_while(|row| row["z"] == "1.5").count();
    assert_eq!(earlier(), 2);
    project.succeeds("report c.toml");

    project.succeeds("run c.toml");
    assert!(earlier() >= 3 && project.export().iter().any(|row| row["z"] != "1.5"));
    assert!(project.succeeds("events c.toml").contains("the runs so far had z = 1.5"));
    project.edit("c.toml", "previously = 1.5", "previously = 2");
    for command in ["run c.toml", "validate c.toml"] {
        project.says(command, 2, &["up to run 2", "z = 1.5", "now 2"]);
    }
    project.edit("c.toml", ", previously = 2", "");
    project.succeeds("run c.toml");
    assert!(earlier() >= 3);
}
