//! Campaigns with several levels of fidelity.

use crate::project::*;

const INPUTS: &str = r#"
[inputs]
x = { min = 0, max = 1 }
mesh = { values = ["coarse", "fine"], fidelity = true }
[outputs]
y = {}
"#;

/// The coarse level is too low by 3, and too flat. A fine run reports 20 times its cost.
const SOLVER: &str = r#"awk -v x="$1" -v mesh="$2" 'BEGIN {
    fine = mesh == "fine"; wave = sin(14 * x) * x
    printf "y = %.12g\nrun_cost = %d\n", fine ? wave : 0.7 * wave - 3 + x, fine ? 20 : 1
}'"#;

fn truth(x: f64) -> f64 {
    (14.0 * x).sin() * x
}

fn project(simulator: &str, rest: &str) -> Project {
    let (project, command) = (Project::empty(), r#"["./sim.sh", "{x}", "{mesh}", "{run_cores}"]"#);
    project.write("c.toml", format!("{INPUTS}[simulator]\ncommand = {command}\n{rest}"));
    project.script("sim.sh", simulator);
    project
}

fn at_level<'a>(rows: &'a [Row], level: &'a str) -> impl Iterator<Item = &'a Row> {
    rows.iter().filter(move |row| row["mesh"] == level && row["run_state"] == "done")
}

/// A table of results, in which no two levels share a point.
fn table(coarse: usize, fine: usize) -> String {
    let mut text = String::from("x,mesh,y\n");
    for x in (0..coarse).map(|at| at as f64 / (coarse - 1) as f64) {
        text += &format!("{x},coarse,{}\n", 0.7 * truth(x) - 3.0 + x);
    }
    for x in (0..fine).map(|at| (at as f64 + 0.37) / fine as f64) {
        text += &format!("{x},fine,{}\n", truth(x));
    }
    text
}

#[test]
fn cheap_runs_do_most_of_the_work_and_every_command_speaks_of_the_top_level() {
    let rest = format!("[sampler]\nmax_runs_per_fit = 4\n[stop]\ncost = 130\n{}", local(1));
    let project = project(SOLVER, &rest);
    project.succeeds("run c.toml");
    let (rows, status) = (project.export(), project.status());
    let counts = ["coarse", "fine"].map(|level| at_level(&rows, level).count());
    assert!(
        counts[1] >= 4 && counts[0] > 2 * counts[1] && counts[0] + 20 * counts[1] <= 130,
        "{counts:?}"
    );
    for (level, (count, cost)) in
        status["levels"].as_array().unwrap().iter().zip(counts.iter().zip([1, 20]))
    {
        assert_eq!(
            (&level["done"], level["cost"].as_f64()),
            (&(*count).into(), Some((count * cost) as f64))
        );
    }
    assert!(project.succeeds("status c.toml").contains(&format!("{} done, a cost of", counts[0])));

    project.succeeds("fit c.toml --out y.surface");
    let grid = project.table("predict y.surface --grid 30 --gradient");
    assert_eq!(grid.len(), 30);
    for row in &grid {
        assert!(row["mesh"] == "fine" && !row.contains_key("d_y_d_mesh"));
        assert!((number(row, "y_mean") - truth(number(row, "x"))).abs() < 0.02, "{row:?}");
    }
    project.write("top.csv", "x\n0.5\n");
    project.write("both.csv", "mesh,x\nfine,0.5\ncoarse,0.5\n");
    let [top, both] =
        ["top", "both"].map(|name| project.table(&format!("predict y.surface --at {name}.csv")));
    assert_eq!(top[0], both[0]);
    assert!((number(&both[1], "y_mean") - (0.7 * truth(0.5) - 2.5)).abs() < 0.01);

    assert_eq!(number(&project.table("validate c.toml")[0], "results"), counts[1] as f64);
    let indices = project.table("sensitivity y.surface");
    assert!(indices.len() == 1 && number(&indices[0], "total") > 0.95, "{indices:?}");
    assert_eq!(project.report("y.surface")["levels"][1]["done"], counts[1]);
}

#[test]
fn the_best_run_is_at_the_top_level_though_every_cheap_one_is_lower() {
    let sampler = "[sampler]\ncriterion = 'minimize'\nmax_runs_per_fit = 1";
    let project = project(SOLVER, &format!("{sampler}\n[stop]\ncost = 190\n{}", local(1)));
    project.succeeds("run c.toml");
    let best = &project.status()["best"];
    assert_eq!(best["inputs"]["mesh"], "fine");
    // The cheap level is least at x = 0. The least of the truth is -0.7886, near x = 0.792.
    assert!(best["value"].as_f64().unwrap() < -0.785, "{best}");
}

#[test]
fn each_level_has_its_own_pool_cores_and_time_limit() {
    let _cores = all_cores();
    let simulator =
        r#"[ "$2" = coarse ] && [ ! -e ../slept ] && touch ../slept && sleep 60; echo "y = $3""#;
    let pool = |level| format!("{}levels = ['{level}']\n", local(1));
    let rest = format!(
        "cores = 40\nretries = 0\nlevels.coarse = {{ cores = 2, timeout = '2s' }}\n\
         [sampler]\ncriterion = 'space-filling'\ninitial_runs = 9\n[stop]\nruns = 9\n{}{}",
        pool("coarse"),
        pool("fine")
    );
    let project = project(simulator, &rest);
    assert!(project.succeeds("check c.toml").contains("at level coarse has 2 cores, a limit of 2"));
    project.succeeds("run c.toml");
    let (rows, status) = (project.export(), project.status());
    let failed: Vec<_> = rows.iter().filter(|row| row["run_state"] == "failed").collect();
    assert!(failed.len() == 1 && failed[0]["mesh"] == "coarse", "{failed:?}");
    // It took a little over 2 s, on a twentieth of the cores.
    assert!((0.1..1.0).contains(&number(failed[0], "run_cost")), "{failed:?}");

    let hours = |row: &Row| {
        let time = |column: &str| row[column].parse::<jiff::Timestamp>().unwrap().as_millisecond();
        (time("run_finished") - time("run_started")) as f64 / 3.6e6
    };
    for (index, (level, worker, cores)) in
        [("coarse", "local-1", 2.0), ("fine", "local2-1", 40.0)].into_iter().enumerate()
    {
        assert!(at_level(&rows, level).count() >= 3);
        assert!(
            at_level(&rows, level)
                .all(|row| row["run_worker"] == worker && number(row, "y") == cores)
        );
        let held: f64 = rows.iter().filter(|row| row["mesh"] == level).map(hours).sum();
        let counted = status["levels"][index]["usage"]["core_hours"].as_f64().unwrap();
        assert!((counted / (cores * held) - 1.0).abs() < 1e-9, "{status}");
    }
    project.script("sim.sh", "echo y = 1");
    project.says("check c.toml --pools", 0, &["pool 1 (local) works", "pool 2 (local) works"]);
}

#[test]
fn a_worker_that_joins_by_hand_can_keep_to_a_level() {
    let project = project(SOLVER, "[stop]\nruns = 30");
    let _master = project.start_master("");
    project.says(
        "worker --state c.emcee --level medium",
        2,
        &["no level `medium`", "`coarse`, `fine`"],
    );
    assert_eq!(project.http("POST /api/v1/check-in?level=medium", "worker", "").0, 400);
    let (_, reply) = project.http("POST /api/v1/check-in?level=coarse", "worker", "");
    assert_eq!(reply["runs"][0]["inputs"]["mesh"], "coarse");
    project.succeeds("worker --state c.emcee --level fine --max-runs 3");
    let rows = project.export();
    assert_eq!(["coarse", "fine"].map(|level| at_level(&rows, level).count()), [0, 3]);
}

#[test]
fn tables_serve_and_one_that_lacks_the_truth_says_so() {
    let project = project(SOLVER, "[stop]\nruns = 60");
    project.write("runs.csv", table(25, 7));
    for row in project.table("predict c.toml --data runs.csv --grid 15") {
        assert!((number(&row, "y_mean") - truth(number(&row, "x"))).abs() < 0.01, "{row:?}");
    }
    project.succeeds("import c.toml runs.csv");
    assert_eq!(project.status()["levels"][0]["done"], 25);

    project.write("coarse.csv", table(25, 0));
    let command = "predict c.toml --data coarse.csv --grid 5";
    project.says(command, 0, &["no result has `y` at `mesh` = fine"]);
    for row in project.table(command) {
        assert!(number(&row, "y_sd") > 0.3, "{row:?}");
    }
    assert_eq!(
        project
            .table("suggest c.toml --data coarse.csv --count 3")
            .iter()
            .filter(|row| row["mesh"] == "fine")
            .count(),
        3
    );

    project.write("bare.csv", "x,y\n0.1,1\n0.2,2\n");
    project.says("import c.toml bare.csv", 2, &["mesh"]);
}

#[test]
fn a_campaign_can_gain_a_cheap_level() {
    let project = Project::new(
        "echo y = $1",
        &format!("[sampler]\nmax_runs_per_fit = 2\n[stop]\nruns = 6\n{}", local(1)),
    );
    project.succeeds("run c.toml");
    let input = "cells = { values = [0.2, 0.05], fidelity = true, previously = 0.05 }\n[outputs]";
    project.edit("c.toml", "[outputs]", input);
    project.edit("c.toml", "runs = 6", "runs = 16");
    project.succeeds("run c.toml");
    let levels = &project.status()["levels"];
    assert_eq!((&levels[0]["level"], &levels[1]["level"]), (&0.2.into(), &0.05.into()));
    assert!(
        levels[0]["done"].as_u64() >= Some(3) && levels[1]["done"].as_u64() >= Some(6),
        "{levels}"
    );
    project.write("other.csv", "x,cells,y\n0.5,0.1,0.5\n");
    project.says("import c.toml other.csv", 2, &["cannot be 0.1", "the levels [0.2, 0.05]"]);
}

#[test]
fn impossible_settings_name_their_line() {
    for (from, to, words) in [
        (r#"values = ["coarse", "fine"]"#, "min = 1, max = 3", "needs `values`"),
        ("min = 0, max = 1", "values = [1, 2], fidelity = true", "is the fidelity already"),
        (
            "[inputs]",
            "constraints = ['mesh == fine or x < 0.5']\n[inputs]",
            "all levels share one region",
        ),
        ("[stop]", "levels.medium.cores = 2\n[stop]", "no level `medium`"),
        ("[stop]", "[[pools]]\nkind = 'local'\nlevels = ['fin']\n[stop]", "no level `fin`"),
        ("[stop]", "[sampler]\ncriterion = 'eigf'\n[stop]", "cannot choose a level"),
        ("[stop]", "[sampler]\ncost_aware = false\n[stop]", "always chosen by what it costs"),
        (
            "[stop]",
            "gpus = 1\nlevels.coarse.gpus = 0\n[stop]\ncost = '5 GPU-hours'",
            "GPUs for each core",
        ),
        (
            ", fidelity = true }",
            " }\n[[pools]]\nkind = 'local'\nlevels = ['fine']",
            "needs a fidelity input",
        ),
    ] {
        let project = project(SOLVER, "[stop]\nruns = 5");
        project.edit("c.toml", from, to);
        project.says("check c.toml", 2, &[words, "c.toml:"]);
    }
    let project = project(SOLVER, &format!("[stop]\nruns = 5\n{}levels = ['coarse']", local(1)));
    project.says("check c.toml", 0, &["no pool runs the level `fine`"]);
}

#[test]
#[ignore = "needs ngspice"]
fn the_example_with_a_real_solver_predicts_fine_runs_that_it_has_not_made() {
    let project = Project::examples();
    // A budget of time would buy less on a busy machine.
    project.edit("line/line.toml", r#"cost = "6s""#, "runs = 70");
    project.succeeds("run line/line.toml");
    project.write("at.csv", "source,load,rise,loss\n25,6,1.1,9\n");
    let printed =
        project.command("line/line.sh").args(["200", "25", "6", "1.1", "9"]).output().unwrap();
    let printed = String::from_utf8(printed.stdout).unwrap();
    let peak: f64 =
        printed.lines().find_map(|line| line.strip_prefix("peak = ")).unwrap().parse().unwrap();
    let predicted = &project.table("predict line/line.toml --at at.csv --output peak")[0];
    assert!((number(predicted, "peak_mean") - peak).abs() < 0.1, "{predicted:?} for {peak}");
    let curve = project.table("predict line/line.toml --at at.csv --output waveform");
    let highest = curve.iter().map(|row| number(row, "waveform_mean")).fold(0.0, f64::max);
    assert!(curve.len() == 121 && (highest - peak).abs() < 0.25, "{highest} for {peak}");
}
