//! A treed Gaussian process as it is saved: its results, and each leaf of its draws.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::hierarchy::Hierarchy;
use super::kernel::{Input, Kernel, KernelPrior};
use super::model::{MOST_RESULTS, Model};
use super::rule::{Cell, Rule};
use super::settings::TrendPrior;
use super::trace::{Piece, Trace};
use super::trend::Term;
use crate::numeric::matrix::Matrix;
use crate::saved::{self, Leaf, Treed, TrendTerm, require};
use crate::training::Training;
use crate::{Axis, Data, InvalidModel, PointTable};

pub(super) fn save(model: &Model, trace: &Trace, table: &mut PointTable) -> Treed {
    let Training { points, values, offset, scale, .. } = &model.training;
    let term = |term: &Term| match *term {
        Term::Constant => TrendTerm::Constant,
        Term::Slope { column } => TrendTerm::Slope(column),
        Term::Category { column, label } => TrendTerm::Category(column, label),
    };
    Treed {
        rows: table.insert(points.each_row()),
        values: values.clone(),
        offset: *offset,
        scale: *scale,
        trend: model.terms.iter().map(term).collect(),
        draws: trace.draws,
        most_probable_draw: trace.best_draw(),
        leaves: trace.pieces.iter().map(leaf).collect(),
    }
}

fn leaf(Piece { cell, kernel, hierarchy, first_draw, variances }: &Piece) -> Leaf {
    let range = |input: &Input| (!input.linear).then_some(input.range);
    Leaf {
        splits: cell.0.iter().map(|(rule, passes)| (rule.column, rule.value, *passes)).collect(),
        squared_length_scales: kernel.inputs.iter().map(range).collect(),
        nugget: kernel.nugget,
        trend_prior: hierarchy.as_ref().map(|(hierarchy, spread)| saved::TrendPrior {
            centre: hierarchy.centre.as_slice().to_vec(),
            precision: hierarchy.precision.as_slice().to_vec(),
            spread: *spread,
        }),
        first_draw: *first_draw,
        variances: variances.clone(),
    }
}

/// The model can predict, but has none of the priors that a chain needs.
pub(super) fn restore(
    saved: Treed,
    axes: &[Axis],
    table: &PointTable,
) -> Result<(Model, Trace), InvalidModel> {
    let Treed { rows, values, offset, scale, trend, draws, most_probable_draw, leaves } = saved;
    let points = table.get(&rows, axes.len())?;
    let is_sound = Data { axes, points: &points, values: &values }.check().is_ok();
    require(is_sound, "a treed model's results do not match its points")?;
    let term = |term| match term {
        TrendTerm::Constant => Ok(Term::Constant),
        TrendTerm::Slope(column) if column < axes.len() => Ok(Term::Slope { column }),
        TrendTerm::Category(column, label) if column < axes.len() => {
            Ok(Term::Category { column, label })
        }
        _ => Err(InvalidModel("a trend is in an input that does not exist")),
    };
    let most_terms = 1 + axes.len() + Data::MOST_CATEGORIES;
    require((1..=most_terms).contains(&trend.len()), "a trend has no terms, or too many")?;
    let is_hierarchical = leaves.iter().any(|leaf| leaf.trend_prior.is_some());
    let points = Matrix::of_rows(&points, axes.len());
    let model = Model {
        training: Training { axes: axes.to_vec(), points, values, offset, scale },
        tree: None,
        kernel: KernelPrior::LINEAR,
        terms: trend.into_iter().map(term).collect::<Result<_, _>>()?,
        trend_prior: if is_hierarchical { TrendPrior::Hierarchical } else { TrendPrior::Flat },
    };

    // The leaves of each draw share the results out among them.
    let (mut pieces, mut held, mut rows) = (Vec::new(), 0, Vec::new());
    for leaf in leaves {
        let piece = piece(leaf, &model, draws)?;
        piece.cell.select(&model.training.points, &mut rows);
        let is_sized = !rows.is_empty() && (piece.kernel.is_linear() || rows.len() <= MOST_RESULTS);
        require(is_sized, "a leaf has no results, or too many")?;
        held += rows.len() * piece.variances.len();
        pieces.push(piece);
    }
    let is_tiled = draws > 0 && Some(held) == draws.checked_mul(model.training.len());
    let has_best = most_probable_draw.is_none_or(|draw| draw < draws);
    require(is_tiled && has_best, "a treed model's leaves do not match its draws")?;
    Ok((model, Trace::finished(pieces, draws, most_probable_draw)))
}

fn piece(leaf: Leaf, model: &Model, draws: usize) -> Result<Piece, InvalidModel> {
    let Leaf { splits, squared_length_scales, nugget, trend_prior, first_draw, variances } = leaf;
    let is_drawn = !variances.is_empty() && variances.len() <= draws.saturating_sub(first_draw);
    require(is_drawn, "a leaf is in a draw that does not exist")?;
    let rule = |(column, value, passes)| {
        let axis = model.training.axes.get(column);
        let axis = *axis.ok_or(InvalidModel("a split is on an input that does not exist"))?;
        Ok((Rule { column, axis, value }, passes))
    };
    let hierarchy = |saved::TrendPrior { centre, precision, spread }| {
        let terms = model.terms.len();
        let is_sized = centre.len() == terms && precision.len() == terms * terms;
        require(is_sized, "a trend's prior does not match its terms")?;
        let precision = DMatrix::from_vec(terms, terms, precision);
        let hierarchy = Hierarchy { centre: centre.into(), precision, ..Hierarchy::new(0) };
        Ok((Arc::new(hierarchy), spread))
    };
    let input = |range: Option<f64>| Input { range: range.unwrap_or(1.0), linear: range.is_none() };
    Ok(Piece {
        cell: Cell(splits.into_iter().map(rule).collect::<Result<_, _>>()?),
        kernel: Kernel { inputs: squared_length_scales.into_iter().map(input).collect(), nugget },
        hierarchy: trend_prior.map(hierarchy).transpose()?,
        first_draw,
        variances,
    })
}
