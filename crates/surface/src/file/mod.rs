//! The surface file: a line that says what follows, then a body of CBOR. docs/surface-file.md has the format.

mod arrays;
mod body;
mod inputs;
mod results;
mod sharing;

use std::fs::{File, Permissions};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use self::body::Body;
use crate::Surface;

const MAGIC: &str = "emcee surface ";
/// Rises with any change that an older reader would be wrong to ignore.
const FORMAT: u32 = 1;
const LONGEST_HEADER: u64 = 80;
/// The body is not compressed, so this also bounds the memory that loading takes.
const LARGEST_BODY: u64 = 1 << 30;

/// Why a surface could not be saved or loaded. Each message continues the file's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum FileError {
    #[error("cannot be read: {0}")]
    Read(io::Error),
    #[error("cannot be written: {0}")]
    Write(io::Error),
    #[error("is not a surface file")]
    NotASurface,
    #[error("was saved by a newer emcee, in format {0}; this one reads formats up to {FORMAT}")]
    Newer(u32),
    #[error("is cut off: it has {found} of its {expected} bytes")]
    CutOff { found: u64, expected: u64 },
    #[error("is damaged: {0}")]
    Damaged(String),
    #[error("has {0} bytes, and a surface file may have {LARGEST_BODY} at most")]
    TooLarge(u64),
    #[error("cannot hold a model that is not one of emcee's own")]
    ForeignModel,
}

impl FileError {
    /// What the user can do, if there is anything to add.
    pub fn help(&self) -> Option<&'static str> {
        match self {
            Self::NotASurface => Some("`emcee fit CAMPAIGN --out FILE` writes one"),
            Self::Newer(_) => Some("upgrade emcee"),
            Self::CutOff { .. } | Self::Damaged(_) => {
                Some("copy it again, as a binary file, or make it anew with `emcee fit`")
            }
            Self::TooLarge(_) => Some("fit fewer outputs to a file, with `--output`"),
            _ => None,
        }
    }
}

impl Surface {
    /// Whether a file begins as a surface file does.
    pub fn is_file(path: &Path) -> bool {
        let mut start = [0; MAGIC.len()];
        path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == MAGIC.as_bytes()
    }

    /// Writes it to a file, which is replaced whole or not at all.
    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        let bytes = self.to_bytes()?;
        let write = || {
            // A link stays a link, and a pipe or a device is not replaced.
            let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            if path.exists() && !path.is_file() {
                return std::fs::write(path, &bytes);
            }
            let folder = path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
            let as_umask_allows = Permissions::from_mode(0o666);
            let mut file =
                tempfile::Builder::new().permissions(as_umask_allows).tempfile_in(folder)?;
            file.write_all(&bytes)?;
            file.as_file().sync_all()?;
            file.persist(path).map(drop).map_err(|failure| failure.error)
        };
        write().map_err(FileError::Write)
    }

    /// Reads a file that any release has saved. That runs no code, and fits nothing.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        read(BufReader::new(File::open(path).map_err(FileError::Read)?))
    }

    /// The content of its file.
    pub fn to_bytes(&self) -> Result<Vec<u8>, FileError> {
        let mut bytes = Vec::new();
        ciborium::into_writer(&Body::of(self).ok_or(FileError::ForeignModel)?, &mut bytes)
            .map_err(|error| FileError::Write(io::Error::other(error)))?;
        if bytes.len() as u64 > LARGEST_BODY {
            return Err(FileError::TooLarge(bytes.len() as u64));
        }
        let header = format!("{MAGIC}{FORMAT} {} {:08x}\n", bytes.len(), crc32fast::hash(&bytes));
        bytes.splice(..0, header.bytes());
        Ok(bytes)
    }

    /// Reads the content of a file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        read(bytes)
    }
}

fn read(mut file: impl BufRead) -> Result<Surface, FileError> {
    let (mut header, mut body) = (Vec::new(), Vec::new());
    file.by_ref().take(LONGEST_HEADER).read_until(b'\n', &mut header).map_err(FileError::Read)?;
    let (length, checksum) = parse_header(&String::from_utf8_lossy(&header))?;
    if length > LARGEST_BODY {
        return Err(FileError::TooLarge(length));
    }
    file.take(length + 1).read_to_end(&mut body).map_err(FileError::Read)?;
    let [found, expected] = [body.len() as u64, length].map(|bytes| bytes + header.len() as u64);
    if found < expected {
        return Err(FileError::CutOff { found, expected });
    }
    if found > expected || crc32fast::hash(&body) != checksum {
        return Err(FileError::Damaged("its content does not match its checksum".into()));
    }
    let body: Body = ciborium::from_reader(&body[..]).map_err(|error| {
        FileError::Damaged(match error {
            ciborium::de::Error::Semantic(_, what) => what,
            _ => "its body is not well-formed".into(),
        })
    })?;
    body.into_surface().map_err(FileError::Damaged)
}

/// The length of the body, and its CRC-32.
fn parse_header(line: &str) -> Result<(u64, u32), FileError> {
    let damaged = |what: &str| FileError::Damaged(what.into());
    let Some(fields) = line.strip_prefix(MAGIC).filter(|fields| !fields.is_empty()) else {
        return Err(match line {
            "" => damaged("it is empty"),
            _ if MAGIC.starts_with(line) => damaged("it is cut off in its first line"),
            _ => FileError::NotASurface,
        });
    };
    let words: Vec<_> = fields.trim_end().split(' ').collect();
    let parse = || match (words[0].parse().ok()?, &words[1..]) {
        (format, _) if format > FORMAT => Some(Err(FileError::Newer(format))),
        _ if line.ends_with("\r\n") => {
            Some(Err(damaged("its line ends were changed, as if it were text")))
        }
        _ if !line.ends_with('\n') => Some(Err(damaged("it is cut off in its first line"))),
        (FORMAT, [length, checksum]) => {
            Some(Ok((length.parse().ok()?, u32::from_str_radix(checksum, 16).ok()?)))
        }
        _ => None,
    };
    parse().unwrap_or_else(|| Err(damaged("its first line is malformed")))
}
