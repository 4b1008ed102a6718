//! `emcee logs`.

use crate::project::*;

#[test]
fn a_run_is_followed_to_its_end_on_a_worker_that_shares_no_folder() {
    let project = Project::new(
        &format!("echo first; printf 'half '; echo warned >&2; {GATED}; echo last"),
        "[server]\nlease = 8\n[stop]\nruns = 1",
    );
    project.write("hold", "");
    let _master = project.start_master("--stay");
    let _worker = project.start("worker --state c.emcee --dir elsewhere");
    project.held(1);
    eventually("its start has arrived", || {
        project.succeeds("logs c.toml").starts_with("run 1 | first\n")
    });
    let mut follower = project.start("logs c.toml 1 --follow");
    eventually("that is printed", || follower.printed().contains("warned"));
    project.remove("hold");
    follower.ends_with(0);
    let result = format!("y = {}\nlast\n", project.export()[0]["x"]);
    assert_eq!(follower.printed(), format!("first\nhalf warned\n{result}"));

    project.succeeds("stop c.toml");
    assert_eq!(project.succeeds("logs c.toml 1"), format!("first\nhalf {result}warned\n"));
    project.says("logs c.toml 2", 2, &["no run 2"]);
}
