//! Criteria, designs and stop rules, as a campaign file asks for them.

use crate::project::*;

fn awk(expression: &str) -> String {
    format!(
        r#"awk -v x="$1" 'BEGIN {{ printf "y = %.17g\ncost = %.17g\n", {expression}, 0.1 + x }}'"#
    )
}

#[test]
fn one_worker_makes_the_serial_choices_and_ends_at_the_tolerance() {
    let keys =
        "[sampler]\ncriterion = 'monotone'\nmax_runs_per_fit = 1\n[stop]\ntolerance = 0.05\n";
    let project = Project::new(&awk("x ^ 4"), &format!("{keys}{}", local(1)));
    project.says("run c.toml", 0, &["tolerance"]);
    let order: Vec<_> = project.export().iter().map(|row| number(row, "x")).collect();
    assert_eq!(order, [0.0, 1.0, 0.5, 0.75, 0.875, 0.625, 0.9375, 0.8125, 0.25]);
    assert!(project.status()["findings"]["bound"]["value"].as_f64().unwrap() <= 0.05);
    project.write("at.csv", "x\n0.375\n");
    let fit = parse_csv(&project.succeeds("predict c.toml --at at.csv --piecewise-linear"));
    assert_eq!(number(&fit[0], "y"), 0.25f64.powi(4).midpoint(0.5f64.powi(4)));
}

#[test]
fn a_contradiction_names_its_runs() {
    let keys = "[sampler]\ncriterion = 'monotone'\nmax_runs_per_fit = 1\n[stop]\nruns = 5\n";
    let project = Project::new(&awk("(x == 0.5 ? 2 : x)"), &format!("{keys}{}", local(1)));
    project.says("run c.toml", 0, &["runs 3 and", "monotone"]);
}

#[test]
fn a_budget_of_cost_is_nearly_spent_by_several_workers() {
    let keys =
        "[sampler]\ncost_aware = true\nmax_runs_per_fit = 3\ninitial_runs = 6\n[stop]\ncost = 8\n";
    let project = Project::new(&awk("sin(9 * x)"), &format!("{keys}{}", local(3)));
    project.says("run c.toml", 0, &["cost"]);
    let spent: f64 = project.export().iter().map(|row| 0.1 + number(row, "x")).sum();
    assert!((7.7..8.05).contains(&spent), "{spent}");
    assert!((project.status()["cost"]["spent"].as_f64().unwrap() - spent).abs() < 1e-9);
}

#[test]
fn a_campaign_ends_at_an_accuracy_and_goes_on_for_a_finer_one() {
    let keys = "[sampler]\nmax_runs_per_fit = 2\n[stop]\nerror = 0.02\nruns = 200\n";
    let project =
        Project::new(&awk("sqrt((x - 0.3) ^ 2 + 0.0001)"), &format!("{keys}{}", local(2)));
    project.says("run c.toml", 0, &["error"]);
    let runs = project.export().len();
    assert!(runs < 60 && project.succeeds("status c.toml").contains("target"), "{runs}");
    project.succeeds("run c.toml");
    assert_eq!(project.export().len(), runs);
    project.edit("c.toml", "0.02", "0.0001");
    project.succeeds("run c.toml");
    assert!(project.export().len() > runs);
}

#[test]
fn the_best_run_is_told() {
    let keys = "[sampler]\ncriterion = 'minimize'\nmax_runs_per_fit = 2\n[stop]\nruns = 16\n";
    let project = Project::new(&awk("(x - 0.3) ^ 2"), &format!("{keys}{}", local(2)));
    project.says("run c.toml", 0, &["best y"]);
    let best = &project.status()["best"];
    assert!((best["inputs"]["x"].as_f64().unwrap() - 0.3).abs() < 0.01, "{best}");
    assert_eq!(parse_csv(&project.succeeds("suggest c.toml --count 2")).len(), 2);
}

#[test]
fn a_pairing_that_makes_no_sense_is_refused() {
    for (keys, words) in [
        ("criterion = 'contour'", "needs `level`"),
        ("criterion = 'lipschitz'", "needs `max_slope`"),
        ("criterion = 'alc'\nlevel = 1", "`level` does not go with criterion `alc`"),
        ("model = 'kriging'\nnugget = true", "does not go with model `kriging`"),
        ("criterion = 'eigf'\nlocal_weight = 2", "from 0 to 1"),
        ("criterion = 'monotone'\nvariance_ratio = 0.5", "does not go with"),
        ("[stop]\ntolerance = 1", "`tolerance` does not go with"),
    ] {
        Project::new("", &format!("[sampler]\n{keys}")).says(
            "check c.toml",
            2,
            &[words, "c.toml:"],
        );
    }
}

#[test]
#[ignore = "needs SciPy"]
fn sobol_points_are_scipys() {
    let project = Project::empty();
    let inputs: String =
        (0..24).map(|at| format!("inputs.x{at} = {{ min = 0, max = 1 }}\n")).collect();
    project.write("c.toml", format!("{inputs}outputs.y = {{}}"));
    project.write("ours.csv", project.succeeds("design c.toml --method sobol --count 4096"));
    let compare = "import numpy, scipy.stats\n\
        ours = numpy.loadtxt('ours.csv', delimiter=',', skiprows=1)\n\
        assert numpy.array_equal(ours, scipy.stats.qmc.Sobol(24, scramble=False).random(4096))";
    project.spawn(project.command("python3").args(["-c", compare])).ends_with(0);
}
