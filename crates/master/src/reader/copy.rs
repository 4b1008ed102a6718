//! Copies a database that a master may be writing.

use std::path::Path;
use std::time::SystemTime;
use std::{fs, io};

/// The write-ahead log only grows between two changes of the main file, and SQLite ignores a torn
/// end of it. So the copy is sound if the main file stayed as it was.
pub(super) fn copy_database(database: &Path, copy: &Path) -> io::Result<()> {
    let version = || -> io::Result<(SystemTime, u64)> {
        let metadata = fs::metadata(database)?;
        Ok((metadata.modified()?, metadata.len()))
    };
    let duplicate = |from: &Path, to: &Path| {
        let mut to = fs::File::create(to)?;
        io::copy(&mut fs::File::open(from)?, &mut to).map(drop)
    };
    for _ in 0..20 {
        let before = version()?;
        duplicate(database, copy)?;
        match duplicate(&database.with_extension("db-wal"), &copy.with_extension("db-wal")) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ if version()? == before => return Ok(()),
            _ => {}
        }
    }
    Err(io::Error::other("it keeps changing"))
}
