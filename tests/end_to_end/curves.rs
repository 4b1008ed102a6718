//! Outputs that are curves or fields, are optional, or come with a standard error.

use serde_json::{Value, json};

use crate::project::*;

/// Writes `Cp = a x + b x²` from the trailing edge to the nose and back, at abscissae that differ from
/// run to run, and a field of two by three. It prints `stall` only if `a` is below a half.
const WING: &str = r##"
awk -v a="$1" -v b="$2" -v n=$((20 + 20 * ($3 % 2))) 'BEGIN {
    print "#   x   Cp" >"cp.dat"
    for (i = -n; i <= n; i++) { x = (i < 0 ? -i : i) / n; print x, (i > 0 ? -1 : 1) * (a * x + b * x * x) >"cp.dat" }
    for (i = 0; i < 2; i++) print a * i, b * i, 7 >"u.txt"
    print "lift =", a + b; print "lift_error = 0.001"
    if (a < 0.5) print "stall =", 2 * a
}'"##;

const INPUTS: &str = "[inputs]\na = { min = 0, max = 1 }\nb = { min = 0, max = 1 }\n";
const CP: &str = r#"cp = { kind = "curve", file = "cp.dat", along = "x", column = "Cp", branch = 1, grid = { min = 0, max = 1, count = 11 } }"#;

fn wing(outputs: &str, rest: &str) -> Project {
    let project = Project::empty();
    let simulator = r#"command = ["./sim.sh", "{a}", "{b}", "{run_id}"]"#;
    project
        .write("c.toml", format!("{INPUTS}[outputs]\n{outputs}\n[simulator]\n{simulator}\n{rest}"));
    project.script("sim.sh", WING);
    project.write("at.csv", "a,b\n0.25,0.5\n");
    project
}

#[test]
fn a_campaign_learns_a_curve_and_a_field_and_every_command_answers_for_them() {
    let outputs = format!(
        "{CP}\nu = {{ kind = 'field', file = 'u.txt' }}\nlift = {{}}\nstall = {{ optional = true }}"
    );
    let project = wing(
        &outputs,
        &format!(
            "[sampler]\nmodel = 'kriging'\ninitial_runs = 16\n[stop]\nruns = 16\n{}",
            local(2)
        ),
    );
    assert!(project.succeeds("check c.toml --try").contains("cp = a curve of 41 values"));
    project.says("run c.toml", 0, &["16 runs done"]);

    let errors = project.table("fit c.toml --folds 4");
    assert!(errors[..3].iter().all(|row| number(row, "r_squared") > 0.99), "{errors:?}");
    let with_stall = project.export().iter().filter(|row| number(row, "a") < 0.5).count();
    assert_eq!(errors[3]["results"], with_stall.to_string());
    let curve = project.table("predict c.surface --at at.csv --output cp --gradient");
    for (row, x) in curve.iter().zip((0..=10).map(|at| f64::from(at) / 10.0)) {
        let is_near = |column, truth: f64| (number(row, column) - truth).abs() < 0.01;
        assert!(number(row, "at") == x && is_near("cp_mean", 0.25 * x + 0.5 * x * x), "{row:?}");
        assert!(is_near("d_cp_d_a", x) && is_near("d_cp_d_b", x * x), "{row:?}");
    }
    let field = project.table("predict c.surface --at at.csv --output u");
    assert_eq!((curve.len(), &*field[4]["at"], &*field[5]["u_mean"]), (11, "u_1_1", "7.0"));
    project.says("predict c.toml --at at.csv", 0, &["--output cp", "results lack `stall`"]);
    project.says(
        "predict c.toml --at at.csv --output cp --output lift",
        2,
        &["a table of its own"],
    );

    // The variances of `a` and `b` count by the sums of x² and x⁴ over the grid.
    let overall = project.table("sensitivity c.surface --output cp");
    assert!((number(&overall[0], "total") - 3.85 / (3.85 + 2.5333)).abs() < 0.03, "{overall:?}");
    let pointwise = project.table("sensitivity c.surface --output cp --pointwise");
    let half = pointwise.iter().find(|row| row["at"] == "0.5" && row["input"] == "a").unwrap();
    assert!((number(half, "first_order") - 0.8).abs() < 0.03, "{half:?}");
    let views = &project.report("c.surface")["analysis"]["sweeps"];
    assert!(views[0][0]["views"][8]["nearest"]["values"].is_array() && views[2] == json!([]));
    assert_eq!(views[1][0]["views"][0]["positions"]["axes"], json!([[0.0, 1.0], [0.0, 1.0, 2.0]]));

    // Either export is known to this campaign, and whole to another, whose backup is whole too.
    let exported = project.succeeds("export c.toml");
    let outputs = |table: &str| {
        Vec::from_iter(
            parse_csv(table)
                .iter()
                .map(|row| ["cp_0.3", "u_1_0", "stall"].map(|at| row[at].clone())),
        )
    };
    for format in ["csv", "jsonl"] {
        project.write("runs", project.succeeds(&format!("export c.toml --format {format}")));
        project.says("import c.toml runs", 0, &["Imported 0 runs", "16 rows skipped"]);
        project.says(&format!("import c.toml runs --state {format}"), 0, &["Imported 16 runs"]);
        project.succeeds(&format!("backup c.toml {format}.copy --state {format}"));
        assert_eq!(
            outputs(&project.succeeds(&format!("export c.toml --state {format}.copy"))),
            outputs(&exported)
        );
    }

    // A curve is stored as it came, so its grid may change. Its other branch must be read.
    project.edit("c.toml", "count = 11", "count = 21");
    assert_eq!(project.table("predict c.toml --at at.csv --output cp").len(), 21);
    project.edit("c.toml", "branch = 1", "branch = 2");
    project.says("run c.toml", 2, &["`cp` was read in another way"]);
    project.says("reread c.toml", 0, &["16 changed"]);
    assert!(project.export().iter().all(|row| number(row, "cp_1.0") < 0.0));
    project.edit("c.toml", "branch = 2, ", "");
    project.says("check c.toml --try", 1, &["turns back at 0", "`branch = 1`"]);
}

#[test]
fn a_curves_error_ends_a_campaign() {
    let rest = "[sampler]\nmodel = 'kriging'\ninitial_runs = 8\nmax_runs_per_fit = 4\n[stop]\nruns = 60\nerror = 0.05\n";
    let project = wing(CP, &format!("{rest}{}", local(2)));
    project.succeeds("run c.toml");
    let status = project.status();
    assert_eq!(
        (&status["stop_reason"], &status["findings"]["errors"][0]["output"]),
        (&json!("error"), &json!("cp"))
    );
    assert!(project.export().iter().any(|row| row["run_chosen_by"] == "model"));
}

/// Takes a run, reports these outputs for it, and gives the reply.
fn report(project: &Project, outputs: Value) -> Value {
    let run = project.http("POST /api/v1/check-in", "worker", "").1["runs"][0].take();
    let body = json!({ "lease": run["lease"], "outputs": outputs }).to_string();
    let (code, reply) =
        project.http(&format!("POST /api/v1/runs/{}/result", run["id"]), "worker", &body);
    assert_eq!(code, 200, "{reply}");
    reply
}

#[test]
fn what_was_acknowledged_over_http_outlasts_a_crash_and_what_is_unfit_fails_its_run() {
    let outputs = format!(
        "{CP}\nu = {{ kind = 'field' }}\nlift = {{ noise = 'lift_error' }}\nstall = {{ optional = true }}"
    );
    let project = wing(
        &outputs,
        "retries = 0\nfailures_in_a_row = 99\n[sampler]\ninitial_runs = 30\n[stop]\nruns = 30",
    );
    let master = project.start_master("");
    let field = vec![vec![0.123_456_789_012_345_67; 300]; 200];
    let good = json!({ "cp": { "along": [0.0, 1.0], "values": [2.0, 3.0] }, "u": field, "lift": 1.0, "lift_error": 0.5 });
    let small = json!({ "u": [[1.0]], "stall": "NaN" });
    assert_eq!(report(&project, good.clone()), json!({}));
    for (changes, words) in [
        (json!({}), "has the shape 1, but 200 × 300"),
        (json!({ "u": [1.0, null] }), "output `u` is NaN at index [1]"),
        (json!({ "cp": { "along": [0, 0.5], "values": [1, 2] } }), "does not cover its grid"),
        (json!({ "cp": [1, 2] }), "but a curve is {"),
        (json!({ "lift_error": -1 }), "the standard error of output `lift`"),
    ] {
        let all = [&good, &small, &changes].into_iter().flat_map(|of| of.as_object().unwrap());
        let reply =
            report(&project, all.map(|(name, value)| (name.clone(), value.clone())).collect());
        assert!(reply["unusable"].as_str().unwrap().contains(words), "{reply}");
        // So that the worker is not set aside for its failures.
        report(
            &project,
            Value::from_iter(
                good.as_object()
                    .unwrap()
                    .clone()
                    .into_iter()
                    .chain([("stall".into(), json!("NaN"))]),
            ),
        );
    }
    drop(master);
    let _master = project.start_master("");
    assert_eq!(project.http("GET /api/v1/runs/1/outputs", "operator", "").1, good);
    assert!(project.http("GET /api/v1/runs", "operator", "").1.to_string().len() < 10_000);
    let view = project.http("GET /api/v1/array?output=0", "operator", "").1;
    assert_eq!((&view["mean"][5], &view["nearest"]["values"][10]), (&json!(2.5), &json!(3.0)));
}

#[test]
fn a_standard_error_is_read_beside_its_output_and_kept() {
    let project = wing(
        "lift = { noise = 'lift_error' }",
        &format!("[sampler]\nfinal_fit = false\n[stop]\nruns = 2\n{}", local(1)),
    );
    project.succeeds("run c.toml");
    assert!(project.export().iter().all(|row| row["lift_error"] == "0.001"));
    project.edit("c.toml", "lift_error", "lift_sd");
    project.says("check c.toml --try", 1, &["no line `lift_sd = <number>`"]);
}

#[test]
#[ignore = "needs ngspice"]
fn the_filter_example_learns_its_frequency_response() {
    let project = Project::examples();
    project.edit("filter/filter.toml", "runs = 80", "runs = 25");
    project.succeeds("run filter/filter.toml");
    project.write("at.csv", "resistance,feedback,r_gain\n5000,8e-9,10000\n");
    let response = project.table("predict filter/filter.toml --at at.csv");
    // An ideal amplifier would give 2 / (1 - ω² R² C₁ C₂ + iω R (2 C₂ - C₁)).
    for row in response.iter().filter(|row| number(row, "at") < 1e4) {
        let omega = std::f64::consts::TAU * number(row, "at") * 5e3;
        let ideal = 20.0 * (2.0 / (1.0 - omega * omega * 8e-17).hypot(omega * 12e-9)).log10();
        assert!((number(row, "gain_mean") - ideal).abs() < 0.5, "{row:?}");
    }
    assert_eq!(response.len(), 201);
}
