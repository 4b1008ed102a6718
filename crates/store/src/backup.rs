//! Finds damage, and makes copies that have none.

use std::path::Path;
use std::time::SystemTime;
use std::{fs, io};

use sqlx::{query, query_scalar};

use crate::{Error, Store};

impl Store {
    /// Reads every page. If the campaign `has_run`, an empty database is one that was lost.
    pub async fn check(&self, has_run: bool) -> Result<(), Error> {
        let verdict = query_scalar::<_, String>("PRAGMA quick_check(1)").fetch_one(&self.reader);
        match verdict.await.map_err(|error| self.failed(error))?.as_str() {
            "ok" if has_run && self.header().await?.is_none() => {
                Err(self.damaged("the file, which is empty although the campaign has run,"))
            }
            "ok" => Ok(()),
            _ => Err(self.damaged("a page")),
        }
    }

    /// Writes the database as it is at one moment to a new or empty file. Commits go on meanwhile.
    pub async fn copy_to(&self, file: &Path) -> Result<(), Error> {
        let copy = query("VACUUM INTO CAST(? AS TEXT)").bind(file.as_os_str().as_encoded_bytes());
        copy.execute(&self.reader).await.map(drop).map_err(|error| self.failed(error))
    }
}

/// Copies a database that another process may be writing.
///
/// The write-ahead log only grows between two changes of the main file, and SQLite ignores a torn
/// end of it. So the copy is sound if the main file stayed as it was.
pub fn copy_database(database: &Path, copy: &Path) -> io::Result<()> {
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
