//! The campaign file: what it means, and what is said when it is wrong.

use std::time::Duration;

use emcee_campaign::{Campaign, Error, Pool};
use emcee_protocol::Program;

const MINIMAL: &str = "[inputs]\nmach = { min = 0, max = 1 }\n[outputs]\nlift = {}\n";

fn load_with(text: &str, files: &[(&str, &str)]) -> (tempfile::TempDir, Result<Campaign, Error>) {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    for (name, content) in [("booster.toml", text)].iter().chain(files) {
        std::fs::write(folder.path().join(name), content).expect("it can be written");
    }
    let campaign = Campaign::load(&folder.path().join("booster.toml"));
    (folder, campaign)
}

fn load(text: &str) -> Result<Campaign, Error> {
    load_with(text, &[]).1
}

#[test]
fn every_kind_of_input_is_read_in_the_files_order() {
    let campaign = load(
        r#"
        [outputs]
        lift = {}
        drag = { scale = "log", weight = 2 }
        [inputs]
        mach = { min = 0.2, max = 6.0 }
        alpha = { min = -5, max = 30, step = 0.5 }
        beta = { values = [4, 0.5, 1] }
        cells = { min = 16, max = 4_096, type = "integer", scale = "log" }
        [inputs.mesh]
        values = ["coarse", "fine"]
        "#,
    )
    .unwrap();
    let inputs: Vec<_> =
        campaign.space.inputs().iter().map(|input| format!("{}: {input}", input.name())).collect();
    assert_eq!(
        inputs,
        [
            "mach: 0.2 to 6",
            "alpha: -5 to 30 in steps of 0.5",
            "beta: one of [0.5, 1, 4]",
            "cells: 16 to 4096 in steps of 1",
            r#"mesh: one of ["coarse", "fine"]"#
        ]
    );
    assert_eq!((campaign.name.as_str(), campaign.outputs[1].target.weight), ("booster", 2.0));
    let point = campaign.space.point_at(&[0.0, 1.0, 0.0, 1.0, 1.0]);
    let named = campaign.named_inputs(&point);
    assert_eq!(
        serde_json::json!(named).to_string(),
        r#"{"mach":0.2,"alpha":30.0,"beta":0.5,"cells":4096,"mesh":"fine"}"#
    );
    assert_eq!(campaign.point(&named), Ok(point));
}

#[test]
fn times_are_words_seconds_or_slurms_form() {
    for time in [r#""1d 2h 30m""#, "95400", r#""1-02:30:00""#, r#""26:30:00""#] {
        let campaign = load(&format!("{MINIMAL}[[pools]]\nkind = 'slurm'\ntime = {time}")).unwrap();
        assert!(
            matches!(&campaign.pools[0], Pool::Slurm(pool) if pool.time == Some(Duration::from_secs(95_400)))
        );
    }
}

#[test]
fn a_mistake_is_named_with_its_line_and_remedy() {
    let appended = [
        ("[sampler]\ninital_runs = 3", "did you mean `initial_runs`?"),
        ("[sampler]\ncriterion = 'ALC'", "did you mean `alc`?"),
        ("[sampler]\nmcmc = { burn = 9, total = 9 }", "keeps no draw"),
        ("[stop]\nruns = -1", "1 or more"),
        ("[stop]\ntime = '12:30'", "\"1h 30m\""),
        ("[stop]\ntime = 12h", "text goes in \"quotes\""),
        ("[simulator]\ncommand = 'solve {mach}'", "each argument apart"),
        ("[simulator]\ncommand = ['solve', '{Mach}']", "did you mean `mach`?"),
        ("[simulator]\nbuiltin = 'exponential'", "has 2 numeric inputs"),
        (
            "[simulator]\ntemplates = { '../deck' = 'a' }\ncommand = ['a']",
            "inside the run's folder",
        ),
        ("[server]\nlisten = '8700'", "127.0.0.1:8700"),
        ("[[pools]]\nhosts = ['-oProxyCommand=x']\nkind = 'ssh'", "go in `ssh_args`"),
        ("[[pools]]\nsbatch_args = ['-Jmine']\nkind = 'slurm'", "keep track"),
        ("\ndrag = { pattern = 'CD = \\S+' }", "put parentheses"),
        ("\nmach = {}", "both an input and an output"),
        ("\nrun_id = {}", "emcee's own"),
    ];
    for (lines, words) in appended {
        let error = load(&format!("{MINIMAL}{lines}")).unwrap_err().to_string();
        assert!(error.contains(words) && error.contains("booster.toml:6:"), "{error}");
    }
    for (input, words) in [
        ("{ min = 0 }", "needs `min` and `max`"),
        ("{ min = '0', max = 1 }", "quotes"),
        ("{ min = 0, max = inf }", "finite"),
        ("{ min = 0, max = 1, scale = 'log' }", "keep it above 0"),
        ("{ min = 0.5, max = 9, type = 'integer' }", "must be whole"),
        ("{ values = [1, 'a'] }", "all numbers or all text"),
        ("{ values = [1, 2], step = 1 }", "does not go with `values`"),
        ("[0, 1]", "write `mach = { min"),
    ] {
        let error = load(&MINIMAL.replace("{ min = 0, max = 1 }", input)).unwrap_err().to_string();
        assert!(error.contains(words) && error.contains("booster.toml:2:"), "{error}");
    }
}

#[test]
fn names_are_any_printable_text_and_may_have_a_unit() {
    let text =
        "[inputs]\n'T <wall>' = { min = 0, max = 1, unit = 'K' }\n[outputs]\nq = { unit = 'W/m²' }";
    let campaign = load(text).unwrap();
    assert_eq!([campaign.unit("T <wall>"), campaign.unit("q")], [Some("K"), Some("W/m²")]);
    assert!(load(&text.replace("<wall>", "{wall}")).unwrap_err().to_string().contains("braces"));
}

#[test]
fn no_prefix_of_a_file_panics() {
    let text = format!("name = \"é“\"\n{MINIMAL}[[pools]]\nkind = 'ssh'\nhosts = ['ü']");
    let errors = text.char_indices().filter_map(|(end, _)| load(&text[..end]).err());
    assert!(errors.map(|error| error.to_string()).all(|error| error.starts_with("error: ")));
}

#[test]
fn running_takes_a_simulator_and_a_stop_rule() {
    let lacks =
        |rest: &str| load(&format!("{MINIMAL}{rest}")).unwrap().runnable().unwrap_err().to_string();
    assert!(lacks("[stop]\nruns = 5").contains("what to run"));
    assert!(lacks("[simulator]\ncommand = ['sh']").contains("when to stop"));
}

#[test]
fn arguments_that_name_files_are_found_from_a_runs_folder() {
    let text = format!(
        "{MINIMAL}[stop]\nruns = 5\n[simulator]\ncommand = ['sh', './sim.sh', 'deck', 'mesh', 'out']\n\
         templates = {{ deck = 'deck' }}\nfiles = ['mesh']"
    );
    let files = [("sim.sh", ""), ("mesh", ""), ("deck", "{mach} {print}")];
    let (_folder, campaign) = load_with(&text, &files);
    let Ok(Program::Command(command)) = campaign.unwrap().runnable().map(|of| of.program) else {
        panic!("it has a command")
    };
    assert_eq!(command.command, ["sh", "{campaign_dir}/sim.sh", "deck", "mesh", "out"]);
    assert_eq!((command.files.len(), command.placements.len()), (2, 1));
}

#[test]
fn a_template_is_checked_before_any_run_depends_on_it() {
    let with_deck = |deck| {
        let text =
            format!("{MINIMAL}[simulator]\ncommand = ['sh']\ntemplates = {{ deck = 'deck' }}");
        let (_folder, campaign) = load_with(&text, &[("deck", deck)]);
        campaign.unwrap().describe_simulator().map(drop).map_err(|error| error.to_string())
    };
    for deck in [
        r#"{"mach": {mach}, "limits": {"mach": [0, 1]}} {mach: 1, b: 2}"#,
        "inlet { mach {mach}; } wall { mach 0; } ${mach}",
        ".param mach = {mach}\nR1 a b {mach*2}",
        r"{mach = 0.3} {steps = 100} \{mach * 2}",
    ] {
        assert_eq!(with_deck(deck), Ok(()), "{deck}");
    }
    for (deck, words) in [
        ("\n{mahc}", "did you mean `mach`?"),
        ("\n{Mach = 0.3}", "did you mean `mach`?"),
        ("\n{ mach * 340 }", "cannot evaluate `mach * 340`"),
        ("\n{speed = sqrt(mach)}", "cannot evaluate"),
        ("\n{% if x: %}", "cannot evaluate"),
        ("\n{mach:d}", "is not whole"),
        ("\n{mach:F4.3}", "wider than 4"),
    ] {
        let error = with_deck(deck).unwrap_err();
        assert!(error.contains(words) && error.contains("deck:2:1"), "{error}");
    }
}

#[test]
fn constraints_that_leave_no_room_say_why() {
    for (constraints, words) in [
        ("'mach > 2'", "error: this constraint leaves no room"),
        ("'mach > 0.6', 'mach < 0.4'", "with those before it"),
        ("'abs(mach) < 5e-5'", "too little room: 13 of 262144"),
        ("'mach^2 == 0.3'", "drop one input"),
        ("'mach < 2 * mahc'", "booster.toml:1:28"),
    ] {
        let error =
            load(&format!("constraints = [{constraints}]\n{MINIMAL}")).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    let misplaced = load(&format!("{MINIMAL}[stop]\nconstraints = []")).unwrap_err();
    assert!(misplaced.to_string().contains("top of the file"));
}

#[test]
fn a_file_past_the_limits_is_refused() {
    let deep = format!("name = {}{}", "[".repeat(100_000), "]".repeat(100_000));
    assert!(load(&deep).unwrap_err().to_string().contains("nested"));
    assert!(load(&"#".repeat(2 << 20)).unwrap_err().to_string().contains("limit of 1 MB"));
}
