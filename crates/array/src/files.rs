//! The files of an archive. Each is named by the digest of its content, and so never changes.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use crate::{Fault, npy, tensor};

pub(crate) fn numbers_path(folder: &Path, digest: &str) -> PathBuf {
    folder.join(format!("{digest}.npy"))
}

pub(crate) fn names_path(folder: &Path, digest: &str) -> PathBuf {
    folder.join(format!("{digest}.json"))
}

pub(crate) fn of_numbers(shape: &[usize], numbers: &[f64]) -> Vec<u8> {
    [npy::header(shape), tensor::to_bytes(numbers)].concat()
}

pub(crate) fn of_names(names: &[String]) -> Vec<u8> {
    serde_json::Value::from(names).to_string().into_bytes()
}

/// The first half of the SHA-256, in hexadecimal digits.
pub(crate) fn digest(bytes: &[u8]) -> String {
    Vec::from_iter(Sha256::digest(bytes)[..16].iter().map(|byte| format!("{byte:02x}"))).concat()
}

pub(crate) fn verify(folder: &Path, digest: &str) -> Result<(), Fault> {
    read_whole(&numbers_path(folder, digest), digest).map(drop)
}

pub(crate) fn read(folder: &Path, digest: &str, range: Range<usize>) -> Result<Vec<f64>, Fault> {
    let (path, mut bytes) = (numbers_path(folder, digest), vec![0; 8 * range.len()]);
    let offset = (npy::HEADER + 8 * range.start) as u64;
    let read = File::open(&path).and_then(|file| file.read_exact_at(&mut bytes, offset));
    read.map(|()| tensor::from_bytes(&bytes)).map_err(|cause| unreadable(&path, &cause))
}

pub(crate) fn read_names(folder: &Path, digest: &str) -> Result<Arc<[String]>, Fault> {
    let path = names_path(folder, digest);
    serde_json::from_slice(&read_whole(&path, digest)?)
        .map_err(|cause| unreadable(&path, &cause.into()))
}

pub(crate) fn read_whole(path: &Path, expected: &str) -> Result<Vec<u8>, Fault> {
    match fs::read(path) {
        Ok(bytes) if digest(&bytes) == expected => Ok(bytes),
        Ok(_) => Err(unreadable(path, &io::Error::other("it is damaged"))),
        Err(cause) => Err(unreadable(path, &cause)),
    }
}

fn unreadable(path: &Path, cause: &io::Error) -> Fault {
    Fault(format!(
        "cannot be read from {}: {cause}; restore the file from a backup, or exclude the run",
        path.display()
    ))
}
