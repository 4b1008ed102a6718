//! A simulator at each of its levels of fidelity.

use std::path::PathBuf;
use std::sync::Arc;

use emcee_protocol::{Description, Fidelity, Values};

use crate::Error;
use crate::runner::Runner;

pub(crate) struct Runners {
    /// As `[simulator]` says, and with the room that a slot must have for any of the worker's levels.
    pub(crate) roomiest: Arc<Runner>,
    by_level: Option<(Fidelity, Vec<Arc<Runner>>)>,
}

impl Runners {
    /// For a worker that runs the `levels` of these names, or all. This runs other programs.
    pub(crate) fn new(
        mut description: Description,
        levels: &[String],
        [files, runs]: [PathBuf; 2],
        executable: Option<PathBuf>,
    ) -> Result<Self, Error> {
        let runner =
            |description| Runner::new(description, files.clone(), runs.clone(), executable.clone());
        let Some(fidelity) = description.fidelity.take() else {
            return match levels {
                [] => Ok(Self { roomiest: runner(description)?.into(), by_level: None }),
                _ => {
                    Err(Error::Level("the campaign has no fidelity input, and so no levels".into()))
                }
            };
        };
        for name in levels {
            fidelity.named(name).map_err(Error::Level)?;
        }
        let slot = fidelity.room_for(levels).unwrap_or(description.resources);
        let mut by_level = Vec::new();
        for level in &fidelity.levels {
            let share = level.resources.share_of(&description.resources);
            by_level.push(runner(description.at_level(level))?.at_level(slot, share).into());
        }
        description.resources = slot;
        Ok(Self { roomiest: runner(description)?.into(), by_level: Some((fidelity, by_level)) })
    }

    /// The one that makes a run with these inputs.
    pub(crate) fn of(&self, inputs: &Values) -> Arc<Runner> {
        let of_level = self.by_level.as_ref().and_then(|(of, all)| all.get(of.level_of(inputs)?));
        of_level.unwrap_or(&self.roomiest).clone()
    }
}
