//! Both sides of UM-Bridge, against each other. The Python package's tests have the real peers.

use crate::project::*;

const CAMPAIGN: &str = r#"
[inputs]
x = { min = 0, max = 1 }
mesh = { values = ["coarse", "fine"] }
[outputs]
y = {}
[sampler]
model = "kriging"
[stop]
runs = 6
[simulator]
"#;

#[test]
fn a_served_surface_is_another_campaigns_simulator() {
    let project = Project::empty();
    project.write("c.toml", CAMPAIGN);
    let rows = (0..=8).map(|at| format!("{0},coarse,{0}\n{0},fine,-{0}\n", f64::from(at) / 8.0));
    project.write("runs.csv", format!("x,mesh,y\n{}", String::from_iter(rows)));
    let server = project.start("serve c.toml --data runs.csv");
    eventually("it serves", || server.said().contains("takes [[x]] with mesh in `config`"));
    let url = server.printed().trim().to_owned();

    project.write("c.toml", format!("{CAMPAIGN}umbridge = '{url}'\n{}", local(2)));
    project.succeeds("run c.toml");
    let rows = project.export();
    assert_eq!(rows.len(), 6);
    for row in rows {
        let sign = if row["mesh"] == "fine" { -1.0 } else { 1.0 };
        assert!((number(&row, "y") - sign * number(&row, "x")).abs() < 1e-3, "{row:?}");
    }

    for (rest, words) in [
        (format!("umbridge = {{ url = '{url}', model = 'other' }}"), "there is no model `other`"),
        (format!("umbridge = '{url}0'"), "use the whole URL"),
        (format!("umbridge = '{url}'\n[inputs.z]\nvalues = [1, 2]"), "the sizes [1]"),
        (format!("umbridge = '{url}'\n[outputs.z]"), "do not fit the outputs y, z"),
    ] {
        project.write("d.toml", format!("{CAMPAIGN}{rest}"));
        let said = project.says("check d.toml --try", 1, &[words]);
        assert!(!said.contains(url.rsplit('/').next().unwrap()), "the secret is shown: {said}");
    }
    drop(server);
    project.says("check d.toml --try", 1, &["cannot be reached"]);
}

#[test]
fn settings_that_a_model_would_ignore_are_refused() {
    let project = Project::empty();
    for (rest, words) in [
        ("umbridge = 'localhost:4242'", "must be an address"),
        ("umbridge = { model = 'forward' }", "no `url`"),
        ("umbridge = { url = 'http://localhost', config = { x = 1 } }", "this is an input"),
        ("umbridge = 'http://localhost'\ncommand = ['true']", "does not go with `umbridge`"),
        ("umbridge = 'http://localhost'\n[outputs.z]\nname = 'CL'", "by their order alone"),
        ("umbridge = 'http://localhost'\n[outputs.z]\nkind = 'curve'", "its `grid`"),
    ] {
        project.write("c.toml", format!("{CAMPAIGN}{rest}"));
        project.says("check c.toml", 2, &[words]);
    }
}
