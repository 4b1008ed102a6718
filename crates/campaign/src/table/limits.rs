//! How large a table may be. Within these limits, reading or importing one takes less than 4 GB.

use crate::Error;

/// In bytes, also when it is unpacked.
pub(super) const LARGEST: u64 = 512 << 20;
const MOST_ROWS: usize = 2_000_000;
/// In the columns that are read.
const MOST_VALUES: usize = 20_000_000;

pub(super) fn too_large(name: &str) -> Error {
    Error::new(format!("{name} unpacks to more than the limit of {} MB", LARGEST >> 20))
        .help("leave out the columns that the campaign has no use for, or split the table")
}

pub(super) fn check_size(name: &str, rows: usize, columns: usize) -> Result<(), Error> {
    let most = MOST_ROWS.min(MOST_VALUES / columns.max(1));
    if rows <= most {
        return Ok(());
    }
    let width = if most < MOST_ROWS { format!(" for {columns} columns") } else { String::new() };
    Err(Error::new(format!("{name} has {rows} rows, which is above the limit of {most}{width}"))
        .help("take a sample of its rows, or split it"))
}
