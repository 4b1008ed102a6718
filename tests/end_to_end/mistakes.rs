//! A mistake ends quickly, with a message that says what to do.

use crate::project::*;

fn project(simulator: &str) -> Project {
    Project::new(simulator, &format!("[stop]\nruns = 5\n{}", local(2)))
}

#[test]
fn a_bad_campaign_file_is_shown_at_its_line() {
    let project = project(GATED);
    project.edit("c.toml", "min = 0", "min = 6");
    project.says("run c.toml", 2, &["input `x` has min 6 above max 1", "c.toml:3:5", "help: swap"]);
    project.says("run nothing.toml", 2, &["cannot read nothing.toml"]);
    assert!(!project.path("c.emcee").exists());
}

#[test]
fn a_missing_simulator_is_named_before_anything_starts() {
    let project = project(GATED);
    project.write("other.sh", "");
    for (program, words) in
        [("./absent.sh", "there is no"), ("absent", "on PATH"), ("./other.sh", "chmod +x")]
    {
        project.write("d.toml", project.read("c.toml").replace("./sim.sh", program));
        project.says("run d.toml", 2, &[program, words, "d.toml:7"]);
    }
}

#[test]
fn a_simulator_that_never_works_is_quoted() {
    let project = project("echo 'libsolver.so: cannot open' >&2; exit 127");
    project.says(
        "run c.toml",
        1,
        &["no run has succeeded", "code 127", "| libsolver.so: cannot open"],
    );
    project.write("sim.sh", "#!/bin/sh\r\necho y = 1\r\n");
    project.says("run c.toml", 1, &["as on Windows"]);
}

#[test]
fn a_wrong_output_name_is_shown_beside_the_right_one_and_can_be_mended() {
    let project = project(GATED);
    project.edit("c.toml", "y = {}", "lift = {}");
    project.says("run c.toml", 1, &["no line `lift = <number>`, but did print `y`"]);
    project.edit("c.toml", "lift = {}", "y = {}");
    project.says("run c.toml", 0, &["5 runs done and 0 failed"]);
}

#[test]
fn a_damaged_or_absent_state_is_reported() {
    let project = project(GATED);
    project.says("status c.toml", 2, &["has not been run"]);
    project.says("run c.toml --state .", 2, &["other files"]);
    project.write("c.emcee/campaign.db", "not a database ".repeat(100));
    for command in ["run c.toml", "export c.toml"] {
        project.says(command, 1, &["c.emcee/campaign.db", "put back a copy"]);
    }
}
