//! The tables that people and programs write.

use emcee_campaign::{Campaign, Rows, TableFile};
use emcee_protocol::Headings;
use emcee_sampler::Observation;

const CAMPAIGN: &str = "[inputs]\nx = { min = 0, max = 9, unit = 'm' }\nmesh = { values = ['très fin', 'b', '#4'] }\n[outputs]\ny = {}";
const STEPPED: &str = "inputs.x = { min = 0, max = 9, step = 0.5 }\noutputs.y = { missing = -999 }";

fn read(table: impl AsRef<[u8]>) -> Result<Rows<Observation>, String> {
    read_for(CAMPAIGN, table, &[], None)
}

/// With `--column` for each of `columns`, and `--header`.
fn read_for(
    campaign: &str,
    table: impl AsRef<[u8]>,
    columns: &[&str],
    header: Option<&str>,
) -> Result<Rows<Observation>, String> {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let file = folder.path().join("c.toml");
    std::fs::write(&file, campaign).expect("it can be written");
    let mut table = TableFile::new("data.csv".into(), table.as_ref().to_vec());
    table.headings = Headings::parse(columns.iter().copied(), header)?;
    Campaign::load(&file)
        .and_then(|campaign| campaign.read_results(&table))
        .map_err(|error| error.to_string())
}

/// A file that pandas, NumPy or xlwt wrote.
fn fixture(name: &str) -> Vec<u8> {
    let path = format!("{}/../../tests/data/tables/{name}", env!("CARGO_MANIFEST_DIR"));
    std::fs::read(path).expect("the fixture is there")
}

fn pairs(rows: &Rows<Observation>) -> Vec<(Option<f64>, f64)> {
    rows.rows.iter().map(|row| (row.point[0].as_number(), row.outputs[0])).collect()
}

fn shown(rows: &Rows<Observation>) -> Vec<String> {
    let results = rows.rows.iter();
    results.map(|row| format!("{} {} {}", row.point[0], row.point[1], row.outputs[0])).collect()
}

#[test]
fn the_usual_forms_give_the_same_results() {
    let plain = "x,mesh,y\n0.5,très fin,-2\n3,b,0.0025\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        plain,
        "```csv\nx,mesh,y\n-,-,-\n０．５,très fin,－２\n3,b,0.0025\n```\n",
        "x,mesh,y\n0.5,TRE\u{300}S FIN,-2\n3,b,0.0025\n",
        "\u{feff}x;mesh;y\r\n0,5;très fin;-2\r\n\r\n;;\r\n3;b;2,5E-03",
        "Runs of x mesh y in May\n# by hand\nY\tnote\tMesh\tX\n-2\t\ttrès fin\t.5\n# more\n2.5D-03\ta, b\tB\t3\n",
        "# x  mesh  y\n  0.5  \"très fin\"  -2\n  3    b    2.5e-3\n",
        "\"x\" \"mesh\" \"y\"\n\"1\" 0.5 \"très fin\" -2\n\"2\" 3 \"b\" 0.0025\n",
        ",x,mesh,y\n0,0.5,très fin,-2.0\n1,3.0,b,0.0025\n",
        "x,mesh,y\n\"0,5\",très fin,-2\nx,mesh,y\n3,b,\"0,0025\"\n",
        "sep=,\nX [m], \"Mesh\", y (N)\n0.5, \"très fin\" , \u{2212}2\n'3,b,=\"0.0025\"\n",
        "x\tmesh\ty\n[m]\t\t[N]\n0.5\ttrès_fin\t-2\n3\tb\t.0025\n",
        "| x | mesh | y |\n|---|---|---|\n| 0.5 | très fin | -2 |\n| 3 | b | 0.0025 |\n",
        "{\"y\": -2, \"x\": 0.5, \"mesh\": \"tr\\u00e8s fin\"}\n\n{\"x\": 3, \"mesh\": \"b\", \"y\": 2.5e-3}",
    ];
    let windows_1252 = b"x,mesh,y\n0.5,tr\xe8s fin,-2\n3,b,0.0025\n";
    for table in texts.map(str::as_bytes).into_iter().chain([&utf16[..], windows_1252]) {
        let rows = read(table).unwrap();
        assert_eq!(
            shown(&rows),
            ["0.5 très fin -2", "3.0 b 0.0025"],
            "{}",
            String::from_utf8_lossy(table)
        );
        assert!(rows.warnings.is_empty());
    }
}

#[test]
fn rows_with_no_result_are_left_out_with_a_warning() {
    let rows =
        read("run_state,x,mesh,y\ndone,1,b,NA\nfailed,2,b,7\ndone,30,b,1\ndone,4,b,inf").unwrap();
    assert_eq!((shown(&rows), rows.unresolved.len()), (vec!["30.0 b 1".to_owned()], 3));
    assert!(
        rows.warnings[0].contains("3 rows left out") && rows.warnings[1].contains("x = 30.0"),
        "{:?}",
        rows.warnings
    );
}

#[test]
fn what_is_unclear_is_refused_at_its_line() {
    for (table, line, words) in [
        ("x,mesh,y\n1,b,2\n0,5,b,2", "3:7", "has 4 cells"),
        ("x,mesh,y\n1,b", "2:4", "has 2 cells"),
        ("x\tmesh\ty\n1\tb\t1,234", "2:5", "separator of thousands"),
        ("x;mesh;y\n1;b;1.234", "2:5", "--decimal"),
        ("x;mesh;y\n0.5;b;1,5", "2:7", "one decimal mark"),
        ("x,mesh,y\n1 m,b,2", "2:1", "no unit"),
        ("x,mesh,y\n1,b,12%", "2:5", "0.12 for 12%"),
        ("x [mm],mesh,y\n1,b,2", "1:1", "in `m` in the campaign"),
        ("x,mesh,y\nft,,N\n1,b,2", "2:1", "`x` is in `ft`"),
        ("x,mesh,y\n,b,2", "2:1", "no value for input `x`"),
        ("x,mesh,y\n1,tres fin,2", "2:3", "did you mean `très fin`?"),
        ("x,mesh,y\n#DIV/0!,b,2", "2:1", "`x`"),
        ("x,meshes,y\n1,b,2", "1:1", "if `mesh` is `meshes`"),
        ("x,a,b\n1,b,2", "1:1", "no column `mesh` and no `y`"),
        ("case,x,mesh,y\n1,1,b,2\nAverage,1,b,2", "3:1", "sum up the others"),
        ("x,mesh,y,y\n1,b,2,3", "1:10", "two columns"),
        ("1 2 3\n4 5 6", "1:1", "no header"),
        (
            "{\"x\":1,\"mesh\":\"b\",\"y\":1}\n{\"x\":1,\"mesh\":\"b\",\"y\":\"one\"}",
            "2:7",
            "`one`",
        ),
    ] {
        let error = read(table).unwrap_err();
        assert!(error.contains(words) && error.contains(&format!("data.csv:{line}\n")), "{error}");
    }
    let mixed =
        read(["x,mesh,y\n1,très fin,2\n2,très fin,3\n".as_bytes(), b"3,tr\xe8s fin,4"].concat());
    assert!(mixed.unwrap_err().contains("data.csv:4:"));
    assert!(read("").unwrap_err().contains("is empty"));
    assert!(read("PK\x03\x04\0\0").unwrap_err().contains("as CSV"));
}

#[test]
fn no_row_is_taken_for_a_comment_in_silence() {
    let rows = read("mesh,x,y\n#4,1,2\n#b,3,4\n# the end").unwrap();
    assert_eq!(shown(&rows), ["1.0 #4 2"]);
    assert!(
        rows.warnings[0].contains("1 row taken for comments, on line 3"),
        "{:?}",
        rows.warnings
    );
}

#[test]
fn binary_formats_keep_every_digit_and_are_refused_if_cut_off() {
    for extension in ["xls", "ods", "parquet", "zstd.parquet", "npy", "csv.gz"] {
        let bytes = fixture(&format!("runs.{extension}"));
        let rows = read(&bytes).unwrap();
        assert_eq!(
            shown(&rows),
            ["0.30000000000000004 très fin -2", "3.0 b 0.0025"],
            "{extension}"
        );
        assert!(read(&bytes[..bytes.len() / 2]).is_err(), "{extension}");
    }
}

#[test]
fn tecplots_and_pandas_forms_are_read() {
    for table in [
        "TITLE = \"runs\"\nVARIABLES = \"x\"\n\"y\"\nZONE I=2, F=POINT\n0.5 -2\n3 0.25\n",
        r#"[{"x": 0.5, "y": -2}, {"y": 0.25, "x": 3}]"#,
        r#"{"x": [0.5, 3], "y": [-2, 0.25]}"#,
        r#"{"x": {"0": 0.5, "1": 3}, "y": {"1": 0.25, "0": -2}}"#,
        r#"{"columns": ["y", "x"], "index": [0, 1], "data": [[-2, 0.5], [0.25, 3]]}"#,
    ] {
        let rows = read_for(STEPPED, table, &[], None).unwrap();
        assert_eq!(pairs(&rows), [(Some(0.5), -2.0), (Some(3.0), 0.25)], "{table}");
    }
    let by_blocks = "VARIABLES = x y\nZONE I=2, DATAPACKING=BLOCK\n0.5 3\n-2 0.25\n";
    assert!(read_for(STEPPED, by_blocks, &[], None).unwrap_err().contains("DATAPACKING=POINT"));
}

#[test]
fn the_user_can_name_the_columns() {
    let expected = [(Some(0.5), -2.0), (Some(3.0), 0.25)];
    let named = |table: &[u8], columns, header| {
        read_for(STEPPED, table, columns, header).map(|rows| pairs(&rows))
    };
    assert_eq!(
        named(b"Span,y,CL\n0.5,9,-2\n3,9,0.25", &["x=span", "y=CL"], None).unwrap(),
        expected
    );
    assert_eq!(named(b"y,x\n0.5,-2\n3,0.25", &["x=y", "y=x"], None).unwrap(), expected);
    assert_eq!(named(b"0.5 9 -2\n3 9 0.25", &[], Some("x,,y")).unwrap(), expected);
    assert_eq!(named(&fixture("by-column.npy"), &[], Some("x,,y")).unwrap(), expected);
    for (table, columns, header, words) in [
        ("0.5 9 -2\n3 9 0.25", &[][..], Some("x,y"), "--header"),
        ("y,x\n0.5,-2", &[], Some("x,y"), "the table has a header"),
        ("x,CL\n0.5,-2", &["CL=y"], None, "--column y=CL"),
        ("x,CL\n0.5,-2", &["y=x"], None, "--column"),
    ] {
        let error = named(table.as_bytes(), columns, header).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn nothing_is_shifted_rounded_or_dropped_in_silence() {
    for (table, x, words) in [
        ("x,,y\n0.5,7,-2", 0.5, "blank heading"),
        ("x,y\n0.7,-2", 0.7, "taken as written"),
        ("x,y\n0.5,-2\n1,-999", 0.5, "`missing`"),
        ("x,y,state\n0.5,-2,COMPLETE\n1,7,PRUNED", 0.5, "PRUNED"),
        ("x,y,converged\n0.5,-2,true\n1,7,false", 0.5, "converged"),
    ] {
        let rows = read_for(STEPPED, table, &[], None).unwrap();
        assert_eq!(pairs(&rows), [(Some(x), -2.0)], "{table}");
        assert!(rows.warnings.concat().contains(words), "{table}: {:?}", rows.warnings);
    }
    let joined = read_for(STEPPED, "x,y\n1,2\ny,x\n3,4", &[], None).unwrap();
    assert_eq!(pairs(&joined), [(Some(1.0), 2.0), (Some(4.0), 3.0)]);
    let seeds = "inputs.x = { min = 0, max = 9, type = 'integer' }\noutputs.y = {}";
    for (campaign, table, words) in [
        (seeds, "x,y\n9007199254740993,1", "cannot hold 9007199254740993"),
        (STEPPED, "x,y\n1,2\n# y,x\n3,4", "second header"),
        (STEPPED, "case,x,y\n1,1,2\n2,3,4\nall cases,2,3", "sum up the others"),
    ] {
        let error = read_for(campaign, table, &[], None).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_table_of_too_many_rows_is_refused_before_it_is_kept() {
    let table = "x,y\n".to_owned() + &"1,2\n".repeat(2_000_001);
    assert!(read_for(STEPPED, table, &[], None).unwrap_err().contains("limit of 2000000"));
}
