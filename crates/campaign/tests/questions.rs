//! Distributions, limits, objectives and measurements: what they mean, and what is said when they are wrong.

use emcee_campaign::{Campaign, Error};
use emcee_space::Scale;

const PIPE: &str = r#"inputs.flow = { min = 0, max = 10 }
inputs.roughness = { min = 1, max = 2 }
inputs.pump = { values = ["old", "new"] }
outputs.drop = { scale = "log" }
outputs.noise = {}
outputs.profile = { kind = "curve", along = "x", column = "u", file = "u.dat", grid = { min = 0, max = 1, count = 5 } }
"#;
const CALIBRATION: &str = "calibration = { observed = 'm.csv', parameters = ['roughness'] }";

fn load(text: &str, measured: &str) -> Result<Campaign, Error> {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    for (name, content) in [("c.toml", text), ("m.csv", measured)] {
        std::fs::write(folder.path().join(name), content).expect("it can be written");
    }
    Campaign::load(&folder.path().join("c.toml"))
}

#[test]
fn a_distribution_gives_its_input_bounds_and_a_scale() {
    let text = "outputs.y = {}\n[inputs]\n\
        load = { distribution = 'normal', mean = 50, sd = 5, min = 45 }\n\
        modulus = { distribution = 'lognormal', mean = 2e11, sd = 1e10 }";
    let campaign = load(text, "").unwrap();
    let [load, modulus] = campaign.space.inputs() else { panic!("there are two") };
    assert_eq!(load.to_string(), "45 to 73.95 (normal with mean 50, sd 5, min 45)");
    assert_eq!(modulus.scale(), Scale::Log);
}

#[test]
fn limits_are_read_either_way_round() {
    for (limits, min, max) in [
        ("'noise <= 3'", f64::NEG_INFINITY, 3.0),
        ("'3>=noise'", f64::NEG_INFINITY, 3.0),
        ("'noise > -1e3'", (-1e3_f64).next_up(), f64::INFINITY),
        ("'1 <= {noise} < 2'", 1.0, 2f64.next_down()),
        ("'2 ≥ noise ≥ 1', 'noise <= 1.5'", 1.0, 1.5),
    ] {
        let text = format!("{PIPE}sampler = {{ criterion = 'minimize', subject_to = [{limits}] }}");
        let goal = load(&text, "").unwrap().sampling.settings.goal().unwrap();
        assert_eq!((goal.objectives[0].0, goal.limits.len()), (0, 1));
        assert_eq!((goal.limits[0].output, goal.limits[0].min, goal.limits[0].max), (1, min, max));
    }
}

#[test]
fn an_impossible_setting_is_refused_on_its_line() {
    let minimize = |limits| {
        format!("sampler = {{ criterion = 'minimize', output = 'drop', subject_to = [{limits}] }}")
    };
    let pareto = |objectives| {
        format!("sampler = {{ criterion = 'pareto', objectives = {{ {objectives} }} }}")
    };
    let input = |keys| format!("inputs.e = {{ {keys} }}");
    let parameters =
        |names| format!("calibration = {{ observed = 'm.csv', parameters = [{names}] }}");
    for (line, words) in [
        (input("distribution = 'gauss'"), "cannot be `gauss`"),
        (input("distribution = 'normal', mean = 1"), "needs `sd`"),
        (input("distribution = 'normal', mean = 1, sd = -1"), "`sd` above 0"),
        (input("distribution = 'normal', mean = 1, sd = 1, mode = 1"), "does not go with"),
        (input("distribution = 'normal', mean = 1, sd = 1, step = 1"), "continuous"),
        (input("distribution = 'normal', mean = 1, sd = 1, scale = 'log'"), "truncate it"),
        (input("distribution = 'normal', mean = 1, sd = 1, min = 20"), "nearly all"),
        (input("min = 0, max = 1, sd = 1"), "needs a `distribution`"),
        (
            input("distribution = 'normal', mean = 1, sd = 1")
                + "\nconstraints = ['e + flow == 3']",
            "too thin",
        ),
        (minimize("'nois <= 3'"), "did you mean `noise`"),
        (minimize("'flow <= 3'"), "no output `flow`"),
        (minimize("'noise == 3'"), "no limit"),
        (minimize("'2 * noise <= 3'"), "no limit"),
        (minimize("'1 < noise > 3'"), "no limit"),
        (minimize("'noise <= nan'"), "no limit"),
        (minimize("'noise <= 1', 'noise >= 2'"), "no room"),
        (minimize("'drop <= 0'"), "no room"),
        (minimize("'profile <= 1'"), "is a curve"),
        ("sampler.subject_to = ['noise <= 1']".into(), "does not go with criterion `alc`"),
        ("sampler.criterion = 'pareto'".into(), "needs `objectives`"),
        (pareto("drop = 'minimize'"), "at least two"),
        (pareto("drop = 'minimize', noise = 'min'"), "did you mean `minimize`"),
        (
            "stop.tolerance = 0.1\nsampler = { criterion = 'contour', output = 'drop', level = 1 }"
                .into(),
            "no input has",
        ),
        ("sampler.criterion = 'calibration'".into(), "needs a `[calibration]`"),
        (parameters(""), "one or more"),
        (parameters("'rough'"), "did you mean `roughness`"),
        (parameters("'pump'"), "has categories"),
        (parameters("'flow', 'flow'"), "twice"),
    ] {
        let said = load(&format!("{PIPE}{line}"), "").unwrap_err().to_string();
        assert!(said.contains(words) && said.contains("c.toml:7:"), "{said}");
    }
}

#[test]
fn a_table_may_measure_some_outputs_in_some_rows() {
    let table = "Pump;flow;x;profile;drop;drop_sd\nold;2,5;;;4;0,1\nnew;3;0,3;7;5;\nnew;4;;;;\n";
    let campaign = load(&format!("{PIPE}{CALIBRATION}"), table).unwrap();
    let (calibration, warnings) = campaign.calibration().unwrap();
    let read = calibration.measurements.iter().map(|of| {
        let conditions = of.conditions.iter().map(|(input, value)| format!("{input}={value} "));
        format!(
            "{}{} {:?} {} {:?}",
            String::from_iter(conditions),
            of.output,
            of.at,
            of.value,
            of.sd
        )
    });
    assert_eq!(
        Vec::from_iter(read),
        [
            "0=2.5 2=old 0 None 4 Some(0.1)",
            "0=3.0 2=new 0 None 5 None",
            "0=3.0 2=new 2 Some(0.3) 7 None"
        ]
    );
    assert!(warnings[0].contains("line 4"), "{warnings:?}");
}

#[test]
fn a_table_that_cannot_be_used_stops_only_the_calibration() {
    for (table, words) in [
        ("flow,pump,lift\n1,old,2", "none of the outputs"),
        ("flow,drop\n1,2", "no column `pump`"),
        ("flow,pump,drop\n", "no measurements"),
        ("flow,pump,drop\n1,old,-2", "m.csv:2:7"),
        ("flow,pump,drop,drop_sd\n1,old,2,0", "m.csv:2:9"),
        ("flow,pump,drop\n100,old,2", "far outside"),
        ("flow,pump,profile\n1,old,2", "column `at`"),
        ("flow,pump,at,profile\n1,old,1.5,2", "from 0 to 1"),
        (&format!("flow,pump,drop\n{}", "1,old,2\n".repeat(501)), "may have 500"),
    ] {
        let campaign = load(&format!("{PIPE}{CALIBRATION}"), table).unwrap();
        let said = campaign.calibration().unwrap_err().to_string();
        assert!(said.contains(words) && !said.contains(" `--"), "{said}");
    }
}
