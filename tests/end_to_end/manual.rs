//! What the docs and the help say is so.
//!
//! A page is followed from the top, in an empty folder. A block marked `file=NAME` is saved, and a
//! block of `sh` is run. In a `console` block each command is run, and must print what is shown.

use std::fs;
use std::path::Path;

use regex::Regex;

use crate::project::*;

fn follow(page: &str) -> Project {
    let mut project = Project::empty();
    let bin = Path::new(EMCEE).parent().unwrap().display();
    project.environment.push(("PATH".into(), format!("{bin}:{}", std::env::var("PATH").unwrap())));
    for permit in [
        "OMPI_ALLOW_RUN_AS_ROOT",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
        "OMPI_MCA_rmaps_base_oversubscribe",
    ] {
        project.environment.push((permit.into(), "1".into()));
    }
    let text = fs::read_to_string(repository().join("docs").join(page)).unwrap();
    for block in text.split("```").skip(1).step_by(2) {
        let (marks, content) = block.split_once('\n').unwrap();
        match marks.split_once(" file=") {
            Some((_, name)) => project.write(name, content),
            None if marks == "sh" => {
                drop(project.spawn(project.command("sh").args(["-exc", content])).ends_with(0))
            }
            None if marks == "console" => replay(&project, content),
            None => {}
        }
    }
    project
}

/// A line `...` stands for any lines, and a number for any number.
fn replay(project: &Project, session: &str) {
    let numbers = Regex::new(r"[0-9]+(\.[0-9]+)?(e-?[0-9]+)?").unwrap();
    // Whether a command lasts long enough to say so depends on the machine's load.
    let progress = Regex::new(r"(?m)^.*, [0-9][^,\n]* so far\n").unwrap();
    for exchange in session.strip_prefix("$ ").unwrap().split("\n$ ") {
        let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
        let printed = project
            .spawn(project.command("sh").args(["-c", &format!("{command} >&2")]))
            .ends_with(0);
        let printed = progress.replace_all(&printed, "");
        let line = |line: &str| match line {
            "..." => "(.*\n)*".to_owned(),
            _ => regex::escape(&numbers.replace_all(line, "0")) + "\n",
        };
        let pattern =
            Regex::new(&format!("^{}$", shown.lines().map(line).collect::<String>())).unwrap();
        assert!(
            pattern.is_match(&numbers.replace_all(&printed, "0")),
            "`{command}` printed:\n{printed}"
        );
    }
}

fn done(project: &Project, campaign: &str) -> usize {
    let rows = parse_csv(&project.succeeds(&format!("export {campaign}")));
    rows.iter().filter(|row| row["run_state"] == "done").count()
}

#[test]
fn the_tutorial_leads_to_a_saved_surface() {
    let project = follow("tutorial.md");
    assert_eq!((done(&project, "campaign.toml"), done(&project, "beam.toml")), (60, 40));
    assert!(project.read("beam.html").contains("deflection"));
    let predicted =
        number(&project.table("predict beam.surface --at points.csv")[0], "deflection_mean");
    assert!((predicted / 0.15067 - 1.0).abs() < 0.01, "{predicted}");
}

#[test]
fn the_page_on_uncertainty_stops_at_the_true_probability() {
    /// By quadrature over the diameter.
    const TRUTH: f64 = 2.146e-5;

    let project = follow("uncertainty.md");
    assert!(project.succeeds("status rod.toml").contains("P(stress > 250)"));
    assert!(done(&project, "rod.toml") < 40);
    let saved = project.table("propagate rod.emcee/campaign.surface --above 250");
    assert!((number(&saved[7], "value") / TRUTH - 1.0).abs() < 0.05, "{saved:?}");
}

#[test]
fn the_page_on_calibration_finds_the_true_posterior() {
    let project = follow("calibration.md");
    let draws = parse_csv(&project.read("posterior.csv"));
    // By quadrature. A surface of so few runs may widen it, but must not narrow it.
    for (rate, mean, sd) in [("k1", 0.69921, 0.00727), ("k2", 0.19915, 0.00215)] {
        let average = |power| {
            draws.iter().map(|row| ((number(row, rate) - mean) / sd).powi(power)).sum::<f64>()
                / 4000.0
        };
        assert!(average(1).abs() < 0.5 && (0.85..3.0).contains(&average(2)), "{rate}");
    }
    project.says("calibrate reaction.toml --draws measured.csv", 2, &["would overwrite"]);
    project.edit("measured.csv", "0.284", "O.284");
    for command in ["run", "check", "calibrate", "suggest --count 1"] {
        project.says(&format!("{command} reaction.toml"), 2, &["measured.csv:3:5"]);
    }
    assert_eq!(done(&project, "reaction.toml"), 16);
}

#[test]
fn the_page_on_best_designs_finds_the_optimum_and_the_front() {
    let project = follow("best-designs.md");
    let best = &parse_csv(&project.read("best.csv"))[0];
    assert!(number(best, "stress") <= 250.0 && number(best, "mass") < 1.01 * 5.4386, "{best:?}");
    let front = parse_csv(&project.read("front.csv"));
    let is_trade = |pair: &[Row]| {
        let rise = |output| number(&pair[1], output) - number(&pair[0], output);
        rise("mass") > 0.0 && rise("deflection") < 0.0
    };
    assert!(front.len() > 6 && front.windows(2).all(is_trade), "{front:?}");

    project.write("runs.csv", project.succeeds("export cantilever.toml"));
    let from_table = project.table("best cantilever.toml --data runs.csv");
    assert!(from_table.iter().map(|row| &row["width"]).eq(front.iter().map(|row| &row["width"])));
    project.edit("cantilever.toml", "<= 250", "<= 1");
    project.says("best cantilever.toml", 1, &["of 24 results, none keeps to all the limits"]);
}

#[test]
fn the_page_for_dakotas_users_holds() {
    assert_eq!(done(&follow("dakota.md"), "wing.toml"), 20);
}

#[test]
#[ignore = "needs Python, gfortran and MPI"]
fn the_recipes_work() {
    let _cores = all_cores();
    let project = follow("recipes.md");
    for campaign in ["python.toml", "fortran.toml", "mpi.toml"] {
        assert_eq!(done(&project, campaign), 12, "{campaign}");
    }
}

#[test]
fn every_command_has_an_example_a_section_of_the_manual_and_completions() {
    let project = Project::empty();
    let (help, manual, completions) =
        (project.succeeds("--help"), project.succeeds("man"), project.succeeds("completions bash"));
    let listed =
        help.split("\n\n").find(|part| part.starts_with("Commands:")).unwrap().lines().skip(1);
    let commands: Vec<_> = listed
        .filter_map(|line| line[2..].split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() > 20);
    let docs = fs::read_to_string(repository().join("docs/commands.md")).unwrap();
    for name in commands {
        let help = project.succeeds(&format!("{name} --help"));
        assert!(
            help.split_once("Example")
                .is_some_and(|(_, rest)| rest.contains(&format!("emcee {name}"))),
            "{name}"
        );
        assert!(
            manual.contains(&format!("EMCEE {}", name.to_uppercase()))
                && completions.contains(name)
        );
        assert!(docs.contains(&format!("`{name}")), "{name}");
    }
}

#[test]
fn init_overwrites_nothing() {
    let project = Project::empty();
    project.write("wing/simulator.sh", "mine");
    project.says("init wing", 2, &["wing/simulator.sh exists already"]);
    assert!(!project.path("wing/campaign.toml").exists());
}

#[test]
#[ignore = "needs Python's jsonschema"]
fn the_schema_accepts_every_example_and_no_unknown_key() {
    let project = Project::examples();
    project.succeeds("init");
    project.write("schema.json", project.succeeds("schema"));
    let script = "import glob, json, jsonschema, tomllib\n\
        schema = json.load(open('schema.json'))\n\
        for name in glob.glob('**/*.toml', recursive=True):\n \
        campaign = tomllib.load(open(name, 'rb'))\n \
        jsonschema.validate(campaign, schema)\n\
        assert not jsonschema.Draft7Validator(schema).is_valid(campaign | {'stop': {'run': 1}})";
    project.spawn(project.command("python3").args(["-c", script])).ends_with(0);
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let link = Regex::new(r"\]\(([^)#: ]*)(?:#([^) ]+))?\)").unwrap();
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    let docs = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.chain(["README.md", "CONTRIBUTING.md"].map(|name| repository().join(name)));
    for page in pages.filter(|page| page.extension().is_some_and(|end| end == "md")) {
        for found in link.captures_iter(&fs::read_to_string(&page).unwrap()) {
            let target =
                if found[1].is_empty() { page.clone() } else { page.with_file_name(&found[1]) };
            let has = |wanted: &str| {
                let text = fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == wanted)
            };
            assert!(
                target.exists() && found.get(2).is_none_or(|of| has(of.as_str())),
                "{page:?}: {}",
                &found[0]
            );
        }
    }
}
