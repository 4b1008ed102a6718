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

/// Gives `y = x` by way of a formatted deck, a link, a variable and a JSON file, and exits with 3.
fn furnished_project(rest: &str) -> Project {
    let simulator = r#"[ -L mesh ] && [ -d case/empty ] && [ ! -L start.dat ] && [ "$N" = "1 of $2" ] || exit 1
echo scratch >big.tmp; mkdir out; [ "$2" = 1 ] || cp deck out/y.json; exit 3"#;
    let keys = "templates = { deck = 'deck.template' }\ndelimiters = ['<<', '>>']\nfiles = ['case', 'base/*']\n\
                links = { mesh = 'meshes/fine' }\nenv = { N = '{run_cores} of {run_id}' }\nretries = 0";
    let project = Project::new(simulator, &format!("{keys}\n{rest}\n[stop]\nruns = 2\n"));
    project.edit("c.toml", "y = {}", "y = { file = 'out/y.json', pointer = '/y/0' }");
    project.write("deck.template", r#"{"y": [<<x:.17g>>], "x": "{x}"}"#);
    project.write("meshes/fine", "mesh");
    project.write("base/start.dat", "");
    fs::create_dir_all(project.path("case/empty")).unwrap();
    project
}

#[test]
fn a_runs_folder_is_furnished_and_then_kept_as_the_policy_says() {
    for (keep, of_failed, of_done) in [
        ("all", true, [true, true]),
        ("outputs", true, [false, true]),
        ("failed", true, [false; 2]),
        ("none", false, [false; 2]),
    ] {
        let project = furnished_project(&format!("exit_codes = [0, 3]\nkeep = '{keep}'"));
        let mut master = project.start_master("");
        project.succeeds("worker --state c.emcee --stage");
        master.ends_with(0);
        let rows = project.export();
        assert!(
            rows[0]["run_error"].contains("wrote no file out/y.json")
                && rows[2]["x"] == rows[2]["y"],
            "{rows:?}"
        );
        let has = |name| project.path("c.emcee/runs").join(name).exists();
        assert_eq!(
            (has("1/big.tmp"), [has("2/big.tmp"), has("2/out/y.json")]),
            (of_failed, of_done),
            "{keep}"
        );
        assert_eq!(project.read("meshes/fine"), "mesh");
    }
}

#[test]
fn a_trial_shows_what_goes_in_and_comes_out() {
    let project = furnished_project("");
    project.edit("sim.sh", r#"[ "$2" = 1 ] ||"#, "echo hello;");
    project.says("check c.toml --try", 1, &["code 3, but gave every output", "exit_codes"]);
    project.edit("c.toml", "retries", "exit_codes = [3]\nretries");
    let shown = project.succeeds("check c.toml --try x=0.25");
    for part in
        [r#"{"y": [0.25], "x": "{x}"}"#, "N='1 of 1'", "  hello", "What was read\n  y = 0.25"]
    {
        assert!(shown.contains(part), "{shown}");
    }
    assert!(!project.path("c.emcee").exists());
    project.edit("c.toml", "{ mesh = 'meshes/fine' }", "{ out = 'meshes' }");
    project.says("check c.toml", 2, &["written through a link"]);
}
