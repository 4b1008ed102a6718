//! How every command opens a user's table.

use std::path::Path;

use clap::Args;
use emcee_campaign::{Campaign, Decimal, TableFile};
use emcee_protocol::Headings;
use emcee_space::Point;

use crate::failure::{Failure, Outcome};
use crate::output::say;
use crate::progress::during;

/// What a table may leave unclear.
#[derive(Args)]
pub(super) struct Form {
    /// The heading under which a table has an input or output. It may be repeated
    #[arg(long = "column", value_name = "NAME=HEADING", help_heading = "Tables")]
    columns: Vec<String>,
    /// The headings of a table that has none, in order. Leave one empty to skip its column
    #[arg(long, value_name = "A,B,C", help_heading = "Tables")]
    header: Option<String>,
    /// The sheet of a workbook, if several have the columns
    #[arg(long, value_name = "NAME", help_heading = "Tables")]
    sheet: Option<String>,
    /// The decimal mark, if a table does not show it
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"], help_heading = "Tables")]
    decimal: Option<String>,
}

impl Form {
    pub(super) fn open(&self, path: &Path) -> Outcome<TableFile> {
        let headings =
            Headings::parse(self.columns.iter().map(String::as_str), self.header.as_deref());
        let headings = headings.map_err(Failure::bad_input)?;
        let mut table = TableFile::open(path)?;
        table.headings = headings;
        table.sheet.clone_from(&self.sheet);
        table.decimal = self
            .decimal
            .as_ref()
            .map(|mark| if mark == "comma" { Decimal::Comma } else { Decimal::Point });
        Ok(table)
    }

    pub(super) fn points(&self, campaign: &Campaign, path: &Path) -> Outcome<Vec<Point>> {
        let table = self.open(path)?;
        let table = during("reading the table", || campaign.read_points(&table))?;
        warn(&table.warnings);
        Ok(table.rows)
    }
}

pub(super) fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(format!("warning: {warning}")));
}
