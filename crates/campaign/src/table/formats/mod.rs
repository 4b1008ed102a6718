//! Turns a file of any format into text with a line for each row, which one reader then serves.

mod grid;
mod json;
mod npy;
mod ods;
mod parquet;
mod tecplot;
mod workbook;

use std::io::Read;

use flate2::read::MultiGzDecoder;

use super::limits::{LARGEST, too_large};
use crate::Error;
use crate::source::Source;

/// How files start that are not read, what they are, and what to do.
const FOREIGN: [(&[u8], &str, &str); 8] = [
    (b"\x1f\x8b", "compressed twice", "unpack it"),
    (b"BZh91AY", "compressed with bzip2", "pipe it in: `bzcat FILE | emcee … -`"),
    (b"\xfd7zXZ\0", "compressed with xz", "pipe it in: `xzcat FILE | emcee … -`"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "pipe it in: `zstdcat FILE | emcee … -`"),
    (b"\x89HDF", "an HDF5 file", "save the table as CSV or Parquet"),
    (b"MATLAB 5.0", "a MAT-file", "save the table with `writetable`"),
    (b"ARROW1", "an Arrow file", "save the table as CSV or Parquet"),
    (b"%PDF-", "a PDF file", "save the table as CSV"),
];

/// The text of each table in a file, with its name if it is a sheet. Of a workbook, only the
/// `sheet` that is asked for.
pub(super) fn tables(
    name: &str,
    bytes: &[u8],
    sheet: Option<&str>,
) -> Result<Vec<(String, Source)>, Error> {
    let unpacked = bytes.starts_with(b"\x1f\x8b").then(|| gunzip(name, bytes)).transpose()?;
    let bytes = unpacked.as_deref().unwrap_or(bytes);
    if let Some((_, what, help)) = FOREIGN.iter().find(|(start, ..)| bytes.starts_with(start)) {
        return Err(Error::new(format!("{name} is {what}")).help(*help));
    }
    let table = match bytes {
        _ if workbook::is_workbook(bytes) => return workbook::sheets(name, bytes, sheet),
        [b'P', b'A', b'R', b'1', ..] if bytes.contains(&0) => parquet::as_table(name, bytes)?,
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => npy::as_table(name, bytes)?,
        _ => match Source::decode(name, bytes)? {
            text if json::is_json(&text) => json::as_table(&text)?,
            text if tecplot::is_tecplot(&text) => tecplot::as_table(&text)?,
            text => text,
        },
    };
    Ok(vec![(String::new(), table)])
}

fn gunzip(name: &str, bytes: &[u8]) -> Result<Vec<u8>, Error> {
    let mut unpacked = Vec::new();
    match MultiGzDecoder::new(bytes).take(LARGEST + 1).read_to_end(&mut unpacked) {
        Ok(size) if size as u64 > LARGEST => Err(too_large(name)),
        Ok(_) => Ok(unpacked),
        Err(cause) => Err(Error::new(format!("cannot unpack {name}: {cause}"))
            .help("it is damaged or was cut short, so copy it again")),
    }
}
