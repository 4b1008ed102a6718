//! Columns in which other programs say whether a run came to a result.

use super::header::fold;

const OF_STATES: [&str; 5] = ["state", "status", "trial_status", "run_status", "job_status"];
const OF_SUCCESS: [&str; 3] = ["converged", "success", "succeeded"];
const OF_FAILURE: [&str; 2] = ["failed", "diverged"];
/// In the words of Optuna, Ax, Ray Tune, MLflow and batch systems.
const UNFINISHED: [&str; 25] = [
    "pruned",
    "fail",
    "failed",
    "failure",
    "error",
    "crashed",
    "killed",
    "aborted",
    "cancelled",
    "canceled",
    "abandoned",
    "early_stopped",
    "timeout",
    "timed_out",
    "running",
    "waiting",
    "pending",
    "queued",
    "scheduled",
    "candidate",
    "staged",
    "diverged",
    "unconverged",
    "not_converged",
    "incomplete",
];

/// The headings of all such columns.
pub(super) fn headings() -> impl Iterator<Item = &'static str> {
    OF_STATES.into_iter().chain(OF_SUCCESS).chain(OF_FAILURE)
}

/// Whether `cell`, under one of those, says that its row's outputs are no result.
pub(super) fn denies_result(heading: &str, cell: &str) -> bool {
    match heading {
        _ if OF_SUCCESS.contains(&heading) => truth(cell) == Some(false),
        _ if OF_FAILURE.contains(&heading) => truth(cell) == Some(true),
        // Python prints an enumeration as `TrialState.PRUNED`.
        _ => UNFINISHED.contains(&fold(cell.rsplit('.').next().unwrap_or(cell)).as_str()),
    }
}

/// A truth value, as programs and spreadsheets write it.
pub(super) fn truth(cell: &str) -> Option<bool> {
    match cell.to_lowercase().trim_matches('.') {
        "true" | "t" | "yes" | "y" | "on" | "1" | "1.0" | "wahr" | "vrai" => Some(true),
        "false" | "f" | "no" | "n" | "off" | "0" | "0.0" | "falsch" | "faux" => Some(false),
        _ => None,
    }
}
