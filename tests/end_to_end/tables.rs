//! `predict` and `suggest`, on users' tables and with no master.

use crate::project::*;

/// Results of `sin(6x)` with a gap from 0.3 to 0.7.
fn project() -> Project {
    let project = Project::empty();
    project.write("c.toml", "[inputs]\nx = { min = 0, max = 1 }\n[outputs]\ny = {}");
    let places = (0..=30).map(|at| f64::from(at) / 30.0).filter(|x| !(0.31..0.69).contains(x));
    let rows: String = places.map(|x| format!("{x},{}\n", (6.0 * x).sin())).collect();
    project.write("data.csv", format!("x,y\n{rows}"));
    project
}

fn suggested(project: &Project, options: &str) -> Vec<f64> {
    let table = project.succeeds(&format!("suggest c.toml --data data.csv {options}"));
    parse_csv(&table).iter().map(|row| number(row, "x")).collect()
}

#[test]
fn suggestions_fill_the_gap_and_depend_on_the_seed_alone() {
    let project = project();
    let points = suggested(&project, "--count 4");
    assert!(points.len() == 4 && (0.35..0.65).contains(&points[0]), "{points:?}");
    project.write("c.toml", project.read("c.toml") + "\n[sampler]\nthreads = 1");
    assert_eq!(suggested(&project, "--count 4"), points);
    assert!(!project.path("c.emcee").exists());
}

#[test]
fn suggestions_come_from_the_list_and_shun_what_is_running() {
    let project = project();
    project.write("from.csv", "x\n0\n0.4\n0.5\n0.501\n");
    project.write("running.csv", "x\n0.5\n");
    assert_eq!(
        suggested(&project, "--count 9 --from from.csv --running running.csv"),
        [0.4, 0.501]
    );
}

#[test]
fn predictions_are_surer_among_the_results() {
    let project = project();
    project.write("at.csv", "note;X\nnear;0,15\ngap;0,5\n");
    let table = project.succeeds("predict c.toml --data data.csv --at at.csv");
    assert!(table.starts_with("x,y_mean,y_sd,y_q05,y_q95\n0.15,"), "{table}");
    let rows = parse_csv(&table);
    assert!((number(&rows[0], "y_mean") - 0.9f64.sin()).abs() < 0.01);
    assert!(number(&rows[1], "y_sd") > number(&rows[0], "y_sd"));
    project.write("at.csv", "x\n0.1\nhalf\n");
    project.says("predict c.toml --data data.csv --at at.csv", 2, &["`half`", "at.csv:3"]);
}

#[test]
fn the_indices_of_ishigami_are_near_the_analytic_ones() {
    let project = Project::empty();
    let input =
        |name| format!("inputs.{name} = {{ min = -3.141592653589793, max = 3.141592653589793 }}\n");
    let rest = "outputs.y = {}\nsimulator.builtin = 'ishigami-full'\nstop.runs = 300\nsampler.max_runs_per_fit = 90\n";
    project.write("c.toml", ["a", "b", "c"].map(input).concat() + rest + &local(2));
    project.succeeds("run c.toml");
    let rows = parse_csv(&project.succeeds("sensitivity c.toml"));
    assert_eq!(rows.len(), 3);
    for (row, (first_order, total)) in
        rows.iter().zip([(0.3139, 0.5576), (0.4424, 0.4424), (0.0, 0.2437)])
    {
        let gaps = [number(row, "first_order") - first_order, number(row, "total") - total];
        assert!(gaps.iter().all(|gap| gap.abs() < 0.05), "{row:?}");
    }
}
