//! Reads a user's text file, in whatever encoding it was saved.

use std::char::REPLACEMENT_CHARACTER;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::Error;
use crate::source::Source;

impl Source {
    pub(crate) fn read(path: &Path, most: u64) -> Result<Self, Error> {
        let name = path.display().to_string();
        let bytes = read_at_most(path, most)
            .map_err(|error| Error::new(format!("cannot read {name}: {error}")))?;
        Self::decode(&name, &bytes)
    }

    pub(crate) fn decode(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let is_marked = Encoding::for_bom(bytes).is_some();
        let not_text = || {
            Error::new(format!("{name} is not a text file")).help("save it as plain text, in UTF-8")
        };
        if !is_marked && !bytes.iter().take(2).any(|&byte| byte == 0) && bytes.contains(&0) {
            return Err(not_text());
        }
        let (text, used, is_damaged) = encoding(bytes).decode(bytes);
        if text.contains('\0') {
            return Err(not_text());
        }
        let mut source = Self::new(
            name,
            with_line_feeds(text.trim_start_matches('\u{feff}').trim_end_matches('\x1a')),
        );
        match source.text().find(REPLACEMENT_CHARACTER).filter(|_| is_damaged) {
            None => {
                let is_guessed = ![UTF_8, UTF_16LE, UTF_16BE].contains(&used);
                source.guess = is_guessed.then(|| used.name());
                Ok(source)
            }
            Some(at) => {
                let span = at..at + REPLACEMENT_CHARACTER.len_utf8();
                Err(Error::at(&source, span, "this character is not in the encoding of the rest")
                    .help("type it again, and save the file as UTF-8"))
            }
        }
    }
}

/// Reads a file, pipe or device, unless it has more than `most` bytes.
pub(crate) fn read_at_most(path: &Path, most: u64) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    let mut bytes = Vec::with_capacity(if size > most { 0 } else { size as usize });
    if size > most || file.take(most + 1).read_to_end(&mut bytes)? as u64 > most {
        return Err(io::Error::other(format!("it is larger than the limit of {} MB", most >> 20)));
    }
    Ok(bytes)
}

/// The same text with `\n` for every line end, also for the `\r\r\n` of Python's `csv` on Windows.
fn with_line_feeds(text: &str) -> String {
    let (mut plain, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((line, after)) = rest.split_once('\r') {
        plain.extend([line, "\n"]);
        rest = after.strip_prefix("\r\n").or_else(|| after.strip_prefix('\n')).unwrap_or(after);
    }
    plain + rest
}

/// The encoding if there is no byte-order mark, which overrides it.
fn encoding(bytes: &[u8]) -> &'static Encoding {
    /// Guessing is slow, and this much is plenty for it.
    const SAMPLE: usize = 1 << 20;

    match bytes {
        [1..=127, 0, _, 0, ..] => UTF_16LE,
        [0, 1..=127, 0, _, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() || is_mostly_utf8(bytes) => UTF_8,
        _ => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            let sample = &bytes[Encoding::ascii_valid_up_to(bytes).saturating_sub(100)..];
            detector.feed(&sample[..sample.len().min(SAMPLE)], sample.len() <= SAMPLE);
            detector.guess(None, Utf8Detection::Deny)
        }
    }
}

/// One stray byte must not turn every other accent in the file to nonsense.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let sound =
        bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|c| !c.is_ascii());
    sound.count() >= 2 * bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}
