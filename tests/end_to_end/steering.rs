//! The operator's commands, with a master running and without.

use crate::project::*;

fn steerings(project: &Project) -> Vec<String> {
    let events = parse_csv(&project.succeeds("events c.toml"));
    events
        .into_iter()
        .filter(|event| event["by"] == "operator")
        .map(|event| event["kind"].clone())
        .collect()
}

#[test]
fn steering_survives_a_crash_and_is_logged() {
    let project =
        Project::new(GATED, &format!("[server]\nlease = 4\n[stop]\nruns = 3\n{}", local(1)));
    project.write("hold", "");
    let master = project.start_master("");
    let (_, simulator) = project.held(1).remove(0);
    project.says("pause c.toml", 0, &["paused"]);
    project.says("cancel c.toml 1", 0, &["cancelled run 1"]);
    eventually("the simulator is ended", || !is_alive(simulator));
    project.says("budget c.toml 5", 0, &["from 3 to 5"]);
    project.says("add c.toml x=0.125", 0, &["x = 0.125"]);
    drop(master);

    project.remove("hold");
    let mut master = project.start_master("");
    let status = project.status();
    assert_eq!((&status["phase"], &status["budget"]), (&"paused".into(), &5.into()));
    assert_eq!(project.export().len(), 1);
    project.succeeds("retry c.toml 1");
    project.succeeds("resume c.toml");
    master.ends_with(0);
    let added = &project.has_exactly(5)[1];
    assert_eq!([&added["x"], &added["run_chosen_by"]], ["0.125", "operator"]);
    assert_eq!(steerings(&project), ["pause", "cancel", "budget", "add", "retry", "resume"]);
}

#[test]
fn a_larger_budget_takes_up_a_campaign_that_has_ended() {
    let project = Project::new(GATED, &format!("[stop]\nruns = 2\n{}", local(2)));
    let mut master = project.start_master("--stay");
    for (done, then) in [(2, "budget c.toml 6"), (6, "stop c.toml")] {
        eventually("it ends", || {
            let status = project.status();
            status["phase"] == "finished" && status["runs"]["done"] == done
        });
        project.succeeds(then);
    }
    master.ends_with(0);
    project.has_exactly(6);
}

#[test]
fn steering_needs_no_master_and_an_edited_budget_wins() {
    let simulator = format!("[ \"$2\" = 2 ] && [ ! -e \"$3/mended\" ] && exit 3\n{GATED}");
    let project = Project::new(&simulator, &format!("[stop]\nruns = 3\n{}", local(1)));
    project.succeeds("run c.toml");
    project.write("mended", "");
    project.says("retry c.toml --failed", 2, &["cannot retry run 2", "raise it first"]);
    project.says("budget c.toml 5", 0, &["takes effect with `emcee run c.toml`"]);
    project.says("retry c.toml --failed", 0, &["requeued run 2"]);
    project.succeeds("run c.toml");
    project.has_exactly(5);

    project.edit("c.toml", "runs = 3", "runs = 7");
    assert_eq!(project.status()["budget"], 7);
}

#[test]
fn what_cannot_be_done_is_refused_with_the_reason() {
    let project = Project::new(GATED, "[stop]\nruns = 3");
    project.says("pause c.toml", 2, &["has not been run"]);
    let master = project.start_master("");
    for (command, reason) in [
        ("add c.toml x=7", "input `x` takes 0 to 1, not `7`"),
        ("add c.toml x=NaN", "takes 0 to 1"),
        ("add c.toml z=1", "there is no input `z`"),
        ("add c.toml x=0 x=1", "given twice"),
        ("cancel c.toml 1", "there is no such run"),
        ("budget c.toml 0", "invalid value"),
    ] {
        project.says(command, 2, &[reason]);
    }
    assert!(steerings(&project).is_empty());
    assert!(project.succeeds("dashboard c.toml").contains("/#ticket="));
    drop(master);
    project.says("dashboard c.toml", 1, &["no master", "--stay"]);
}
