//! However a campaign file or a table is mangled, it is read or refused with its name.

use emcee_campaign::{Campaign, TableFile};
use proptest::prelude::*;
use proptest::sample::{Index, select};

const FILE: &str = r#"seed = 1
constraints = ["x + n < 9"]
inputs.x = { min = 0.5, max = 2, step = 0.25, unit = "m" }
inputs.n = { min = 1, max = 8, type = "integer", scale = "log" }
inputs.mesh = { values = ["a", "b"] }
outputs.y = { pattern = 'y (\S+)', weight = 2 }
simulator = { command = ["sh", "{x:.3f}"], timeout = "2h", retries = 1, cores = 2 }
sampler = { criterion = "contour", level = 1, initial_runs = 12, replicates = 2, initial_design = "lhs" }
stop = { runs = 50, cost = 7, time = "1d" }
server = { listen = "127.0.0.1:0", lease = 60 }
pools = [{ kind = "slurm", max_jobs = 3, time = "12:00:00" }]
"#;
const TABLE: &str = "# runs\nx [m];n;mesh;y\n0,5;1;a;1,5E-3\n\"1\";2;b;NA\n2;8;a;-7\n";
const PIECES: [&str; 22] = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "nan",
    "9223372036854775807",
    "''",
    "\"",
    "é",
    "[]",
    "{}",
    "{",
    "\n",
    "\r",
    ",",
    ";",
    "#",
    "\0",
    "\u{feff}",
    "grid",
    "true",
];

/// With some of its words and signs replaced.
fn mangled(text: &'static str) -> impl Strategy<Value = String> {
    prop::collection::vec((any::<Index>(), select(&PIECES[..])), 1..4).prop_map(move |edits| {
        let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"._".contains(byte);
        let mut tokens: Vec<_> =
            text.as_bytes().chunk_by(|a, b| is_word(a) && is_word(b)).collect();
        edits.into_iter().for_each(|(at, piece)| *at.get_mut(&mut tokens) = piece.as_bytes());
        String::from_utf8_lossy(&tokens.concat()).into_owned()
    })
}

fn load(text: &str) -> Result<Campaign, emcee_campaign::Error> {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    std::fs::write(folder.path().join("c.toml"), text).expect("it can be written");
    Campaign::load(&folder.path().join("c.toml"))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..Default::default() })]

    #[test]
    fn a_file_gives_points_or_an_error(text in mangled(FILE)) {
        match load(&text) {
            Ok(campaign) => prop_assert!(campaign.sampler().reserve().take(3).all(|point| campaign.space.contains(&point))),
            Err(error) => prop_assert!(error.to_string().contains("c.toml"), "{error}"),
        }
    }

    #[test]
    fn a_table_gives_finite_results_or_an_error(text in mangled(TABLE)) {
        static CAMPAIGN: std::sync::LazyLock<Campaign> = std::sync::LazyLock::new(|| load(FILE).expect("it is valid"));
        match CAMPAIGN.read_results(&TableFile::new("runs.csv".into(), text.into())) {
            Ok(table) => prop_assert!(table.rows.iter().all(|row| row.outputs[0].is_finite())),
            Err(error) => prop_assert!(error.to_string().contains("runs.csv"), "{error}"),
        }
    }
}
