//! Copies of the state, and the damage that they are for.

use std::fs;

use crate::project::*;

#[test]
fn a_backup_of_a_busy_master_is_whole_and_can_be_restored_under_its_workers() {
    let project = Project::new(
        GATED,
        "[sampler]\ncriterion = 'space-filling'\n[server]\nlease = 2\n[stop]\nruns = 99999",
    );
    let (master, mut worker) =
        (project.start_master(""), project.start("worker --state c.emcee --dir node --slots 3"));
    eventually("it is under way", || project.status()["runs"]["done"].as_u64() > Some(20));
    let done = |rows: Vec<Row>| -> Vec<_> {
        rows.into_iter().filter(|row| row["run_state"] == "done").collect()
    };
    let before = done(project.export());
    project.says("backup c.toml backups/first", 0, &["Copied and checked"]);
    project.says("backup c.toml backups/first", 2, &["exists already"]);
    let copied = parse_csv(&project.succeeds("export c.toml --state backups/first"));
    assert!(before.iter().all(|row| copied.contains(row)));

    drop(master);
    project.succeeds("backup c.toml backups/after-a-crash");
    assert_eq!(
        project.succeeds("export c.toml --state backups/after-a-crash"),
        project.succeeds("export c.toml")
    );
    fs::rename(project.path("c.emcee"), project.path("lost")).unwrap();
    fs::rename(project.path("backups/first"), project.path("c.emcee")).unwrap();
    project.edit("c.toml", "99999", &(copied.len() + 10).to_string());
    let mut master = project.start_master("--stay");
    eventually("it ends", || project.status()["phase"] == "finished");
    worker.ends_with(0);
    project.succeeds("stop c.toml");
    master.ends_with(0);
    let restored = project.has_exactly(copied.len() + 10);
    assert!(before.iter().all(|row| restored.contains(row)));
}

#[test]
fn a_damaged_database_is_refused_and_left_as_it_is() {
    let project = Project::new(
        GATED,
        &format!("[sampler]\ncriterion = 'space-filling'\n[stop]\nruns = 60\n{}", local(2)),
    );
    project.succeeds("run c.toml");
    project.write("c.emcee/snapshot.json", "{}");
    let sound = fs::read(project.path("c.emcee/campaign.db")).unwrap();
    let last_page = sound.len() - 4096;
    let overwritten = [&sound[..last_page], &[0xa5; 4096]].concat();
    for damaged in [&overwritten[..], &sound[..last_page], &sound[..100], &[]] {
        project.write("c.emcee/campaign.db", damaged);
        for command in ["backup c.toml copy", "run c.toml"] {
            project.says(command, 1, &["campaign.db", "emcee backup"]);
        }
        assert!(
            damaged.is_empty() || fs::read(project.path("c.emcee/campaign.db")).unwrap() == damaged
        );
        assert!(!project.path("copy").exists());
    }
}
