//! Follows what a running simulator prints, for the operator to see.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::folder::{STDERR, STDOUT};

/// How far standard output and standard error have been sent.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Cursor([u64; 2]);

impl Cursor {
    /// The last `most` bytes of what each stream has gained, and the cursor after them.
    pub(crate) fn advance(mut self, folder: &Path, most: u64) -> (String, Self) {
        let streams = [STDOUT, STDERR].into_iter().zip(&mut self.0);
        (
            streams.filter_map(|(name, sent)| news(&folder.join(name), sent, most).ok()).collect(),
            self,
        )
    }
}

fn news(path: &Path, sent: &mut u64, most: u64) -> io::Result<String> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    let start = size.saturating_sub(most).max(*sent).min(size);
    let mut bytes = vec![0; (size - start) as usize];
    file.read_exact_at(&mut bytes, start)?;
    // A character that is only half written waits for its other half.
    let unfinished = bytes.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
    bytes.truncate(bytes.len() - unfinished);
    let skipped = start.saturating_sub(std::mem::replace(sent, start + bytes.len() as u64));
    let text = String::from_utf8_lossy(&bytes);
    Ok(match text.split_once('\n').filter(|_| skipped > 0) {
        Some((part, whole)) => {
            format!("[{} bytes are left out]\n{whole}", skipped + 1 + part.len() as u64)
        }
        None => text.into_owned(),
    })
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn nothing_is_sent_twice_and_a_gap_is_owned_up_to() {
        let (folder, mut cursor) = (tempfile::tempdir().unwrap(), Cursor::default());
        let mut after = |content: &[u8]| {
            fs::write(folder.path().join(STDOUT), content).unwrap();
            let text;
            (text, cursor) = cursor.advance(folder.path(), 8);
            text
        };
        assert_eq!(after(b"1 \xc2"), "1 ");
        assert_eq!(after("1 °\n".as_bytes()), "°\n");
        assert_eq!(after("1 °\n2222\n3333\n4444\n".as_bytes()), "[10 bytes are left out]\n4444\n");
    }
}
