//! Disks that fill up.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use crate::project::*;

/// A file system of 4 MB.
struct Disk(PathBuf);

impl Disk {
    fn at(path: PathBuf) -> Self {
        fs::create_dir(&path).unwrap();
        let mount = Command::new("mount")
            .args(["-t", "tmpfs", "-o", "size=4m", "small"])
            .arg(&path)
            .status();
        assert!(mount.unwrap().success());
        Self(path)
    }

    fn fill(&self) {
        let mut filler = File::create(self.0.join("filler")).unwrap();
        while filler.write_all(&[1; 4096]).is_ok() {}
    }

    fn clear(&self) {
        fs::remove_file(self.0.join("filler")).unwrap();
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg("--lazy").arg(&self.0).status();
    }
}

#[test]
#[ignore = "needs root"]
fn a_master_with_a_full_disk_acknowledges_nothing_and_recovers() {
    [false, true].into_iter().for_each(outlasts_the_masters_full_disk);
}

fn outlasts_the_masters_full_disk(has_arrays: bool) {
    let rest = "[sampler]\ncriterion = 'space-filling'\n[stop]\nruns = 8";
    let project = Project::new(GATED, rest).with_arrays(has_arrays);
    let disk = Disk::at(project.path("c.emcee"));
    project.write("hold", "");
    let (mut master, mut worker) =
        (project.start_master(""), project.start("worker --state c.emcee --dir node --slots 2"));
    project.held(2);
    eventually("it has a snapshot", || {
        project.read("c.emcee/snapshot.json").contains(r#""running":2"#)
    });
    disk.fill();
    project.remove("hold");
    eventually("the worker keeps both", || {
        project.path("node/outbox").read_dir().is_ok_and(|all| all.count() == 2)
    });
    eventually("the master says so", || master.said().contains("disk is full"));
    assert_eq!(project.http("POST /api/v1/check-in", "worker", "").0, 503);
    assert!(project.succeeds("status c.toml").contains("disk is full"));
    assert_eq!(project.read("ended").lines().count(), 2);

    disk.clear();
    assert!(master.ends_with(0).contains("can be written again"));
    worker.ends_with(0);
    project.has_exactly(8);
    project.made_each_once(8);
}

#[test]
#[ignore = "needs root"]
fn a_worker_with_a_full_disk_believes_no_cut_output_and_blames_no_point() {
    // The first page of its output ends in the middle of the number.
    let (padding, gated) = (
        r#"printf '%4088s\n' ''"#,
        GATED.replace("echo \"y = $1\"", "echo \"y = $1\" | cat; true"),
    );
    let project = Project::new(&format!("{padding}\n{gated}"), "retries = 0\n[stop]\nruns = 4");
    outlasts_the_workers_full_disk(&project, || {
        assert!(project.read("node/runs/1/stdout.txt").ends_with(&project.export()[0]["x"][..3]));
    });
}

#[test]
#[ignore = "needs root"]
fn nor_a_curve_or_a_field_that_it_had_no_room_for() {
    // Only the arrays' files lack room, since the number is printed before the disk fills.
    let simulator = format!("echo \"y = $1\"\n{}", GATED.replace("echo \"y = $1\"", ""));
    let project = Project::new(&simulator, "retries = 0\n[stop]\nruns = 4").with_arrays(true);
    outlasts_the_workers_full_disk(&project, || assert_eq!(project.read("node/runs/1/u"), ""));
}

fn outlasts_the_workers_full_disk(project: &Project, check_the_damage: impl FnOnce()) {
    let disk = Disk::at(project.path("node"));
    project.write("hold", "");
    let (mut master, mut worker) =
        (project.start_master(""), project.start("worker --state c.emcee --dir node"));
    project.held(1);
    disk.fill();
    project.remove("hold");
    eventually("the worker says so", || worker.said().contains("is full"));
    check_the_damage();
    assert_eq!(project.status()["runs"]["waiting"], 1);

    disk.clear();
    master.ends_with(0);
    worker.ends_with(0);
    project.has_exactly(4);
}

#[test]
fn curves_and_fields_that_cannot_be_written_are_reported_though_the_database_can() {
    let rest = "[sampler]\nfinal_fit = false\n[stop]\nruns = 2";
    let project = Project::new(GATED, rest).with_arrays(true);
    let master = project.start_master("--stay");
    project.write("c.emcee/arrays", "in the way of the folder");
    let _worker = project.start("worker --state c.emcee --dir node");
    eventually("the status says so", || project.succeeds("status c.toml").contains("cannot save"));
    assert_eq!(master.said().matches("Workers keep their results").count(), 1);
    assert_eq!(project.status()["runs"]["done"], 0);

    project.remove("c.emcee/arrays");
    eventually("it ends", || project.status()["phase"] == "finished");
    assert!(project.status()["storage_error"].is_null());
    project.has_exactly(2);
    project.made_each_once(2);
}
