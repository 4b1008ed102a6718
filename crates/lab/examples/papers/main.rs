//! Reruns the comparisons of the papers on models, criteria, costs and shapes, and prints tables.
//!
//! Usage: `papers STUDY [SEEDS]`.

mod accuracy;
mod costs;
mod emulation;
mod goals;
mod guidance;
mod shapes;
mod slopes;
mod study;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Study = fn(u64) -> Outcome;

/// Each with its usual number of seeds.
const STUDIES: [(&str, u64, Study); 12] = [
    ("guidance-1", 3, guidance::simulation_1),
    ("guidance-2", 4, guidance::simulation_2),
    ("slopes", 6, slopes::lehman),
    ("costs", 100, costs::algebraic),
    ("emulation", 10, emulation::case_study),
    ("optimum", 20, goals::minimum),
    ("contour", 10, goals::contour),
    ("designs", 10, shapes::designs),
    ("mars-and-svr", 1, shapes::mars_and_svr),
    ("iterative", 3, shapes::iterative),
    ("minimum", 1, shapes::single_minimum),
    ("accuracy", 2, accuracy::stopping),
];

fn main() -> Outcome {
    let mut arguments = std::env::args().skip(1);
    let name = arguments.next().unwrap_or_default();
    let Some(&(_, seeds, study)) = STUDIES.iter().find(|study| study.0 == name) else {
        return Err(format!("name one of {}", STUDIES.map(|study| study.0).join(", ")).into());
    };
    study(arguments.next().map_or(Ok(seeds), |seeds| seeds.parse())?)
}
