//! A campaign, in plain words.

use emcee_campaign::{Campaign, Output, Pool};
use emcee_protocol::{Command, Keep, Program, Resources, Simulator, Source};
use emcee_sampler::{Criterion, Named};
use emcee_space::Scale;

use crate::commands::quoted;
use crate::wording::{cost, count, duration, percent, rounded};

/// Labels, each with its text.
pub(super) fn of(campaign: &Campaign, simulator: Option<&Simulator>) -> Vec<(String, String)> {
    let command = simulator.and_then(|simulator| match &simulator.program {
        Program::Command(command) => Some(&**command),
        Program::Builtin(_) => None,
    });
    let inputs = campaign.space.inputs().iter();
    let inputs = inputs
        .map(|input| format!("{}: {input}{}", name(campaign, input.name()), scale(input.scale())));
    let outputs = campaign.outputs.iter().map(|output| describe(campaign, output, command));
    let sections = [
        ("campaign", vec![campaign.name.clone()]),
        ("inputs", inputs.collect()),
        ("constraints", constraints(campaign)),
        ("outputs", outputs.collect()),
        ("simulator", running(campaign, command)),
        ("sampler", sampling(campaign)),
        ("calibration", calibration(campaign)),
        ("ends", stopping(campaign)),
        ("workers", workers(campaign)),
    ];
    let filled = sections.into_iter().filter(|(_, lines)| !lines.is_empty());
    filled.map(|(label, lines)| (label.to_owned(), lines.join("\n"))).collect()
}

fn name(campaign: &Campaign, name: &str) -> String {
    campaign.unit(name).map_or_else(|| name.to_owned(), |unit| format!("{name} [{unit}]"))
}

fn scale(scale: Scale) -> &'static str {
    if scale == Scale::Log { ", on a log scale" } else { "" }
}

fn constraints(Campaign { space, .. }: &Campaign) -> Vec<String> {
    let mut lines: Vec<_> = space.constraints().iter().map(ToString::to_string).collect();
    let share = percent(space.feasible_share());
    lines.extend(lines.first().map(|_| match space.feasible_share() {
        _ if space.is_thin() => {
            "the feasible region is thin, so points are drawn by a walk inside it".into()
        }
        ..0.01 => format!(
            "only about {share} of the space is feasible: narrower bounds would serve better"
        ),
        _ => format!("about {share} of the space is feasible"),
    }));
    lines
}

fn describe(campaign: &Campaign, output: &Output, command: Option<&Command>) -> String {
    let Source { file, printed_as, pattern, pointer } = &output.source;
    let place = file.as_deref().unwrap_or("what is printed");
    let source =
        match (command.map(|command| &command.dakota), pattern, pointer, &output.reading.column) {
            _ if output.form.is_some() => array(output, command.map(|_| place)),
            (None, ..) => "modelled".to_owned(),
            (.., Some(column)) => match column.last {
                1 => format!("the last row of column `{}` in {place}", column.heading),
                last => format!(
                    "the mean of the last {last} rows of column `{}` in {place}",
                    column.heading
                ),
            },
            (Some(Some(driver)), ..) if output.source == Source::default() => {
                format!("by its label or position in {}", driver.results_file)
            }
            (_, Some(pattern), ..) => format!("the last match of '{pattern}' in {place}"),
            (_, _, Some(pointer), _) => format!("{pointer} of the JSON in {place}"),
            _ => format!(
                "the last `{} = <number>` in {place}",
                printed_as.as_ref().unwrap_or(&output.name)
            ),
        };
    let weight = match output.target.weight {
        1.0 => String::new(),
        0.0 => ", with no say in where runs go".to_owned(),
        weight => format!(", with weight {weight}"),
    };
    let missing = output.reading.missing.iter().map(|value| format!("{value:?}"));
    let missing = missing.reduce(|all, value| format!("{all} or {value}"));
    let missing = missing.map(|values| format!(", and a failure if {values}")).unwrap_or_default();
    let noise = output
        .noise
        .as_ref()
        .map(|noise| format!(", with its standard error under `{noise}`"))
        .unwrap_or_default();
    let optional = if output.reading.optional { ", optional" } else { "" };
    format!(
        "{}: {source}{}{noise}{optional}{weight}{missing}",
        name(campaign, &output.name),
        scale(output.target.scale)
    )
}

/// A curve or a field, and the `place` that it is read from.
fn array(output: &Output, place: Option<&str>) -> String {
    let (reading, grid) = (
        output.reading.array.clone().unwrap_or_default(),
        output.form.as_ref().and_then(|of| of.grid.as_ref()),
    );
    let parts = [
        output.form.as_ref().map(|form| format!("a {}", form.kind)),
        reading.column.map(|column| format!(" of column {column}")),
        reading.along.map(|along| format!(" along column {along}")),
        place.map(|place| format!(" in {place}")),
        output.branch.map(|branch| format!(", branch {branch}")),
        grid.map(|grid| {
            format!(
                ", at {} from {} to {}",
                count(grid.points().len(), "point"),
                grid.ends().0,
                grid.ends().1
            )
        }),
    ];
    parts.into_iter().flatten().collect()
}

fn running(campaign: &Campaign, command: Option<&Command>) -> Vec<String> {
    let Some(command) = command else {
        let problem = campaign.builtin().map(|name| format!("the test problem `{name}`"));
        let model = campaign.umbridge().map(|model| {
            format!("the UM-Bridge model at {}, given {}", model.server(), model.vector.join(", "))
        });
        return problem.into_iter().chain(model).collect();
    };
    let words = command.command.iter().map(|word| word.replacen("{campaign_dir}/", "./", 1));
    let words =
        words.map(|word| if word.contains(char::is_whitespace) { quoted(&word) } else { word });
    let mut lines = vec![words.collect::<Vec<_>>().join(" ")];
    lines.extend(command.dakota.iter().map(|of| {
        format!("as a Dakota driver, with {} and {}", of.parameters_file, of.results_file)
    }));
    let placed = |linked| {
        command
            .placements
            .iter()
            .filter(move |of| of.linked == linked)
            .map(|of| of.name.display().to_string())
    };
    for (how, names) in [
        ("renders", command.templates.keys().cloned().collect::<Vec<_>>()),
        ("copies", placed(false).collect()),
        ("links", placed(true).collect()),
        ("sets", command.env.keys().cloned().collect()),
    ] {
        lines.extend((!names.is_empty()).then(|| format!("{how} {}", names.join(", "))));
    }
    let rules = &campaign.simulator;
    let terms = |resources: &Resources, timeout: Option<f64>| {
        let limit = timeout
            .map_or("no time limit".into(), |limit| format!("a limit of {}", duration(limit)));
        format!(
            "has {}, {limit}, and {}",
            needs(resources),
            count(rules.retries as usize + 1, "attempt")
        )
    };
    match &rules.fidelity {
        Some(fidelity) => lines.extend(fidelity.levels.iter().map(|level| {
            format!("a run at level {} {}", level.name(), terms(&level.resources, level.timeout))
        })),
        None => {
            let timeout = rules.timeout.map(|limit| limit.as_secs_f64());
            lines.push(format!("a run {}", terms(&rules.resources, timeout)));
        }
    }
    lines.extend(
        rules.resources.resume.then(|| "an interrupted run goes on in its old folder".into()),
    );
    lines.push(
        match rules.keep {
            Keep::All => "every run's folder is kept",
            Keep::Outputs => "of a run that succeeds, only the files with its outputs are kept",
            Keep::Failed => "only the folders of failed runs are kept",
            Keep::None => "no run's folder is kept",
        }
        .into(),
    );
    lines
}

fn sampling(campaign: &Campaign) -> Vec<String> {
    let (sampling, settings) = (&campaign.sampling, &campaign.sampling.settings);
    let (runs, criterion) = (count(sampling.initial_runs, "run"), settings.criterion.name());
    let name = |&output: &usize| campaign.outputs[output].name.as_str();
    let sought =
        settings.goal().map(|goal| goal.objectives.iter().map(|&(output, _)| output).collect());
    let subject = sought.or_else(|| settings.subjects()).map(|outputs: Vec<_>| {
        format!(" for {}", Vec::from_iter(outputs.iter().map(name)).join(", "))
    });
    let subject = subject.unwrap_or_default();
    let mut lines = vec![match settings.criterion.is_declared_shape() {
        true => format!("{runs} from the ends inwards, then criterion {criterion}{subject}"),
        false => format!(
            "{runs} spread by {}, then criterion {criterion}{subject} on model {}",
            settings.initial_design.name(),
            settings.model.name(),
        ),
    }];
    lines.extend(sampling.subject_to.iter().map(|limit| format!("subject to {limit}")));
    lines.extend(
        settings.cost_aware.then(|| "each score is divided by the run's predicted cost".into()),
    );
    lines.extend(settings.variance_ratio.map(|ratio| {
        format!("a batch ends when the largest variance is down to {}", percent(ratio))
    }));
    lines.extend(
        (sampling.replicates > 1)
            .then(|| format!("each point is run {} times", sampling.replicates)),
    );
    lines.extend(
        sampling
            .max_runs_per_fit
            .map(|runs| format!("workers wait for a new fit after {}", count(runs, "run"))),
    );
    lines
}

fn calibration(campaign: &Campaign) -> Vec<String> {
    let Ok((calibration, _)) = campaign.calibration() else { return Vec::new() };
    let names: Vec<_> =
        calibration.parameters.iter().map(|&at| campaign.space.inputs()[at].name()).collect();
    let allowance = if calibration.discrepancy { "with" } else { "without" };
    let of_output = |output: usize| {
        let own = || calibration.measurements.iter().filter(|of| of.output == output);
        let (name, known) =
            (&campaign.outputs[output].name, own().filter(|of| of.sd.is_some()).count());
        format!(
            "from {} of {name}, {known} with a known error",
            count(own().count(), "measurement")
        )
    };
    let first = format!("of {}, {allowance} a discrepancy", names.join(", "));
    [first].into_iter().chain(calibration.outputs().into_iter().map(of_output)).collect()
}

fn stopping(campaign @ Campaign { stop, sampling, simulator, .. }: &Campaign) -> Vec<String> {
    let budget = |budget| match &simulator.cost_unit {
        Some(unit) => format!("{budget} {unit}"),
        None if stop.cost_is_time() => cost(budget, &campaign.unit_of_run_time()),
        None => format!("{budget} (seconds, unless the simulator reports a cost)"),
    };
    let rules = [
        stop.runs.map(|runs| format!("at {}", count(runs, "result"))),
        stop.time.map(|time| format!("after {}", duration(time.as_secs_f64()))),
        stop.cost.map(|most| format!("before the cost passes {}", budget(most))),
        stop.error.map(|error| format!("at an estimated error of {}", percent(error))),
        stop.tolerance.map(|bound| match sampling.settings.criterion {
            Criterion::Contour => format!("when the probability is known to {}", percent(bound)),
            _ => format!("at a bound of {bound}"),
        }),
        stop.failures.map(|runs| format!("at {}", count(runs, "failed run"))),
    ];
    rules
        .into_iter()
        .flatten()
        .reduce(|all, rule| format!("{all}, or {rule}"))
        .into_iter()
        .collect()
}

fn needs(resources: &Resources) -> String {
    let mut text =
        count(resources.cores.unwrap_or(1), if resources.mpi { "MPI rank" } else { "core" });
    text.extend((resources.nodes > 1).then(|| format!(" on {} nodes", resources.nodes)));
    text.extend((resources.gpus > 0).then(|| format!(", {}", count(resources.gpus, "GPU"))));
    text.extend(
        resources.memory.map(|bytes| {
            format!(", {} GiB of memory", rounded(bytes as f64 / f64::from(1 << 30), 3))
        }),
    );
    text
}

fn workers(campaign: &Campaign) -> Vec<String> {
    let pool = |pool: &Pool| {
        let place = match pool {
            Pool::Local(_) => "on this host".to_owned(),
            Pool::Ssh(pool) => format!("over SSH, on {}", pool.hosts.join(", ")),
            Pool::Slurm(pool) => {
                format!("in up to {}", count(pool.max_jobs, &format!("{} job", pool.system.name())))
            }
        };
        format!("{} at once {place}", count(pool.slots(), "run"))
    };
    match &campaign.pools[..] {
        [] if campaign.has_simulator() => {
            vec!["none of its own: add `[[pools]]`, or start `emcee worker` yourself".into()]
        }
        pools => pools.iter().map(pool).collect(),
    }
}
