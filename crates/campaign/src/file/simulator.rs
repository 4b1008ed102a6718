//! `[simulator]`, as far as it can be checked without looking at other files.

use std::path::Path;

use emcee_problems::{COSTS, PROBLEMS};
use emcee_protocol::template::MPIRUN;
use emcee_protocol::{Builtin, Command, Dakota};
use emcee_space::{Input, Space};

use super::entry::{Entry, Section};
use super::keys::{self, KEEPS, PROTOCOLS};
use super::placeholders::Names;
use super::placements::{self, file_name, inside_run_folder};
use super::{levels, resources, umbridge};
use crate::declared::{DeclaredCommand, DeclaredProgram};
use crate::{Error, Output, Simulator};

/// In a driver's arguments, these stand for its two files.
const TOKENS: [&str; 2] = ["PARAMETERS", "RESULTS"];
const OF_COMMANDS: [&str; 8] =
    ["command", "templates", "delimiters", "files", "links", "env", "exit_codes", "protocol"];
const OF_PROBLEMS: [&str; 3] = ["noise", "delay", "cost"];
const OF_DRIVERS: [&str; 5] =
    ["aprepro", "parameters_file", "results_file", "verbatim", "analysis_components"];

pub(super) fn read(
    root: &Section<'_>,
    folder: &Path,
    space: &Space,
    outputs: &[Output],
) -> Result<Simulator, Error> {
    let table = root.section("simulator", keys::SIMULATOR)?;
    let program = match (table.get("umbridge"), table.get("builtin"), table.get("command")) {
        (Some(model), ..) => {
            let others = [&OF_COMMANDS[..], &OF_DRIVERS, &OF_PROBLEMS, &["builtin"]].concat();
            table.forbid(&others, "does not go with `umbridge`")?;
            Some(DeclaredProgram::UmBridge(umbridge::read(model, space, outputs)?.into()))
        }
        (_, Some(name), _) => {
            Some(DeclaredProgram::Builtin(builtin(name, &table, space, outputs)?))
        }
        (.., Some(words)) => {
            Some(DeclaredProgram::Command(declared(words, &table, folder, space)?.into()))
        }
        _ => None,
    };
    let workdir = table.read("workdir", |entry| {
        let path = entry.text()?;
        if path.starts_with('~') || path.contains('$') {
            return Err(entry.expected("a plain path").help("write out `~` and `$VARIABLES`"));
        }
        Ok(folder.join(path))
    })?;
    let launcher = format!("{{{MPIRUN}}}");
    let has_launcher = space.inputs().iter().all(|input| input.name() != MPIRUN)
        && matches!(&program, Some(DeclaredProgram::Command(of)) if of.words.iter().any(|(word, _)| word.contains(&launcher)));
    let resources = resources::read(&table, has_launcher)?;
    let timeout = table.read("timeout", Entry::duration)?;
    Ok(Simulator {
        program,
        resources,
        timeout,
        fidelity: levels::read(&table, space, resources, timeout)?,
        retries: table.read("retries", Entry::count)?.unwrap_or(1),
        failures_in_a_row: table.read("failures_in_a_row", Entry::positive)?.unwrap_or(10),
        cores: resources.cores.unwrap_or(1),
        workdir,
        keep: table.read("keep", |keep| keep.one_of(&KEEPS))?.unwrap_or_default(),
        cost_unit: table.read("cost_unit", Entry::text)?,
    })
}

fn declared(
    words: &Entry<'_>,
    table: &Section<'_>,
    folder: &Path,
    space: &Space,
) -> Result<DeclaredCommand, Error> {
    table.forbid(&OF_PROBLEMS, "is for `builtin` simulators")?;
    let names = Names::of_runs(space);
    let is_driver = table.read("protocol", |protocol| protocol.one_of(&PROTOCOLS))? == Some(true);
    let mut words = match is_driver {
        true => Names::of_runs(space).with_texts(&TOKENS).command(words)?,
        false => names.command(words)?,
    };
    let variable = |entry: &Entry<'_>| {
        if entry.key.is_empty() || entry.key.contains(['=', '\0']) {
            return Err(entry.key_error("that cannot name an environment variable"));
        }
        Ok((entry.key.to_owned(), names.word(entry)?))
    };
    let template = |entry: &Entry<'_>| {
        Ok((inside_run_folder(entry, entry.key)?, file_name(entry)?, entry.place()))
    };
    let entries = |key| table.read(key, Entry::entries).map(Option::unwrap_or_default);
    let driver: Vec<_> = words.iter().map(|(word, _)| word.as_str()).collect();
    let driver = driver.join(" ");
    let has_tokens = TOKENS.iter().all(|token| driver.contains(&format!("{{{token}}}")));
    let dakota = match is_driver {
        true => Some(dakota(table, space, driver)?),
        false => table.forbid(&OF_DRIVERS, r#"needs `protocol = "dakota"`"#).map(|()| None)?,
    };
    for (token, file) in
        dakota.iter().flat_map(|of| TOKENS.iter().zip([&of.parameters_file, &of.results_file]))
    {
        words.iter_mut().for_each(|(word, _)| *word = word.replace(&format!("{{{token}}}"), file));
    }
    // Dakota overlooks every code but 255, so old drivers end with whatever came last.
    let usual_codes = 0..if dakota.is_some() { 255 } else { 1 };
    let base = Command {
        command: Vec::new(),
        templates: Default::default(),
        delimiters: table.read("delimiters", delimiters)?.unwrap_or(["{".into(), "}".into()]),
        placements: Vec::new(),
        env: entries("env")?.iter().map(variable).collect::<Result<_, _>>()?,
        exit_codes: table.read("exit_codes", exit_codes)?.unwrap_or(usual_codes.collect()),
        dakota,
        campaign_dir: folder.to_owned(),
        files: Vec::new(),
    };
    Ok(DeclaredCommand {
        base,
        words,
        env: entries("env")?
            .iter()
            .map(|of| Ok((of.scalar()?, of.place())))
            .collect::<Result<_, _>>()?,
        refusal: None,
        verbatim: table.read("verbatim", Entry::flag)?.unwrap_or(has_tokens),
        templates: entries("templates")?.iter().map(template).collect::<Result<_, _>>()?,
        placements: placements::read(table)?,
    })
}

fn delimiters(list: &Entry<'_>) -> Result<[String; 2], Error> {
    let is_usable = |mark: &String| !mark.is_empty() && mark.chars().all(|c| c.is_ascii_graphic());
    let pair = list.texts().ok().filter(|marks| marks.iter().all(is_usable));
    pair.and_then(|marks| marks.try_into().ok())
        .ok_or_else(|| list.expected(r#"two marks in ASCII, such as ["<<", ">>"]"#))
}

fn exit_codes(list: &Entry<'_>) -> Result<Vec<i32>, Error> {
    match list.items()? {
        items if items.is_empty() => Err(list.expected("one code or more, such as [0, 1]")),
        items => items.iter().map(|item| item.between(0, 255)).collect(),
    }
}

fn dakota(table: &Section<'_>, space: &Space, driver: String) -> Result<Dakota, Error> {
    let inputs = in_dakota_order(space);
    let file = |key, usual: &str| {
        let name = table.read(key, |entry| inside_run_folder(entry, &entry.text()?))?;
        Ok::<_, Error>(name.unwrap_or_else(|| usual.to_owned()))
    };
    Ok(Dakota {
        aprepro: table.read("aprepro", Entry::flag)?.unwrap_or(false),
        parameters_file: file("parameters_file", "params.in")?,
        results_file: file("results_file", "results.out")?,
        variables: inputs.iter().map(|input| input.name().to_owned()).collect(),
        continuous: inputs.iter().filter(|input| input.is_continuous()).count(),
        analysis_components: table.read("analysis_components", Entry::texts)?.unwrap_or_default(),
        driver,
    })
}

pub(crate) fn in_dakota_order(space: &Space) -> Vec<&Input> {
    let rank = |input: &&Input| match (input.is_whole(), input.step()) {
        _ if input.is_continuous() => 0,
        (true, Some(1.0)) => 1,
        (true, _) => 2,
        _ if input.categories().is_some() => 3,
        _ => 4,
    };
    let mut inputs: Vec<_> = space.inputs().iter().collect();
    inputs.sort_by_key(rank);
    inputs
}

fn builtin(
    name: &Entry<'_>,
    table: &Section<'_>,
    space: &Space,
    outputs: &[Output],
) -> Result<Builtin, Error> {
    table.forbid(&[&OF_COMMANDS[..], &OF_DRIVERS].concat(), "does not go with `builtin`")?;
    let problems: Vec<_> = PROBLEMS.iter().map(|problem| (problem.name, problem)).collect();
    let problem = name.one_of(&problems)?;
    let numeric = space.inputs().iter().all(Input::is_ordered);
    if space.dims() != problem.bounds.len() || !numeric || outputs.len() != 1 {
        let (name_of, inputs) = (problem.name, problem.bounds.len());
        return Err(name
            .error(format!("`{name_of}` has {inputs} numeric inputs and one output"))
            .help(format!("their usual bounds are {:?}", problem.bounds)));
    }
    if outputs[0].form.is_some() || outputs[0].noise.is_some() {
        return Err(name
            .error(format!("`{}` gives one number, and no standard error", problem.name))
            .help(format!("remove `kind` and `noise` from output `{}`", outputs[0].name)));
    }
    let delay = table.read("delay", |entry| {
        let ends = if entry.value().is_array() { entry.items()? } else { vec![entry.clone(); 2] };
        match ends.iter().map(Entry::duration_or_zero).collect::<Result<Vec<_>, _>>()?[..] {
            [least, most] if least <= most => Ok((least.as_secs_f64(), most.as_secs_f64())),
            _ => Err(entry.expected("a length of time, or the least and the most")),
        }
    })?;
    Ok(Builtin {
        builtin: problem.name.to_owned(),
        noise: table.read("noise", Entry::non_negative)?.unwrap_or(problem.noise),
        delay: delay.unwrap_or_default(),
        cost: table.read("cost", |name| name.one_of(&COSTS).and_then(|_| name.text()))?,
        seed: 0,
    })
}
