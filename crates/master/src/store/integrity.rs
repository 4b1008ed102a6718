//! Finds damage, and makes copies that have none.

use std::path::Path;

use sqlx::{query, query_scalar};

use super::Store;
use crate::Error;

impl Store {
    /// Reads every page. If the campaign `has_run`, an empty database is one that was lost.
    pub(crate) async fn check(&self, has_run: bool) -> Result<(), Error> {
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
    pub(crate) async fn copy_to(&self, file: &Path) -> Result<(), Error> {
        let copy = query("VACUUM INTO CAST(? AS TEXT)").bind(file.as_os_str().as_encoded_bytes());
        copy.execute(&self.reader).await.map(drop).map_err(|error| self.failed(error))
    }
}
