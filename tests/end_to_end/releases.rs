//! What other versions of emcee have written, or may say.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};

use serde_json::json;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection};

use crate::project::*;

/// Each folder of tests/data/releases has a campaign, the state that it left, and its export. Oldest first.
fn releases() -> Vec<PathBuf> {
    let folders = repository().join("tests/data/releases").read_dir().unwrap();
    let mut folders: Vec<_> = folders.map(|entry| entry.unwrap().path()).collect();
    folders.sort();
    folders
}

fn stored_by(release: &Path) -> Project {
    let project = Project::empty();
    let copy = r#"cp -r "$0" c.emcee && mv c.emcee/c.toml c.emcee/runs.csv ."#;
    assert!(project.command("sh").args(["-c", copy]).arg(release).status().unwrap().success());
    project
}

#[test]
fn what_each_release_stored_opens_whole_and_goes_on() {
    assert!(releases().len() >= 2);
    for project in releases().iter().map(|release| stored_by(release)) {
        let stored = parse_csv(&project.read("runs.csv"));
        let is_whole = || {
            let rows = project.export();
            let kept = stored.iter().zip(&rows).filter(|(then, _)| then["run_state"] != "running");
            rows.len() >= stored.len()
                && kept
                    .into_iter()
                    .all(|(then, now)| then.iter().all(|(name, value)| now[name] == *value))
        };
        assert!(is_whole());
        assert!(project.succeeds("events c.toml").contains("changed the budget"));
        project.succeeds("report c.toml");
        project.says("run c.toml", 0, &["30 runs done"]);
        assert!(is_whole());
    }
}

/// Beside each `NAME.surface`, the folder `NAME` has points, and each output's predictions at them.
#[test]
fn each_releases_surfaces_predict_what_they_did() {
    let mut compared = 0;
    for (release, name) in releases().iter().flat_map(|of| [(of, "campaign"), (of, "auto")]) {
        let project = stored_by(release);
        for file in release.join(name).read_dir().into_iter().flatten() {
            let file = file.unwrap().path();
            let output = file.file_stem().unwrap().to_str().unwrap();
            if output == "at" {
                continue;
            }
            let then = parse_csv(&fs::read_to_string(&file).unwrap());
            let question = format!("--at c.emcee/{name}/at.csv --output {output}");
            let now = project.table(&format!("predict c.emcee/{name}.surface {question}"));
            // Another processor may round otherwise, and the kernels' matrices magnify that.
            let agrees = |then: &str, now: &str| match [then, now].map(str::parse::<f64>) {
                [Ok(then), Ok(now)] => (then - now).abs() <= 1e-4 * (1.0 + then.abs()),
                _ => then == now,
            };
            assert_eq!(then.len(), now.len());
            for (then, now) in then.iter().zip(&now) {
                assert!(
                    then.iter().all(|(at, value)| agrees(value, &now[at])),
                    "{then:?}\n{now:?}"
                );
            }
            compared += 1;
        }
    }
    assert!(compared >= 12);
}

#[tokio::test]
async fn a_newer_database_is_refused_and_left_as_it_is() {
    let project = stored_by(&releases()[0]);
    let file = project.path("c.emcee/campaign.db");
    project.succeeds("pause c.toml");
    let mut database = SqliteConnectOptions::new().filename(&file).connect().await.unwrap();
    let migration =
        "INSERT INTO _sqlx_migrations VALUES (999999, 'later', '2030-01-01', 1, x'00', 0)";
    sqlx::query(migration).execute(&mut database).await.unwrap();
    database.close().await.unwrap();
    let before = fs::read(&file).unwrap();
    for command in ["run c.toml", "status c.toml", "resume c.toml"] {
        project.says(command, 1, &["newer emcee", "upgrade"]);
    }
    assert!(fs::read(&file).unwrap() == before);
}

#[test]
fn a_worker_serves_a_newer_master_unless_it_would_misunderstand_it() {
    let project = Project::new(GATED, "[stop]\nruns = 1");
    let _master = project.start_master("");
    let mut description = project.http("GET /api/v1/simulator", "worker", "").1;
    description["field_of_a_later_version"] = true.into();
    for (form, code, words) in [(1, 0, "the campaign is over"), (999, 1, "needs a newer worker")] {
        description["form"] = form.into();
        // One reply serves both routes, as each ignores the other's fields.
        let mut reply = json!({"runs": [], "lease_seconds": 9, "finished": true});
        reply.as_object_mut().unwrap().extend(description.as_object().unwrap().clone());
        let (mock, body) = (TcpListener::bind("127.0.0.1:0").unwrap(), reply.to_string());
        let address = mock.local_addr().unwrap();
        std::thread::spawn(move || {
            for mut stream in mock.incoming().flatten() {
                BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
                let _ = write!(
                    stream,
                    "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
                    body.len()
                );
                let _ = std::io::copy(&mut stream, &mut std::io::sink());
            }
        });
        project.says(
            &format!("worker --master http://{address} --token-file c.emcee/worker.token"),
            code,
            &[words],
        );
    }
}
