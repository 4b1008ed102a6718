//! Mixtures and thin regions, which no draw from the bounds would hit.

use crate::project::*;

const DESIGNS: [&str; 3] = ["sobol", "lhs", "maximin-lhs"];

/// Inputs `x0`, `x1`, … on 0 to 1.
fn project(inputs: usize, constraints: &[String]) -> Project {
    let project = Project::empty();
    let inputs: Vec<_> =
        (0..inputs).map(|at| format!("inputs.x{at} = {{ min = 0, max = 1 }}")).collect();
    project.write(
        "c.toml",
        format!("constraints = {constraints:?}\n{}\noutputs.y = {{}}\n", inputs.join("\n")),
    );
    project
}

fn sum(inputs: usize) -> String {
    (0..inputs).map(|at| format!("x{at}")).collect::<Vec<_>>().join(" + ")
}

fn points(project: &Project, command: &str) -> Vec<Vec<f64>> {
    let point =
        |row: &Row| (0..).map_while(|at| row.get(&format!("x{at}"))?.parse().ok()).collect();
    project.table(command).iter().map(point).collect()
}

/// The largest gap between the values' distribution and `cdf`: Kolmogorov's statistic.
fn misfit(values: impl Iterator<Item = f64>, cdf: impl Fn(f64) -> f64) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    let gap = |(rank, &value)| (cdf(value) - (rank as f64 + 0.5) / values.len() as f64).abs();
    values.iter().enumerate().map(gap).fold(0.0, f64::max)
}

/// Independent draws of 1,000 points pass ten comparisons with this 999 times in 1,000.
const UNIFORM: f64 = 0.071;

#[test]
fn a_simplex_is_covered_evenly() {
    for (parts, relation) in [(3, "=="), (20, "=="), (10, "<=")] {
        let project = project(parts, &[format!("{} {relation} 1", sum(parts))]);
        let points = points(&project, "design c.toml --method sobol --count 1000");
        assert_eq!(points.len(), 1000);
        for total in points.iter().map(|point| point.iter().sum::<f64>()) {
            assert!(total < 1.0 + 1e-12 && (relation == "<=" || total > 1.0 - 1e-12), "{total}");
        }
        // Each part of a uniform mixture is Beta(1, k), in k free dimensions.
        let free = parts as i32 - i32::from(relation == "==");
        for part in [0, parts / 2, parts - 1] {
            let misfit =
                misfit(points.iter().map(|point| point[part]), |x| 1.0 - (1.0 - x).powi(free));
            assert!(misfit < UNIFORM, "part {part} of {parts}: {misfit}");
        }
    }
}

#[test]
fn ten_ordered_inputs_are_spread_as_order_statistics() {
    let project = project(10, &Vec::from_iter((1..10).map(|at| format!("x{} <= x{at}", at - 1))));
    for design in DESIGNS {
        let points = points(&project, &format!("design c.toml --method {design} --count 50"));
        assert!(points.len() == 50 && points.iter().all(|point| point.is_sorted()), "{design}");
    }
    let points = points(&project, "design c.toml --method sobol --count 1000");
    assert!(misfit(points.iter().map(|point| point[0]), |x| 1.0 - (1.0 - x).powi(10)) < UNIFORM);
    assert!(misfit(points.iter().map(|point| point[9]), |x| x.powi(10)) < UNIFORM);
}

#[test]
fn an_equation_holds_for_stepped_and_logarithmic_inputs_and_beside_other_constraints() {
    for kind in ["min = 0, max = 1, step = 0.05", "min = 0.001, max = 1, scale = 'log'"] {
        let project =
            project(4, &[format!("{} == 1", sum(3)), "x0 * x1 < 0.1".into(), "x3 >= x0".into()]);
        project.edit("c.toml", "min = 0, max = 1", kind);
        for design in DESIGNS {
            let points = points(&project, &format!("design c.toml --method {design} --count 40"));
            let holds = |x: &Vec<f64>| {
                (x[0] + x[1] + x[2] - 1.0).abs() < 1e-9 && x[0] * x[1] < 0.1 && x[3] >= x[0]
            };
            assert!(points.len() == 40 && points.iter().all(holds), "{kind}, {design}: {points:?}");
        }
    }
}

#[test]
fn equations_that_contradict_each_other_are_refused() {
    let project = project(3, &[format!("{} == 1", sum(3)), format!("{} == 2", sum(3))]);
    project.says("check c.toml", 2, &["no room"]);
}

#[test]
fn every_model_learns_a_mixture() {
    let project = project(3, &[format!("{} == 1", sum(3))]);
    let blend = |x: &[f64]| 2.0 * x[0] + 5.0 * x[1] - x[2] + 3.0 * x[0] * x[1];
    let design = points(&project, "design c.toml --method sobol --count 80");
    let rows = design.iter().map(|x| format!("{},{},{},{}\n", x[0], x[1], x[2], blend(x)));
    project.write("runs.csv", rows.fold("x0,x1,x2,y\n".to_owned(), |table, row| table + &row));
    let errors = project.table("validate c.toml --data runs.csv --all-models --folds 4");
    assert!(
        errors.len() >= 13 && errors.iter().all(|row| number(row, "r_squared") > 0.75),
        "{errors:#?}"
    );

    let grid = project.table("predict c.toml --data runs.csv --grid 5");
    assert_eq!(grid.len(), 15);
    for row in grid {
        let x = ["x0", "x1", "x2"].map(|name| number(&row, name));
        assert!((number(&row, "y_mean") - blend(&x)).abs() < 0.02, "{row:?}");
    }
    let next = points(&project, "suggest c.toml --data runs.csv --count 5");
    assert!(next.len() == 5 && next.iter().all(|x| (x.iter().sum::<f64>() - 1.0).abs() < 1e-12));
}
