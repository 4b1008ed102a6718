//! Curves, fields, optional outputs and standard errors, in the campaign file and in tables.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use emcee_campaign::{Campaign, Rows, TableFile};
use emcee_surface::Record;
use serde_json::json;

const CURVE: &str = "cp = { kind = 'curve', along = 'x', grid = { min = 0, max = 1, count = 3 } }";

fn campaign(outputs: &str) -> Result<Campaign, String> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("c.toml");
    std::fs::write(&file, format!("inputs.a = {{ min = 0, max = 9 }}\n[outputs]\n{outputs}"))
        .unwrap();
    Campaign::load(&file).map_err(|error| error.to_string())
}

fn read(outputs: &str, table: &str) -> Result<Rows<Record>, String> {
    let table = TableFile::new("data.csv".into(), table.into());
    campaign(outputs)?.read_records(&table).map_err(|error| error.to_string())
}

#[test]
fn keys_that_would_do_nothing_are_refused() {
    for (outputs, words) in [
        ("y = { along = 'x' }", "needs `kind = \"curve\"`"),
        ("y = { kind = 'field', grid = [0, 1] }", "is for a curve"),
        ("y = { kind = 'curve', noise = 'e' }", "does not go with a curve"),
        ("y = { kind = 'curve', grid = { min = 1, max = 0, count = 5 } }", "grid that rises"),
        (
            "y = { kind = 'curve', grid = { min = 0, max = 1, count = 5, scale = 'log' } }",
            "start above 0",
        ),
        ("y = { kind = 'curve', grid = { min = 0, max = 1 } }", "needs `min`, `max` and `count`"),
        ("y = { kind = 'curve', along = 'x', column = 'x' }", "another column than `along`"),
        ("y = { kind = 'field', columns = 'u' }", "one `*`"),
        ("y = { noise = 'a' }", "`a` names something else"),
        ("y = { noise = 'e' }\n[sampler]\nmodel = 'mars'", "cannot use the standard errors"),
        ("y = { kind = 'field' }\n[sampler]\ncriterion = 'minimize'", "about one number"),
        (
            "y = { kind = 'field' }\nz = {}\n[sampler]\ncriterion = 'minimize'\noutput = 'y'",
            "this is a field",
        ),
        ("y = {}\n[sampler]\nreplicates = 2\nrepeats = true", "does not go with `replicates`"),
    ] {
        let refusal = campaign(outputs).unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn a_curve_is_read_wide_long_or_as_json() {
    for table in [
        "a,cp_0,cp_0.5,cp_1,cp_min\n1,4,5,6,4\n",
        "CP_1.0;a;CP_0.5;CP_0.0\n6,0;1;5,0;4,0\n",
        "a,cp_001,cp_002,cp_003\n1,4,5,6\n",
        "a,x,cp\n1,1,6\n2,0,NaN\n1,0.5,5\n2,1,3\n1,0,4\n",
        "{\"a\": 1, \"cp\": {\"along\": [0, 0.5, 1], \"values\": [4, 5, 6]}}\n{\"a\": 2, \"cp\": null}\n",
    ] {
        let curves: Vec<_> = read(CURVE, table)
            .unwrap()
            .rows
            .iter()
            .map(|of| of.array(0).unwrap().to_json().unwrap())
            .collect();
        assert_eq!(
            curves,
            [json!({ "along": [0.0, 0.5, 1.0], "values": [4.0, 5.0, 6.0] })],
            "{table}"
        );
    }
    let short = read(CURVE, "a,cp_0,cp_0.5\n1,4,5\n").unwrap();
    assert!(short.rows.is_empty() && short.warnings[0].contains("does not cover its grid"));
    assert!(
        read(CURVE, "a,cp_0,cp_1,cp_2,cp_3,cp_4\n1,1,2,3,4,5\n")
            .unwrap_err()
            .contains("seem to be numbered")
    );
    assert!(read(CURVE, "a,y\n1,2\n").unwrap_err().contains("no columns `cp_*`"));
    assert!(
        read(CURVE, "a,cp\n1,2\n").unwrap_err().contains("`cp` is a curve, and this cell has none")
    );
}

#[test]
fn a_fields_columns_are_put_in_the_order_of_their_indices() {
    let outputs = "u = { kind = 'field' }\nu_max = {}\nu_wall = { kind = 'field' }";
    let table = read(
        outputs,
        "u_1_0,u_0_1,a,u_max,u_0_0,u_1_1,u_wall_b,u_wall_a\n3,2,1,4,1,4,7,8\n3,,2,4,1,4,7,8\n",
    )
    .unwrap();
    let fields = [0, 2].map(|output| table.rows[0].array(output).unwrap().to_json().unwrap());
    assert_eq!(fields, [json!([[1.0, 2.0], [3.0, 4.0]]), json!([7.0, 8.0])]);
    assert!(table.skipped == 1 && table.warnings[0].contains("is NaN at index [0, 1]"));
}

#[test]
fn a_row_counts_without_an_optional_output_or_a_standard_error() {
    let outputs = "y = { noise = 'y_se' }\nstall = { optional = true, missing = -1 }";
    let rows =
        read(outputs, "a,y,y_se,stall\n1,2,0.5,3\n2,2,,NA\n3,2,0,-1\n4,,1,3\n").unwrap().rows;
    let found: Vec<_> = rows.iter().map(|row| (row.standard_error(0), row.has(1))).collect();
    assert_eq!(found, [(Some(0.5), true), (None, false), (Some(0.0), false)]);
    assert_eq!(read(outputs, "a,y\n1,2\n").unwrap().warnings.len(), 2);
    assert!(
        read(outputs, "a,y,y_se\n1,2,-1\n").unwrap_err().contains("must be a number of 0 or more")
    );
}
