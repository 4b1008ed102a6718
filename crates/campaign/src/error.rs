//! An error in a user's file: what is wrong, where, and what to do.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::source::Source;

/// Something wrong with a user's file. It is displayed as a whole report, from `error:` on.
#[derive(Clone, Debug)]
pub struct Error {
    message: String,
    place: Option<(Source, Range<usize>)>,
    help: Option<String>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        /// A message that quotes a huge cell is cut.
        const LONGEST: usize = 1000;

        let mut message = message.into();
        message.truncate(message.floor_char_boundary(LONGEST));
        Self { message, place: None, help: None }
    }

    pub(crate) fn at(source: &Source, span: Range<usize>, message: impl Into<String>) -> Self {
        let text = source.text();
        let span = text.floor_char_boundary(span.start)..text.ceil_char_boundary(span.end);
        Self { place: Some((source.clone(), span)), ..Self::new(message) }
    }

    #[must_use]
    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    /// Whether its help has these words.
    pub(crate) fn advises(&self, words: &str) -> bool {
        self.help.as_ref().is_some_and(|help| help.contains(words))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// No more of a line is shown on either side of the place.
        const WIDEST: usize = 10_000;

        let excerpt = self.place.iter().map(|(source, span)| {
            // Only the lines in question: a table may have millions.
            let text = source.text();
            let start = text[..span.start].rfind('\n').map_or(0, |end| end + 1);
            let end = text[span.end..].find('\n').map_or(text.len(), |end| span.end + end);
            let start = start.max(text.floor_char_boundary(span.start.saturating_sub(WIDEST)));
            let end = end.min(text.floor_char_boundary(span.start + WIDEST));
            Snippet::source(&text[start..end])
                .line_start(source.line_of(start))
                .path(source.name())
                .annotation(
                    AnnotationKind::Primary.span(span.start - start..span.end.min(end) - start),
                )
        });
        let report = Group::with_title(Level::ERROR.primary_title(&self.message)).elements(excerpt);
        f.write_str(&Renderer::plain().render(&[report]))?;
        self.help.iter().try_for_each(|help| write!(f, "\nhelp: {help}"))
    }
}

impl std::error::Error for Error {}

/// A part of a file, kept for errors that are found later.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    source: Source,
    span: Range<usize>,
}

impl Place {
    pub(crate) fn new(source: &Source, span: Range<usize>) -> Self {
        Self { source: source.clone(), span }
    }

    pub(crate) fn error(&self, message: impl Into<String>) -> Error {
        Error::at(&self.source, self.span.clone(), message)
    }
}

/// The one of `known` that `word` looks like a slip for.
pub(crate) fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word[..word.floor_char_boundary(200)].to_lowercase();
    let likeness = |known: &str| {
        let known = known[..known.floor_char_boundary(200)].to_lowercase();
        let contained =
            word.len().min(known.len()) > 2 && (word.contains(&known) || known.contains(&word));
        let likeness = strsim::normalized_damerau_levenshtein(&word, &known);
        if contained { likeness.max(0.6) } else { likeness }
    };
    let scored = known.into_iter().map(|known| (likeness(known), known));
    let best = scored.reduce(|best, next| if next.0 > best.0 { next } else { best });
    best.filter(|&(likeness, _)| likeness >= 0.5).map(|(_, known)| known)
}

/// Advice on a word that is none of `known`.
pub(crate) fn suggestion(word: &str, known: &[&str]) -> String {
    match nearest(word, known.iter().copied()) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("use one of `{}`", known.join("`, `")),
    }
}

/// Ends advice, so that more can follow.
pub(crate) fn sentence(advice: String) -> String {
    if advice.ends_with('?') { advice } else { advice + "." }
}
