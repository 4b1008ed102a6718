//! How every command opens a user's table.

use std::path::Path;

use clap::Args;
use emcee_campaign::{Campaign, Decimal, TableFile};
use emcee_space::Point;

use crate::failure::Outcome;
use crate::output::say;

/// What a table may leave unclear.
#[derive(Args)]
pub(super) struct Form {
    /// The sheet of an xlsx workbook, if several have the columns
    #[arg(long, value_name = "NAME", help_heading = "Tables")]
    sheet: Option<String>,
    /// The decimal mark, if a table does not show it
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"], help_heading = "Tables")]
    decimal: Option<String>,
}

impl Form {
    pub(super) fn open(&self, path: &Path) -> Outcome<TableFile> {
        let mut table = TableFile::open(path)?;
        table.sheet.clone_from(&self.sheet);
        table.decimal = self
            .decimal
            .as_ref()
            .map(|mark| if mark == "comma" { Decimal::Comma } else { Decimal::Point });
        Ok(table)
    }

    pub(super) fn points(&self, campaign: &Campaign, path: &Path) -> Outcome<Vec<Point>> {
        let table = campaign.read_points(&self.open(path)?)?;
        warn(&table.warnings);
        Ok(table.rows)
    }
}

pub(super) fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(format!("warning: {warning}")));
}
