//! The HTTP API, as a worker of one's own sees it.

use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use crate::project::*;

fn take_run(project: &Project) -> (u64, Value) {
    let (_, reply) = project.http("POST /api/v1/check-in", "worker", r#"{"worker": "=own"}"#);
    assert!(reply["runs"][0].is_object(), "{reply}");
    (reply["runs"][0]["id"].as_u64().unwrap(), reply["runs"][0]["lease"].clone())
}

fn post(project: &Project, run: u64, action: &str, body: impl ToString) -> (u16, Value) {
    project.http(&format!("POST /api/v1/runs/{run}/{action}"), "worker", &body.to_string())
}

#[test]
fn each_route_answers_its_own_tokens_alone() {
    let project = Project::new(GATED, "[stop]\nruns = 5");
    let _master = project.start_master("");
    let ticket = project.http("POST /api/v1/tickets", "operator", "").1["ticket"].clone();
    project.write("c.emcee/ticket.token", ticket.as_str().unwrap());
    project.write("c.emcee/guessed.token", "0".repeat(64));

    let description = project.http("GET /api/v1/openapi.json", "operator", "").1;
    let paths = description["paths"].as_object().unwrap();
    assert!(paths.len() >= 26 && paths.contains_key("/metrics"), "{paths:?}");
    for (path, methods) in paths {
        let admitted: &[_] = match path.rsplit('/').next().unwrap() {
            "check-in" | "heartbeat" | "result" | "results" | "release" | "simulator"
            | "{index}" => &["worker", "operator"],
            "tickets" | "database" => &["operator"],
            "sign-in" => &["ticket"],
            _ => &["operator", "dashboard"],
        };
        for method in methods.as_object().unwrap().keys() {
            let request = format!(
                "{} {}",
                method.to_uppercase(),
                path.replace("{id}", "9").replace("{index}", "9")
            );
            let code = |role| project.http(&request, role, "").0;
            assert_eq!([code("nobody"), code("guessed")], [401, 401], "{request}");
            for role in ["worker", "operator", "dashboard", "ticket"] {
                if !admitted.contains(&role) {
                    assert_eq!(code(role), 403, "{request} as {role}");
                } else if !path.ends_with("/stop") {
                    assert!([200, 400, 404].contains(&code(role)), "{request} as {role}");
                }
            }
        }
    }
    let open = ["/healthz", "/", "/web/app.js", "/api/v1/openapi.json", "/web/../operator.token"];
    assert_eq!(
        open.map(|path| project.http(&format!("GET {path}"), "nobody", "").0),
        [200, 200, 200, 401, 404]
    );
    assert_eq!(project.path("c.emcee").metadata().unwrap().permissions().mode() & 0o777, 0o700);
}

#[test]
fn runs_are_sorted_filtered_and_paged() {
    let project = Project::new(GATED, "retries = 0\n[stop]\nruns = 9");
    let _master = project.start_master("");
    for report in [json!(3), json!("no licence"), json!(-1), json!(10), json!(2.5)] {
        let (run, lease) = take_run(&project);
        let body = match report {
            Value::String(_) => json!({"lease": lease, "error": report}),
            _ => json!({"lease": lease, "outputs": {"y": report}}),
        };
        post(&project, run, "result", body);
    }
    let page =
        |query: &str| project.http(&format!("GET /api/v1/runs/page?{query}"), "operator", "");
    for (query, ids, total) in [
        ("sort=output:y", &[3, 5, 1, 4, 2][..], 5),
        ("sort=output:y&descending=true&offset=1&limit=2", &[1, 5], 5),
        ("state=done&limit=1", &[1], 4),
        ("search=LICENCE", &[2], 1),
        ("search=4", &[4], 1),
        ("search=%27%25", &[], 0),
        ("filter=output:y&min=0&max=3", &[1, 5], 2),
    ] {
        let (_, page) = page(query);
        let found: Vec<_> = page["runs"].as_array().unwrap().iter().map(|run| &run["id"]).collect();
        assert_eq!((json!(found), &page["total"]), (json!(ids), &json!(total)), "{query}");
    }
    for query in ["sort=id;DROP", "limit=2001", "state=odd", "offset=-1"] {
        assert_eq!(page(query).1["error"]["code"], "bad_request", "{query}");
    }
}

#[test]
#[ignore = "needs curl and promtool"]
fn promtool_accepts_the_metrics() {
    let project = Project::new(
        r#"printf '{"y \\"\\\\": %s}\n' "$1""#,
        &format!("[sampler]\nmax_runs_per_fit = 2\n[stop]\nruns = 12\n{}", local(1)),
    );
    project.edit("c.toml", "y = {}", r#"'y "\' = {}"#);
    let _master = project.start_master("--stay");
    eventually("it ends", || project.status()["phase"] == "finished");
    let script = r#"curl -fsS --noproxy '*' -H "Authorization: Bearer $(cat c.emcee/operator.token)" "$0/metrics" >metrics &&
                    promtool check metrics <metrics"#;
    project
        .spawn(project.command("sh").args([
            "-c",
            script,
            project.address()["url"].as_str().unwrap(),
        ]))
        .ends_with(0);
    let metrics = project.read("metrics");
    for line in [
        r#"emcee_runs{state="done"} 12"#,
        r#"emcee_forecast_rmse{output="y \"\\"}"#,
        r#"phase="finished""#,
    ] {
        assert!(metrics.contains(line), "no {line} in {metrics}");
    }
}

#[test]
fn bad_requests_are_refused_in_one_form_and_change_nothing() {
    let project = Project::new(GATED, "[stop]\nruns = 5");
    let _master = project.start_master("");
    let (run, lease) = take_run(&project);
    let refusals = [
        (project.http("POST /api/v1/check-in", "worker", "{"), 400),
        (project.http("POST /api/v1/check-in", "worker", r#"{"slots": -1}"#), 400),
        (project.http("POST /api/v1/check-in", "worker", &" ".repeat((1 << 20) + 1)), 413),
        (project.http("GET /api/v1/check-in", "worker", ""), 405),
        (project.http("GET /api/v1/simulator/files/9", "worker", ""), 404),
        (project.http("POST /api/v1/runs/one/result", "worker", ""), 404),
        (post(&project, run, "result", json!({"lease": lease})), 400),
        (post(&project, run, "result", json!({"lease": "0", "outputs": {"y": 1}})), 404),
        (post(&project, run + 1, "result", json!({"lease": lease, "outputs": {"y": 1}})), 404),
    ];
    for ((code, body), expected) in refusals {
        assert!(code == expected && body["error"]["message"].is_string(), "{code} {body}");
    }
    assert_eq!(
        post(&project, run, "heartbeat", json!({"lease": lease})).1,
        json!({"cancel": false})
    );
}

#[test]
fn the_first_success_of_a_run_counts_however_late() {
    let project = Project::new(GATED, "[stop]\nruns = 5");
    let _master = project.start_master("");
    let (run, first) = take_run(&project);
    assert_eq!(post(&project, run, "release", json!({"lease": first})).0, 200);
    let (again, second) = take_run(&project);
    assert_eq!(again, run);
    for (lease, y) in [(&first, 0.1 + 0.2), (&first, 2.0), (&second, 3.0)] {
        assert_eq!(
            post(&project, run, "result", json!({"lease": lease, "outputs": {"y": y}})).0,
            200
        );
        assert_eq!(post(&project, run, "heartbeat", json!({"lease": second})).1["cancel"], true);
    }
    let rows = project.export();
    assert_eq!(
        (rows.len(), number(&rows[0], "y"), rows[0]["run_worker"].as_str()),
        (1, 0.1 + 0.2, "'=own")
    );
    assert!(
        rows[0]["run_started"].len() == 24 && rows[0]["run_started"] <= rows[0]["run_finished"]
    );
}

#[test]
fn outputs_that_are_no_numbers_fail_the_run() {
    let project = Project::new(GATED, "retries = 0\n[stop]\nruns = 5");
    let _master = project.start_master("");
    for outputs in [r#"{"y": NaN}"#, r#"{"y": null}"#, r#"{"z": 1}"#] {
        let (run, lease) = take_run(&project);
        let (code, reply) =
            post(&project, run, "result", format!(r#"{{"lease": {lease}, "outputs": {outputs}}}"#));
        assert!(
            code == 200 && reply["unusable"].as_str().unwrap().starts_with("output `y` is"),
            "{reply}"
        );
    }
    assert_eq!(project.status()["runs"]["failed"], 3);
}

#[test]
fn a_worker_refuses_a_master_with_another_certificate() {
    let [ours, theirs] = [(); 2]
        .map(|()| Project::new(GATED, "[server]\nadvertise = \"127.0.0.1\"\n[stop]\nruns = 3"));
    let (mut master, _other) = (ours.start_master(""), theirs.start_master(""));
    ours.write("their.crt", theirs.read("c.emcee/master.crt"));
    let url = ours.address()["public_url"].as_str().unwrap().to_owned();
    let worker = |options| format!("worker --master {url} --token-file c.emcee/{options}");
    ours.says(
        &worker("worker.token --ca-file their.crt"),
        1,
        &["does not have this campaign's certificate"],
    );
    ours.says(&worker("worker.token"), 2, &["--ca-file"]);
    assert!(ours.export().is_empty());
    ours.succeeds(&worker("worker.token --ca-file c.emcee/master.crt"));
    master.ends_with(0);
    ours.has_exactly(3);
}

#[test]
#[ignore = "needs curl"]
fn the_documented_curl_worker_outlasts_its_lease() {
    let project = Project::new(GATED, "[server]\nlease = 2\n[stop]\nruns = 4");
    let docs = std::fs::read_to_string(repository().join("docs/api.md")).unwrap();
    project.write("worker.sh", docs.split("```sh\n").nth(1).unwrap().split("```").next().unwrap());
    project.script("simulate", "mkdir slow 2>/dev/null && sleep 5\necho \"$1\"");
    let mut master = project.start_master("");
    project.spawn(project.command("sh").args(["worker.sh", "c.emcee"])).ends_with(0);
    assert!(!master.ends_with(0).contains("requeued"));
    assert!(number(&project.has_exactly(4)[0], "run_cost") > 4.0);
}

#[test]
#[ignore = "needs openapi-spec-validator"]
fn the_description_is_valid_openapi() {
    let project = Project::new(GATED, "[stop]\nruns = 5");
    let _master = project.start_master("");
    let description = project.http("GET /api/v1/openapi.json", "operator", "").1;
    project.write("openapi.json", description.to_string());
    project.spawn(project.command("openapi-spec-validator").arg("openapi.json")).ends_with(0);
}
