//! TOML values that know their name and place, so that every complaint can point at them.

use std::ops::Range;
use std::time::Duration;

use emcee_sampler::Named;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::keys::{Key, ROOT};
use crate::Error;
use crate::error::{Place, suggestion};
use crate::source::Source;

/// No count in a campaign comes near this, and sums of such counts cannot overflow.
const LARGEST_COUNT: u64 = 1_000_000_000;
const LONGEST: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

pub(super) const TO_THE_TOP: &str = "move it to the top of the file, above the first [table]";

/// A value, under its dotted name.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    source: &'a Source,
    pub(super) key: &'a str,
    key_span: Range<usize>,
    name: String,
    value: &'a Spanned<DeValue<'a>>,
}

/// A table whose keys are all known. One that the file leaves out is empty.
#[derive(Default)]
pub(super) struct Section<'a>(Vec<Entry<'a>>);

impl<'a> Section<'a> {
    pub(super) fn root(
        source: &'a Source,
        table: &'a DeTable<'a>,
        known: &[Key],
    ) -> Result<Self, Error> {
        Self::new(entries(source, "", table), known)
    }

    fn new(entries: Vec<Entry<'a>>, known: &[Key]) -> Result<Self, Error> {
        let known: Vec<_> = known.iter().map(|key| key.0).collect();
        match entries.iter().find(|entry| !known.contains(&entry.key)) {
            Some(unknown) => {
                Err(unknown.key_error(format!("unknown key `{}`", unknown.name)).help(
                    match ROOT.iter().any(|key| key.0 == unknown.key) && unknown.name != unknown.key
                    {
                        true => TO_THE_TOP.into(),
                        false => suggestion(unknown.key, &known),
                    },
                ))
            }
            None => Ok(Self(entries)),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&Entry<'a>> {
        self.0.iter().find(|entry| entry.key == key)
    }

    /// The value under `key`, if there is one, as `read` understands it.
    pub(super) fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Entry<'a>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.get(key).map(read).transpose()
    }

    pub(super) fn section(&self, key: &str, known: &[Key]) -> Result<Self, Error> {
        Ok(self.read(key, |entry| entry.section(known))?.unwrap_or_default())
    }

    /// Fails if any of `keys` is set. The message is "`key` `reason`".
    pub(super) fn forbid(&self, keys: &[&str], reason: &str) -> Result<(), Error> {
        keys.iter().find_map(|key| self.get(key)).map_or(Ok(()), |entry| {
            Err(entry.key_error(format!("`{}` {reason}", entry.name)).help("remove it"))
        })
    }
}

fn entries<'a>(source: &'a Source, prefix: &str, table: &'a DeTable<'a>) -> Vec<Entry<'a>> {
    let entry = |(key, value): (&'a Spanned<std::borrow::Cow<'a, str>>, _)| Entry {
        source,
        key: key.get_ref(),
        key_span: key.span(),
        name: format!("{prefix}{}", key.get_ref()),
        value,
    };
    let mut entries: Vec<_> = table.iter().map(entry).collect();
    entries.sort_by_key(|entry| entry.key_span.start);
    entries
}

impl<'a> Entry<'a> {
    pub(super) fn place(&self) -> Place {
        Place::new(self.source, self.value.span())
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Error {
        self.place().error(message)
    }

    /// An error at byte `at` of a text, if the file has that text without escapes.
    pub(super) fn error_within(&self, text: &str, at: usize, message: impl Into<String>) -> Error {
        let span = self.value.span();
        let start =
            self.source.text()[span.clone()].find(text).map(|found| span.start + found + at);
        Error::at(self.source, start.map_or(span, |start| start..start + 1), message)
    }

    pub(super) fn key_error(&self, message: impl Into<String>) -> Error {
        Error::at(self.source, self.key_span.clone(), message)
    }

    /// Says that the value is not `what` it must be.
    pub(super) fn expected(&self, what: &str) -> Error {
        self.error(format!("`{}` must be {what}", self.name))
    }

    pub(super) fn value(&self) -> &'a DeValue<'a> {
        self.value.get_ref()
    }

    /// The entries of a table whose keys are the user's own.
    pub(super) fn entries(&self) -> Result<Vec<Self>, Error> {
        let table = self.value().as_table().ok_or_else(|| self.expected("a table"))?;
        Ok(entries(self.source, &format!("{}.", self.name), table))
    }

    pub(super) fn section(&self, known: &[Key]) -> Result<Section<'a>, Error> {
        Section::new(self.entries()?, known)
    }

    pub(super) fn items(&self) -> Result<Vec<Self>, Error> {
        let array = self.value().as_array().ok_or_else(|| self.expected("a list in [brackets]"))?;
        Ok(array
            .iter()
            .map(|value| Self { value, key_span: value.span(), ..self.clone() })
            .collect())
    }

    pub(super) fn text(&self) -> Result<String, Error> {
        let text = self.value().as_str().ok_or_else(|| self.expected("text in \"quotes\""))?;
        if text.contains('\0') {
            Err(self.expected("free of NUL characters"))
        } else {
            Ok(text.into())
        }
    }

    /// Text, or a number or truth value as text.
    pub(super) fn scalar(&self) -> Result<String, Error> {
        match self.value() {
            DeValue::Boolean(flag) => Ok(flag.to_string()),
            DeValue::Integer(_) | DeValue::Float(_) => {
                Ok(self.source.text()[self.value.span()].replace('_', ""))
            }
            _ => self.text(),
        }
    }

    pub(super) fn texts(&self) -> Result<Vec<String>, Error> {
        self.items()?.iter().map(Self::text).collect()
    }

    pub(super) fn flag(&self) -> Result<bool, Error> {
        self.value().as_bool().ok_or_else(|| self.expected("`true` or `false`"))
    }

    pub(super) fn number(&self) -> Result<f64, Error> {
        let number = match self.value() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            DeValue::String(_) => {
                return Err(self.expected("a number").help("write it without quotes"));
            }
            _ => self.integer().map(|integer| integer as f64),
        };
        let mantissa = self.source.text()[self.value.span()].split(['e', 'E']).next();
        if number == Some(0.0)
            && mantissa.is_some_and(|digits| digits.contains(|c| ('1'..='9').contains(&c)))
        {
            return Err(self.error("this number is too small to hold, and would become 0"));
        }
        number.filter(|number| number.is_finite()).ok_or_else(|| self.expected("a finite number"))
    }

    /// A number that the simulator must get as it is written.
    pub(super) fn level(&self) -> Result<f64, Error> {
        let number = self.number()?;
        let is_rounded = |whole: i128| whole != number as i128;
        match self.integer().filter(|&whole| self.value().is_integer() && is_rounded(whole)) {
            None => Ok(number),
            Some(whole) => Err(self
                .error(format!(
                    "{whole} is too large to hold exactly, and would become {number:.0}"
                ))
                .help("if such numbers are labels or seeds, list them in quotes, as categories")),
        }
    }

    pub(super) fn non_negative(&self) -> Result<f64, Error> {
        Some(self.number()?)
            .filter(|&number| number >= 0.0)
            .ok_or_else(|| self.expected("0 or more"))
    }

    pub(super) fn above_zero(&self) -> Result<f64, Error> {
        Some(self.number()?).filter(|&number| number > 0.0).ok_or_else(|| self.expected("above 0"))
    }

    pub(super) fn share(&self) -> Result<f64, Error> {
        Some(self.number()?)
            .filter(|&number| 0.0 < number && number < 1.0)
            .ok_or_else(|| self.expected("above 0 and below 1"))
    }

    pub(super) fn integer(&self) -> Option<i128> {
        match self.value() {
            DeValue::Integer(digits) => i128::from_str_radix(digits.as_str(), digits.radix()).ok(),
            DeValue::Float(_) => self.number().ok().filter(|n| n.fract() == 0.0).map(|n| n as i128),
            _ => None,
        }
    }

    pub(super) fn between<T: TryFrom<i128>>(&self, least: u64, most: u64) -> Result<T, Error> {
        if self.value().is_str() {
            return Err(self.expected("a whole number").help("write it without quotes"));
        }
        let integer = self.integer().filter(|n| (least.into()..=most.into()).contains(n));
        integer.and_then(|integer| integer.try_into().ok()).ok_or_else(|| {
            let small = self.integer().is_none_or(|n| n < least.into());
            let bound = if small { format!("{least} or more") } else { format!("at most {most}") };
            self.expected(&format!("a whole number, {bound}"))
        })
    }

    pub(super) fn count<T: TryFrom<i128>>(&self) -> Result<T, Error> {
        self.between(0, LARGEST_COUNT)
    }

    pub(super) fn positive<T: TryFrom<i128>>(&self) -> Result<T, Error> {
        self.between(1, LARGEST_COUNT)
    }

    /// Seconds, words such as `1h 30m`, or Slurm's `[days-]hours:minutes:seconds`.
    pub(super) fn duration_or_zero(&self) -> Result<Duration, Error> {
        let duration = match self.value().as_str() {
            Some(text) => humantime::parse_duration(text).ok().or_else(|| clock_duration(text)),
            None => {
                self.number().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
            }
        };
        duration.filter(|&duration| duration <= LONGEST).ok_or_else(|| {
            self.expected("a length of time").help(r#"write it as "90s", "20m", "1h 30m" or "3d""#)
        })
    }

    pub(super) fn duration(&self) -> Result<Duration, Error> {
        let duration = self.duration_or_zero()?;
        if duration.is_zero() { Err(self.expected("longer than zero")) } else { Ok(duration) }
    }

    pub(super) fn one_of<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, Error> {
        let word = self.text()?;
        let found = choices.iter().find(|(name, _)| *name == word);
        found.map(|&(_, choice)| choice).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            self.error(format!("`{}` cannot be `{word}`", self.name))
                .help(suggestion(&word, &names))
        })
    }

    pub(super) fn choice<T: Named>(&self) -> Result<T, Error> {
        self.one_of(T::NAMES)
    }
}

fn clock_duration(text: &str) -> Option<Duration> {
    let (days, clock) = text.split_once('-').unwrap_or(("0", text));
    let fields = std::iter::once(days).chain(clock.split(':'));
    let fields: Vec<u64> =
        fields.map(|field| field.parse::<u32>().ok().map(u64::from)).collect::<Option<_>>()?;
    let [days, hours, minutes, seconds] = fields[..] else { return None };
    Some(Duration::from_secs(((days * 24 + hours) * 60 + minutes) * 60 + seconds))
}
