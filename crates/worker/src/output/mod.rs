//! Finds the outputs in what a simulator wrote.

mod array;
mod display;
mod history;
mod label;
mod lines;
mod named;
mod scan;
mod sought;
#[cfg(test)]
mod tests;
mod unit;

use std::io;
use std::path::Path;

use emcee_protocol::{
    Description, Program, Reading, Simulator, Source, Values, parse_number, with_fault,
};

use self::array::WantedArray;
use self::lines::Log;
use self::sought::{Found, Sought, Wanted};
use crate::dakota;
use crate::folder::{STDERR, STDOUT};
use crate::placed::Placed;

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

/// Reads a campaign's outputs from run folders.
#[derive(Default)]
pub(crate) struct Reader {
    numbers: Vec<(Place, Vec<Wanted>)>,
    /// Each with whether it is optional.
    arrays: Vec<(Place, WantedArray, bool)>,
}

impl Reader {
    pub(crate) fn new(description: &Description) -> Result<Self, regex::Error> {
        let Simulator { outputs, program, .. } = &description.simulator;
        let (mut this, by_name) = (Self::default(), Source::default());
        let driver = if let Program::Command(command) = program { &command.dakota } else { &None };
        for output in outputs {
            let reading = description.readings.get(&output.name).cloned().unwrap_or_default();
            let place = match (&output.source.file, driver) {
                (Some(file), _) => Place::File(file.clone()),
                (_, Some(driver)) if dakota::is_function(description, output) => {
                    Place::Results(driver.results_file.clone())
                }
                _ => Place::Printed,
            };
            match reading {
                Reading { array: Some(reading), unit, optional, .. } => {
                    let (name, source) = (output.name.clone(), output.source.clone());
                    this.arrays.push((
                        place,
                        WantedArray { name, source, reading, unit },
                        optional,
                    ));
                }
                _ => this.want(place, &output.name, &output.source, reading, true)?,
            }
        }
        let is_free = |cost: &&str| {
            outputs.iter().all(|of| of.source.printed_as.as_ref().unwrap_or(&of.name) != cost)
        };
        for cost in COSTS.into_iter().filter(is_free) {
            this.want(Place::Printed, cost, &by_name, Reading::default(), false)?;
        }
        Ok(this)
    }

    fn want(
        &mut self,
        place: Place,
        name: &str,
        source: &Source,
        reading: Reading,
        is_output: bool,
    ) -> Result<(), regex::Error> {
        let sought = Sought::new(name, source, &reading)?;
        let wanted = Wanted { name: name.to_owned(), sought, reading, is_output };
        match self.numbers.iter_mut().find(|(known, _)| *known == place) {
            Some((_, others)) => others.push(wanted),
            None => self.numbers.push((place, vec![wanted])),
        }
        Ok(())
    }

    /// The files that it reads, beside standard output and error.
    pub(crate) fn files(&self) -> Vec<&str> {
        let places = self.numbers.iter().map(|of| &of.0).chain(self.arrays.iter().map(|of| &of.0));
        places.filter_map(Place::file).collect()
    }

    /// The outputs and any reported cost, or why the run has no result. Nothing is read from what
    /// the folder had `placed` in it.
    pub(crate) fn read(
        &self,
        folder: &Path,
        placed: &[Placed],
    ) -> Result<(Values, Option<f64>), String> {
        let (mut outputs, mut cost) = (Values::new(), None);
        let mut take = |name: &str, value: Result<_, String>, is_optional: bool| {
            let value =
                value.or_else(|fault| if is_optional { Ok(with_fault(fault)) } else { Err(fault) });
            value.map(|value| drop(outputs.insert(name.to_owned(), value)))
        };
        for (place, wanted) in &self.numbers {
            let searched = place
                .log(folder, placed)
                .and_then(|log| Ok((place.search(folder, &log, wanted)?, log)));
            for (index, wanted) in wanted.iter().enumerate() {
                let value = searched.as_ref().map_err(String::clone).and_then(|(found, log)| {
                    let found = found[index].clone();
                    let found = found.ok_or_else(|| {
                        if wanted.is_output {
                            place.missing(folder, log, wanted)
                        } else {
                            String::new()
                        }
                    })?;
                    found.map_err(|fault| place.blame(wanted, &fault))
                });
                match wanted.is_output {
                    true => take(&wanted.name, value.map(Into::into), wanted.reading.optional)?,
                    false => cost = cost.or(value.ok()),
                }
            }
        }
        for (place, wanted, is_optional) in &self.arrays {
            take(&wanted.name, place.read_array(folder, placed, wanted), *is_optional)?;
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

    fn log(&self, folder: &Path, placed: &[Placed]) -> Result<Log, String> {
        let name = self.file().unwrap_or(STDOUT);
        let placed = placed.iter().find(|placed| placed.name == name);
        let old = match placed {
            Some(placed) => {
                placed.old_bytes(folder).map_err(|error| unreadable(folder, name, &error))?
            }
            None => Some(0),
        };
        let is_resumed = placed.is_some_and(|placed| placed.is_own);
        Ok(Log { path: folder.join(name), old: old.ok_or_else(|| stale(name))?, is_resumed })
    }

    /// The value of each that is wanted, if `log` has one.
    fn search(
        &self,
        folder: &Path,
        log: &Log,
        wanted: &[Wanted],
    ) -> Result<Vec<Option<Found>>, String> {
        let name = self.file().unwrap_or(STDOUT);
        let failed = |error| unreadable(folder, name, &error);
        if let Self::Results(_) = self {
            let text = log.last(LARGEST_RESULTS_FILE).map_err(failed)?;
            let names: Vec<_> = wanted.iter().map(|wanted| wanted.name.as_str()).collect();
            let values = dakota::results(&text, &names).map_err(|why| format!("{name} {why}"))?;
            return Ok(values.into_iter().map(|value| Some(display::alone(value))).collect());
        }
        let mut found = scan::scan(log, wanted).map_err(failed)?;
        let outputs = wanted.iter().filter(|wanted| wanted.is_output).count();
        if *self == Self::Printed && found[..outputs].iter().any(Option::is_none) {
            let errors =
                scan::scan(&Log { path: folder.join(STDERR), old: 0, is_resumed: false }, wanted);
            let errors = errors.map_err(|error| unreadable(folder, STDERR, &error))?;
            found = found.into_iter().zip(errors).map(|(out, err)| out.or(err)).collect();
        }
        // A lone number can only be the lone output.
        if let ([wanted @ Wanted { sought: Sought::Name(_), .. }], [lone @ None]) =
            (&wanted[..outputs], &mut found[..outputs])
        {
            let all = log.last(TAIL).map_err(failed)?;
            let (word, rest) = display::first_word(all.trim());
            let is_lone =
                parse_number(word).is_some() && rest.trim_matches([')', ']', '"']).is_empty();
            *lone = is_lone.then(|| display::number(all.trim(), wanted.unit()));
        }
        Ok(found)
    }

    fn read_array(
        &self,
        folder: &Path,
        placed: &[Placed],
        wanted: &WantedArray,
    ) -> Result<serde_json::Value, String> {
        let read = wanted.read(&self.log(folder, placed)?);
        let read =
            read.map_err(|error| unreadable(folder, self.file().unwrap_or(STDOUT), &error))?;
        read.map_err(|fault| {
            format!(
                "in {}, output `{}` {fault}",
                self.file().unwrap_or("what was printed"),
                wanted.name
            )
        })
    }

    fn missing(&self, folder: &Path, log: &Log, Wanted { name, sought, .. }: &Wanted) -> String {
        let tail = if self.file().is_some() { log.last(TAIL).ok() } else { tail(folder) };
        let note = if log.old > 0 { " (what the file had before the run is not read)" } else { "" };
        sought.missing(name, self.file(), &tail.unwrap_or_default()) + note
    }

    fn blame(&self, Wanted { name, sought, .. }: &Wanted, fault: &str) -> String {
        match sought {
            Sought::Column(_) => {
                format!("in {}, output `{name}` {fault}", self.file().unwrap_or("what was printed"))
            }
            _ => format!("output `{name}` {fault}"),
        }
    }
}

/// Says that an output's file is still what the run's folder was given.
pub(crate) fn stale(name: &str) -> String {
    format!(
        "the simulator did not write {name}: it is still the file that `files`, `links` or `templates` put there"
    )
}

fn unreadable(folder: &Path, name: &str, error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => format!("the simulator wrote no file {name}{}", listing(folder)),
        _ => format!("cannot read {name}: {error}"),
    }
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
