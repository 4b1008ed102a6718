//! Finds the outputs in what a simulator wrote.

mod lines;
mod scan;
mod sought;
#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;

use emcee_protocol::{Program, Simulator, Source, Values, parse_number};

use self::sought::{Found, Sought};
use crate::dakota;
use crate::folder::{STDERR, STDOUT};

/// How much of each stream's end goes to the master.
const TAIL: u64 = 2000;
const LARGEST_RESULTS_FILE: u64 = 16 << 20;
/// The names that a run's cost is reported under, the surer one first.
const COSTS: [&str; 2] = ["run_cost", "cost"];

/// The end of what a run's simulator printed, if it printed anything.
pub(crate) fn tail(folder: &Path) -> Option<String> {
    let ends =
        [STDOUT, STDERR].map(|name| lines::last(&folder.join(name), TAIL).unwrap_or_default());
    Some(ends.join("\n").trim_matches('\n').to_owned()).filter(|tail| !tail.is_empty())
}

#[derive(Clone, PartialEq)]
enum Place {
    Printed,
    File(String),
    /// A Dakota driver's results file.
    Results(String),
}

struct Wanted {
    name: String,
    sought: Sought,
    is_output: bool,
}

/// Reads a campaign's outputs from run folders.
pub(crate) struct Reader(Vec<(Place, Vec<Wanted>)>);

impl Reader {
    pub(crate) fn new(
        Simulator { outputs, program, .. }: &Simulator,
    ) -> Result<Self, regex::Error> {
        let (mut this, by_name) = (Self(Vec::new()), Source::default());
        let driver = if let Program::Command(command) = program { &command.dakota } else { &None };
        for output in outputs {
            let place = match (&output.source.file, driver) {
                (Some(file), _) => Place::File(file.clone()),
                (_, Some(driver)) if output.source == by_name => {
                    Place::Results(driver.results_file.clone())
                }
                _ => Place::Printed,
            };
            this.want(place, &output.name, &output.source, true)?;
        }
        let is_free = |cost: &&str| {
            outputs.iter().all(|of| of.source.printed_as.as_ref().unwrap_or(&of.name) != cost)
        };
        for cost in COSTS.into_iter().filter(is_free) {
            this.want(Place::Printed, cost, &by_name, false)?;
        }
        Ok(this)
    }

    fn want(
        &mut self,
        place: Place,
        name: &str,
        source: &Source,
        is_output: bool,
    ) -> Result<(), regex::Error> {
        let wanted =
            Wanted { name: name.to_owned(), sought: Sought::new(name, source)?, is_output };
        match self.0.iter_mut().find(|(known, _)| *known == place) {
            Some((_, others)) => others.push(wanted),
            None => self.0.push((place, vec![wanted])),
        }
        Ok(())
    }

    /// The files that it reads, beside standard output and error.
    pub(crate) fn files(&self) -> Vec<&str> {
        self.0.iter().filter_map(|(place, _)| place.file()).collect()
    }

    /// The outputs and any reported cost, or why the run has no result.
    pub(crate) fn read(&self, folder: &Path) -> Result<(Values, Option<f64>), String> {
        let (mut outputs, mut cost) = (Values::new(), None);
        for (place, wanted) in &self.0 {
            for (wanted, text) in wanted.iter().zip(place.search(folder, wanted)?) {
                if wanted.is_output {
                    let text = text.ok_or_else(|| place.missing(folder, wanted))?;
                    outputs.insert(wanted.name.clone(), finite(&wanted.name, &text)?.into());
                } else {
                    cost = cost.or_else(|| number(&text?.text));
                }
            }
        }
        Ok((outputs, cost.filter(|cost| (0.0..f64::INFINITY).contains(cost))))
    }
}

impl Place {
    fn file(&self) -> Option<&str> {
        match self {
            Self::Printed => None,
            Self::File(file) | Self::Results(file) => Some(file),
        }
    }

    /// The text of each wanted value.
    fn search(&self, folder: &Path, wanted: &[Wanted]) -> Result<Vec<Option<Found>>, String> {
        let unreadable = |name: &str, error: io::Error| match error.kind() {
            io::ErrorKind::NotFound => {
                format!("the simulator wrote no file {name}{}", listing(folder))
            }
            _ => format!("cannot read {name}: {error}"),
        };
        let name = self.file().unwrap_or(STDOUT);
        let end =
            |size| lines::last(&folder.join(name), size).map_err(|error| unreadable(name, error));
        if let Self::Results(_) = self {
            let text = end(LARGEST_RESULTS_FILE)?;
            let values =
                dakota::results(&text, wanted.len()).map_err(|why| format!("{name} {why}"))?;
            return Ok(values.into_iter().map(|value| Some(value.into())).collect());
        }
        let sought: Vec<_> = wanted.iter().map(|wanted| &wanted.sought).collect();
        let scan =
            |name| scan::scan(&folder.join(name), &sought).map_err(|error| unreadable(name, error));
        let mut found = scan(name)?;
        let outputs = wanted.iter().filter(|wanted| wanted.is_output).count();
        if *self == Self::Printed && found[..outputs].iter().any(Option::is_none) {
            found = found.into_iter().zip(scan(STDERR)?).map(|(out, err)| out.or(err)).collect();
        }
        // A lone number can only be the lone output.
        if let ([Sought::Name(..)], [lone @ None]) = (&sought[..outputs], &mut found[..outputs]) {
            *lone =
                Some(end(TAIL)?.trim()).filter(|all| parse_number(all).is_some()).map(Found::from);
        }
        Ok(found)
    }

    fn missing(&self, folder: &Path, Wanted { name, sought, .. }: &Wanted) -> String {
        let tail = match self.file() {
            Some(file) => lines::last(&folder.join(file), TAIL).ok(),
            None => tail(folder),
        };
        sought.missing(name, self.file(), &tail.unwrap_or_default())
    }
}

/// Allows for the punctuation of a sentence after the number.
fn number(text: &str) -> Option<f64> {
    parse_number(text).or_else(|| parse_number(text.strip_suffix(['.', ',', ';'])?))
}

/// The first few files that a run's folder has.
fn listing(folder: &Path) -> String {
    let names = folder.read_dir().into_iter().flatten().flatten().take(1000);
    let mut names: Vec<_> =
        names.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    names.retain(|name| !name.starts_with('.') && ![STDOUT, STDERR].contains(&name.as_str()));
    names.sort();
    names.truncate(8);
    if names.is_empty() { String::new() } else { format!("; its folder has {}", names.join(", ")) }
}

fn finite(output: &str, Found { text, cut_from }: &Found) -> Result<f64, String> {
    if let Some(whole) = cut_from {
        return Err(format!(
            r"the pattern of output `{output}` takes only `{text}` of `{whole}`; `(\S+)` takes a whole number"
        ));
    }
    let shown = &text[..text.floor_char_boundary(80)];
    match number(text) {
        Some(number) if number.is_finite() => Ok(number),
        None if number(&text.replace(',', ".")).is_some() => Err(format!(
            "output `{output}` is `{shown}`, with a comma; have the simulator print a decimal point (LC_ALL=C)"
        )),
        _ => Err(format!("output `{output}` is `{shown}`, not a finite number")),
    }
}
