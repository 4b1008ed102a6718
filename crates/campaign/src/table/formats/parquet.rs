//! Parquet files, less the columns that hold lists or records.

use std::panic::{AssertUnwindSafe, catch_unwind};

use bytes::Bytes;
use parquet::basic::{ConvertedType, Repetition};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::{Type, TypePtr};

use super::grid::{Grid, number, quoted};
use crate::Error;
use crate::source::Source;
use crate::table::limits::{LARGEST, check_size, too_large};

pub(super) fn as_table(name: &str, bytes: &[u8]) -> Result<Source, Error> {
    // The library panics on some damaged files.
    let read = catch_unwind(AssertUnwindSafe(|| read(name, bytes)));
    read.unwrap_or_else(|_| Err(unreadable(name, "it is damaged")))
}

fn read(name: &str, bytes: &[u8]) -> Result<Source, Error> {
    let failed = |cause: ParquetError| unreadable(name, &cause.to_string());
    let file = SerializedFileReader::new(Bytes::copy_from_slice(bytes)).map_err(failed)?;
    let (groups, schema) = (file.metadata().row_groups(), file.metadata().file_metadata().schema());
    let sum = |sum: u64, part: i64| sum.saturating_add(part.unsigned_abs());
    if groups.iter().map(|group| group.total_byte_size()).fold(0, sum) > LARGEST {
        return Err(too_large(name));
    }
    check_size(name, groups.iter().map(|group| group.num_rows()).fold(0, sum) as usize, 1)?;

    let fields: Vec<_> = schema.get_fields().iter().filter(|of| is_flat(of)).cloned().collect();
    let mut grid = Grid::new(name, fields.iter().map(|field| field.name()));
    let flat =
        Type::group_type_builder(schema.name()).with_fields(fields).build().map_err(failed)?;
    for row in file.get_row_iter(Some(flat)).map_err(failed)? {
        grid.row(row.map_err(failed)?.get_column_iter().map(|(_, field)| cell(field)))?;
    }
    Ok(grid.finish())
}

fn is_flat(field: &TypePtr) -> bool {
    let info = field.get_basic_info();
    field.is_primitive()
        && info.repetition() != Repetition::REPEATED
        && info.converted_type() != ConvertedType::INTERVAL
}

fn cell(field: &Field) -> String {
    match field {
        Field::Null => "NA".into(),
        Field::Double(real) => number(real),
        Field::Float(real) => number(real),
        Field::Float16(real) => number(real.to_f32()),
        Field::Str(text) => quoted(text),
        Field::Bytes(bytes) => quoted(bytes.as_utf8().unwrap_or("(bytes)")),
        // Whole numbers, decimals and truth values are themselves, and no date passes for a number.
        other => quoted(&other.to_string()),
    }
}

fn unreadable(name: &str, cause: &str) -> Error {
    Error::new(format!("cannot read {name} as Parquet: {cause}"))
        .help("save it whole, with snappy, gzip, zstd, lz4 or no compression, or as CSV")
}
