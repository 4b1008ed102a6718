//! What a run is given, what it is charged for, and that nothing of it is left.

use std::thread::sleep;
use std::time::Duration;

use rustix::process::Signal;

use crate::project::*;

#[test]
fn check_says_what_this_host_lacks() {
    let pool = "[stop]\nruns = 3\n[[pools]]\nkind = 'local'\nworkers = 2";
    let mut project = Project::new("echo y = 1", &format!("cores = 4096\ngpus = 2\n{pool}"));
    project.environment.push(("CUDA_VISIBLE_DEVICES".into(), "0,1,2".into()));
    let lacks = ["too few for 2 runs of 4096 cores", "has 3 GPUs", "take turns"];
    project.says("check c.toml", 0, &lacks);
}

#[test]
fn runs_that_overlap_have_gpus_of_their_own() {
    let simulator =
        format!(r#"echo "$CUDA_VISIBLE_DEVICES/$ROCR_VISIBLE_DEVICES/$4" >"$3/gpus.$2"; {GATED}"#);
    let mut project = Project::new(&simulator, "gpus = 2\n[stop]\nruns = 3");
    project.edit("c.toml", r#""{campaign_dir}""#, r#""{campaign_dir}", "{run_gpus}""#);
    let list = ["CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES"]
        .map(|name| (name.into(), "GPU-a,7,3,GPU-b,9".into()));
    project.environment.extend(list);
    project.write("hold", "");
    let mut master = project.start_master("");
    let worker = project.start("worker --state c.emcee --slots 3");
    let mut lists: Vec<_> =
        project.held(2).iter().map(|(run, _)| project.read(&format!("gpus.{run}"))).collect();
    lists.sort();
    assert_eq!(lists, ["3,GPU-b//2\n", "GPU-a,7//2\n"]);
    assert!(worker.said().contains("only 2 of the 3 runs"));
    project.remove("hold");
    master.ends_with(0);
    let usage = &project.status()["usage"];
    let [cores, gpus] = ["core_hours", "gpu_hours"].map(|unit| usage[unit].as_f64().unwrap());
    assert!(cores > 0.0 && (gpus / cores - 2.0).abs() < 1e-9, "{usage}");

    project.edit("c.toml", "gpus = 2", "gpus = 6");
    project.says("check c.toml --try", 1, &["is 6", "has 5;"]);
}

#[test]
fn core_hours_keep_the_cores_that_each_run_had() {
    let _cores = all_cores();
    let project =
        Project::new("echo y = $1", &format!("cores = 100\n[stop]\nruns = 2\n{}", local(1)));
    project.succeeds("run c.toml");
    project.edit("c.toml", "cores = 100", "cores = 3");
    project.edit("c.toml", "runs = 2", "runs = 4");
    project.succeeds("run c.toml");
    let time = |row: &Row, column: &str| {
        row[column].parse::<jiff::Timestamp>().unwrap().as_millisecond() as f64
    };
    let hours = |(row, cores): (&Row, f64)| {
        cores * (time(row, "run_finished") - time(row, "run_started")) / 3.6e6
    };
    let expected: f64 = project.export().iter().zip([100.0, 100.0, 3.0, 3.0]).map(hours).sum();
    assert!(
        (project.status()["usage"]["core_hours"].as_f64().unwrap() / expected - 1.0).abs() < 1e-9
    );
    project.edit("c.toml", "runs = 4", "cost = '6 core-hours'");
    assert_eq!(project.status()["cost"]["budget"], 7200.0);
}

#[test]
fn no_process_outlives_its_run_however_it_hides_and_the_run_ends() {
    let simulator = r#"note='echo $$ >>"$0"; exec sleep 300'
timeout 300 sh -c "$note" "$3/hidden" &
(setsid sh -c "$note" "$3/hidden" >/dev/null &)
(env -i setsid sh -c "trap '' TERM; $note" "$3/hidden" &)
until [ "$(wc -l <"$3/hidden")" = 3 ]; do sleep 0.05; done
"#;
    for ending in ["result", "cancel", "timeout", "kill"] {
        let limit = if ending == "timeout" { "timeout = 2" } else { "" };
        let project = Project::new(
            &format!("{simulator}{GATED}"),
            &format!("retries = 0\n{limit}\n[server]\nlease = 4\n[stop]\nruns = 9"),
        );
        project.write("hold", "");
        let _master = project.start_master("");
        let worker = project.start("worker --state c.emcee --max-runs 1");
        project.held(1);
        match ending {
            "result" => project.remove("hold"),
            "cancel" => drop(project.succeeds("cancel c.toml 1")),
            "kill" => signal(worker.pid(), Signal::KILL),
            _ => {}
        }
        let living = || {
            Vec::from_iter(
                project
                    .read("hidden")
                    .lines()
                    .map(|pid| pid.parse().unwrap())
                    .filter(|&pid| is_alive(pid)),
            )
        };
        // The watchdog of a killed worker goes by the environment alone.
        eventually(ending, || living().len() <= usize::from(ending == "kill"));
        living().into_iter().for_each(|pid| signal(pid, Signal::KILL));
    }
}

#[test]
fn time_in_which_a_job_is_suspended_counts_neither_as_run_time_nor_as_cost() {
    let project = Project::new(GATED, "timeout = 6\nretries = 0\n[stop]\nruns = 1\nfailures = 1");
    project.write("hold", "");
    let mut master = project.start_master("");
    let worker = project.start("worker --state c.emcee");
    let both = [worker.pid(), project.held(1)[0].1];
    both.into_iter().for_each(|pid| signal(pid, Signal::STOP));
    sleep(Duration::from_secs(7));
    project.remove("hold");
    both.into_iter().for_each(|pid| signal(pid, Signal::CONT));
    master.ends_with(0);
    assert!(number(&project.has_exactly(1)[0], "run_cost") < 6.0);
}

/// Counts its starts in a file that it was given, and prints a wrong value before its end.
fn checkpointing() -> Project {
    let simulator =
        format!("echo y = -1; echo \"$4 $(cat deck)\" >>restart; cp restart \"$3/seen\"; {GATED}");
    let keys = "resume = true\nkeep = 'none'\nfiles = ['restart']\ntemplates.deck = 'deck.in'\n[server]\nlease = 2\n[stop]\nruns = 1";
    let project = Project::new(&simulator, keys);
    project.edit("c.toml", r#""{campaign_dir}""#, r#""{campaign_dir}", "{run_resumed}""#);
    [("restart", ""), ("deck.in", "{run_resumed}"), ("hold", "")]
        .into_iter()
        .for_each(|(name, text)| project.write(name, text));
    project
}

fn start_attempt(project: &Project) -> Process {
    let _ = std::fs::remove_dir_all(project.path("held"));
    let worker = project.start("worker --state c.emcee");
    project.held(1);
    worker
}

#[test]
fn a_resumed_run_s_mean_takes_in_the_rows_of_its_earlier_attempt() {
    let simulator = format!(
        "if [ -e h.csv ]; then echo 2,30; else printf 'step,y\\n1,10\\n'; fi >row; cat row >>h.csv; {GATED}"
    );
    let project = Project::new(&simulator, "resume = true\nretries = 0\n[stop]\nruns = 1");
    project.edit("c.toml", "y = {}", "y = { file = 'h.csv', column = 'y', last = 2 }");
    project.write("hold", "");
    let mut master = project.start_master("");
    let mut worker = start_attempt(&project);
    signal(worker.pid(), Signal::USR1);
    eventually("the worker has ended", || !worker.is_running());
    let _worker = start_attempt(&project);
    project.remove("hold");
    master.ends_with(0);
    assert_eq!(number(&project.table("export c.toml")[0], "y"), 20.0);
}

#[test]
fn an_interrupted_run_goes_on_in_its_folder() {
    let project = checkpointing();
    let mut master = project.start_master("");
    for ending in [Signal::USR1, Signal::KILL] {
        let mut worker = start_attempt(&project);
        signal(worker.pid(), ending);
        eventually("the worker has ended", || !worker.is_running());
    }
    let _worker = start_attempt(&project);
    assert_eq!(project.read("c.emcee/runs/1/stdout.2.txt"), "y = -1\n");
    project.remove("hold");
    master.ends_with(0);
    assert_eq!(project.read("seen"), "0 0\n1 1\n1 1\n");
    project.has_exactly(1);
}

#[test]
fn a_folder_is_not_resumed_while_its_attempt_lives_or_after_a_failure() {
    let project = checkpointing();
    project.edit("c.toml", "keep = 'none'", "");
    let _master = project.start_master("");
    let frozen = start_attempt(&project);
    signal(frozen.pid(), Signal::STOP);
    let _second = start_attempt(&project);
    assert_eq!(project.read("c.emcee/runs/1.2/restart"), "0 0\n");
    signal(project.held(1)[0].1, Signal::KILL);
    eventually("it is tried afresh", || project.read("c.emcee/runs/1.3/restart") == "0 0\n");
}

#[test]
fn needs_that_make_no_sense_are_refused_at_their_line() {
    for (keys, words) in [
        ("nodes = 2\ncores = 3", "write 6"),
        ("memory = 32", "with its unit"),
        ("memory = '32 gigs'", "with its unit"),
        ("[stop]\ncost = '9 GPU-hours'", "has no GPU"),
        ("[[pools]]\nkind = 'pbs'\nsbatch_args = []", "submit_args"),
        ("[[pools]]\nkind = 'lsf'\nsubmit_args = ['-J', 'mine']", "keep track"),
        ("[server]\nadvertise = 'gateway:9000'", "fixed port"),
    ] {
        Project::new("", keys).says("check c.toml", 2, &[words, "c.toml:"]);
    }
}

#[test]
fn a_cost_is_shown_with_its_unit() {
    let keys = format!("cores = 4\n[stop]\nruns = 7\ncost = 1e6\n{}", local(1));
    let cost = |project: &Project| {
        let status = project.succeeds("status c.toml");
        status.lines().find(|line| line.starts_with("cost ")).unwrap().to_owned()
    };
    let timed = Project::new("echo y = $1", &keys);
    timed.edit("c.toml", "1e6", "'500 core-hours'");
    timed.succeeds("run c.toml");
    let unit = serde_json::json!({ "name": "core-hours", "size": 900.0 });
    assert_eq!(timed.status()["cost_unit"], unit);
    assert!(cost(&timed).ends_with(" core-hours spent, of a budget of 500"));

    let priced = Project::new("echo y = $1 run_cost = 7000", &keys);
    priced.succeeds("run c.toml");
    assert!(cost(&priced).ends_with(" 49000 cost units spent, of a budget of 1000000"));
    priced.edit("c.toml", "1e6", "'500 core-hours'");
    assert!(priced.succeeds("status c.toml").contains("are not the times that they took"));
    priced.edit("c.toml", "cores = 4", "cost_unit = 'credits'");
    priced.says("check c.toml", 2, &["the budget is a time", "credits"]);
    priced.edit("c.toml", "'500 core-hours'", "1e6");
    assert!(cost(&priced).contains(" 49000 credits spent"));
}
