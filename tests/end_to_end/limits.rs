//! Clients that are too many, too slow, too large or just odd.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use crate::project::*;

fn connect(project: &Project) -> TcpStream {
    TcpStream::connect(project.address()["url"].as_str().unwrap().trim_start_matches("http://"))
        .unwrap()
}

/// All that the master says until it hangs up.
fn hear(mut stream: TcpStream) -> String {
    let mut reply = String::new();
    let _ = stream.read_to_string(&mut reply);
    reply
}

#[test]
fn slow_clients_are_dropped_and_hold_up_nobody() {
    let project = Project::new(GATED, "[stop]\nruns = 3");
    let _master = project.start_master("--stay");
    let [silent, mut slow_head, mut slow_body] = [(); 3].map(|()| connect(&project));
    write!(slow_head, "GET /healthz HTTP/1.1\r\nHost: ").unwrap();
    let token = project.read("c.emcee/worker.token");
    write!(
        slow_body,
        "POST /api/v1/check-in HTTP/1.1\r\nAuthorization: Bearer {}\r\nContent-Length: 9\r\n\r\n{{",
        token.trim()
    )
    .unwrap();
    project.succeeds("worker --state c.emcee");
    assert_eq!([hear(silent), hear(slow_head)], ["", ""]);
    let refusal = hear(slow_body);
    assert!(refusal.starts_with("HTTP/1.1 408") && refusal.contains("within 20 s"), "{refusal}");
}

#[test]
fn connections_past_the_limit_are_told_so_and_the_master_goes_on() {
    let project = Project::new(GATED, "[stop]\nruns = 3");
    let mut master = project.spawn(project.command("sh").args([
        "-c",
        r#"ulimit -n 242; exec "$0" run c.toml"#,
        EMCEE,
    ]));
    eventually("the master listens", || project.address()["url"].is_string());
    let crowd: Vec<_> = (0..50).map(|_| connect(&project)).collect();
    let (status, body) = project.http("GET /healthz", "nobody", "");
    assert_eq!((status, &body["error"]["code"]), (503, &json!("too_many_connections")));
    drop(crowd);
    project.succeeds("worker --state c.emcee");
    assert!(master.ends_with(0).contains("limit of 50 connections"));
}

#[test]
fn heads_bodies_names_logs_and_costs_are_bounded() {
    let project = Project::new(GATED, "retries = 0\n[stop]\nruns = 3");
    let _master = project.start_master("");
    let mut stream = connect(&project);
    let _ = write!(stream, "GET /healthz HTTP/1.1\r\nPadding: {}", "a".repeat(65 << 10));
    assert!(hear(stream).starts_with("HTTP/1.1 431"));
    let check_in = |body: serde_json::Value| {
        project.http("POST /api/v1/check-in", "worker", &body.to_string())
    };
    assert_eq!(check_in(json!({"worker": "a".repeat(1 << 20)})).0, 413);
    assert_eq!(
        [check_in(json!({"worker": "a".repeat(201)})).0, check_in(json!({"slots": 4097})).0],
        [400; 2]
    );

    let lease = check_in(json!({"worker": "a".repeat(200)})).1["runs"][0]["lease"].clone();
    let report = json!({"lease": lease, "error": "é".repeat(9000), "log": "é".repeat(9000) + "ends", "cost": 1e308});
    assert_eq!(project.http("POST /api/v1/runs/1/result", "worker", &report.to_string()).0, 200);
    let status = project.status();
    let [error, log] =
        ["error", "log"].map(|field| status["last_failure"][field].as_str().unwrap());
    assert!((error.len(), log.len()) == (2000, 8000) && log.ends_with("ends"));
    assert!(status["cost"]["spent"].as_f64().unwrap() < 1e6);
}

#[test]
fn a_reader_that_stalls_holds_up_no_result() {
    let project =
        Project::new(GATED, "[sampler]\ncriterion = 'space-filling'\n[stop]\nruns = 30005");
    let rows: String =
        (1..=30_000).map(|at| format!("{0},{0}\n", f64::from(at) / 30_001.0)).collect();
    project.write("old.csv", format!("x,y\n{rows}"));
    project.succeeds("import c.toml old.csv");
    let _master = project.start_master("--stay");
    let token = project.read("c.emcee/operator.token");
    let _readers = ["runs", "database", "runs/page?sort=output:y", "overview"].map(|route| {
        let mut stream = connect(&project);
        write!(
            stream,
            "GET /api/v1/{route} HTTP/1.1\r\nAuthorization: Bearer {}\r\n\r\n",
            token.trim()
        )
        .unwrap();
        stream.read_exact(&mut [0]).map(|()| stream).unwrap()
    });
    project.succeeds("worker --state c.emcee");
    assert_eq!(project.status()["runs"]["done"], 30_005);
}

#[test]
#[ignore = "needs schemathesis"]
fn no_request_that_the_description_suggests_breaks_the_master() {
    let project = Project::new(GATED, "[sampler]\nmodel = 'kriging'\n[stop]\nruns = 300");
    let mut master = project.start_master("--stay");
    project.succeeds("worker --state c.emcee --max-runs 15");
    project.write(
        "openapi.json",
        project.http("GET /api/v1/openapi.json", "operator", "").1.to_string(),
    );
    // Long polls would take a minute each, if the campaign were paused.
    project.write("hooks.py", "import schemathesis\n@schemathesis.hook\ndef before_call(context, case, kwargs):\n \
        if isinstance(case.body, dict) and type(case.body.get('wait')) in (int, float):\n  case.body['wait'] = min(case.body['wait'], 0.01)\n");
    let script = r#"SCHEMATHESIS_HOOKS=hooks.py NO_PROXY='*' exec schemathesis run openapi.json --url "$0" >&2 \
        --header "Authorization: Bearer $(cat c.emcee/operator.token)" --exclude-path /api/v1/stop \
        --checks not_a_server_error,response_schema_conformance --seed 1 --max-examples 60 --max-redirects 0"#;
    let url = project.address()["url"].clone();
    let said = project
        .spawn(project.command("sh").args(["-c", script, url.as_str().unwrap()]))
        .ends_with(0);
    println!("{said}");
    assert!(master.is_running() && !master.said().contains("panicked"));
    // Some of the requests exclude results, but none may lose one.
    let has_result = |row: &&Row| ["done", "excluded"].contains(&row["run_state"].as_str());
    assert!(project.export().iter().filter(has_result).count() >= 15);
}
