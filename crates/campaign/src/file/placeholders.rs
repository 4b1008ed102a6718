//! Checks placeholders before any run depends on them.

use std::sync::LazyLock;

use emcee_protocol::template::{self, Field, Syntax};
use emcee_space::Space;
use regex::Regex;
use serde_json::Value;

use super::entry::Entry;
use crate::error::Place;
use crate::error::{sentence, suggestion};
use crate::source::Source;
use crate::{Error, to_json};

/// What Python would evaluate, and JSON, OpenFOAM and a shell never have between braces.
static EXPRESSION: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^%.*%$|^[\w\s.,()*/+^%=-]*[(*/+^%=-][\w\s.,()*/+^%=-]*$")
        .expect("the pattern is valid")
});

/// What is wrong, and what to do.
type Fault = (String, String);

/// The names that may stand in a placeholder, each with some of its values.
pub(super) struct Names<'a>(Vec<(&'a str, Vec<Value>)>);

impl<'a> Names<'a> {
    pub(super) fn of_texts(names: &[&'a str]) -> Self {
        Self(Vec::new()).with_texts(names)
    }

    pub(super) fn with_texts(mut self, names: &[&'a str]) -> Self {
        self.0.extend(names.iter().map(|&name| (name, vec!["".into()])));
        self
    }

    pub(super) fn of_runs(space: &'a Space) -> Self {
        let mut names =
            Self::of_texts(&[template::CAMPAIGN_DIR, template::HOSTS, template::MPIRUN]).0;
        let numbers =
            [template::RUN_ID, template::CORES, template::NODES, template::GPUS, template::RESUMED];
        names.extend(numbers.map(|name| (name, vec![1.into()])));
        let inputs = space.inputs().iter().map(|input| {
            // Between its ends a continuous input has a fraction, even if they have none.
            let between = input.number(input.number_at(std::f64::consts::FRAC_1_PI));
            let between = between.filter(|_| input.is_continuous());
            let stops = input.stops(9);
            let values = input.levels().unwrap_or(&stops).iter().chain(&between);
            (input.name(), values.map(to_json).collect())
        });
        Self(inputs.chain(names).collect())
    }

    /// A program and its arguments.
    pub(super) fn command(&self, list: &Entry<'_>) -> Result<Vec<(String, Place)>, Error> {
        let form = r#"write the program and each argument apart, as in ["./solve.sh", "{mach}"]"#;
        let items = list.items().map_err(|error| error.help(form))?;
        let words = items.iter().map(|item| Ok((self.word(item)?, item.place())));
        let words: Vec<_> = words.collect::<Result<_, _>>()?;
        if words.first().is_none_or(|(program, _)| program.is_empty()) {
            return Err(list.error("the command names no program").help(form));
        }
        Ok(words)
    }

    /// An argument, or the value of an environment variable.
    pub(super) fn word(&self, item: &Entry<'_>) -> Result<String, Error> {
        let word = item.scalar()?;
        for field in self.fields(Syntax::WORD, &word) {
            // Within a script, such as awk's `{print}`, braces are the script's own.
            let in_script = word.contains(char::is_whitespace) && field.span.len() < word.len();
            if let Some((message, help)) = self.fault(&field, "{", !in_script) {
                return Err(item.error(message).help(help));
            }
        }
        Ok(word)
    }

    pub(super) fn check_template(
        &self,
        source: &Source,
        delimiters: &[String; 2],
    ) -> Result<(), Error> {
        let (text, open) = (source.text(), delimiters[0].as_str());
        let mut checked = 0;
        for field in self.fields(Syntax::of_file(delimiters), text) {
            if field.span.start < checked {
                continue;
            }
            checked = if self.values(field.name).is_some() { field.span.end } else { checked };
            let fault = self.fault(&field, open, false).or_else(|| self.as_code(&field, open));
            if let Some((message, help)) = fault.filter(|_| !is_parameter(text, &field)) {
                return Err(Error::at(source, field.span, message).help(help));
            }
        }
        Ok(())
    }

    fn fields<'t>(&self, syntax: Syntax<'t>, text: &'t str) -> impl Iterator<Item = Field<'t>> {
        syntax.fields(text, |name| self.values(name).is_some()).filter(|field| !field.is_escaped)
    }

    fn values(&self, name: &str) -> Option<&[Value]> {
        self.0.iter().find(|(known, _)| *known == name).map(|(_, values)| &values[..])
    }

    /// An unknown name is a fault if it looks like a slip, or if `all_are_ours`.
    fn fault(&self, field: &Field<'_>, open: &str, all_are_ours: bool) -> Option<Fault> {
        let name = field.name;
        if let Some(values) = self.values(name) {
            let problem = values.iter().find_map(|value| field.show(value).err())?;
            return Some((problem, "choose a format that fits all of its values".into()));
        }
        let known: Vec<_> = self.0.iter().map(|&(name, _)| name).collect();
        let is_slip = known.iter().any(|known| {
            name.eq_ignore_ascii_case(known)
                || (name.len() > 2 && strsim::damerau_levenshtein(name, known) == 1)
        });
        (field.has_plain_name() && (is_slip || all_are_ours)).then(|| {
            let advice = sentence(suggestion(name, &known));
            (
                format!("unknown placeholder `{name}`"),
                format!("{advice} To pass it on as it is, start it with `\\{open}`"),
            )
        })
    }

    fn as_code(&self, field: &Field<'_>, open: &str) -> Option<Fault> {
        let code = field.name;
        let mut words = code.split(|c: char| !c.is_alphanumeric() && c != '_');
        let is_ours = code.starts_with('%') || words.any(|word| self.values(word).is_some());
        // `{x = 1, y = 2}` is a table of Lua's or TOML's.
        let is_table = code.contains(',') && code.split(',').all(|entry| entry.contains('='));
        (self.values(code).is_none() && is_ours && !is_table && EXPRESSION.is_match(code)).then(
            || {
                let help = format!(
                    "work it out in the simulator, or run dprepro from a Dakota driver. \
                 If it is the deck's own, start it with `\\{open}`, or set `simulator.delimiters`"
                );
                (format!("a template cannot evaluate `{code}`"), help)
            },
        )
    }
}

/// Whether a field has a name that a SPICE deck defines by `.param`. SPICE then evaluates it.
pub(super) fn is_parameter(deck: &str, field: &Field<'_>) -> bool {
    let is_gap = |c: char| !c.is_alphanumeric() && c != '_';
    let definitions = deck.lines().filter(|line| line.to_lowercase().starts_with(".param"));
    let before_signs = definitions.flat_map(|line| line.rsplit('=').skip(1));
    let mut defined = before_signs.filter_map(|text| text.trim_end().rsplit(is_gap).next());
    field.format.is_none()
        && defined.any(|name| field.name.split(is_gap).any(|word| word.eq_ignore_ascii_case(name)))
}
