//! The placeholders of a simulator's arguments, environment and templates, and those that go astray.

use std::collections::HashSet;
use std::path::Path;

use emcee_protocol::template::{BUILT_IN, Field, OF_RESOURCES, Rounding, Syntax};
use emcee_space::Space;

use super::braces::solvers_own;
use super::placeholders::is_parameter;
use super::program::LARGEST_TEMPLATE;
use crate::declared::DeclaredCommand;
use crate::encoding::read_at_most;
use crate::error::Place;
use crate::source::Source;

/// One placeholder of an input.
pub(super) struct Use {
    pub(super) input: String,
    /// As it is written, with its delimiters.
    pub(super) text: String,
    pub(super) rounding: Option<Rounding>,
    pub(super) place: Place,
}

#[derive(Default)]
pub(super) struct Uses {
    pub(super) all: Vec<Use>,
    pub(super) cautions: Vec<String>,
}

impl Uses {
    /// A template that cannot be read has none: that is an error only once something is to be run.
    pub(super) fn of(command: &DeclaredCommand, space: &Space) -> Self {
        let (mut this, base) = (Self::default(), &command.base);
        let is_input = |name: &str| space.inputs().iter().any(|input| input.name() == name);
        for (word, place) in command.words.iter().chain(&command.env) {
            let fields = Syntax::WORD.fields(word, is_input);
            let used = fields.filter(|field| !field.is_escaped && is_input(field.name));
            this.all.extend(used.map(|field| Use::new(word, &field, place.clone())));
        }
        for (name, file, _) in &command.templates {
            let bytes = read_at_most(&base.campaign_dir.join(file), LARGEST_TEMPLATE);
            if let Some(source) = bytes.ok().and_then(|bytes| Source::decode(file, &bytes).ok()) {
                let own = solvers_own(source.text(), name, base, is_input);
                this.add_template(&source, &base.delimiters, &own, is_input);
            }
        }
        let unused = space.inputs().iter().map(|input| input.name());
        let unused: Vec<_> =
            unused.filter(|name| this.all.iter().all(|of| of.input != *name)).collect();
        if !unused.is_empty() && base.dakota.is_none() && !reads_inputs_file(command) {
            this.cautions.push(format!(
                "no argument, variable or template has a placeholder for `{}`, so the simulator sees no change unless it reads inputs.json",
                unused.join("`, `")
            ));
        }
        this
    }

    /// `own` has the start of each pair of braces that looks like a default, but is the solver's.
    fn add_template(
        &mut self,
        source: &Source,
        delimiters: &[String; 2],
        own: &[usize],
        is_input: impl Fn(&str) -> bool,
    ) {
        const MOST_JUDGED: usize = 50;
        const MOST_NAMED: usize = 5;

        let (text, mut strays, mut seen, mut end) = (source.text(), Vec::new(), HashSet::new(), 0);
        for field in Syntax::of_file(delimiters).fields(text, &is_input) {
            if field.is_escaped || field.span.start < end {
                continue;
            }
            if is_input(field.name)
                || BUILT_IN.iter().chain(OF_RESOURCES).any(|name| *name == field.name)
            {
                end = field.span.end;
                let place = Place::new(source, field.span.clone());
                self.all.extend(is_input(field.name).then(|| Use::new(text, &field, place)));
            } else if field.has_plain_name()
                && seen.len() < MOST_JUDGED
                && seen.insert(field.name)
                && !is_parameter(text, &field)
            {
                strays.push(field);
            }
        }
        let caution = |field: &Field<'_>| {
            let fate = match field.default.filter(|_| !own.contains(&field.span.start)) {
                Some(default) => format!("becomes {default}"),
                None => "reaches the solver as it is".into(),
            };
            format!(
                "{}:{}: `{}` names no input, and {fate}. If it is the solver's own, write `\\{}` to say so",
                source.name(),
                source.line_of(field.span.start),
                &text[field.span.clone()],
                delimiters[0]
            )
        };
        self.cautions.extend(strays.iter().take(MOST_NAMED).map(caution));
    }
}

impl Use {
    fn new(text: &str, field: &Field<'_>, place: Place) -> Self {
        let text = text[field.span.clone()].to_owned();
        Self { input: field.name.to_owned(), text, rounding: field.rounding(), place }
    }
}

/// Whether an argument, or a script that one names, mentions the file that has every input.
fn reads_inputs_file(command: &DeclaredCommand) -> bool {
    const LARGEST_SCRIPT: u64 = 1 << 20;

    let mentions = |text: &str| text.contains("inputs.json");
    let script = |path: &Path| path.is_file().then(|| read_at_most(path, LARGEST_SCRIPT).ok())?;
    command.words.iter().any(|(word, _)| {
        let path = command.base.campaign_dir.join(word.trim_start_matches("{campaign_dir}/"));
        mentions(word)
            || script(&path).is_some_and(|bytes| mentions(&String::from_utf8_lossy(&bytes)))
    })
}
