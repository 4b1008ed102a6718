//! A campaign file is edited after runs have been made.

use std::fs;

use crate::project::*;

const TWO_VALUES: &str =
    r#"echo "$2" >>"$3/ended"; echo "guess: 9"; echo "answer: $1"; echo "z = 2" >z.txt"#;

fn project(simulator: &str, rest: &str) -> Project {
    Project::new(simulator, &format!("{rest}\n[stop]\nruns = 6\n{}", local(2)))
}

#[test]
fn bounds_levels_constraints_and_methods_change_and_every_result_stays() {
    let project = project(GATED, "");
    project.edit("c.toml", "[outputs]", "mesh = { values = ['a', 'b'] }\n[outputs]");
    project.succeeds("run c.toml");
    type Test = fn(f64, &str) -> bool;
    let edits: [(&str, &str, Test); 5] = [
        ("max = 1", "max = 0.1", |x, _| x <= 0.1),
        ("min = 0, max = 0.1", "min = 2, max = 9, scale = 'log'", |x, _| x >= 2.0),
        ("'a', 'b'", "'c', 'b'", |_, mesh| mesh != "a"),
        ("[inputs]", "constraints = ['x > 8 or mesh == \"c\"']\n[inputs]", |x, mesh| {
            x > 8.0 || mesh == "c"
        }),
        ("[stop]", "[sampler]\nmodel = 'gp'\n[stop]", |x, _| x >= 2.0),
    ];
    for (budget, (from, to, holds)) in (12..).step_by(6).zip(edits) {
        let before = project.export();
        project.edit("c.toml", from, to);
        project.edit("c.toml", &format!("runs = {}", budget - 6), &format!("runs = {budget}"));
        assert!(!project.says("run c.toml", 0, &[]).contains("fit failed"));
        let after = project.has_exactly(budget);
        assert_eq!(after[..before.len()], before);
        assert!(
            after[before.len()..].iter().all(|row| holds(number(row, "x"), &row["mesh"])),
            "{to}"
        );
    }
    assert!(
        project
            .succeeds("check c.toml")
            .contains("outside today's bounds or constraints, and kept")
    );
    project.succeeds("report c.toml");
    project.succeeds("budget c.toml 50");
    assert!(project.succeeds("check c.toml").contains("at 50 results"));
    project.says("add c.toml x=3 mesh=b", 2, &["breaks the constraint `x > 8"]);
}

#[test]
fn wider_bounds_are_used_at_once() {
    let project = project(GATED, "[sampler]\nmax_runs_per_fit = 1");
    project.succeeds("run c.toml");
    project.edit("c.toml", "max = 1", "max = 1000");
    project.edit("c.toml", "runs = 6", "runs = 7");
    project.succeeds("run c.toml");
    assert!(number(&project.has_exactly(7)[6], "x") > 1.0);
}

#[test]
fn a_change_of_meaning_is_refused_with_the_way_forward() {
    let project = project(GATED, "");
    project.edit("c.toml", "max = 1", "max = 1, unit = 'm'");
    project.succeeds("run c.toml");
    let (file, database) =
        (project.read("c.toml"), fs::read(project.path("c.emcee/campaign.db")).unwrap());
    for (from, to, words, way) in [
        ("'m'", "'ft'", "`x` in `m`, and the file in `ft`", "emcee import"),
        ("min = 0, max = 1", "values = ['a', 'b']", "but `x` is now one of", "emcee import"),
        ("[outputs]", "z = { min = 0, max = 1 }\n[outputs]", "has no input `z`", "emcee import"),
        ("y = {}", "z = {}", "has no output `z`", "emcee reread"),
        ("y = {}", "y = { name = 'Y' }", "read in another way", "emcee reread"),
    ] {
        project.write("c.toml", file.replace(from, to));
        for command in ["run c.toml", "check c.toml", "validate c.toml"] {
            project.says(command, 2, &["no longer fits", words, way]);
        }
        assert_eq!(fs::read(project.path("c.emcee/campaign.db")).unwrap(), database);
        assert!(project.export().iter().all(|row| !row["y"].is_empty()));
    }
}

#[test]
fn runs_that_failed_by_a_wrong_pattern_are_recovered_and_none_is_made_again() {
    let project = project(TWO_VALUES, "retries = 0\nkeep = 'outputs'");
    project.edit("c.toml", "y = {}", r"y = { pattern = 'result: (\S+)' }");
    project.says("run c.toml", 1, &["emcee reread c.toml"]);
    project.says("reread c.toml", 1, &["still without a result", "no run's folder gives"]);
    let made = project.read("ended");
    project.edit("c.toml", "result:", "answer:");
    let runs = project.export().len();
    project.says("reread c.toml", 0, &[&format!("{runs} runs recovered")]);
    project.succeeds("run c.toml");
    project.has_exactly(runs);
    assert_eq!(project.read("ended"), made);
}

#[test]
fn results_that_were_misread_are_corrected_and_an_output_is_added() {
    let project = project(TWO_VALUES, "");
    project.edit("c.toml", "y = {}", "y = { name = 'guess' }");
    project.succeeds("run c.toml");
    project.edit("c.toml", "'guess' }", "'answer' }\nz = { file = 'z.txt' }");
    fs::create_dir(project.path("elsewhere")).unwrap();
    fs::rename(project.path("c.emcee/runs/2"), project.path("elsewhere/2")).unwrap();
    project.says(
        "reread c.toml --unread keep",
        2,
        &["run 2: its folder is not here", "--runs DIR"],
    );
    assert!(project.export().iter().all(|row| row["y"] == "9.0"));
    project.says("reread c.toml --runs elsewhere", 0, &["6 changed"]);
    assert!(project.has_exactly(6).iter().all(|row| row["z"] == "2.0"));

    project.edit("c.toml", "name = 'answer'", r"pattern = 'answer: (\S+)'");
    project.says("reread c.toml", 2, &["--unread keep"]);
    project.says(
        "reread c.toml --unread discard",
        0,
        &["5 as before", "1 run not read again, and cancelled"],
    );
    project.edit("c.toml", "z = { file = 'z.txt' }", "");
    project.succeeds("run c.toml");
    let rows = project.export();
    assert_eq!([&rows[0]["z"], &rows[1]["run_state"], &rows[6]["z"]], ["2.0", "cancelled", ""]);
    project.made_each_once(7);
}
