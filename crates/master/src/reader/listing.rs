//! Every run, kept in a temporary file so that their number takes no memory.

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::pin::pin;

use emcee_protocol::{ClientError, RunRecord, Values};
use emcee_store::Store;
use futures_util::TryStreamExt;
use serde::Deserializer;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use tokio::io::AsyncWriteExt;

use super::{Reader, Reading, Source};
use crate::Error;
use crate::error::cannot;
use crate::folder::Owner;
use crate::snapshot::Snapshot;

const OPENING: &[u8] = br#"{"runs":"#;
const CLOSING: &[u8] = b"}";

/// Every run, to be gone through any number of times.
pub struct Listing {
    /// A JSON object that has them under `runs`, as a snapshot does.
    file: File,
    /// The values that new inputs had in the earlier runs.
    previously: Values,
}

impl Reader<'_> {
    /// As [`runs`](Self::runs), in memory that does not grow with their number.
    pub async fn listing(&self) -> Result<Reading<Listing>, Error> {
        let (file, source) = self.list().await?;
        Ok(Reading {
            value: Listing { file, previously: self.campaign.previously.clone() },
            source,
        })
    }

    /// Tries the sources in the order that [`read`](Self::read) does.
    async fn list(&self) -> Result<(File, Source), Error> {
        if let Some(owner) = Owner::living(self.state) {
            if let Some(file) = self.list_from_master().await? {
                return Ok((file, Source::Master));
            }
            if !owner.is_here() {
                let mut file = scratch()?;
                if let Some(as_of) = Snapshot::copy(self.state, &mut file).map_err(no_room)? {
                    return Ok((file, Source::Snapshot { host: owner.host, as_of }));
                }
            }
        }
        let file = self.read_copy(list_from_store).await?;
        Ok((file, self.database_as_source()))
    }

    /// `None` unless the whole list has come.
    async fn list_from_master(&self) -> Result<Option<File>, Error> {
        let mut file = tokio::fs::File::from_std(scratch()?);
        file.write_all(OPENING).await.map_err(no_room)?;
        match self.ask(async |client| client.copy_runs(&mut file).await).await {
            Ok(()) => {}
            Err(ClientError::Write(cause)) => return Err(no_room(cause)),
            Err(_) => return Ok(None),
        }
        let mut file = file.into_std().await;
        file.write_all(CLOSING).map_err(no_room)?;
        Ok(Some(file))
    }
}

async fn list_from_store(store: &Store) -> Result<File, Error> {
    let (mut file, mut parts) = (scratch()?, pin!(store.runs_as_json()));
    file.write_all(OPENING).map_err(no_room)?;
    while let Some(part) = parts.try_next().await? {
        file.write_all(part.as_bytes()).map_err(no_room)?;
    }
    file.write_all(CLOSING).map_err(no_room)?;
    Ok(file)
}

fn scratch() -> Result<File, Error> {
    tempfile::tempfile().map_err(no_room)
}

fn no_room(cause: io::Error) -> Error {
    cannot("keep a list of the runs in", &std::env::temp_dir())(cause)
}

impl Listing {
    /// Gives `take` each run in order, until it fails.
    pub fn each(&mut self, mut take: impl FnMut(RunRecord) -> io::Result<()>) -> io::Result<()> {
        self.file.rewind()?;
        each_in(&self.file, &mut |mut run| {
            // Only a master that has started with the file's new inputs has written them in.
            for (name, value) in &self.previously {
                run.inputs.entry(name).or_insert_with(|| value.clone());
            }
            take(run)
        })
    }
}

fn each_in(json: impl Read, take: &mut dyn FnMut(RunRecord) -> io::Result<()>) -> io::Result<()> {
    let mut runs = Runs { take, failure: None };
    let read = serde_json::Deserializer::from_reader(BufReader::with_capacity(1 << 16, json))
        .deserialize_map(&mut runs);
    runs.failure.map_or_else(|| Ok(read?), Err)
}

/// Hands on each run as it is parsed.
struct Runs<'a> {
    take: &'a mut dyn FnMut(RunRecord) -> io::Result<()>,
    /// Kept apart, since serde would make text of it, and a closed pipe is known by its kind.
    failure: Option<io::Error>,
}

impl<'de> Visitor<'de> for &mut Runs<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of runs")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            match key.as_str() {
                "runs" => map.next_value_seed(&mut *self)?,
                _ => map.next_value::<IgnoredAny>().map(drop)?,
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut runs: A) -> Result<(), A::Error> {
        while let Some(run) = runs.next_element()? {
            if let Err(failure) = (self.take)(run) {
                self.failure = Some(failure);
                return Err(de::Error::custom("the rest is not wanted"));
            }
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Runs<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_seq(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SNAPSHOT: &str = r#"{"status": {"runs": {"done": 2}}, "runs": [
        {"id": 1, "state": "done", "inputs": {}, "chosen_by": "initial", "mark": null},
        {"id": 2, "state": "done", "inputs": {}, "chosen_by": "initial"}]}"#;

    #[test]
    fn a_list_that_is_cut_short_is_an_error() {
        let ids = |json: &str| {
            let mut ids = Vec::new();
            let mut note = |run: RunRecord| {
                ids.push(run.id);
                Ok(())
            };
            each_in(json.as_bytes(), &mut note).map(|()| ids)
        };
        assert_eq!(ids(SNAPSHOT).unwrap(), [1, 2]);
        assert!((0..SNAPSHOT.len()).all(|end| ids(&SNAPSHOT[..end]).is_err()));
    }

    #[test]
    fn a_failure_to_write_keeps_its_kind() {
        let failure = each_in(SNAPSHOT.as_bytes(), &mut |_| Err(io::ErrorKind::BrokenPipe.into()));
        assert_eq!(failure.unwrap_err().kind(), io::ErrorKind::BrokenPipe);
    }
}
