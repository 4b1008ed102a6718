//! The levels as plain data, and back.

use std::sync::Arc;

use super::kernel::Kernel;
use super::link::Link;
use super::posterior::{LevelAxis, Stack};
use super::stage::Stage;
use super::trials::Results;
use crate::saved::{self, State, require};
use crate::{Axis, InvalidModel, PointTable, SavedModel};

pub(super) fn save(stack: &Stack, table: &mut PointTable) -> Option<SavedModel> {
    let level = |stage: &Arc<Stage>| {
        let link = stage.link.as_ref().map(|(weight, link)| saved::Link {
            weight: *weight,
            rows: table.insert(link.results.points.iter().cloned()),
            values: link.results.values.clone(),
            variances: link.results.variances.clone(),
            draws: link.draws.iter().map(|draw| draw.normals.clone()).collect(),
        });
        let alone = match &stage.alone {
            Some(alone) => Some(alone.save(table)?.0),
            None => None,
        };
        let Stage { level, results, centre, spread, r_squared, .. } = **stage;
        Some(saved::Level { level, results, centre, spread, r_squared, alone, link })
    };
    Some(SavedModel(State::Levels(saved::Levels {
        input: stack.axis.index,
        count: stack.axis.levels,
        levels: stack.stages.iter().map(level).collect::<Option<_>>()?,
    })))
}

pub(crate) fn restore(
    saved::Levels { input, count, levels }: saved::Levels,
    axes: &[Axis],
    table: &PointTable,
) -> Result<Stack, InvalidModel> {
    /// Far more than any campaign may have. A damaged file must not ask for any amount of memory.
    const MOST_LEVELS: usize = 100;

    let axis = LevelAxis { index: input, levels: count };
    let axes = axis.others(axes).ok_or(InvalidModel("the fidelity is not among the inputs"))?;
    let mut stages: Vec<Arc<Stage>> = Vec::new();
    for saved::Level { level, results, centre, spread, r_squared, alone, link } in levels {
        let follows = stages.last().is_none_or(|below| below.level < level);
        require(follows && level < count && count <= MOST_LEVELS, "the levels are out of order")?;
        require(centre.is_finite() && spread.is_normal(), "a level has no scale")?;
        let link = match (link, stages.last()) {
            (Some(link), Some(below)) => {
                Some((link.weight, restore_link(link, below, &axes, table)?))
            }
            (None, None) => None,
            _ => return Err(InvalidModel("a level is not linked to the one below")),
        };
        let weight = link.as_ref().map_or(0.0, |(weight, _)| *weight);
        let is_whole = (0.0..=1.0).contains(&weight) && alone.is_some() == (weight < 1.0);
        require(is_whole, "a level's weights do not add up to 1")?;
        let alone = alone.map(|model| SavedModel(model).restore(&axes, table)).transpose()?;
        let alone = alone.map(Arc::from);
        stages.push(Stage { level, results, centre, spread, alone, link, r_squared }.into());
    }
    Stack::new(axis, axes, stages).ok_or(InvalidModel("no level has a model"))
}

fn restore_link(
    saved::Link { rows, values, variances, draws, .. }: saved::Link,
    below: &Arc<Stage>,
    axes: &[Axis],
    table: &PointTable,
) -> Result<Link, InvalidModel> {
    let is_sized = [values.len(), variances.len()] == [rows.len(); 2]
        && draws.iter().all(|draw| draw.len() == Kernel::size(axes.len()));
    require(is_sized, "a link does not match its results")?;
    let mut results = Results::new(axes);
    let points = if rows.is_empty() { Vec::new() } else { table.get(&rows, axes.len())? };
    for ((point, value), variance) in points.into_iter().zip(values).zip(variances) {
        results.push(point, value, variance);
    }
    Link::new(results, below.clone(), |_| draws).ok_or(InvalidModel("a link has no sound draw"))
}
