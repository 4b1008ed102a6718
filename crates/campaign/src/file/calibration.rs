//! `[calibration]`, and the table that it names.

use std::sync::Arc;

use emcee_analysis::Calibration;
use emcee_sampler::Criterion;
use emcee_space::Space;

use super::entry::{Entry, Section};
use super::keys::{CALIBRATION, DECIMALS, SAMPLER};
use crate::{Campaign, Error, TableFile};

/// Gives the campaign its calibration. A table that cannot be read stops only what needs it.
pub(super) fn read(root: &Section<'_>, campaign: &mut Campaign) -> Result<(), Error> {
    let is_criterion = campaign.sampling.settings.criterion == Criterion::Calibration;
    let Some(entry) = root.get("calibration") else {
        let sampler = root.section("sampler", SAMPLER)?;
        return sampler.get("criterion").filter(|_| is_criterion).map_or(Ok(()), |choice| {
            Err(choice.error("criterion `calibration` needs a `[calibration]` table").help(EXAMPLE))
        });
    };
    let table = entry.section(CALIBRATION)?;
    let required = |key: &str| {
        let lack = || entry.key_error(format!("`calibration` has no `{key}`")).help(EXAMPLE);
        table.get(key).ok_or_else(lack)
    };
    let (observed, list) = (required("observed")?, required("parameters")?);
    let mut parameters = Vec::new();
    for item in list.items()? {
        parameters.push(parameter(&item, &campaign.space, &parameters)?);
    }
    if parameters.is_empty() {
        return Err(list.expected("the names of one or more inputs"));
    }
    let discrepancy = table.read("discrepancy", Entry::flag)?.unwrap_or_default();
    let (name, sheet) = (observed.text()?, table.read("sheet", Entry::text)?);
    let decimal = table.read("decimal", |mark| mark.one_of(&DECIMALS))?;

    let measured = TableFile::open(&campaign.folder.join(&name))
        .map_err(|error| observed.error(error.message()))
        .and_then(|file| {
            let file = TableFile { name, sheet, decimal, ..file };
            campaign.read_measurements(&file, &parameters).map_err(in_terms_of_keys)
        });
    let calibration = measured.map(|table| {
        campaign.cautions.extend(table.warnings.iter().cloned());
        (Arc::new(Calibration::new(parameters, table.rows, discrepancy)), table.warnings)
    });
    campaign.sampling.settings.calibration =
        calibration.as_ref().ok().filter(|_| is_criterion).map(|(of, _)| of.clone());
    campaign.calibration = Some(calibration);
    Ok(())
}

const EXAMPLE: &str =
    r#"under `[calibration]`, write `observed = "measured.csv"` and `parameters = ["roughness"]`"#;

fn parameter(item: &Entry<'_>, space: &Space, earlier: &[usize]) -> Result<usize, Error> {
    let names: Vec<_> = space.inputs().iter().map(|input| input.name()).zip(0..).collect();
    let index = item.one_of(&names)?;
    let (obstacle, help) = if earlier.contains(&index) {
        ("is listed twice", "remove one")
    } else if !space.inputs()[index].is_ordered() {
        (
            "has categories or levels, and a parameter is a number",
            "calibrate once for each of its values",
        )
    } else if space.tied_inputs().contains(&index) {
        (
            "is tied to other inputs by an equation",
            "have the simulator work one of them out from the rest",
        )
    } else {
        return Ok(index);
    };
    Err(item.error(format!("input `{}` {obstacle}", names[index].0)).help(help))
}

/// No command's flags apply to this table, so advice that names them is put in other words.
fn in_terms_of_keys(error: Error) -> Error {
    let advice = [
        (
            "--decimal",
            r#"say which the decimal mark is: `decimal = "point"` or `"comma"` in `[calibration]`"#,
        ),
        ("--sheet", r#"choose one with `sheet = "NAME"` in `[calibration]`"#),
        (
            "--",
            "the header must name each input that is no parameter, and the outputs that were measured",
        ),
    ];
    let replaced = advice.into_iter().find(|(flag, _)| error.advises(flag));
    replaced.into_iter().fold(error, |error, (_, help)| error.help(help))
}
