//! An input's `distribution`, and the keys that go with it.

use emcee_space::{Distribution, DistributionError, Input, InputError, Scale, Space};

use super::entry::{Entry, Section};
use super::keys::SCALES;
use crate::Error;

/// The keys that only a distribution has.
const PARAMETERS: [&str; 7] = ["mean", "sd", "shape", "characteristic", "mode", "alpha", "beta"];

/// `None` if the input has no distribution.
pub(super) fn input(entry: &Entry<'_>, keys: &Section<'_>) -> Result<Option<Input>, Error> {
    let Some(choice) = keys.get("distribution") else {
        let stray = PARAMETERS.iter().find_map(|key| keys.get(key));
        return stray.map_or(Ok(None), |stray| {
            Err(stray
                .key_error(format!("`{}` needs a `distribution`", stray.key))
                .help("add one such as `distribution = \"normal\"`"))
        });
    };
    let (name, family, needed) =
        (entry.key, choice.text()?, choice.one_of(&Distribution::FAMILIES)?);
    let takes = format!("a {family} distribution takes `{}`", needed.join("`, `"));
    keys.forbid(&["values", "step"], "does not go with a `distribution`, which is continuous")?;
    if let Some(kind) = keys.get("type").filter(|kind| kind.value().as_str() != Some("real")) {
        return Err(kind.expected("`real`, since a `distribution` is continuous"));
    }
    let foreign =
        PARAMETERS.iter().filter(|key| !needed.contains(key)).find_map(|key| keys.get(key));
    if let Some(foreign) = foreign {
        let message = format!("`{}` does not go with this distribution", foreign.key);
        return Err(foreign.key_error(message).help(takes));
    }
    let mut given = Vec::new();
    for key in PARAMETERS.into_iter().chain(["min", "max"]) {
        given.extend(keys.read(key, Entry::number)?.map(|number| (key, number)));
    }
    let distribution = Distribution::new(&family, &given).map_err(|error| {
        let culprit = match error {
            DistributionError::NotPositive(key) => keys.get(key),
            DistributionError::ModeOutside => keys.get("mode"),
            _ => None,
        };
        culprit.unwrap_or(entry).error(format!("input `{name}` {error}")).help(&takes)
    })?;
    let is_logarithmic = family == "lognormal" && distribution.bounds().0 > 0.0;
    let usual = if is_logarithmic { Scale::Log } else { Scale::Linear };
    let scale = keys.read("scale", |scale| scale.one_of(&SCALES))?.unwrap_or(usual);
    Input::uncertain(name, distribution, scale).map(Some).map_err(|error| {
        entry.error(format!("input `{name}` {error}")).help(match error {
            InputError::LogOfNonPositive(_) => {
                "truncate it with a `min` above 0, or remove `scale`"
            }
            _ => "check the distribution's width against its centre",
        })
    })
}

/// Fails if the constraints keep an input of `table` from following its distribution.
pub(super) fn check_room(table: &Entry<'_>, space: &Space) -> Result<(), Error> {
    let Some(name) = space.cramped_input().map(Input::name) else { return Ok(()) };
    let entries = table.entries()?;
    Err(entries
        .iter()
        .find(|entry| entry.key == name)
        .unwrap_or(table)
        .error(format!("the constraints leave `{name}` too thin a region to follow its distribution"))
        .help("give it `min` and `max` alone, or have the simulator work out what an equation ties to it"))
}
