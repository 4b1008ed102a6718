//! The tables that people and programs write.

use emcee_campaign::{Campaign, Rows};
use emcee_sampler::Observation;

fn read(table: impl AsRef<[u8]>) -> Result<Rows<Observation>, String> {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let [file, data] = ["c.toml", "data.csv"].map(|name| folder.path().join(name));
    let text = "[inputs]\nx = { min = 0, max = 9 }\nmesh = { values = ['très fin', 'b', '#4'] }\n[outputs]\ny = {}";
    std::fs::write(&file, text)
        .and_then(|()| std::fs::write(&data, table))
        .expect("they can be written");
    Campaign::load(&file)
        .and_then(|campaign| campaign.read_results(&data))
        .map_err(|error| error.to_string())
}

fn shown(rows: &Rows<Observation>) -> Vec<String> {
    rows.rows
        .iter()
        .map(|row| format!("{} {} {}", row.point[0], row.point[1], row.outputs[0]))
        .collect()
}

#[test]
fn the_usual_forms_give_the_same_results() {
    let plain = "x,mesh,y\n0.5,très fin,-2\n3,b,0.0025\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        plain,
        "x,mesh,y\n0.5,TRE\u{300}S FIN,-2\n3,b,0.0025\n",
        "\u{feff}x;mesh;y\r\n0,5;très fin;-2\r\n\r\n;;\r\n3;b;2,5E-03",
        "Runs of x mesh y in May\n# by hand\nY\tnote\tMesh\tX\n-2\t\ttrès fin\t.5\n# more\n2.5D-03\ta, b\tB\t3\n",
        "# x  mesh  y\n  0.5  \"très fin\"  -2\n  3    b    2.5e-3\n",
        "\"x\" \"mesh\" \"y\"\n\"1\" 0.5 \"très fin\" -2\n\"2\" 3 \"b\" 0.0025\n",
        ",x,mesh,y\n0,0.5,très fin,-2.0\n1,3.0,b,0.0025\n",
        "x,mesh,y\n\"0,5\",très fin,-2\nx,mesh,y\n3,b,\"0,0025\"\n",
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
        rows.warnings[0].contains("3 of 4") && rows.warnings[1].contains("x = 30.0"),
        "{:?}",
        rows.warnings
    );
}

#[test]
fn what_is_unclear_is_refused_at_its_line() {
    for (table, line, words) in [
        ("x,mesh,y\n1,b,2\n0,5,b,2", 3, "has 4 cells"),
        ("x,mesh,y\n1,b", 2, "has 2 cells"),
        ("x\tmesh\ty\n1\tb\t1,234", 2, "separator of thousands"),
        ("x;mesh;y\n0.5;b;1,5", 2, "one decimal mark"),
        ("x,mesh,y\n1 m,b,2", 2, "no unit"),
        ("x,mesh,y\n,b,2", 2, "no value for input `x`"),
        ("x,mesh,y\n1,tres fin,2", 2, "did you mean `très fin`?"),
        ("x,mesh,y\n#DIV/0!,b,2", 2, "`x`"),
        ("x,meshes,y\n1,b,2", 1, "if it is `meshes`"),
        ("x,mesh,y,y\n1,b,2,3", 1, "two columns"),
    ] {
        let error = read(table).unwrap_err();
        assert!(error.contains(words) && error.contains(&format!("data.csv:{line}:")), "{error}");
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
    assert!(rows.warnings[0].ends_with("taken for comments: 1"), "{:?}", rows.warnings);
}
