//! A full disk or quota on a worker, which is no fault of a run's input.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use tokio::time::sleep;
use tracing::{error, info};

use crate::blocking::blocking;

/// There is room if a file of this size can be written.
const ENOUGH: usize = 64 << 10;
/// A full disk cuts a file off at a multiple of this.
const BLOCK: u64 = 512;

fn is_full(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}

/// Only a trial shows a quota.
pub(crate) fn is_lacking(folder: &Path) -> bool {
    let trial = || {
        fs::create_dir_all(folder)?;
        let mut file = tempfile::tempfile_in(folder)?;
        // Random, or a file system that compresses would find room for it.
        file.write_all(&rand::random_iter().take(ENOUGH).collect::<Vec<u8>>())?;
        file.sync_data()
    };
    trial().is_err_and(|error| is_full(&error))
}

/// A file that was cut off can still end in a number, but a wrong one.
pub(crate) fn may_be_cut_off(file: &Path) -> bool {
    fs::metadata(file).is_ok_and(|file| file.len() > 0 && file.len().is_multiple_of(BLOCK))
}

pub(crate) async fn wait_for(folder: &Path) {
    let is_lacking = async || {
        let folder = folder.to_owned();
        blocking(move || is_lacking(&folder)).await
    };
    if is_lacking().await {
        error!(
            "the disk or quota of {} is full; no run starts here until there is room",
            folder.display()
        );
        while is_lacking().await {
            sleep(Duration::from_secs(2)).await;
        }
        info!("there is room again");
    }
}
