//! A campaign's status, in words.

use emcee_protocol::{
    CostUnit, ExtendedStatus, Failure, FitStatus, LevelStatus, ModelStatus, Phase, PoolStatus,
    Spending, Status, Usage, Values,
};

use crate::output::printable;

/// To two units at most, as in `3h 20m`.
pub(crate) fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        _ if seconds < 0.995 => format!("{:.2}s", seconds.max(0.0)),
        _ if seconds < 9.95 => format!("{seconds:.1}s"),
        whole @ ..60 => format!("{whole}s"),
        whole @ ..3600 => format!("{}m {}s", whole / 60, whole % 60),
        whole @ ..86_400 => format!("{}h {}m", whole / 3600, whole % 3600 / 60),
        whole => format!("{}d {}h", whole / 86_400, whole % 86_400 / 3600),
    }
}

pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub(crate) fn runs(status: &Status) -> String {
    let runs = status.runs;
    let budget = status.budget.map(|budget| format!(" of {budget}")).unwrap_or_default();
    let mut text =
        format!("{}{budget} done, {} running, {} failed", runs.done, runs.running, runs.failed);
    for (number, state) in [(runs.waiting, "requeued"), (runs.cancelled, "cancelled")] {
        if number > 0 {
            text += &format!(", {number} {state}");
        }
    }
    text
}

pub(crate) fn phase(status: &Status) -> String {
    let reason = status.stop_reason_in_words().unwrap_or_default();
    match status.phase {
        Phase::Running => "running".to_owned(),
        Phase::Paused => "paused".to_owned(),
        Phase::Outage => "runs fail on all workers, so one is tried at a time".to_owned(),
        Phase::Draining => format!("finishing its last runs, as {reason}"),
        Phase::Finished => format!("ended, as {reason}"),
        Phase::Interrupted => "unfinished, with no master running".to_owned(),
    }
}

pub(crate) fn fit(fit: &FitStatus, status: &Status) -> String {
    let age = duration(status.as_of.duration_since(fit.finished).as_secs_f64());
    match &fit.error {
        None => {
            format!("{age} ago, of {} in {}", count(fit.results, "result"), duration(fit.seconds))
        }
        Some(error) => format!("failed {age} ago: {error}"),
    }
}

/// To this many significant digits.
pub(crate) fn rounded(number: f64, digits: usize) -> String {
    let near: f64 = format!("{number:.*e}", digits - 1).parse().unwrap_or(number);
    if near == 0.0 || (1e-4..1e9).contains(&near.abs()) {
        near.to_string()
    } else {
        format!("{near:e}")
    }
}

/// With six digits, or more if it takes them to show a hundredth of its `doubt`.
pub(crate) fn figure(number: f64, doubt: f64) -> String {
    let needed = (number / doubt).abs().log10() + 3.0;
    rounded(number, if needed.is_finite() { needed.clamp(6.0, 17.0) as usize } else { 6 })
}

pub(crate) fn percent(share: f64) -> String {
    format!("{}%", rounded(100.0 * share, 2))
}

pub(crate) fn values(values: &Values) -> String {
    let shown = |value: &serde_json::Value| {
        if let Some(summary) = emcee_array::Summary::from_json(value) {
            return summary.to_string();
        }
        value
            .as_f64()
            .filter(|_| value.is_f64())
            .map_or(value.to_string(), |number| rounded(number, 6))
    };
    values
        .iter()
        .map(|(name, value)| format!("{name} = {}", shown(value)))
        .collect::<Vec<_>>()
        .join(", ")
}

pub(crate) fn worst_case(bound: f64, bracket: Option<(f64, f64)>) -> String {
    let outside = bracket.map(|(low, high)| {
        format!(", outside the minimum's bracket of {} to {}", rounded(low, 6), rounded(high, 6))
    });
    format!(
        "{} for the integral of the piecewise-linear fit's error{}",
        rounded(bound, 3),
        outside.unwrap_or_default()
    )
}

/// A cost, with its unit.
pub(crate) fn cost(cost: f64, unit: &CostUnit) -> String {
    match *unit == CostUnit::seconds() {
        true => format!("{} of run time", duration(cost)),
        false => format!("{} {}", rounded(cost / unit.size, 4), unit.name),
    }
}

pub(crate) fn spending(status: &ExtendedStatus) -> String {
    let (Spending { spent, committed, budget }, unit) = (status.cost, &status.cost_unit);
    let figure = |cost: f64, digits| match *unit == CostUnit::seconds() {
        true => duration(cost),
        false => rounded(cost / unit.size, digits),
    };
    let parts = [
        Some(format!("{} spent", cost(spent, unit))),
        budget.map(|budget| format!("of a budget of {}", figure(budget, 6))),
        (committed > 0.0).then(|| format!("and about {} running", figure(committed, 3))),
    ];
    let at_end = status.outlook.map(|of| format!("; about {} at the end", figure(of.cost, 2)));
    Vec::from_iter(parts.into_iter().flatten()).join(", ") + &at_end.unwrap_or_default()
}

/// `None` until something has been used.
pub(crate) fn usage(Usage { core_hours, gpu_hours, .. }: Usage) -> Option<String> {
    let gpus = (gpu_hours > 0.0).then(|| format!(" and {} GPU-hours", rounded(gpu_hours, 3)));
    (core_hours > 0.0)
        .then(|| format!("{} core-hours{}", rounded(core_hours, 3), gpus.unwrap_or_default()))
}

/// What one level of fidelity has run and used, with a label.
pub(crate) fn level(status: &LevelStatus, unit: &CostUnit) -> (String, String) {
    let label = match &status.level {
        serde_json::Value::Null => "former levels".into(),
        serde_json::Value::String(name) => format!("level {name}"),
        number => format!("level {number}"),
    };
    let running = (status.running > 0).then(|| format!("{} running", status.running));
    let cost = (status.cost > 0.0).then(|| format!("a cost of {}", cost(status.cost, unit)));
    let used = usage(status.usage).map(|usage| format!("{usage} used"));
    let parts = [Some(format!("{} done", status.done)), running, cost, used];
    (label, Vec::from_iter(parts.into_iter().flatten()).join(", "))
}

/// What the campaign has found, each with a label.
pub(crate) fn findings(status: &Status) -> Vec<(String, String)> {
    let (found, mut lines) = (&status.findings, Vec::new());
    let basis = format!("from {}", count(found.results, "result"));
    lines.extend(status.best.iter().map(|best| {
        (
            format!("best {}", best.output),
            format!("{} in run {}, at {}", rounded(best.value, 6), best.run, values(&best.inputs)),
        )
    }));
    lines.extend(found.contour.iter().map(|of| {
        let sides = format!(
            "{} of the space is above {}, and {} could be on either side",
            percent(of.above),
            of.level,
            percent(of.unsure)
        );
        (format!("contour of {}", of.output), format!("{sides}, {basis}"))
    }));
    lines.extend(found.bound.iter().map(|of| {
        let (label, text) = match of.is_estimate {
            true => (
                "spread",
                format!(
                    "a standard deviation of about {} in the worst region",
                    rounded(of.value, 3)
                ),
            ),
            false => ("bound", worst_case(of.value, of.bracket)),
        };
        let tolerance =
            status.tolerance.map(|most| format!("; the tolerance is {most}")).unwrap_or_default();
        (format!("{label} of {}", of.output), format!("{text}, {basis}{tolerance}"))
    }));
    let target = status
        .target_error
        .map(|target| format!("; the target is {}", percent(target)))
        .unwrap_or_default();
    lines.extend(found.errors.iter().map(|of| {
        (
            format!("error of {}", of.output),
            format!("about {} of its standard deviation, {basis}{target}", percent(of.error)),
        )
    }));
    if found.errors.is_empty() && !target.is_empty() {
        lines.push(("error".into(), format!("no estimate yet{target}")));
    }
    lines.extend(found.contradiction.iter().map(|words| ("warning".into(), words.clone())));
    lines
}

/// The probability that `contour` aims at, with a label.
pub(crate) fn probability(status: &ExtendedStatus) -> Option<(String, String)> {
    let of = status.probability.as_ref()?;
    let [value, low, high] = <[f64; 3]>::from(of.estimate).map(|chance| rounded(chance, 3));
    let rule = status.tolerance.map(|most| {
        let doubt = of
            .doubt
            .map_or_else(|| "not yet settled".into(), |of| format!("known to {}", percent(of)));
        format!("; it is {doubt}, and the tolerance is {}", percent(most))
    });
    let basis = count(status.findings.results, "result");
    Some((
        format!("P({} {} {})", of.output, if of.is_above { '>' } else { '<' }, of.level),
        format!(
            "{value}, with a 90% interval of {low} to {high}, from {basis}{}",
            rule.unwrap_or_default()
        ),
    ))
}

pub(crate) fn members(model: &ModelStatus) -> String {
    let shares =
        model.members.iter().map(|member| format!("{} {:.0}%", member.name, 100.0 * member.weight));
    shares.collect::<Vec<_>>().join(", ")
}

/// With the simulator's own last words, indented on lines of their own.
pub(crate) fn failure(Failure { run, worker, error, log }: &Failure) -> String {
    const LINES_SHOWN: usize = 15;
    let lines: Vec<_> = log.iter().flat_map(|log| log.lines()).collect();
    let quoted =
        lines[lines.len().saturating_sub(LINES_SHOWN)..].iter().map(|line| format!("\n  | {line}"));
    printable(&format!("run {run} on {worker}: {error}{}", quoted.collect::<String>()))
}

/// How many members are in each state, then a line for each reason that some are held up.
pub(crate) fn pool(pool: &PoolStatus) -> String {
    let states =
        tally(pool.members.iter().map(|member| (member.state.clone(), member.name.as_str())));
    let states: Vec<_> =
        states.iter().map(|(state, names)| format!("{} {state}", names.len())).collect();
    let mut text = if states.is_empty() { "no workers".to_owned() } else { states.join(", ") };
    let reasons = pool.members.iter().filter_map(|member| {
        Some((format!("{}: {}", member.state, member.reason.as_ref()?), member.name.as_str()))
    });
    for (reason, names) in tally(reasons) {
        let more =
            if names.len() > 5 { format!(" and {} more", names.len() - 5) } else { String::new() };
        text += &format!("\n{}{more} {reason}", names[..names.len().min(5)].join(", "));
    }
    if let Some(problem) = &pool.problem {
        text += &format!(
            "\n{}: {problem}",
            if pool.paused { "paused, and trying again now and then" } else { "trying again" }
        );
    }
    text
}

/// Groups names by a key, in the order that the keys first appear.
fn tally<'a>(keyed: impl Iterator<Item = (String, &'a str)>) -> Vec<(String, Vec<&'a str>)> {
    let mut groups: Vec<(String, Vec<_>)> = Vec::new();
    for (key, name) in keyed {
        match groups.iter_mut().find(|(known, _)| *known == key) {
            Some((_, names)) => names.push(name),
            None => groups.push((key, vec![name])),
        }
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_rounded_to_what_matters() {
        let shown = [0.034, 2.0, 59.6, 3599.0, 7500.0, 200_000.0].map(duration);
        assert_eq!(shown, ["0.03s", "2.0s", "1m 0s", "59m 59s", "2h 5m", "2d 7h"]);
    }
}
