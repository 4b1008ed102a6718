//! A user's text file, in whatever encoding it was saved.

use std::char::REPLACEMENT_CHARACTER;
use std::path::Path;
use std::sync::Arc;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::Error;

/// A file's text, with `\n` for every line end. Cloning is cheap.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    name: Arc<str>,
    text: Arc<str>,
}

impl Source {
    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let bytes = std::fs::read(path)
            .map_err(|error| Error::new(format!("cannot read {name}: {error}")))?;
        let (text, _, is_damaged) = encoding(&bytes).decode(&bytes);
        if text.contains('\0') {
            let error = Error::new(format!("{name} is not a text file"));
            let is_workbook = bytes.starts_with(b"PK") || bytes.starts_with(b"\xD0\xCF");
            return Err(if is_workbook { error.help("save the sheet as CSV") } else { error });
        }
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
        let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        let source = Self { name: name.into(), text: text.into() };
        match source.text.find(REPLACEMENT_CHARACTER).filter(|_| is_damaged) {
            None => Ok(source),
            Some(at) => {
                let span = at..at + REPLACEMENT_CHARACTER.len_utf8();
                Err(Error::at(&source, span, "this character is not in the encoding of the rest")
                    .help("type it again, and save the file as UTF-8"))
            }
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }
}

/// The encoding if there is no byte-order mark, which overrides it.
fn encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=127, 0, _, 0, ..] => UTF_16LE,
        [0, 1..=127, 0, _, ..] => UTF_16BE,
        _ if is_mostly_utf8(bytes) => UTF_8,
        _ => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(bytes, true);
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
