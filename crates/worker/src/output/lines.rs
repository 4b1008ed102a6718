//! The lines of a log of any size, as a terminal would show them.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

/// A longer line is cut at the next blank or comma, and at twice this whatever comes.
const LONGEST_LINE: usize = 1 << 20;

static ESCAPES: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\x1b(\[[0-?]*[ -/]*[@-~]|\(B)").expect("the pattern is valid"));

/// A file that a run has written, or has added to.
pub(super) struct Log {
    pub(super) path: PathBuf,
    /// How many of its bytes were there before the run.
    pub(super) old: u64,
    /// Whether an earlier attempt at the same run wrote those.
    pub(super) is_resumed: bool,
}

impl Log {
    /// Visits each line that the run wrote.
    pub(super) fn for_each(&self, mut visit: impl FnMut(&str)) -> io::Result<()> {
        let unended = self.for_each_ended(&mut visit)?;
        visit(&unended);
        Ok(())
    }

    /// The same, but gives what follows the last line end.
    pub(super) fn for_each_ended(&self, visit: impl FnMut(&str)) -> io::Result<String> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.old))?;
        for_each(BufReader::with_capacity(1 << 16, file), visit)
    }

    /// Visits each line that was there before.
    pub(super) fn for_each_old(&self, mut visit: impl FnMut(&str)) -> io::Result<()> {
        let old = BufReader::new(File::open(&self.path)?.take(self.old));
        let unended = for_each(old, &mut visit)?;
        // An attempt that was interrupted may have left its last line cut off.
        if !self.is_resumed {
            visit(&unended);
        }
        Ok(())
    }

    /// How many bytes the run wrote.
    pub(super) fn size(&self) -> io::Result<u64> {
        Ok(self.path.metadata()?.len().saturating_sub(self.old))
    }

    /// The whole lines in the last `size` of those.
    pub(super) fn last(&self, size: u64) -> io::Result<String> {
        last_after(&self.path, size, self.old)
    }
}

/// Visits each line, without colour codes, and gives what follows the last. A carriage return ends
/// a line too.
pub(super) fn for_each(mut log: impl BufRead, mut visit: impl FnMut(&str)) -> io::Result<String> {
    let (mut line, mut last_end) = (Vec::new(), None);
    loop {
        let chunk = log.fill_buf()?;
        if chunk.is_empty() {
            return Ok(plain(&line).into_owned());
        }
        let overlong = line.len() >= LONGEST_LINE;
        let end = chunk.iter().position(|&byte| {
            matches!(byte, b'\n' | b'\r') || (overlong && matches!(byte, b' ' | b','))
        });
        line.extend_from_slice(&chunk[..end.unwrap_or(chunk.len())]);
        let (used, mark) = end.map_or((chunk.len(), None), |end| (end + 1, Some(chunk[end])));
        log.consume(used);
        let is_same_end = line.is_empty() && (last_end, mark) == (Some(b'\r'), Some(b'\n'));
        if (end.is_some() && !is_same_end) || line.len() >= 2 * LONGEST_LINE {
            visit(&plain(&line));
            line.clear();
        }
        last_end = mark;
    }
}

/// The whole lines in the last `size` bytes of a file, without colour codes.
pub(super) fn last(path: &Path, size: u64) -> io::Result<String> {
    last_after(path, size, 0)
}

fn last_after(path: &Path, size: u64, first: u64) -> io::Result<String> {
    let mut file = File::open(path)?;
    let start = file.metadata()?.len().saturating_sub(size).max(first);
    file.seek(SeekFrom::Start(start))?;
    let mut bytes = Vec::new();
    file.take(size).read_to_end(&mut bytes)?;
    let text = plain(&bytes).replace("\r\n", "\n").replace('\r', "\n");
    let whole = text.trim_end().split_once('\n').filter(|_| start > first).map(|(_, whole)| whole);
    Ok(whole.unwrap_or(text.trim_end()).to_owned())
}

fn plain(bytes: &[u8]) -> Cow<'_, str> {
    let text = String::from_utf8_lossy(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes));
    if bytes.contains(&0x1b) { ESCAPES.replace_all(&text, "").into_owned().into() } else { text }
}
