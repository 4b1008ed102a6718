use std::fs;

use proptest::prelude::*;

use super::*;

fn read_after(old: &str, new: &str, heading: &str, last: usize) -> Result<f64, String> {
    read_file(old, new, &Column::new(heading.into(), last), false)
}

fn read_file(old: &str, new: &str, column: &Column, is_resumed: bool) -> Result<f64, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, format!("{old}{new}")).unwrap();
    let mut reading = Reading::default();
    (reading.unit, reading.missing) = (Some("N".into()), vec![-999.0]);
    let log = Log { path: file.path().to_owned(), old: old.len() as u64, is_resumed };
    read(&log, column, &reading).unwrap()
}

fn mean(text: &str, heading: &str, last: usize) -> Result<f64, String> {
    read_after("", text, heading, last)
}

const LAMMPS: &str = "thermo_style custom step temp press\n# Temp is held\nStep Temp Press\n0 9 1\n50 8 2\n\
    Loop time of 1.2 on 4 procs for 50 steps\n\nPair | 0.1 | 0.2\n1 2 3\n   Step   Temp   Press\n50 0.5 2\n\
    WARNING: Temp high\n100 0.25 2\nLoop time of 1.2 on 4 procs for 50 steps\nHistogram: 1 0\n7 8 9\n";

#[test]
fn the_histories_of_solvers_are_read_as_they_are() {
    for (text, heading) in [
        ("\"Time_Iter\",  \"rms[Rho]\"  ,  \"CL\"  \n  0,  -1.5,  0.5\n  0,  -6.5,  0.25\n", "CL"),
        ("VARIABLES = \"Iter\",\"CL\"\nZONE T=\"history\"\n1 0.5\n2 0.25\n", "CL"),
        ("+---+---+\n| Iter|  CL|\n+---+---+\n|  1|  0.5|\n| Iter|  CL|\n|  2| 0.25|\n", "CL"),
        ("# Cl : (0 0 1)\n#\n# Time  \tCl(f) \tCl \n1  \t9\t5.0e-01\n2  \t9\t2.5e-01\n", "Cl"),
        ("# Time\t(total_x total_y)\n1\t(9 0.5)\n2\t(9 0.25)\n", "total_y"),
        ("# Time\tsolver\tp\tdone\n1\tGAMG\t0.5\tfalse\n2\tGAMG\t0.25\ttrue\n", "p"),
        (
            "\"rfile\"\n\"Time Step\" \"lift etc..\"\n(\"Time Step\" \"drag\" \"lift\")\r\n1 9 0.5\r\n2 9 0.25",
            "lift",
        ),
        (
            " Mach = 0.0  Re = 1.000 e 6\n\n  alpha  CL  CD\n ----- ---- ---\n 4.0 0.5 0.01\n 2.0 0.25 0.01\n",
            "CL",
        ),
        (LAMMPS, "Temp"),
        ("\u{feff}step;lift [N]\n1;0,5\n2;0,25\n", "lift"),
        ("step cl\n[-] [N]\n1 0.5\nreducing cl\n2 0.25\nmean 0.375\n", "CL"),
        ("step CL\n1 0.5\n# restarted here\n2 0.25\nx y\n0 7\n9 7\n", "CL"),
        ("step CL\n1 0.5\n2 0.25\nstep CD\n3 7\n", "CL"),
        ("step CL CL\n1 0.5 0.5\n2 0.25 0.25\n", "CL"),
        ("CL\n0.5\n0.25\n", "CL"),
        // A restart from step 2, after a row that was cut short.
        ("step CD CL\n1 0 0.5\n2 0 7\n3 0\nstep CD CL\n2 0 0.25\n", "CL"),
        // Restarts with no second header.
        ("Iter,CL\n1,0.5\n2,7\n3,7\n2,0.25\n", "CL"),
        ("t [s],CL\n0.1,9\n0.2,0.5\n0.3,7\n0.3,0.25\n", "CL"),
        ("step CL\n1 0.5\n2 7.5\n3 7.5\nRestarting:\n2 0.25\n", "CL"),
        // Figures below the table, and messages within it.
        ("Iter CL CD\n1 0.5 1\n2 0.25 1\nDone. Timings:\n4 120 33\n8 60 17\n", "CL"),
        ("Iter CL\n10 9.5\n20 0.5\nMeshing done:\n25 0.25\n", "CL"),
        ("Iter CL\n1 9.5\n2 9.5\nSkipping:\n7 9.5\n8 0.5\n9 0.25\n", "CL"),
    ] {
        assert_eq!(
            (mean(text, heading, 1), mean(text, heading, 2)),
            (Ok(0.25), Ok(0.375)),
            "{text}"
        );
    }
}

#[test]
fn a_history_that_ends_badly_says_how() {
    for (text, last, words) in [
        ("step CL CD\n1 0.5 1\n2 0.2", 1, "cut off"),
        ("step,CL\n1,2.5000e-01\n2,2.50", 1, "cut off"),
        ("step,CL\n1,0.5\n2,\n", 1, "cut off"),
        ("step CL\n1 0.5\n2 -nan\n", 1, "`-nan`"),
        ("step CL\n1 0.5\n2 *****\n", 1, "`*****`"),
        ("step CL\n1 NaN\n2 0.5\n", 2, "`NaN`"),
        ("step CL\n1 -999\n2 0.5\n", 2, "`missing`"),
        ("step CL\n1 0,5\n", 1, "with a comma"),
        ("step CL CL\n1 0.5 0.7\n", 1, "stands twice"),
        ("alpha CL\n----- --\n", 1, "no row below"),
        ("step CL\n1 0.5\nstep CL\n", 1, "last header with no whole row"),
        (
            "step CL CD\n1 0.5 1\nLoop time of 1\nstep CL CD\n2 0.1",
            1,
            "last header with no whole row",
        ),
        ("step CL\n1 0.5\n2 0.5\n", 3, "mean of 3 rows, but the last table has 2"),
        ("step CL\n1 0.5\n2 0.5\nTimings:\n4 9.5\n8 4.5\n", 1, "may not belong"),
        ("step CL\n1 0.5\n2 0.5\n3 0.5\nSeconds by rank:\n1 9.5\n2 4.5\n", 1, "may not belong"),
        ("step CL\n1 0.5\n2 0.5\nthat is all\n4 120\n", 1, "may not belong"),
        ("step CL\n1 0.5 7\n", 1, "2 headings, but the rows below have 3"),
        ("step CL [kN]\n1 0.5\n", 1, "in `kN`"),
        (
            "title\nstep  Cd Cm\n1 0.5 1\nend\n",
            1,
            "no column `CL`; the header seems to be `step Cd Cm`",
        ),
    ] {
        let error = mean(text, "CL", last).unwrap_err();
        assert!(error.contains(words), "{text}: {error}");
    }
    assert!(mean(LAMMPS, "Temp", 3).unwrap_err().contains("the last table has 2"));
}

#[test]
fn rows_that_were_there_before_the_run_do_not_count() {
    let old = "step CL\n1 9\n";
    assert_eq!(read_after(old, "2 0.25\n", "CL", 1), Ok(0.25));
    assert!(read_after(old, "2 0.25\n", "CL", 2).is_err());
    assert!(
        read_after(old, "diverged\n", "CL", 1).unwrap_err().contains("no row that this run wrote")
    );
}

#[test]
fn the_whole_rows_of_an_earlier_attempt_count() {
    let resumed = |old, new| read_file(old, new, &Column::new("CL".into(), 2), true);
    assert_eq!(resumed("step CL\n1 0.5\n", "2 0.25\n"), Ok(0.375));
    assert_eq!(resumed("step CL\n1 0.5\n2 7\n3 7\n", "2 0.25\n"), Ok(0.375));
    assert_eq!(resumed("step CL\n1 0.5\n2 0.", "3 0.25\n"), Ok(0.375));
    assert!(resumed("step CL\n1 0.5\n2 0.5\n", "diverged\n").unwrap_err().contains("no row"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_mean_is_that_of_the_last_rows(
        values in prop::collection::vec(-100.0..100.0, 5..40), last in 1..5usize, gap in ",|;|\t| +| , ",
    ) {
        let rows = values.iter().enumerate().map(|(step, value)| format!("{step}{gap}{value}{gap}1\n"));
        let text = format!("step{gap}CL{gap}CD\n{}", rows.collect::<String>());
        let truth = values[values.len() - last..].iter().sum::<f64>() / last as f64;
        prop_assert!((mean(&text, "CL", last).unwrap() - truth).abs() < 1e-12);
    }

    #[test]
    fn any_text_gives_a_finite_number_or_an_error(text in "(CL|step|[12]|nan|[ ,;|\t\n\"()#é=]|\\[N\\]){0,30}") {
        prop_assert!(mean(&text, "CL", 1).ok().is_none_or(f64::is_finite));
    }
}
