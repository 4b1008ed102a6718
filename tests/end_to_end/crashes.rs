//! Masters and workers that are killed in mid-campaign.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use emcee_protocol::{CheckIn, Client, Report, StateDir};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustix::process::Signal;
use serde_json::json;

use crate::project::*;

/// A campaign of 30 runs whose ninth and later ones are held.
fn held_in_mid_campaign(pools: &str) -> Project {
    let simulator = format!("[ \"$2\" = 9 ] && mkdir \"$3/once\" && touch \"$3/hold\"\n{GATED}");
    Project::new(&simulator, &format!("[stop]\nruns = 30\n{pools}"))
}

#[test]
fn a_killed_master_loses_no_result_and_repeats_no_run() {
    let project = held_in_mid_campaign(&local(3));
    let master = project.start_master("");
    project.held(3);
    let acknowledged: Vec<_> =
        project.export().into_iter().filter(|row| row["run_state"] == "done").collect();
    assert!(acknowledged.len() >= 6);
    drop(master);

    // The runs end while no master is there, and their workers leave.
    project.remove("hold");
    eventually("the workers have left", || project.processes().is_empty());
    assert_eq!(project.status()["runs"]["running"], 3);
    project.succeeds("run c.toml");
    let rows = project.has_exactly(30);
    assert!(acknowledged.iter().all(|row| rows.contains(row)));
    project.made_each_once(30);
}

#[test]
fn an_outside_worker_finds_its_restarted_master_on_another_port() {
    let project = held_in_mid_campaign("");
    let (master, mut worker) =
        (project.start_master(""), project.start("worker --state c.emcee --slots 2"));
    project.held(2);
    let url = project.address()["url"].clone();
    drop(master);
    let master = project.start_master("");
    assert_eq!(project.address()["url"], url);
    drop(master);

    let _squatter =
        std::net::TcpListener::bind(url.as_str().unwrap().trim_start_matches("http://"))
            .map(|port| std::thread::spawn(move || port.incoming().for_each(drop)));
    project.remove("hold");
    project.start_master("").ends_with(0);
    worker.ends_with(0);
    project.has_exactly(30);
    project.made_each_once(30);
}

#[test]
fn a_killed_workers_run_is_ended_and_made_again_without_blame() {
    let project = held_in_mid_campaign(&local(2));
    project.edit("c.toml", "[simulator]", "[simulator]\nretries = 0");
    let mut master = project.start_master("");
    let (_, simulator) = project.held(2)[0];
    signal(parent(simulator), Signal::KILL);
    eventually("its simulator has ended", || !is_alive(simulator));
    project.remove("hold");
    master.ends_with(0);
    project.has_exactly(30);
    project.made_each_once(30);
}

#[test]
fn a_silent_workers_lease_runs_out() {
    let project = held_in_mid_campaign("[server]\nlease = 1");
    let (mut master, worker) = (project.start_master(""), project.start("worker --state c.emcee"));
    let (_, simulator) = project.held(1)[0];
    drop(worker);
    eventually("its simulator has ended", || !is_alive(simulator));
    project.remove("hold");
    project.succeeds("worker --state c.emcee");
    assert!(master.ends_with(0).contains("run 9 is requeued"));
    project.has_exactly(30);
}

#[test]
fn kills_at_any_moment_lose_no_acknowledged_result() {
    survives(10, false);
}

#[test]
fn nor_a_curve_or_a_field() {
    survives(10, true);
}

#[test]
#[ignore = "takes a minute"]
fn nor_do_two_hundred_of_them() {
    survives(100, false);
    survives(100, true);
}

/// Kills the master while it starts, serves its pool, fits, and serves a worker that notes what was acknowledged.
fn survives(kills: usize, has_arrays: bool) {
    let rest = format!("[server]\nlease = 2\n[stop]\nruns = 1000000\n{}", local(2));
    let project = Project::new(&format!("sleep 0.02\n{GATED}"), &rest).with_arrays(has_arrays);
    let (state, is_over) = (StateDir::new(project.path("c.emcee")), AtomicBool::new(false));
    let (notes, noted) = mpsc::channel();
    let mut acknowledged = Vec::new();
    thread::scope(|scope| {
        scope.spawn(|| work_until(&state, &is_over, has_arrays, notes));
        let mut rng = ChaCha8Rng::seed_from_u64(kills as u64);
        for _ in 0..kills {
            let mut master = if rng.random_bool(0.25) {
                project.start("run c.toml")
            } else {
                let master = project.start_master("");
                // On a busy machine it might otherwise be killed before it has acknowledged anything.
                acknowledged.extend(noted.try_iter());
                acknowledged.extend(noted.recv_timeout(Duration::from_secs(20)));
                master
            };
            thread::sleep(Duration::from_millis(rng.random_range(0..150)));
            if !master.is_running() {
                is_over.store(true, Relaxed);
                panic!("a master ended by itself");
            }
        }
        is_over.store(true, Relaxed);
    });
    acknowledged.extend(noted);
    let begun = project.export();
    let budget = begun.len() + 5;
    project.edit("c.toml", "1000000", &budget.to_string());
    project.succeeds("run c.toml");
    project.has_exactly(budget);
    assert!(acknowledged.len() >= kills / 2, "only {} were acknowledged", acknowledged.len());
    assert!(acknowledged.iter().all(|&run| begun[run as usize - 1]["run_state"] == "done"));
    println!("{kills} kills, {budget} runs, {} noted as acknowledged", acknowledged.len());
}

fn work_until(state: &StateDir, is_over: &AtomicBool, has_arrays: bool, notes: mpsc::Sender<u64>) {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let one_run = async || {
        let client = Client::new(state.endpoint(&state.worker_token(), 0).ok()?).ok()?;
        let run = client.check_in(&CheckIn::default()).await.ok()?.runs.pop()?;
        let x = &run.inputs["x"];
        let outputs = match has_arrays {
            true => json!({ "y": x, "u": [x, x], "c": { "along": [0, 1], "values": [x, x] } }),
            false => json!({ "y": x }),
        };
        let outputs = outputs.as_object().cloned();
        client
            .report(run.id, &Report { lease: run.lease, outputs, ..Report::default() })
            .await
            .ok()
            .map(|_| run.id)
    };
    while !is_over.load(Relaxed) {
        runtime.block_on(one_run()).into_iter().for_each(|run| notes.send(run).unwrap());
        thread::sleep(Duration::from_millis(3));
    }
}

#[test]
fn a_master_that_was_frozen_for_several_leases_has_no_run_made_again() {
    let project = held_in_mid_campaign(&format!("[server]\nlease = 2\n{}", local(3)));
    let mut master = project.start_master("");
    project.held(3);
    signal(master.pid(), Signal::STOP);
    thread::sleep(Duration::from_secs(5));
    project.remove("hold");
    eventually("results wait on disk", || project.path("c.emcee/outbox").exists());
    signal(master.pid(), Signal::CONT);
    master.ends_with(0);
    project.has_exactly(30);
    project.made_each_once(30);
}

#[test]
fn ctrl_c_ends_local_runs_and_says_how_to_resume() {
    let project = held_in_mid_campaign(&local(2));
    let mut master = project.start_master("");
    let held = project.held(2);
    signal(master.pid(), Signal::INT);
    assert!(master.ends_with(130).contains("resume:  emcee run c.toml"));
    assert!(held.iter().all(|&(_, pid)| !is_alive(pid)));
    assert_eq!(project.status()["runs"]["waiting"], 2);
    project.remove("hold");
    project.succeeds("run c.toml");
    project.has_exactly(30);
}

#[test]
fn the_weights_of_the_blend_survive_a_crash() {
    let project = Project::new(
        GATED,
        &format!("[sampler]\nmax_runs_per_fit = 3\n[stop]\nruns = 15\n{}", local(1)),
    );
    let master = project.start_master("--stay");
    eventually("it ends", || {
        let status = project.status();
        status["phase"] == "finished" && status["fitting"] == false
    });
    let models = project.status()["models"].clone();
    assert!(models[0]["members"][0]["weight"].as_f64().unwrap() > 0.07, "{models}");
    drop(master);
    assert!(project.succeeds("status c.toml").contains("model of y"));
    let _master = project.start_master("--stay");
    assert_eq!(project.status()["models"], models);

    project.write("c.emcee/models.json", "[{");
    assert!(project.succeeds("sensitivity c.toml").contains("y,x,1.0000"));
}
