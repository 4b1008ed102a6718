//! `simulator.files` and `simulator.links`.

use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use emcee_protocol::{Command, Placement, SharedFile};

use super::entry::{Entry, Section};
use crate::Error;
use crate::declared::DeclaredPlacement;

/// Bounds a folder that links back to itself.
const MOST_FILES: usize = 10_000;

pub(super) fn read(table: &Section<'_>) -> Result<Vec<DeclaredPlacement>, Error> {
    let mut all = Vec::new();
    for (key, linked) in [("files", false), ("links", true)] {
        let Some(list) = table.get(key) else { continue };
        let is_named = list.value().is_table();
        for entry in if is_named { list.entries()? } else { list.items()? } {
            let name = is_named.then(|| inside_run_folder(&entry, entry.key)).transpose()?;
            all.push(DeclaredPlacement {
                name,
                source: file_name(&entry)?,
                linked,
                place: entry.place(),
            });
        }
    }
    Ok(all)
}

/// The text of an entry whose key may have been split at a dot.
pub(super) fn file_name(entry: &Entry<'_>) -> Result<String, Error> {
    if entry.value().is_table() {
        return Err(entry
            .expected("a file's name")
            .help(r#"put a name with a dot in quotes: { "deck.in" = "deck.template" }"#));
    }
    entry.text()
}

/// `name` without any `./`, unless it leads out of a run's folder.
pub(super) fn inside_run_folder(entry: &Entry<'_>, name: &str) -> Result<String, Error> {
    match stays_inside(name) {
        true => Ok(tidy(name).to_string_lossy().into_owned()),
        false => Err(entry.error(format!("`{name}` must be inside the run's folder"))),
    }
}

pub(super) fn stays_inside(path: &str) -> bool {
    let path = tidy(path);
    path != Path::new("") && path.components().all(|part| matches!(part, Component::Normal(_)))
}

/// The path without any `./`.
pub(super) fn tidy(path: &str) -> PathBuf {
    Path::new(path).components().filter(|part| part.as_os_str() != ".").collect()
}

impl DeclaredPlacement {
    /// Adds what it stands for to `command`. `written` are the names that runs get files under.
    pub(super) fn resolve(&self, command: &mut Command, written: &[String]) -> Result<(), Error> {
        let unreadable =
            |error| self.place.error(format!("cannot read `{}`: {error}", self.source));
        // What is outside the campaign's folder is not sent to other hosts.
        let is_shared = stays_inside(&self.source);
        for (name, source) in self.expand(&command.campaign_dir).map_err(unreadable)? {
            let placed = command.placements.iter();
            let mut clashes =
                placed.clone().filter(|other| other.linked && name.starts_with(&other.name));
            let others =
                placed.map(|other| other.name.as_path()).chain(written.iter().map(Path::new));
            let mut within =
                others.filter(|other| self.linked && other.starts_with(&name) && *other != name);
            if clashes.next().is_some() || within.next().is_some() {
                return Err(self
                    .place
                    .error("a file would be written through a link, into your own folder")
                    .help(
                        "list that folder in `files`, or link only the parts that stay as they are",
                    ));
            }
            let absolute = command.campaign_dir.join(&source);
            if is_shared {
                list_files(&command.campaign_dir, source.clone(), &mut command.files)
                    .map_err(unreadable)?;
            } else {
                fs::metadata(&absolute).map_err(unreadable)?;
            }
            let source = if is_shared { source } else { absolute };
            // Through a link, all runs would write to the user's one file, and read each other's results.
            let linked = self.linked && written.iter().all(|written| name != Path::new(written));
            command.placements.push(Placement { name, source, linked });
        }
        Ok(())
    }

    /// Each name in a run's folder, with its source. A `*` in the last part matches any text, and
    /// the matches go to the top of the run's folder.
    fn expand(&self, folder: &Path) -> io::Result<Vec<(PathBuf, PathBuf)>> {
        let source = tidy(&self.source);
        let last = source.file_name().ok_or_else(|| io::Error::other("it names no file"))?;
        let named = self.name.as_ref().map(PathBuf::from);
        let Some((start, end)) = last.to_str().and_then(|last| last.split_once('*')) else {
            let own = if stays_inside(&self.source) { source.clone() } else { last.into() };
            return Ok(vec![(named.unwrap_or(own), source)]);
        };
        let is_match = |name: &PathBuf| {
            let name = name.to_string_lossy();
            let is_hidden = start.is_empty() && name.starts_with('.');
            !is_hidden && name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end))
        };
        let matches =
            names_in(&folder.join(source.with_file_name("")))?.into_iter().filter(is_match);
        let into = named.unwrap_or_default();
        let pairs: Vec<_> =
            matches.map(|name| (into.join(&name), source.with_file_name(name))).collect();
        if pairs.is_empty() { Err(io::Error::other("nothing matches it")) } else { Ok(pairs) }
    }
}

fn names_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().into()));
    let mut names = entries.collect::<io::Result<Vec<_>>>()?;
    names.sort();
    Ok(names)
}

/// Adds the files at and below `path` in `folder`, and the empty folders.
pub(super) fn list_files(
    folder: &Path,
    path: PathBuf,
    files: &mut Vec<SharedFile>,
) -> io::Result<()> {
    let metadata = fs::metadata(folder.join(&path))?;
    if files.len() >= MOST_FILES {
        let advice = "link it by its absolute path, so that it is not sent to other hosts";
        return Err(io::Error::other(format!("it has more than {MOST_FILES} files; {advice}")));
    }
    let names = if metadata.is_dir() { names_in(&folder.join(&path))? } else { Vec::new() };
    if names.is_empty() && files.iter().all(|file| file.path != path) {
        files.push(SharedFile::new(path.clone(), &metadata));
    }
    names.into_iter().try_for_each(|name| list_files(folder, path.join(name), files))
}
