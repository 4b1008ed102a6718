//! `[simulator]`, as far as it can be checked without looking at other files.

use std::path::{Component, Path};

use emcee_problems::PROBLEMS;
use emcee_protocol::{Builtin, template};
use emcee_space::Space;

use super::entry::{Entry, Place, Section};
use super::program::{DeclaredCommand, DeclaredProgram};
use crate::error::suggestion;
use crate::{Error, Output, Simulator};

const KEYS: [&str; 11] = [
    "command",
    "templates",
    "files",
    "builtin",
    "noise",
    "delay",
    "timeout",
    "retries",
    "failures_in_a_row",
    "cores",
    "workdir",
];

pub(super) fn read(
    root: &Section<'_>,
    folder: &Path,
    space: &Space,
    outputs: &[Output],
) -> Result<Simulator, Error> {
    let table = root.section("simulator", &KEYS)?;
    let program = match (table.get("builtin"), table.get("command")) {
        (Some(name), _) => Some(DeclaredProgram::Builtin(builtin(name, &table, space, outputs)?)),
        (None, Some(words)) => Some(DeclaredProgram::Command(declared(words, &table, space)?)),
        (None, None) => None,
    };
    let workdir = table.read("workdir", |entry| {
        let path = entry.text()?;
        if path.starts_with('~') || path.contains('$') {
            return Err(entry.expected("a plain path").help("write out `~` and `$VARIABLES`"));
        }
        Ok(folder.join(path))
    })?;
    Ok(Simulator {
        program,
        timeout: table.read("timeout", Entry::duration)?,
        retries: table.read("retries", Entry::count)?.unwrap_or(1),
        failures_in_a_row: table.read("failures_in_a_row", Entry::positive)?.unwrap_or(10),
        cores: table.read("cores", |cores| cores.between(1, 1_000_000))?.unwrap_or(1),
        workdir,
    })
}

/// A program and its arguments, whose placeholders are all `known`.
pub(super) fn command(list: &Entry<'_>, known: &[&str]) -> Result<Vec<(String, Place)>, Error> {
    let form = r#"write the program and each argument apart, as in ["./solve.sh", "{mach}"]"#;
    let items = list.items().map_err(|error| error.help(form))?;
    let word = |item: &Entry<'_>| {
        let word = item.text()?;
        for (span, name) in template::placeholders(&word) {
            // Within a script, such as awk's `{print}`, braces are the script's own.
            let in_script = word.contains(char::is_whitespace) && span.len() < word.len();
            if !known.contains(&name) && (!in_script || is_slip(name, known)) {
                let message = format!("unknown placeholder `{{{name}}}`");
                return Err(item.error(message).help(placeholder_help(name, known)));
            }
        }
        Ok((word, item.place()))
    };
    let words: Vec<_> = items.iter().map(word).collect::<Result<_, _>>()?;
    if words.first().is_none_or(|(program, _)| program.is_empty()) {
        return Err(list.error("the command names no program").help(form));
    }
    Ok(words)
}

/// Whether `name` is one of `known` but for its case or one letter.
pub(super) fn is_slip(name: &str, known: &[&str]) -> bool {
    known.iter().any(|known| {
        name.eq_ignore_ascii_case(known)
            || (name.len() > 2 && strsim::damerau_levenshtein(name, known) == 1)
    })
}

pub(super) fn placeholder_help(name: &str, known: &[&str]) -> String {
    format!(
        "{} For the braces themselves, write `\\{{{name}}}`",
        match suggestion(name, known) {
            question if question.ends_with('?') => question,
            advice => advice + ".",
        }
    )
}

pub(super) fn placeholder_names(space: &Space) -> Vec<&str> {
    space.inputs().iter().map(|input| input.name()).chain(template::BUILT_IN).collect()
}

fn declared(
    words: &Entry<'_>,
    table: &Section<'_>,
    space: &Space,
) -> Result<DeclaredCommand, Error> {
    table.forbid(&["noise", "delay"], "is for `builtin` simulators")?;
    let template = |entry: &Entry<'_>| {
        if entry.value().is_table() {
            return Err(entry
                .expected("a file's name")
                .help(r#"put a name with a dot in quotes: { "deck.in" = "deck.template" }"#));
        }
        if !stays_inside(entry.key) {
            return Err(entry.key_error("a template must be written inside the run's folder"));
        }
        Ok((entry.key.trim_start_matches("./").to_owned(), entry.text()?, entry.place()))
    };
    let file = |item: &Entry<'_>| match item.text()? {
        path if stays_inside(&path) => Ok((path, item.place())),
        _ => Err(item.expected("inside the campaign's folder").help("make a symbolic link there")),
    };
    let templates = table.read("templates", Entry::entries)?.unwrap_or_default();
    let files = table.read("files", Entry::items)?.unwrap_or_default();
    Ok(DeclaredCommand {
        words: command(words, &placeholder_names(space))?,
        templates: templates.iter().map(template).collect::<Result<_, _>>()?,
        files: files.iter().map(file).collect::<Result<_, _>>()?,
    })
}

pub(super) fn stays_inside(path: &str) -> bool {
    let mut parts =
        Path::new(path).components().filter(|&part| part != Component::CurDir).peekable();
    parts.peek().is_some() && parts.all(|part| matches!(part, Component::Normal(_)))
}

fn builtin(
    name: &Entry<'_>,
    table: &Section<'_>,
    space: &Space,
    outputs: &[Output],
) -> Result<Builtin, Error> {
    table.forbid(&["command", "templates", "files"], "does not go with `builtin`")?;
    let problems: Vec<_> = PROBLEMS.iter().map(|problem| (problem.name, problem)).collect();
    let problem = name.one_of(&problems)?;
    let numeric = space.inputs().iter().all(|input| input.categories().is_none());
    if space.dims() != problem.bounds.len() || !numeric || outputs.len() != 1 {
        let (name_of, inputs) = (problem.name, problem.bounds.len());
        return Err(name
            .error(format!("`{name_of}` has {inputs} numeric inputs and one output"))
            .help(format!("their usual bounds are {:?}", problem.bounds)));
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
        seed: 0,
    })
}
