//! A campaign so large that its master starts before it has read every run.

use std::collections::HashSet;

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection};

use crate::project::*;

const CAMPAIGN: &str = "inputs.x = { min = 0, max = 20 }\noutputs.y = {}\nsimulator.builtin = 'sine'\n\
                        sampler = { criterion = 'maximize', model = 'mars', final_fit = false }\nstop.runs = 5100";

#[tokio::test]
async fn it_knows_all_that_it_knew_and_still_finds_what_is_wrong() {
    let project = Project::empty();
    project.write("c.toml", CAMPAIGN);
    // The best run is among the earlier ones, as is one that is excluded.
    project.write("old.csv", "x,y,run_cost\n2.5,1.3,100\n8,1.4,10\n");
    project.succeeds("import c.toml old.csv");
    project.succeeds("exclude c.toml 2");
    let work = || {
        let mut master = project.start_master("");
        project.succeeds("worker --state c.emcee");
        master.ends_with(0)
    };
    assert!(!work().contains("earlier runs"));

    project.edit("c.toml", "5100", "5400");
    let (before, master) = (project.status(), project.start_master(""));
    project.succeeds("pause c.toml");
    assert!(master.said().contains("the 4101 earlier runs have been read"));
    let after = project.status();
    for key in ["runs", "excluded", "unguided"] {
        assert!(!before[key].is_null() && after[key] == before[key], "{before}\n{after}");
    }
    let spent = [&before, &after].map(|status| status["cost"]["spent"].as_f64().unwrap());
    assert!(spent[0] > 110.0 && (spent[1] - spent[0]).abs() < 1e-9, "{spent:?}");
    assert_eq!(after["best"], before["best"]);
    project.succeeds("include c.toml 2");
    project.succeeds("resume c.toml");
    drop(master);
    assert!(work().contains("earlier runs"));
    let points: HashSet<_> = project.export().into_iter().map(|row| row["x"].clone()).collect();
    assert_eq!((points.len(), &project.status()["runs"]["done"]), (5400, &5400.into()));

    project.edit("c.toml", "outputs.y = {}", "outputs.z = {}");
    project.says("run c.toml", 2, &["has no output `z`"]);
    project.edit("c.toml", "outputs.z = {}", "outputs.y = {}");
    let options = SqliteConnectOptions::new().filename(project.path("c.emcee/campaign.db"));
    let mut database = options.connect().await.unwrap();
    sqlx::query("UPDATE runs SET chosen_by = 'rot' WHERE id = 9")
        .execute(&mut database)
        .await
        .unwrap();
    database.close().await.unwrap();
    project.says("run c.toml", 1, &["damaged", "`rot`"]);
}
