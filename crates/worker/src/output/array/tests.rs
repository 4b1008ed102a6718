use super::*;

/// The numbers of the array that `reading` describes, in a file with this content: a field's, or a
/// curve's abscissae and then its values.
fn read(reading: Value, content: &str) -> Result<Vec<Tensor>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    let source = Source {
        file: (reading["printed"] != true).then(|| "file".into()),
        pointer: reading["pointer"].as_str().map(String::from),
        ..Source::default()
    };
    let reading = serde_json::from_value(reading).unwrap();
    let wanted = WantedArray { name: "cp".into(), source, reading, unit: Some("Pa".into()) };
    let json =
        wanted.read(&Log { path: file.path().into(), old: 0, is_resumed: false }).unwrap()?;
    let parts =
        if wanted.reading.is_curve { vec![&json["along"], &json["values"]] } else { vec![&json] };
    Ok(parts.into_iter().map(|part| Tensor::from_json(part).unwrap()).collect())
}

fn named() -> Value {
    json!({ "is_curve": true, "along": "x", "column": "Cp" })
}

#[test]
fn a_curve_is_read_as_solvers_write_it() {
    let bare = || json!({ "is_curve": true });
    for (reading, content) in [
        (named(), "#      x          Cp  \n  1.00000  0.5\n  2.0D+00 -1.5\n 3 2.5"),
        (named(), "NACA 2412\n Alfa =  4.0 Re = 1000000\n#  x  y  Cp\n1 9 .5\n2 9 -1.5\n3 9 2.5\n"),
        (named(), "\u{feff}\"CP [Pa]\",\"side\",\"X\"\r\n0.5,up,1\r\n-1.5,up,2\r\n2.5,up,3\r\n"),
        (named(), "x;Cp\n1;0,5\n2;-1,5\n3;2,5\n"),
        (
            named(),
            "TITLE = \"wing\"\nVARIABLES = \"x\", \"Cp\"\nZONE I=3, F=POINT\n1 0.5\n2 -1.5\n3 2.5\n",
        ),
        // Pages, a message, an earlier iteration, and another table.
        (named(), "Index x Cp\n------\n0 1 0.5\n1 2 -1.5\n\x0c\nIndex x Cp\n------\n2 3 2.5\n"),
        (named(), "x Cp\n1 0.5\n2 -1.5\nslow convergence\n3 2.5\n"),
        (named(), "x Cp\n1 7\n2 7\n3 7\nx Cp\n1 0.5\n2 -1.5\n3 2.5\n\n# x Cf\n1 9\n2 9\n"),
        (named(), r#"{"x": [1, 2, 3], "Cp": [0.5, -1.5, 2.5]}"#),
        (json!({ "is_curve": true, "along": "x" }), "x y cp\n1 9 0.5\n2 9 -1.5\n3 9 2.5\n"),
        (json!({ "is_curve": true, "along": 3, "column": 1 }), "0.5 9 1\n-1.5 9 2\n2.5 9 3\n"),
        (bare(), "time value\n1\t0.5\n# half way\n2\t-1.5\n3\t2.5\n"),
        (bare(), "[[1, 0.5], [2, -1.5], [3, 2.5]]"),
        (
            bare(),
            "starting\n{\"lift\": 1, \"cp\": {\"along\": [1, 2, 3], \"values\": [0.5, -1.5, 2.5]}}\n",
        ),
        (
            json!({ "is_curve": true, "pointer": "/a/0" }),
            r#"{"a": [{"along": [1, 2, 3], "values": [0.5, -1.5, 2.5]}]}"#,
        ),
    ] {
        let expected =
            [[1.0, 2.0, 3.0], [0.5, -1.5, 2.5]].map(|numbers| Tensor::list(numbers.into()));
        assert_eq!(read(reading, content), Ok(expected.into()), "{content}");
    }
}

#[test]
fn a_field_is_all_the_numbers_or_the_columns_that_are_named() {
    let tensor =
        |shape: &[usize]| Ok(vec![Tensor::new(shape.into(), vec![1.0, 2.0, 3.0, 4.0]).unwrap()]);
    for (reading, content, shape) in [
        (json!({}), "# u\n1 2\n3 4\n", &[2, 2][..]),
        (json!({}), ",a,b\n0,1,2\n1,3,4\n", &[2, 2]),
        (json!({}), "1\n2\n3\n4\n", &[4]),
        (json!({ "printed": true }), "lift = 3\ncp = [[1, 2], [3, 4]]\ndone\n", &[2, 2]),
        (json!({ "column": "u" }), "node u\n1 1\n2 2\n3 3\n4 4\n", &[4]),
        (json!({ "columns": "u_*" }), "time,u_0,u_1,u_2,u_3\n9,1,2,3,4\n", &[4]),
    ] {
        assert_eq!(read(reading, content), tensor(shape), "{content}");
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    for (reading, content, words) in [
        (named(), "x Cp\n1 0.5\n2\n", "a row of 1 cells, below rows of 2 (line 3)"),
        (named(), "x Cp\n1 0.5\n0.20000-10.12345\n", "a row of 1 cells"),
        (named(), "x Cp\n1 0.5\n2 n/a\n", "has `n/a`, which is not a number"),
        (named(), "x Cp\n1 0.5\n2 1\nx Cp\n", "last header with no row"),
        (named(), "x Cf\n1 0.5\n", "the header seems to be `x Cf`"),
        (named(), "1 0.5\n2 1\n", "give `along` and `column` as numbers"),
        (named(), "x Cp Cp\n1 2 3\n", "several columns `Cp`"),
        (named(), "x Cp[kPa]\n1 2\n", "written in `kPa`"),
        (json!({ "is_curve": true }), "0 1 2\n1 2 3\n", "say which two"),
        (json!({ "is_curve": true, "column": "Cp" }), "Index x Cp\n0 1 2\n", "say which two"),
        (json!({}), "1 2\nstep two\n3 4\n", "the text `step two` among its numbers"),
        (json!({}), "#N/A,2,3\n4,5,6\n", "has `#N/A`, which is not a number"),
        (json!({}), "", "no row of numbers"),
        (json!({}), "\u{89}HDF\0\0", "binary file"),
        (json!({ "pointer": "/u" }), "{\"v\": [1]}", "no JSON has `/u`"),
    ] {
        let refusal = read(reading, content).unwrap_err();
        assert!(refusal.contains(words), "{content}: {refusal}");
    }
}
