//! Finds the outputs in what a simulator printed.

mod lines;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;
use std::sync::LazyLock;

use emcee_protocol::{Output, Values, parse_number};
use regex::{Regex, RegexBuilder};
use serde_json::Value;

/// The files of a run's folder that take the simulator's standard output and error.
pub(crate) const STDOUT: &str = "stdout.txt";
pub(crate) const STDERR: &str = "stderr.txt";

/// How much of each stream's end goes to the master.
const TAIL: u64 = 2000;
/// The most that a JSON object or a pattern can span, if that is more than a line.
const LONGEST_BLOCK: usize = 1 << 20;
/// The names that a run's cost is reported under, the surer one first.
const COSTS: [&str; 2] = ["run_cost", "cost"];

static ANY_NAME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"([\pL_][\w.()-]*)"?\s*[=:]\s*[-+]?\.?\d"#).expect("the pattern is valid")
});

/// The end of what a run's simulator printed, if it printed anything.
pub(crate) fn tail(folder: &Path) -> Option<String> {
    let ends =
        [STDOUT, STDERR].map(|name| lines::last(&folder.join(name), TAIL).unwrap_or_default());
    Some(ends.join("\n").trim_matches('\n').to_owned()).filter(|tail| !tail.is_empty())
}

/// One value to look for.
struct Sought {
    name: String,
    regex: Regex,
    is_users_pattern: bool,
}

impl Sought {
    fn new(name: &str, pattern: Option<&str>) -> Result<Self, regex::Error> {
        let by_name = || {
            let name = regex::escape(name);
            format!(r#"(?:^|[^\w./-]){name}["']?\s*([=:])\s*["']?((?:[^\s,;"'()\[\]{{}}]|,\d)*)"#)
        };
        let regex = RegexBuilder::new(&pattern.map_or_else(by_name, String::from))
            .multi_line(true)
            .build()?;
        Ok(Self { name: name.to_owned(), regex, is_users_pattern: pattern.is_some() })
    }

    /// The last value in `text`, as it is written.
    fn find<'a>(&self, text: &'a str) -> Option<&'a str> {
        if self.is_users_pattern {
            let groups = self.regex.captures_iter(text).last()?;
            return groups.iter().skip(1).flatten().next().map(|value| value.as_str().trim());
        }
        if !text.contains(&self.name) {
            return None;
        }
        let values = self.regex.captures_iter(text).filter_map(|found| {
            let (_, [sign, value]) = found.extract();
            // `lift: converged` and `lift == 3` are talk about the output, not values of it.
            let is_talk = value.starts_with('=') || (sign == ":" && is_prose(value));
            (!is_talk).then_some(value)
        });
        values.last()
    }
}

fn is_prose(word: &str) -> bool {
    const NO_VALUE: [&str; 4] = ["null", "none", "na", "n/a"];
    (word.is_empty() || word.starts_with(char::is_alphabetic))
        && parse_number(word).is_none()
        && !NO_VALUE.iter().any(|no_value| word.eq_ignore_ascii_case(no_value))
}

/// Reads a campaign's outputs from run folders.
pub(crate) struct Reader {
    /// The outputs, then the names of the cost.
    sought: Vec<Sought>,
    outputs: usize,
}

impl Reader {
    pub(crate) fn new(outputs: &[Output]) -> Result<Self, regex::Error> {
        let costs = COSTS.iter().filter(|&&cost| outputs.iter().all(|output| output.name != cost));
        let sought =
            outputs.iter().map(|output| Sought::new(&output.name, output.pattern.as_deref()));
        let sought = sought.chain(costs.map(|cost| Sought::new(cost, None)));
        Ok(Self { sought: sought.collect::<Result<_, _>>()?, outputs: outputs.len() })
    }

    /// The outputs and any reported cost, or why the run has no result.
    pub(crate) fn read(&self, folder: &Path) -> Result<(Values, Option<f64>), String> {
        let scan = |name| {
            self.scan(&folder.join(name)).map_err(|error| format!("cannot read {name}: {error}"))
        };
        let mut found = scan(STDOUT)?;
        if found[..self.outputs].contains(&None) {
            found =
                found.into_iter().zip(scan(STDERR)?).map(|(out, error)| out.or(error)).collect();
        }
        let (outputs, costs) = found.split_at(self.outputs);
        let value = |(sought, text): (&Sought, &Option<String>)| {
            let (name, text) =
                (&sought.name, text.as_ref().ok_or_else(|| missing(sought, folder))?);
            match number(text) {
                Some(number) if number.is_finite() => Ok((name.clone(), number.into())),
                None if text.contains(',') => Err(format!(
                    "output `{name}` is `{text}`, with a comma; have the simulator print a decimal point (LC_ALL=C)"
                )),
                _ => Err(format!("output `{name}` is `{text}`, not a finite number")),
            }
        };
        let cost = costs.iter().flatten().find_map(|text| number(text));
        Ok((
            self.sought.iter().zip(outputs).map(value).collect::<Result<_, _>>()?,
            cost.filter(|cost| (0.0..f64::INFINITY).contains(cost)),
        ))
    }

    /// The last text of each sought value in one file.
    fn scan(&self, path: &Path) -> io::Result<Vec<Option<String>>> {
        let mut found = vec![None; self.sought.len()];
        let mut object = String::new();
        lines::for_each(BufReader::new(File::open(path)?), |line| {
            for (sought, found) in self.sought.iter().zip(&mut found) {
                if let Some(text) = sought.find(line) {
                    *found = Some(text.to_owned());
                }
            }
            // An object's own keys outrank those of the objects within it.
            let Some(object) = gather_object(&mut object, line) else { return };
            for (sought, found) in self.sought.iter().zip(&mut found) {
                if let Some(value) = object.get(&sought.name).filter(|_| !sought.is_users_pattern) {
                    *found = Some(value.as_str().map_or_else(|| value.to_string(), String::from));
                }
            }
        })?;
        for (sought, found) in self.sought.iter().zip(&mut found) {
            if found.is_none() && sought.is_users_pattern {
                *found = sought.find(&lines::last(path, LONGEST_BLOCK as u64)?).map(String::from);
            }
        }
        Ok(found)
    }
}

/// Collects the lines of a JSON object that starts a line, and gives it when it is complete.
fn gather_object(so_far: &mut String, line: &str) -> Option<Values> {
    if line.starts_with('{') || so_far.len() > LONGEST_BLOCK {
        so_far.clear();
    }
    if line.starts_with('{') || !so_far.is_empty() {
        so_far.push_str(line);
    }
    let may_be_whole = line.starts_with(['{', '}']) && line.trim_end().ends_with('}');
    match serde_json::from_str(may_be_whole.then_some(so_far.as_str())?) {
        Ok(Value::Object(object)) => {
            so_far.clear();
            Some(object)
        }
        _ => None,
    }
}

/// Allows for the punctuation of a sentence after the number.
fn number(text: &str) -> Option<f64> {
    parse_number(text).or_else(|| parse_number(text.strip_suffix(['.', ',', ';'])?))
}

fn missing(Sought { name, regex, is_users_pattern }: &Sought, folder: &Path) -> String {
    if *is_users_pattern {
        return format!(
            "nothing that the simulator printed matches `{regex}`, the pattern of output `{name}`"
        );
    }
    let tail = tail(folder).unwrap_or_default();
    let mut printed: Vec<_> =
        ANY_NAME.captures_iter(&tail).map(|found| found.extract::<1>().1[0]).collect();
    printed.sort_by_key(|other| {
        strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase())
    });
    let mut seen = std::collections::HashSet::new();
    printed.retain(|other| seen.insert(*other));
    let problem = format!("the simulator printed no line `{name} = <number>`");
    match &printed[..printed.len().min(6)] {
        [] => problem,
        printed => format!("{problem}, but did print `{}`", printed.join("`, `")),
    }
}
