//! Shows that work is going on: the bar of `emcee run`, and a line for any step that takes long.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use emcee_master::Monitor;
use emcee_protocol::{Phase, Status};
use indicatif::{ProgressBar, ProgressStyle};

use crate::output::say;
use crate::wording::{self, duration};

const REDRAW_INTERVAL: Duration = Duration::from_millis(250);

/// Does `work`. If that takes long, standard error says what it is `doing`, such as "fitting 900
/// results", and for how long: on one line of a terminal, and ever more seldom in a log.
pub(crate) fn during<T>(doing: &str, work: impl FnOnce() -> T) -> T {
    const PATIENCE: Duration = Duration::from_secs(2);

    let (started, (done, finished)) = (Instant::now(), mpsc::channel::<()>());
    let show = move || {
        let (line, mut wait) = (ProgressBar::new_spinner(), PATIENCE);
        while finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
            let message = format!("{doing}, {} so far", duration(started.elapsed().as_secs_f64()));
            if line.is_hidden() {
                say(message);
                wait = 2 * started.elapsed();
            } else {
                line.set_message(message);
                wait = REDRAW_INTERVAL;
            }
        }
        line.finish_and_clear();
    };
    thread::scope(|scope| {
        // The work goes on in silence if there is no thread to be had.
        let _ = thread::Builder::new().spawn_scoped(scope, show);
        let _done = done;
        work()
    })
}

/// A bar that is hidden unless standard error is a terminal.
pub(crate) fn bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar:.cyan/blue} {prefix}\n{wide_msg}");
    ProgressBar::new(0)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("━╸─"))
}

/// Redraws the bar until the master ends. `time_limit` is `stop.time`.
pub(crate) async fn follow(bar: ProgressBar, monitor: Monitor, time_limit: Option<Duration>) {
    const STEPS: u64 = 1000;
    while !bar.is_hidden()
        && let Some(status) = monitor.status().await
    {
        let of_runs = status.budget.map_or(0.0, |budget| status.runs.done as f64 / budget as f64);
        let of_time = time_limit.map_or(0.0, |limit| status.elapsed_seconds / limit.as_secs_f64());
        bar.set_prefix(wording::runs(&status));
        bar.set_message(details(&status));
        bar.update(|state| {
            state.set_len(STEPS);
            state.set_pos((of_runs.max(of_time).min(1.0) * STEPS as f64) as u64);
        });
        tokio::time::sleep(REDRAW_INTERVAL).await;
    }
}

fn details(status: &Status) -> String {
    let now = match (status.phase, status.seconds_left) {
        (Phase::Running, _) if status.workers == 0 => "waiting for workers".to_owned(),
        (Phase::Running, Some(left)) => format!("about {} left", duration(left)),
        _ => wording::phase(status),
    };
    match &status.last_fit {
        Some(fit) => format!("{now}; last fit {}", wording::fit(fit, status)),
        None => format!("{now}; no fit yet"),
    }
}
