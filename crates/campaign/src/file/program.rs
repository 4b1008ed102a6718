//! Finds the program, templates and files that `[simulator]` names.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::{env, fs};

use emcee_protocol::template::CAMPAIGN_DIR;
use emcee_protocol::{Builtin, Command, Program, Template, UmBridge};

use super::braces;
use super::placeholders::Names;
use super::placements::{list_files, stays_inside, tidy};
use crate::declared::{DeclaredCommand, DeclaredProgram};
use crate::encoding::read_at_most;
use crate::error::Place;
use crate::source::Source;
use crate::{Campaign, Error, Pool};

/// Every worker is sent every template.
pub(super) const LARGEST_TEMPLATE: u64 = 64 << 20;

impl DeclaredProgram {
    pub(crate) fn resolve(&self, campaign: &Campaign) -> Result<Program, Error> {
        Ok(match self {
            Self::Builtin(builtin) => Program::Builtin(Builtin {
                seed: campaign.sampling.settings.seed,
                ..builtin.clone()
            }),
            Self::UmBridge(_) => Program::Builtin(UmBridge::program()),
            Self::Command(declared) => Program::Command(declared.resolve(campaign)?.into()),
        })
    }
}

impl DeclaredCommand {
    fn resolve(&self, campaign: &Campaign) -> Result<Command, Error> {
        let mut command = self.base.clone();
        for (name, file, place) in &self.templates {
            let mut template = read_template(campaign, file, place, &command.delimiters)?;
            let is_input = |name: &str| campaign.input_names().any(|input| input == name);
            let own = braces::solvers_own(&template.text, name, &command, is_input);
            template.text = braces::escaped(&template.text, &own);
            command.templates.insert(name.clone(), template);
        }
        self.refusal.clone().map_or(Ok(()), Err)?;
        let of_driver =
            command.dakota.iter().flat_map(|of| [&of.parameters_file, &of.results_file]);
        let of_outputs = campaign.outputs.iter().filter_map(|output| output.source.file.as_ref());
        let written: Vec<_> =
            command.templates.keys().chain(of_driver).chain(of_outputs).cloned().collect();
        self.placements.iter().try_for_each(|declared| declared.resolve(&mut command, &written))?;
        // Other pools may find a program where this host cannot, after their `setup`.
        let runs_here = campaign.pools.iter().any(|pool| matches!(pool, Pool::Local(_)));
        for (index, (word, place)) in self.words.iter().enumerate() {
            let located = match index {
                _ if in_run_folder(word, &command, &written) => None,
                0 => locate_program(word, &mut command, runs_here)
                    .map_err(|(message, help)| place.error(message).help(help))?,
                _ => locate(word, &mut command),
            };
            command.command.push(located.unwrap_or_else(|| word.clone()));
        }
        Ok(command)
    }
}

/// If `word` names a file of the campaign's folder, shares that file and gives a path that leads
/// to it from a run's folder.
fn locate(word: &str, command: &mut Command) -> Option<String> {
    let anchor = format!("{{{CAMPAIGN_DIR}}}/");
    let path = word.strip_prefix(&anchor).unwrap_or(word);
    if path.starts_with('/') || !command.campaign_dir.join(path).is_file() {
        return None;
    }
    if stays_inside(path) {
        list_files(&command.campaign_dir, tidy(path), &mut command.files).ok()?;
    }
    Some(format!("{anchor}{}", tidy(path).display()))
}

/// As [`locate`], but a program that is sure not to start is an error, with its remedy.
fn locate_program(
    word: &str,
    command: &mut Command,
    runs_here: bool,
) -> Result<Option<String>, (String, String)> {
    let path = command.campaign_dir.join(word);
    let on_path = !word.contains('/')
        && env::split_paths(&env::var_os("PATH").unwrap_or_default())
            .any(|folder| is_executable(&folder.join(word)));
    if on_path || word.contains('{') {
        return Ok(locate(word, command).filter(|_| !on_path));
    }
    if is_executable(&path) {
        return Ok(locate(word, command));
    }
    if path.is_file() {
        let help = format!("run `chmod +x {word}`, or name its interpreter before it");
        return Err((format!("the simulator `{word}` is not executable"), help));
    }
    let in_folder = word.contains('/') && !word.starts_with('/');
    if !runs_here && !in_folder {
        return Ok(None);
    }
    let help = if word.contains(' ') {
        "no shell reads the command: write the program and each argument apart".to_owned()
    } else if word.contains('/') {
        format!("there is no {}", tidy(&path.to_string_lossy()).display())
    } else {
        "it is neither on PATH nor beside the campaign file; install it, or give its path"
            .to_owned()
    };
    Err((format!("cannot find the simulator `{word}`"), help))
}

fn in_run_folder(word: &str, command: &Command, written: &[String]) -> bool {
    let path = tidy(word);
    written.iter().any(|name| path == *name)
        || command.placements.iter().any(|placement| path.starts_with(&placement.name))
}

fn is_executable(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| metadata.is_file() && metadata.mode() & 0o111 != 0)
}

fn read_template(
    campaign: &Campaign,
    file: &str,
    place: &Place,
    delimiters: &[String; 2],
) -> Result<Template, Error> {
    let path = campaign.folder.join(file);
    let bytes = read_at_most(&path, LARGEST_TEMPLATE).map_err(|error| {
        place.error(format!("cannot read the template `{file}`: {error}")).help(
            "the key is the name in a run's folder, and the value a file beside the campaign file",
        )
    })?;
    if bytes.contains(&0) {
        return Err(place
            .error(format!("the template `{file}` is not plain text"))
            .help("save it as UTF-8, or list it in `files` if it has no placeholders"));
    }
    Names::of_runs(&campaign.space).check_template(&Source::decode(file, &bytes)?, delimiters)?;
    let (text, raw) = match String::from_utf8(bytes) {
        Ok(text) => (text, false),
        Err(error) => (error.as_bytes().iter().copied().map(char::from).collect(), true),
    };
    Ok(Template { text, raw, executable: is_executable(&path) })
}
