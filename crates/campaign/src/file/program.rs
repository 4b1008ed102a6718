//! Finds the program, templates and files that `[simulator]` names.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use emcee_protocol::template::{self, CAMPAIGN_DIR};
use emcee_protocol::{Builtin, Command, Program, SharedFile, Template};

use super::entry::Place;
use super::simulator::{is_slip, placeholder_help, placeholder_names, stays_inside};
use crate::source::Source;
use crate::{Campaign, Error, Pool};

/// Bounds a folder that links back to itself.
const MOST_FILES: usize = 10_000;

#[derive(Clone, Debug)]
pub(crate) enum DeclaredProgram {
    Builtin(Builtin),
    Command(DeclaredCommand),
}

#[derive(Clone, Debug)]
pub(crate) struct DeclaredCommand {
    pub(super) words: Vec<(String, Place)>,
    /// Each one's name in a run's folder, and its file.
    pub(super) templates: Vec<(String, String, Place)>,
    pub(super) files: Vec<(String, Place)>,
}

impl DeclaredProgram {
    pub(crate) fn resolve(&self, campaign: &Campaign) -> Result<Program, Error> {
        Ok(match self {
            Self::Builtin(builtin) => Program::Builtin(Builtin {
                seed: campaign.sampling.settings.seed,
                ..builtin.clone()
            }),
            Self::Command(declared) => Program::Command(declared.resolve(campaign)?),
        })
    }
}

impl DeclaredCommand {
    fn resolve(&self, campaign: &Campaign) -> Result<Command, Error> {
        let mut command = Command {
            command: Vec::new(),
            templates: Default::default(),
            campaign_dir: campaign.folder.clone(),
            files: Vec::new(),
        };
        for (name, file, place) in &self.templates {
            command.templates.insert(name.clone(), read_template(campaign, file, place)?);
        }
        for (path, place) in &self.files {
            list_files(&campaign.folder, tidy(path), &mut command.files)
                .map_err(|error| place.error(format!("cannot read `{path}`: {error}")))?;
        }
        // Other pools may find a program where this host cannot, after their `setup`.
        let runs_here = campaign.pools.iter().any(|pool| matches!(pool, Pool::Local(_)));
        for (index, (word, place)) in self.words.iter().enumerate() {
            let located = match index {
                0 => locate_program(word, &mut command, runs_here)
                    .map_err(|(message, help)| place.error(message).help(help))?,
                _ => locate(word, &mut command),
            };
            command.command.push(located.unwrap_or_else(|| word.clone()));
        }
        Ok(command)
    }
}

/// If `word` names a file of the campaign's folder that a run's folder will lack, shares that
/// file and gives a path that leads to it from there.
fn locate(word: &str, command: &mut Command) -> Option<String> {
    let anchor = format!("{{{CAMPAIGN_DIR}}}/");
    let path = word.strip_prefix(&anchor).or((!in_run_folder(word, command)).then_some(word))?;
    let metadata = fs::metadata(command.campaign_dir.join(path)).ok();
    let metadata = metadata.filter(|metadata| metadata.is_file() && !path.starts_with('/'))?;
    let relative = tidy(path);
    if stays_inside(path) && command.files.iter().all(|file| file.path != relative) {
        command.files.push(SharedFile::new(relative.clone(), &metadata, false));
    }
    Some(format!("{anchor}{}", relative.display()))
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
    if on_path || template::placeholders(word).next().is_some() || in_run_folder(word, command) {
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

fn in_run_folder(word: &str, command: &Command) -> bool {
    let path = tidy(word);
    command.templates.keys().any(|name| path == *name)
        || command.files.iter().any(|file| file.copied && file.path == path)
}

fn is_executable(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| metadata.is_file() && metadata.mode() & 0o111 != 0)
}

/// The path without any `./`.
fn tidy(path: &str) -> PathBuf {
    Path::new(path).components().filter(|part| part.as_os_str() != ".").collect()
}

fn list_files(folder: &Path, path: PathBuf, files: &mut Vec<SharedFile>) -> io::Result<()> {
    let metadata = fs::metadata(folder.join(&path))?;
    if files.len() >= MOST_FILES {
        return Err(io::Error::other(format!("it has more than {MOST_FILES} files")));
    }
    if !metadata.is_dir() {
        files.push(SharedFile::new(path, &metadata, true));
        return Ok(());
    }
    let entries = fs::read_dir(folder.join(&path))?.map(|entry| Ok(entry?.file_name()));
    let mut names = entries.collect::<io::Result<Vec<_>>>()?;
    names.sort();
    names.into_iter().try_for_each(|name| list_files(folder, path.join(name), files))
}

fn read_template(campaign: &Campaign, file: &str, place: &Place) -> Result<Template, Error> {
    let path = campaign.folder.join(file);
    let bytes = fs::read(&path).map_err(|error| {
        place.error(format!("cannot read the template `{file}`: {error}")).help(
            "the key is the name in a run's folder, and the value a file beside the campaign file",
        )
    })?;
    if bytes.contains(&0) {
        return Err(place
            .error(format!("the template `{file}` is not plain text"))
            .help("save it as UTF-8, or list it in `files` if it has no placeholders"));
    }
    let known = placeholder_names(&campaign.space);
    let source = Source::read(&path)?;
    let mut names = template::placeholders(source.text());
    if let Some((span, name)) =
        names.find(|(_, name)| !known.contains(name) && is_slip(name, &known))
    {
        let message = format!("unknown placeholder `{{{name}}}`");
        return Err(Error::at(&source, span, message).help(placeholder_help(name, &known)));
    }
    let (text, raw) = match String::from_utf8(bytes) {
        Ok(text) => (text, false),
        Err(error) => (error.as_bytes().iter().copied().map(char::from).collect(), true),
    };
    Ok(Template { text, raw, executable: is_executable(&path) })
}
