//! A state folder that several login nodes share.

use std::fs::File;
use std::time::{Duration, SystemTime};

use rustix::process::Signal;

use crate::project::*;

/// Makes the state look as if its last master were on `login2`, and had been silent this long.
fn move_to_login2(project: &Project, silence: u64) {
    project.write("c.emcee/owner.json", r#"{"host": "login2", "pid": 7}"#);
    project.write(
        "c.emcee/master.json",
        r#"{"url": "http://127.0.0.1:1", "host": "login2", "pid": 7}"#,
    );
    let file = File::options().append(true).open(project.path("c.emcee/owner.json")).unwrap();
    file.set_modified(SystemTime::now() - Duration::from_secs(silence)).unwrap();
}

#[test]
fn another_login_node_reads_the_snapshot_and_takes_over_only_a_silent_master() {
    let project = Project::new(GATED, "[stop]\nruns = 5");
    let master = project.start_master("");
    project.succeeds("worker --state c.emcee --max-runs 2");
    eventually("the snapshot has them", || {
        project.read("c.emcee/snapshot.json").contains(r#""done":2"#)
    });
    drop(master);

    move_to_login2(&project, 0);
    project.says("status c.toml", 0, &["login2 is out of reach", "snapshot"]);
    assert_eq!(project.export().len(), 2);
    project.says("stop c.toml", 1, &["runs on login2"]);
    project.says("run c.toml --take-over", 1, &["already running", "login2"]);

    move_to_login2(&project, 600);
    project.says("run c.toml", 1, &["login2", "--take-over"]);
    project.write("c.toml", format!("{}\n{}", project.read("c.toml"), local(1)));
    project.succeeds("run c.toml --take-over");
    project.has_exactly(5);
}

#[test]
fn a_master_that_was_taken_over_while_frozen_steps_down() {
    let project = Project::new(GATED, "[stop]\nruns = 5");
    let mut master = project.start_master("");
    signal(master.pid(), Signal::STOP);
    project.says("status c.toml", 0, &["does not answer"]);
    move_to_login2(&project, 0);
    signal(master.pid(), Signal::CONT);
    assert!(master.ends_with(1).contains("another master has taken the campaign over"));
    assert_eq!(project.address()["host"], "login2");
}

#[test]
fn of_several_masters_that_start_at_once_one_runs() {
    let project = Project::new(GATED, &format!("[stop]\nruns = 5\n{}", local(1)));
    project.write("hold", "");
    let mut masters: Vec<_> = (0..6).map(|_| project.start("run c.toml")).collect();
    eventually("all but one have given way", || {
        masters.retain_mut(|master| {
            let is_running = master.is_running();
            assert!(
                is_running
                    || ["already running", "another master is starting"]
                        .iter()
                        .any(|words| master.ends_with(1).contains(words))
            );
            is_running
        });
        masters.len() == 1
    });
    project.remove("hold");
    masters[0].ends_with(0);
    project.has_exactly(5);
    project.made_each_once(5);
}

#[test]
fn a_master_whose_clock_is_far_behind_is_still_seen_to_live() {
    use std::time::{Duration, SystemTime};

    let project = Project::new(GATED, &format!("[stop]\nruns = 1\n{}", local(1)));
    project.succeeds("run c.toml");
    project.write("c.emcee/owner.json", r#"{"host": "login2", "pid": 1}"#);
    let file = std::fs::File::open(project.path("c.emcee/owner.json")).unwrap();
    let refresh = || file.set_modified(SystemTime::now() - Duration::from_secs(3600)).unwrap();
    refresh();
    let mut second = project.start("run c.toml --take-over");
    eventually("it has decided", || {
        refresh();
        !second.is_running()
    });
    assert!(second.ends_with(1).contains("login2"));
}

#[test]
fn stop_waits_for_a_master_that_no_longer_answers_but_has_yet_to_end() {
    let project = Project::new(GATED, "[stop]\nruns = 5");
    drop(project.start_master(""));
    let lock = File::open(project.path("c.emcee/owner.lock")).unwrap();
    lock.lock().unwrap();
    let mut stop = project.start("stop c.toml");
    std::thread::sleep(Duration::from_secs(1));
    assert!(stop.is_running());
    lock.unlock().unwrap();
    stop.ends_with(0);
}
