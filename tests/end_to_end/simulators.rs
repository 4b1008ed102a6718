//! What a simulator is given, and how it is ended.

use std::fs;

use crate::project::*;

/// Values that a shell would mangle, in arguments and a template. It ends in `[simulator]`.
pub(crate) fn awkward_project(rest: &str) -> Project {
    let project = Project::empty();
    let campaign = r#"
[inputs]
word = { values = ["a b", "it's \"q\"", "$HOME `id`; *", "two\nlines {n}"] }
n = { values = [3, 12] }
[outputs]
y = {}
[simulator]
command = ["./my 'sim' $0.sh", "{word}", "--n={n}", "a\nb $x"]
templates = { "the deck/in $1" = "deck.template" }
files = ["some data"]
"#;
    project.write("c.toml", format!("{campaign}{rest}"));
    project.write("deck.template", b"{ \xb0 {word} {n} {other} }");
    project.write("some data/a 'b'.txt", "mesh");
    let checksum = r#"{ printf '[%s]' "$@"; cat 'the deck/in $1' "some data/a 'b'.txt"; } | cksum"#;
    project.script("my 'sim' $0.sh", &format!("echo y = $({checksum} | cut -d ' ' -f 1)"));
    project
}

/// Checks that each of the eight runs of [`awkward_project`] saw exactly what it should have.
pub(crate) fn assert_all_arrived_as_text(project: &Project) {
    let rows = project.export();
    assert_eq!(rows.len(), 8);
    for row in rows {
        let (word, n) = (&row["word"], &row["n"]);
        let (before, after) =
            (format!("[{word}][--n={n}][a\nb $x]{{ "), format!(" {word} {n} {{other}} }}mesh"));
        project.write("expected", [before.as_bytes(), b"\xb0", after.as_bytes()].concat());
        let printed =
            String::from_utf8(project.command("cksum").arg("expected").output().unwrap().stdout)
                .unwrap();
        assert_eq!(printed.split(' ').next().unwrap().parse(), Ok(number(&row, "y")), "{row:?}");
    }
}

#[test]
fn values_reach_arguments_and_templates_as_text() {
    let project = awkward_project(&format!("[stop]\nruns = 8\n{}", local(2)));
    project.succeeds("run c.toml");
    assert_all_arrived_as_text(&project);
}

#[test]
fn a_worker_that_knows_only_the_address_fetches_the_files() {
    let project = awkward_project("[stop]\nruns = 8");
    let mut master = project.start_master("");
    let url = project.address()["url"].as_str().unwrap().to_owned();
    project.succeeds(&format!(
        "worker --master {url} --token-file c.emcee/worker.token --stage --dir away"
    ));
    master.ends_with(0);
    assert_all_arrived_as_text(&project);
    assert!(
        project.path("away/files").exists() && project.path("away/runs/8/inputs.json").exists()
    );
}

#[test]
fn a_timeout_ends_children_that_ignore_it() {
    let simulator = r#"[ "$2" = 1 ] && { trap '' TERM; sleep 600 & echo $! >"$3/child"; wait; }
read -r line; echo "y = $1""#;
    let rest = format!("timeout = \"2s\"\nretries = 0\n[stop]\nruns = 1\n{}", local(1));
    let project = Project::new(simulator, &rest);
    project.succeeds("run c.toml");
    assert!(project.export()[0]["run_error"].contains("timeout of 2s"));
    eventually("the child has ended", || !is_alive(project.read("child").trim().parse().unwrap()));
}

#[test]
fn a_simulator_sees_no_token_and_leaves_no_child() {
    let simulator = r#"sleep 600 & echo $! >"$3/child"
env; cat /proc/$PPID/cmdline /proc/$PPID/environ; echo; echo "y = $1 cost = 42""#;
    let project =
        Project::new(simulator, &format!("workdir = \"scratch\"\n[stop]\nruns = 1\n{}", local(1)));
    project.succeeds("run c.toml");
    assert_eq!(project.has_exactly(1)[0]["run_cost"], "42.0");
    let runs = fs::read_dir(project.path("scratch")).unwrap().next().unwrap().unwrap().path();
    let seen = fs::read_to_string(runs.join("1/stdout.txt")).unwrap();
    assert!(seen.contains("--state"));
    for role in ["worker", "operator"] {
        assert!(!seen.contains(project.read(&format!("c.emcee/{role}.token")).trim()));
    }
    eventually("the child has ended", || !is_alive(project.read("child").trim().parse().unwrap()));
}
