//! Earlier runs come in, and all runs go out.

use proptest::prelude::*;
use serde_json::json;

use crate::project::*;

#[test]
fn an_export_of_many_pages_is_the_same_with_a_master_and_without() {
    let keys = "[sampler]\ncriterion = 'space-filling'\nfinal_fit = false\n[stop]\nruns = 2000";
    let project = Project::new(GATED, keys);
    let rows = (0..1201).map(|row| format!("{},{}\n", f64::from(row) / 1201.0, row));
    project.write("old.csv", format!("x,y\n{}", rows.collect::<String>()));
    project.succeeds("import c.toml old.csv");
    let exports = || {
        ["csv", "jsonl", "dakota"]
            .map(|form| project.succeeds(&format!("export c.toml --format {form}")))
    };
    let stored = exports();
    let master = project.start_master("");
    assert_eq!(project.says("export c.toml", 0, &[]), "");
    assert!(exports() == stored);
    drop(master);
    let values = parse_csv(&stored[0]).into_iter().map(|row| number(&row, "y"));
    assert!(values.eq((0..1201).map(f64::from)));
}

#[test]
fn an_import_is_all_or_nothing_and_harmless_when_repeated() {
    let project = Project::new(GATED, &format!("[stop]\nruns = 8\n{}", local(1)));
    project.write("old.csv", "x,y\n0.1,0.1\n0.2,0.2\n0.3,oops\n");
    project.says("import c.toml old.csv", 2, &["old.csv:4:5", "`oops`"]);
    assert!(!project.path("c.emcee").exists());
    project.edit("old.csv", "oops", "NA");
    project.says(
        "import c.toml old.csv",
        0,
        &["Imported 2 runs", "1 row skipped, for want", "line 4"],
    );
    project.says(
        "import c.toml old.csv",
        0,
        &["Imported 0 runs", "2 rows skipped, as in the campaign"],
    );

    project.write("hold", "");
    let mut master = project.start_master("");
    project.held(1);
    project.write("more.csv", "X;Y\n0,2;0,2\n0,5;0,5\n7;7\n;1");
    project.says("import c.toml more.csv", 2, &["more.csv:5:1", "no value for input `x`"]);
    project.edit("more.csv", "\n;1", "");
    project.says("import c.toml more.csv", 0, &["Imported 2 runs", "too far outside", "4 results"]);
    project.remove("hold");
    master.ends_with(0);
    let rows = project.has_exactly(8);
    let imported = rows.iter().filter(|row| row["run_chosen_by"] == "import");
    assert_eq!(imported.map(|row| &row["x"]).collect::<Vec<_>>(), ["0.1", "0.2", "0.5", "7.0"]);
    assert_eq!(project.read("ended").lines().count(), 4);
}

#[test]
fn real_results_import_validate_and_yield_suggestions() {
    let project = Project::examples();
    let [campaign, table] = ["toml", "csv"].map(|kind| format!("emulation/emulation.{kind}"));
    project.says(&format!("import {campaign} {table}"), 0, &["Imported 123 runs"]);
    let validation = &parse_csv(&project.succeeds(&format!("validate {campaign} --folds 4")))[0];
    assert!(
        number(validation, "r_squared") > 0.99 && number(validation, "results") == 123.0,
        "{validation:?}"
    );
    let suggested = project.succeeds(&format!("suggest {campaign} --count 5"));
    let points: Vec<_> = suggested.lines().skip(1).collect();
    let is_new = |point: &&str| !project.read(&table).contains(&format!("\n{point},"));
    assert!(points.len() == 5 && points.iter().all(is_new), "{points:?}");
}

#[test]
fn the_sheet_of_a_workbook_that_has_the_columns_is_read() {
    let project = Project::new("", "");
    let import = |options: &str| {
        std::fs::copy(repository().join("tests/data/runs.xlsx"), project.path("runs.xlsx"))
            .unwrap();
        format!("import c.toml runs.xlsx{options}")
    };
    project.says(&import(""), 2, &["sheets `May`, `June` all have the columns", "--sheet"]);
    project.says(&import(" --sheet June"), 2, &["runs.xlsx[June]:3", "(a date)"]);
    project.says(&import(" --sheet may"), 0, &["Imported 3 runs", "`y` is `#N/A`"]);
    let rows = project.export();
    let shown: Vec<_> = rows.iter().map(|row| format!("{} {}", row["x"], row["y"])).collect();
    assert_eq!(shown, ["0.1 1.234", "0.25 -2.5e-7", "1.0 1000.0"]);
}

#[test]
#[ignore = "needs pandas and R"]
fn pandas_and_r_read_the_exports_unchanged() {
    let simulator = r#"[ "$2" = 1 ] && echo 'y = =cmd|"a",1' || echo "y = -$1""#;
    let project = Project::new(simulator, &format!("retries = 0\n[stop]\nruns = 3\n{}", local(1)));
    project.edit("c.toml", "[outputs]", "'@m' = { values = ['=1+1', '-é, \"b\"'] }\n[outputs]");
    project.succeeds("run c.toml");
    project.write("runs.csv", project.succeeds("export c.toml"));
    project.write("runs.jsonl", project.succeeds("export c.toml --format jsonl"));
    assert!(
        project.export().iter().all(|row| row["'@m"].starts_with('\'') && !row["y"].contains('\''))
    );
    let python = "import pandas as p\n\
        for t in p.read_csv('runs.csv'), p.read_json('runs.jsonl', lines=True):\n \
        assert t.shape == (4, 11) and (t.x + t.y).abs().max() < 1e-15 and t.y.isna().sum() == 1\n \
        assert p.to_datetime(t.run_started).is_monotonic_increasing";
    let r = "t <- read.csv('runs.csv'); stopifnot(dim(t) == c(4, 11), is.na(t$y[1]), t$y[-1] == -t$x[-1])";
    for (program, flag, script) in [("python3", "-c", python), ("Rscript", "-e", r)] {
        project.spawn(project.command(program).args([flag, script])).ends_with(0);
    }
}

type Run = (f64, i32, usize, f64, Option<f64>);

fn round_trip(names: &[String], categories: &[String], runs: &[Run]) {
    let project = Project::empty();
    let [x, n, mesh, y] = [0, 1, 2, 3].map(|at| json!(names[at]));
    let inputs = format!(
        "{x} = {{ min = 0, max = 1 }}\n{n} = {{ min = 0, max = 9, type = 'integer' }}\n{mesh} = {{ values = {} }}",
        json!(categories)
    );
    project.write("c.toml", format!("[inputs]\n{inputs}\n[outputs]\n{y} = {{}}"));
    let fields = || names.iter().map(String::as_str).chain(["run_cost"]);
    let row = |&(x, n, mesh, y, cost): &Run| {
        let values = [
            json!(x + 0.0),
            json!(n),
            json!(categories[mesh % categories.len()]),
            json!(y),
            json!(cost),
        ];
        fields().zip(values).collect::<serde_json::Value>()
    };
    // The first is there twice, as a replicate.
    let rows: Vec<_> = runs.iter().chain(&runs[..1]).map(row).collect();
    project.write("first", rows.iter().map(|row| format!("{row}\n")).collect::<String>());
    project.succeeds("import c.toml first");
    for format in ["csv", "jsonl", "dakota"] {
        project.write("table", project.succeeds(&format!("export c.toml --format {format}")));
        project.succeeds(&format!("import c.toml table --state {format}"));
        let exported = project.succeeds(&format!("export c.toml --format jsonl --state {format}"));
        assert_eq!(exported.lines().count(), rows.len());
        for (line, row) in exported.lines().zip(&rows) {
            let back: serde_json::Value = serde_json::from_str(line).unwrap();
            let kept = fields().take(if format == "dakota" { 4 } else { 5 });
            kept.for_each(|name| {
                assert_eq!(back[name].to_string(), row[name].to_string(), "{format}")
            });
        }
    }
    let csv = project.succeeds("export c.toml");
    let mut cells = csv::ReaderBuilder::new().has_headers(false).from_reader(csv.as_bytes());
    for cell in cells.records().map(Result::unwrap).collect::<Vec<_>>().iter().flatten() {
        assert!(
            !cell.starts_with(['=', '+', '-', '@', '\t']) || cell.parse::<f64>().is_ok(),
            "{cell}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1), cases: 48, failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn export_then_import_is_exact(
        names in prop::collection::btree_set("[-=@#%'\"aAé]([ ,;|(]?[a1é)\"]){0,2}", 4),
        categories in prop::collection::btree_set("NA|-1|[-+=@#'\"aAé1 ,;\t\n]{0,3}", 2..5),
        runs in prop::collection::vec((finite(), -9..99, 0..9usize, finite(), prop::option::of(0.0..1e9)), 1..6),
    ) {
        round_trip(&Vec::from_iter(names), &Vec::from_iter(categories), &runs);
    }
}

fn finite() -> impl Strategy<Value = f64> {
    use prop::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
    prop_oneof![
        POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO,
        (-9999..9999).prop_map(|n| f64::from(n) / 1000.0)
    ]
}
