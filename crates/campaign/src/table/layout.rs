//! Which of a table's columns has each input and output, given what the user says of its headings.

use emcee_protocol::Headings;

use super::header::Header;
use crate::error::suggestion;
use crate::source::Source;
use crate::{Campaign, Error};

/// Those of an export's columns that are read.
pub(super) const OF_EXPORT: [&str; 2] = ["run_state", "run_cost"];

pub(super) struct Layout<'a> {
    pub(super) header: Header<'a>,
    /// Each name that is asked for, with the heading that it has in this table.
    pub(super) headings: Vec<(&'a str, &'a str)>,
    pub(super) warnings: Vec<String>,
}

/// Fails if `--column` is given a name that the campaign lacks, or gives one twice.
pub(super) fn check(campaign: &Campaign, given: &Headings) -> Result<(), Error> {
    let noises = campaign.outputs.iter().filter_map(|output| output.noise.as_deref());
    let known: Vec<_> = campaign
        .input_names()
        .chain(campaign.output_names())
        .chain(noises)
        .chain(OF_EXPORT)
        .collect();
    for (at, (name, heading)) in given.columns.iter().enumerate() {
        let flag = format!("`--column {name}={heading}`");
        if !known.contains(&name.as_str()) {
            let help = match known.contains(&heading.as_str()) {
                true => format!("the campaign's name comes first: `--column {heading}={name}`"),
                false => suggestion(name, &known),
            };
            return Err(Error::new(format!("{flag} names no input or output")).help(help));
        }
        if let Some((other, its)) =
            given.columns[..at].iter().find(|of| of.0 == *name || of.1 == *heading)
        {
            return Err(Error::new(format!("{flag} does not go with `--column {other}={its}`"))
                .help("give each name one column of its own"));
        }
    }
    Ok(())
}

impl<'a> Layout<'a> {
    /// The columns of the inputs and, `with_outputs`, those of the single numbers that it must have.
    pub(super) fn find(
        source: &'a Source,
        campaign: &'a Campaign,
        given: &'a Headings,
        with_outputs: bool,
    ) -> Result<Self, Error> {
        let heading = |name| (name, given.heading_of(name));
        let outputs: Vec<_> = campaign.output_names().map(heading).collect();
        let mut headings: Vec<_> = campaign.input_names().map(heading).collect();
        if with_outputs {
            let numbers =
                campaign.outputs.iter().zip(outputs).filter(|(output, _)| output.form.is_none());
            let needed = numbers
                .filter(|(output, (name, heading))| !output.reading.optional || name != heading);
            headings.extend(needed.map(|(_, heading)| heading));
            let noises =
                campaign.outputs.iter().filter_map(|output| output.noise.as_deref()).map(heading);
            let renamed: Vec<_> =
                noises.filter(|noise| noise.0 != noise.1 && !headings.contains(noise)).collect();
            headings.extend(renamed);
            let of_export = OF_EXPORT.into_iter().map(heading);
            headings.extend(of_export.filter(|(name, heading)| name != heading));
            return Self::with(source, headings, given.header.as_deref());
        }
        // Points with no level of fidelity are at the top. A result must always say what it is of.
        let unnamed = |name: &&str| given.heading_of(name) == *name;
        let fidelity = campaign.space.fidelity().map(|fidelity| fidelity.name()).filter(unnamed);
        Self::of_points(source, headings.clone(), &outputs, given).or_else(|error| {
            let Some(fidelity) = fidelity else { return Err(error) };
            headings.retain(|&(name, _)| name != fidelity);
            let layout = Self::of_points(source, headings, &outputs, given)?;
            if layout.header.column(fidelity).is_some() { Err(error) } else { Ok(layout) }
        })
    }

    fn of_points(
        source: &'a Source,
        headings: Vec<(&'a str, &'a str)>,
        outputs: &[(&str, &str)],
        given: &Headings,
    ) -> Result<Self, Error> {
        // A command's flags serve all its tables, and may be meant for its table of results alone.
        let own: Vec<_> = headings.iter().map(|&(name, _)| (name, name)).collect();
        let mut shorter = given.header.clone();
        shorter.iter_mut().for_each(|all| all.retain(|name| outputs.iter().all(|of| of.1 != name)));
        Self::with(source, headings.clone(), given.header.as_deref()).or_else(|error| {
            let other = Self::with(source, headings.clone(), shorter.as_deref());
            let other = other.or_else(|_| Self::with(source, headings, None));
            let mut other = other.or_else(|_| Self::with(source, own, None)).map_err(|_| error)?;
            let found: Vec<_> = other.headings.iter().map(|(_, heading)| *heading).collect();
            other.warnings.push(format!(
                "{} does not fit `--column` or `--header`, and is read by the headings `{}`",
                source.name(),
                found.join("`, `")
            ));
            Ok(other)
        })
    }

    pub(super) fn with(
        source: &'a Source,
        headings: Vec<(&'a str, &'a str)>,
        header: Option<&[String]>,
    ) -> Result<Self, Error> {
        let wanted: Vec<_> = headings.iter().map(|&(_, heading)| heading).collect();
        let header = match (header, Header::find(source, &wanted)) {
            (None, own) => own?,
            (Some(names), Err(_)) => Header::given(source, names, &wanted)?,
            (Some(names), Ok(own)) => own.agreeing_with(source, names, &wanted)?,
        };
        Ok(Self { warnings: header.warnings(source), header, headings })
    }
}
