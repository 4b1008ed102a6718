//! One surface, whoever asks for it and wherever it is kept.

use std::fs;

use serde_json::Value;

use crate::project::*;

const TWO_INPUTS: &str = "inputs.a = { min = 0, max = 1 }\ninputs.b = { min = 1, max = 100, scale = 'log' }\n\
                          outputs.y = {}\noutputs.z = { scale = 'log' }\n";

fn y(a: f64, b: f64) -> f64 {
    (3.0 * a).sin() + 0.5 * b.ln()
}

fn z(a: f64, b: f64) -> f64 {
    b * a.exp()
}

/// Has `runs.csv`, whose rows take turns between the ends of `b`, as a sweep's do: a fit of every
/// second row would see only half of the space.
fn project(model: &str, results: usize) -> Project {
    let project = Project::empty();
    project.write("c.toml", format!("{TWO_INPUTS}sampler.model = '{model}'\nsimulator.command = ['false']\nstop.runs = {results}"));
    let row = |index: usize| {
        let place = |step: f64| (index as f64 * step).fract();
        let (a, b) = (place(0.754_877_666), 10f64.powf(place(0.569_840_291) + (index % 2) as f64));
        format!("{a},{b},{},{}\n", y(a, b), z(a, b))
    };
    project.write(
        "runs.csv",
        (0..results).map(row).fold("a,b,y,z\n".to_owned(), |table, row| table + &row),
    );
    project.write("points.csv", "a,b\n0.3,5\n0.7,40\n");
    project
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn the_command_line_the_dashboard_and_the_report_agree_at_3000_results() {
    let project = project("auto", 3000);
    project.edit("c.toml", "outputs.z = { scale = 'log' }\n", "");
    project.succeeds("import c.toml runs.csv");
    let master = project.start_master("--stay");
    eventually("the surface is saved", || master.said().contains("the surface is in"));
    let ask = |route| project.http(&format!("GET /api/v1/{route}"), "operator", "").1;
    let (indices, slice) = (ask("sensitivity"), ask("surface?x=0&y=1"));
    assert_eq!((&indices["results"], &slice["results"]), (&3000.into(), &3000.into()));

    project.succeeds("fit c.toml --folds 0");
    let (a, b) = (numbers(&slice["axes"][0]), numbers(&slice["axes"][1]));
    let grid = b.iter().flat_map(|b| a.iter().map(move |a| format!("{a},{b}\n")));
    project.write("grid.csv", grid.fold("a,b\n".to_owned(), |table, row| table + &row));
    for subject in ["c.toml", "c.surface"] {
        let analysis = &project.report(subject)["analysis"];
        assert_eq!(analysis["sensitivities"][0], indices);
        assert_eq!(analysis["slices"][0][0]["mean"], slice["mean"]);
        for (input, row) in project.table(&format!("sensitivity {subject}")).iter().enumerate() {
            for index in ["first_order", "total"] {
                assert_eq!(
                    row[index],
                    format!("{:.4}", indices["inputs"][input][index].as_f64().unwrap())
                );
            }
        }
        let predicted = project.table(&format!("predict {subject} --at grid.csv"));
        assert_eq!(predicted.len(), a.len() * b.len());
        for (row, drawn) in predicted.iter().zip(numbers(&slice["mean"])) {
            // The dashboard is sent fewer digits.
            assert!((number(row, "y_mean") - drawn).abs() < 1e-4, "{row:?} {drawn}");
        }
    }
    // The variances of sin 3a and of ln b / 2.
    let (of_a, of_b) =
        (0.5 - 6f64.sin() / 12.0 - ((1.0 - 3f64.cos()) / 3.0).powi(2), 10f64.ln().powi(2) / 12.0);
    assert!((indices["inputs"][0]["total"].as_f64().unwrap() - of_a / (of_a + of_b)).abs() < 0.005);
}

#[test]
fn a_surface_file_stands_alone() {
    let project = project("gp", 40);
    let errors = project.table("fit c.toml --data runs.csv --out kept.surface");
    assert_eq!(errors, project.table("validate c.toml --data runs.csv"));
    let predicted = project.succeeds("predict c.toml --data runs.csv --at points.csv");
    ["c.toml", "runs.csv"].into_iter().for_each(|name| project.remove(name));
    assert_eq!(project.succeeds("predict kept.surface --at points.csv"), predicted);
    assert_eq!(project.table("validate kept.surface"), errors);
    assert_eq!(project.report("kept.surface")["validations"][1]["results"], 40);
    project.says("predict kept.surface --grid 2 --data points.csv", 2, &["has its own results"]);
    project.says("run kept.surface", 2, &["needs the campaign file"]);
}

#[test]
fn a_surface_that_is_no_better_than_a_constant_says_so_wherever_it_is_used() {
    const WARNING: &str = "predicts `y` no better than a constant";

    let project = project("linear", 0);
    project.edit("c.toml", "stop.runs = 0", "");
    let row = |at: u32| {
        let (a, b) = (f64::from(at) / 39.0, 1.0 + f64::from(at * 7 % 40));
        format!("{a},{b},{},{}\n", (a - 0.5).powi(2), z(a, b))
    };
    project.write("runs.csv", (0..40).map(row).fold("a,b,y,z\n".to_owned(), |all, row| all + &row));
    for command in [
        "validate c.toml --data runs.csv",
        "fit c.toml --data runs.csv",
        "predict c.surface --grid 2",
        "sensitivity c.surface",
    ] {
        let said = project.says(command, 0, &[WARNING]);
        assert!(!said.contains("predicts `z`"), "{said}");
    }
    project.says("sensitivity c.surface", 0, &["`z` has a log scale"]);
    assert!(project.report("c.surface")["caveats"].to_string().contains(WARNING));
}

#[test]
fn the_default_model_says_so_without_a_cross_validation() {
    let project = project("auto", 0);
    let row = |at: u32| {
        let (a, b) = (f64::from(at) / 59.0, 1.0 + f64::from(at * 7 % 60));
        format!("{a},{b},{},{}\n", (1e4 * f64::from(at * at + 1).sin()).fract(), z(a, b))
    };
    project.edit("c.toml", "stop.runs = 0", "");
    project.write("runs.csv", (0..60).map(row).fold("a,b,y,z\n".to_owned(), |all, row| all + &row));
    let said =
        project.says("predict c.toml --data runs.csv --grid 2", 0, &["better than a constant"]);
    assert!(said.contains("predicts `y`") && !said.contains("predicts `z`"), "{said}");
}

#[test]
fn a_damaged_file_is_refused_and_no_source_is_overwritten() {
    let project = project("linear", 20);
    project.says("fit c.toml --data runs.csv --out runs.csv", 2, &["would overwrite runs.csv"]);
    project.write("notes.txt", "a month of work");
    project.says("fit c.toml --data runs.csv --out notes.txt", 2, &["would overwrite notes.txt"]);
    project.says("report c.toml --out notes.txt", 2, &["would overwrite notes.txt"]);
    project.says("predict runs.csv --grid 2", 2, &["runs.csv is not a campaign file"]);
    project.succeeds("fit c.toml --data runs.csv");
    let whole = fs::read(project.path("c.surface")).unwrap();
    for (bytes, words) in [(&whole[..whole.len() / 2], "cut"), (&whole[3..], "not a surface")] {
        project.write("c.surface", bytes);
        project.says("predict c.surface --grid 2", 2, &["c.surface", words]);
    }
}

#[test]
fn gradients_are_in_the_users_units_and_outputs_can_be_chosen() {
    let project = project("gp", 60);
    project.succeeds("fit c.toml --data runs.csv --folds 0");
    for row in project.table("predict c.surface --at points.csv --gradient") {
        let (a, b) = (number(&row, "a"), number(&row, "b"));
        let slopes = [
            ("y_d_a", 3.0 * (3.0 * a).cos()),
            ("y_d_b", 0.5 / b),
            ("z_d_a", z(a, b)),
            ("z_d_b", a.exp()),
        ];
        for (column, slope) in slopes {
            assert!(
                (number(&row, &format!("d_{column}")) / slope - 1.0).abs() < 0.01,
                "{column}: {row:?}"
            );
        }
    }
    let grid = project.succeeds("predict c.surface --grid 3 --output z");
    assert!(
        grid.starts_with("a,b,z_mean,z_sd,z_q05,z_q95\n0.0,1.0,") && grid.lines().count() == 10,
        "{grid}"
    );
    project.says("predict c.surface --grid 3 --output w", 2, &["no output `w`", "y, z"]);
    project.edit("c.toml", "'gp'", "'cart'");
    project.says(
        "predict c.toml --data runs.csv --grid 3 --gradient",
        2,
        &["model `cart`", "no gradient"],
    );
}

#[test]
fn a_campaign_ends_with_a_surface_of_every_result_which_never_outlives_one() {
    let project = Project::new("echo y = $1", &format!("[stop]\nruns = 25\n{}", local(3)));
    project.says("run c.toml", 0, &["25 runs done"]);
    assert_eq!(project.status()["last_fit"]["results"], 25);
    let saved = project.succeeds("predict c.emcee/campaign.surface --grid 7");
    assert_eq!(project.report("c.emcee/campaign.surface")["results"], 25);
    assert_eq!(project.succeeds("predict c.toml --grid 7"), saved);
    project.succeeds("exclude c.toml 3");
    assert_eq!(project.report("c.toml")["results"], 24);
    assert_ne!(project.succeeds("predict c.toml --grid 7"), saved);
}

#[test]
fn a_model_refuses_more_results_than_it_can_hold_and_runs_go_on() {
    let project = project("gp", 25_000);
    project.says("fit c.toml --data runs.csv", 1, &["5000", "auto"]);
    project.script("sim.sh", "echo y = 1; echo z = 1");
    project.edit("c.toml", "['false']", "['./sim.sh']");
    project.edit("c.toml", "runs = 25000", &format!("runs = 25003\n{}", local(1)));
    project.succeeds("import c.toml runs.csv");
    project.says("run c.toml", 0, &["the fit failed", "25003 runs done"]);
}
