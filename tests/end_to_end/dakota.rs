//! Analysis drivers that were written for Dakota.

use std::fs;

use crate::project::*;

/// Reads by position, writes Fortran's exponents, and ends as old drivers do.
const DRIVER: &str = r#"[ "$2" = "$DAKOTA_RESULTS_FILE" ] && [ ! -e "$2" ] || exit 255
tr -d '{}="' <"$1" | awk '{ v[NR] = /^ *[a-zA-Z_]+ +[-0-9]/ || $1 == "mesh" ? $2 : $1 }
    END {
        lift = sprintf("%.16e", v[2] * v[3] + v[4] + (v[5] == "fine") / 2); sub("e", "D", lift)
        printf "%s lift\n%.17g\n", lift, v[2] ^ 2
    }' >"$2"
exit 1"#;

/// The inputs are not in Dakota's order.
fn project(rest: &str) -> Project {
    let project = Project::empty();
    let campaign = "[inputs]\nmesh = { values = ['coarse', 'fine'] }\nmach = { min = 0.2, max = 6 }\n\
        cells = { min = 8, max = 64, type = 'integer' }\nalpha = { min = -5, max = 30 }\n\
        [outputs]\nlift = {}\ndrag = {}\n[stop]\nruns = 4\n\
        [simulator]\ncommand = ['driver']\nprotocol = 'dakota'\n";
    project.write("c.toml", format!("{campaign}{rest}\n{}", local(1)));
    project.script("driver", DRIVER);
    project
}

/// Makes the runs at these points, in order.
fn run_at(project: &Project, points: &[String]) {
    project.write("first.csv", "mesh,mach,cells,alpha,lift,drag\n");
    project.says("import c.toml first.csv", 2, &["no row with a result"]);
    points.iter().for_each(|point| drop(project.succeeds(&format!("add c.toml {point}"))));
    project.succeeds("run c.toml");
}

#[test]
fn parameter_files_are_dakotas_byte_for_byte() {
    let sample =
        |name| fs::read_to_string(repository().join("tests/data/dakota").join(name)).unwrap();
    for (rest, name) in [("", "params.standard.in"), ("aprepro = true", "params.aprepro.in")] {
        let project = project(rest);
        run_at(
            &project,
            &vec!["mach=0.8046818977338261 alpha=15.14540996780852 cells=25 mesh=fine".into(); 4],
        );
        assert_eq!(project.read("c.emcee/runs/4/params.in"), sample(name));
        assert_eq!(
            number(&project.export()[3], "lift"),
            0.8046818977338261 * 15.14540996780852 + 25.5
        );

        project.write("table.dat", sample("dakota_tabular.dat"));
        project.says("import c.toml table.dat --state other", 0, &["Imported 4 runs"]);
        assert_eq!(
            project.succeeds("export c.toml --format dakota --state other"),
            project.read("table.dat")
        );
    }
}

#[test]
fn a_driver_fails_by_its_results_file_or_by_255() {
    let project = project("files = ['results.out']");
    project.write("results.out", "1 2");
    for (driver, words) in [
        (r#"echo FAIL >"$2""#, "results.out says that the run failed"),
        (r#"echo 1 2 >"$2"; exit 255"#, "exited with code 255"),
        (r#"echo 1 nan >"$2""#, "output `drag` is `nan`"),
        ("true", "wrote no file results.out"),
    ] {
        project.script("driver", driver);
        project.says("check c.toml --try", 1, &[words]);
    }
}

#[test]
#[ignore = "needs Dakota"]
fn the_same_driver_gives_the_same_table_under_dakota() {
    for form in ["", "aprepro"] {
        let project =
            project(&format!("aprepro = {}\nanalysis_components = ['a b']", !form.is_empty()));
        // Dakota would take `1.6D+02` for 1.6.
        project.script("driver", &DRIVER.replace(r#"; sub("e", "D", lift)"#, ""));
        let dakota = |method: &str| {
            let study = format!(
                "environment tabular_data tabular_data_file 'dakota.dat' output_precision 16\n\
                 method {method}\n\
                 variables active all continuous_design 2 lower_bounds 0.2 -5 upper_bounds 6 30 descriptors 'mach' 'alpha'\n\
                 discrete_design_range 1 lower_bounds 8 upper_bounds 64 descriptors 'cells'\n\
                 discrete_design_set string 1 elements 'coarse' 'fine' descriptors 'mesh'\n\
                 interface fork analysis_drivers 'driver' analysis_components 'a b' {form}\n\
                 parameters_file 'params.in' results_file 'results.out' file_save\n\
                 work_directory named 'work' directory_tag directory_save\n\
                 responses response_functions 2 descriptors 'lift' 'drag' no_gradients no_hessians\n"
            );
            project.write("study.in", study);
            project.spawn(project.command("dakota").args(["-i", "study.in"])).ends_with(0);
        };
        project.succeeds("run c.toml");
        project.write("emcee.dat", project.succeeds("export c.toml --format dakota"));
        // A list of points has the variables alone.
        let variables =
            |line: &str| line.split_whitespace().take(6).collect::<Vec<_>>().join(" ") + "\n";
        project.write(
            "points.dat",
            project.read("emcee.dat").lines().map(variables).collect::<String>(),
        );
        dakota("list_parameter_study import_points_file 'points.dat' annotated");
        let words =
            |name| project.read(name).split_whitespace().map(String::from).collect::<Vec<_>>();
        let (ours, theirs) = (words("emcee.dat"), words("dakota.dat"));
        assert_eq!((ours.len(), theirs.len()), (5 * 8, 5 * 8));
        for (ours, theirs) in ours.iter().zip(&theirs) {
            // Dakota writes 16 digits.
            let rounded =
                |word: &String| word.parse::<f64>().map_or(word.clone(), |at| format!("{at:.15e}"));
            assert_eq!(rounded(ours), rounded(theirs));
        }
        for run in 1..=4 {
            assert_eq!(
                project.read(&format!("c.emcee/runs/{run}/params.in")),
                project.read(&format!("work.{run}/params.in"))
            );
        }
    }
}
