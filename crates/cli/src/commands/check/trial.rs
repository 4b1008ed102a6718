//! `emcee check --try`: one run, with all that goes in and comes out.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use emcee_array::Summary;
use emcee_campaign::Campaign;
use emcee_protocol::{Description, Values};
use emcee_space::Point;
use emcee_worker::{Control, Launch};

use crate::commands::{block_on, quoted, typed};
use crate::failure::{Failure, Outcome};
use crate::output::printable;
use crate::wording::duration;

const LINES_SHOWN: usize = 40;

pub(super) fn run(
    campaign: &Campaign,
    description: Description,
    values: Vec<(String, String)>,
) -> Outcome {
    let point = point(campaign, values)?;
    let inputs = campaign.named_inputs(&point);
    show("Inputs", &assignments(&inputs));
    let runs = std::path::absolute(campaign.path.with_extension("try"))?;
    let files: Vec<_> = description
        .simulator
        .outputs
        .iter()
        .filter_map(|output| output.source.file.clone())
        .collect();
    let (control, started, mut launched) = (Control::default(), Instant::now(), None);
    let report = block_on(1, async {
        let announce = |launch: &Launch| launched = Some(show_launch(launch));
        let mut run = std::pin::pin!(emcee_worker::try_described(
            description,
            inputs,
            &runs,
            &control,
            announce
        ));
        let outcome = tokio::select! {
            outcome = &mut run => outcome,
            _ = tokio::signal::ctrl_c() => {
                control.stop();
                run.await
            }
        };
        outcome.map_err(Failure::new)?.ok_or(Failure::silent(130))
    })?;

    let took = duration(started.elapsed().as_secs_f64());
    if let Some(launch) = &launched {
        show(&format!("What it printed, in {took}"), report.log.as_deref().unwrap_or("(nothing)"));
        let mut written: Vec<_> = files.iter().chain(&launch.results_file).collect();
        written.sort();
        written.dedup();
        written.into_iter().for_each(|name| show_file(&launch.folder, name, true));
    }
    let mut values = report.outputs.unwrap_or_default();
    campaign.summarise(&mut values, None)?;
    let result = report.error.map_or_else(|| campaign.reported_outputs(&values, None), Err);
    let outputs = result.map_err(|error| {
        let folder = launched.map(|launch| format!("its folder is {}", typed(&launch.folder)));
        folder
            .into_iter()
            .fold(Failure::new(printable(&format!("the run failed: {error}"))), Failure::help)
    })?;
    let lacking: String = outputs
        .faults()
        .iter()
        .map(|fault| format!("(left out, as optional: {fault})\n"))
        .collect();
    show(
        "What was read",
        &(assignments(&campaign.named_result(&outputs.at(point, None))) + &lacking),
    );
    Ok(())
}

/// The middle of the space or, if that is not feasible, a point that is; with the user's values.
fn point(campaign: &Campaign, values: Vec<(String, String)>) -> Outcome<Point> {
    const TRIED: usize = 100;

    let middle = campaign.space.middle();
    let with_values = |base: Point| {
        let mut inputs = campaign.named_inputs(&base);
        inputs.extend(values.iter().map(|(name, value)| (name.clone(), value.as_str().into())));
        campaign.chosen_point(&inputs)
    };
    with_values(middle)
        .or_else(|refusal| {
            campaign
                .sampler()
                .reserve()
                .take(TRIED)
                .find_map(|base| with_values(base).ok())
                .ok_or(refusal)
        })
        .map_err(|refusal| {
            let tied = campaign.space.tied_inputs();
            let tied =
                Vec::from_iter(tied.iter().map(|&input| campaign.space.inputs()[input].name()));
            let help = format!("an equation ties {}, so give each a value", tied.join(", "));
            (!tied.is_empty())
                .then_some(help)
                .into_iter()
                .fold(Failure::bad_input(refusal), Failure::help)
        })
}

fn assignments(values: &Values) -> String {
    let shown =
        |value| Summary::from_json(value).map_or_else(|| value.to_string(), |of| of.to_string());
    values.iter().map(|(name, value)| format!("{name} = {}\n", shown(value))).collect()
}

fn show_launch(launch: &Launch) -> Launch {
    launch.rendered.iter().for_each(|name| show_file(&launch.folder, name, false));
    let env = launch.env.iter().filter(|(name, _)| name != "PATH");
    let env = env.map(|(name, value)| format!("{name}={}", quoted(&value.to_string_lossy())));
    let words =
        env.chain([typed(&launch.program)]).chain(launch.arguments.iter().map(|word| quoted(word)));
    show(
        "Command",
        &format!("cd {}\n{}", typed(&launch.folder), words.collect::<Vec<_>>().join(" ")),
    );
    launch.clone()
}

/// Shows a file's start, or its `end`.
fn show_file(folder: &Path, name: &str, end: bool) {
    const MOST_BYTES: u64 = 1 << 20;

    let path = folder.join(name);
    let Ok(size) = fs::metadata(&path).map(|metadata| metadata.len()) else { return };
    let bytes = (size <= MOST_BYTES).then(|| fs::read(path).unwrap_or_default());
    let bytes = bytes
        .filter(|bytes| !bytes.contains(&0))
        .unwrap_or_else(|| format!("({size} bytes)").into());
    let text = String::from_utf8_lossy(&bytes);
    let mut lines: Vec<_> = text.lines().collect();
    let hidden = lines.len().saturating_sub(LINES_SHOWN);
    let note = format!("({hidden} more lines)");
    if hidden > 0 {
        lines.splice(if end { 0..hidden } else { LINES_SHOWN..lines.len() }, [note.as_str()]);
    }
    show(
        &format!("File {name}, as {}", if end { "it wrote it" } else { "rendered" }),
        &lines.join("\n"),
    );
}

fn show(title: &str, text: &str) {
    let lines: String = printable(text).lines().map(|line| format!("  {line}\n")).collect();
    // The run goes on even if nobody reads this.
    let _ = write!(io::stdout(), "{title}\n{lines}");
}
