//! What the stored numbers stand for, beyond their names. An edit of the file must not change it unseen.

use std::collections::BTreeMap;

use emcee_campaign::{Campaign, Output};
use emcee_protocol::{Column, Selector, Source};
use emcee_store::{Header, Store};
use serde::{Deserialize, Serialize};

use crate::{Error, findings};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Definitions {
    units: BTreeMap<String, String>,
    sources: BTreeMap<String, Source>,
    columns: BTreeMap<String, Column>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    arrays: BTreeMap<String, ArraySource>,
    /// The settings that the queue was ranked under.
    pub(crate) purpose: String,
}

/// A curve's or a field's `along`, `column` and `branch`. Its grid may change, since it is stored as it came.
type ArraySource = (Option<Selector>, Option<Selector>, Option<usize>);

fn array_source(output: &Output) -> Option<ArraySource> {
    let reading = output.reading.array.as_ref()?;
    Some((reading.along.clone(), reading.column.clone(), output.branch))
}

impl Definitions {
    pub(crate) fn of(campaign: &Campaign) -> Self {
        let unit = |name: &str| Some((name.to_owned(), campaign.unit(name)?.to_owned()));
        Self {
            purpose: findings::subject(campaign),
            units: campaign.input_names().chain(campaign.output_names()).filter_map(unit).collect(),
            sources: campaign
                .outputs
                .iter()
                .map(|of| (of.name.clone(), of.source.clone()))
                .collect(),
            columns: campaign
                .outputs
                .iter()
                .filter_map(|of| Some((of.name.clone(), of.reading.column.clone()?)))
                .collect(),
            arrays: campaign
                .outputs
                .iter()
                .filter_map(|of| Some((of.name.clone(), array_source(of)?)))
                .collect(),
        }
    }

    pub(crate) fn stored(store: &Store, header: &Header) -> Result<Self, Error> {
        let stored = Option::deserialize(&header.definitions).map(Option::unwrap_or_default);
        stored.map_err(|_| Error::Damaged {
            path: store.path().to_owned(),
            what: "the campaign's row".into(),
        })
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    /// Says so if the file gives something another unit. One may be added or removed.
    pub(crate) fn changed_unit(&self, campaign: &Campaign) -> Option<String> {
        self.units.iter().find_map(|(name, then)| {
            let now = campaign.unit(name).filter(|now| now != then)?;
            Some(format!("they have `{name}` in `{then}`, and the file in `{now}`"))
        })
    }

    /// An output that the file now looks for elsewhere.
    pub(crate) fn moved_output<'a>(&self, campaign: &'a Campaign) -> Option<&'a str> {
        let mut outputs = campaign.outputs.iter();
        let moved = outputs.find(|of| {
            self.sources.get(&of.name).is_some_and(|then| {
                *then != of.source
                    || self.columns.get(&of.name) != of.reading.column.as_ref()
                    || self.arrays.get(&of.name) != array_source(of).as_ref()
            })
        });
        moved.map(|output| output.name.as_str())
    }
}
