//! Tables go to standard output, and messages to standard error.

use std::fmt::{self, Display};
use std::io::{self, StdoutLock, Write};
use std::mem;

use emcee_campaign::harmless;
use indicatif::ProgressBar;
use tracing::Level;
use tracing_subscriber::fmt::format::Writer;

/// Unlike `eprintln!`, does not panic when the terminal has gone.
pub(crate) fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

/// A CSV table on standard output.
pub(crate) struct Table {
    out: StdoutLock<'static>,
    unwritten: Rows,
}

impl Table {
    pub(crate) fn new(header: impl IntoIterator<Item = impl AsRef<str>>) -> io::Result<Self> {
        let mut table = Self { out: io::stdout().lock(), unwritten: Rows::new() };
        table.row(header).map(|()| table)
    }

    pub(crate) fn row(
        &mut self,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> io::Result<()> {
        const BUFFER: usize = 1 << 16;

        self.unwritten.row(cells)?;
        if self.unwritten.0.get_ref().len() >= BUFFER { self.append(Rows::new()) } else { Ok(()) }
    }

    pub(crate) fn append(&mut self, rows: Rows) -> io::Result<()> {
        let earlier = mem::replace(&mut self.unwritten, rows).0.into_inner();
        self.out.write_all(&earlier.map_err(csv::IntoInnerError::into_error)?)
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.append(Rows::new())?;
        self.out.flush()
    }
}

/// Rows of a [`Table`], which any thread may make. No text in them is a formula to a spreadsheet.
pub(crate) struct Rows(csv::Writer<Vec<u8>>);

impl Rows {
    pub(crate) fn new() -> Self {
        Self(csv::Writer::from_writer(Vec::new()))
    }

    pub(crate) fn row(
        &mut self,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> io::Result<()> {
        Ok(self.0.write_record(cells.into_iter().map(|cell| harmless(cell.as_ref())))?)
    }
}

/// Text from a simulator, without what would command a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "")
}

/// Lines on standard output, each after its label.
pub(crate) fn labelled(lines: &[(String, String)]) -> io::Result<()> {
    let width = lines.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    let indent = format!("\n{:width$}  ", "");
    let mut out = io::stdout().lock();
    lines.iter().try_for_each(|(label, text)| {
        writeln!(out, "{label:width$}  {}", text.replace('\n', &indent))
    })
}

/// Sends the log to standard error. Above a progress bar that is shown, only trouble is logged.
pub(crate) fn start_log(bar: &ProgressBar) {
    let (bar, level) = (bar.clone(), if bar.is_hidden() { Level::INFO } else { Level::WARN });
    let time: fn(&mut Writer<'_>) -> fmt::Result =
        |line| write!(line, "{:.0}", jiff::Timestamp::now());
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_target(false)
        .with_timer(time)
        .log_internal_errors(false)
        .with_writer(move || AboveBar(bar.clone()))
        .init();
}

struct AboveBar(ProgressBar);

impl Write for AboveBar {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.0.suspend(|| io::stderr().write_all(line)).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
