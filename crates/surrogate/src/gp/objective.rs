//! The negative log posterior of a Gaussian process's parameters, with its gradient.

use nalgebra::DVector;

use super::blocks::{self, Blocks};
use super::factor::{Embedded, JITTER};
use super::scaling::{Scaling, Spread};
use super::structure::Structure;
use super::term::Sites;
use crate::Data;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::covariance::AMPLITUDE;
use crate::numeric::line::{LANES, Line};
use crate::numeric::strips::Strips;

/// More results than this are cut into blocks, which the likelihood takes to be independent.
const LARGEST_BLOCK: usize = 400;

pub(super) struct Objective<'a> {
    pub(super) structure: &'a Structure,
    pub(super) data: Data<'a>,
    /// The variance of each value, if that is known.
    pub(super) doubts: Option<&'a [f64]>,
    spread: Spread,
    blocks: Vec<(Vec<usize>, Sites)>,
    scratch: Scratch,
}

#[derive(Default)]
struct Scratch {
    cholesky: Cholesky,
    root: Strips,
    weights: Strips,
    by_points: Strips,
}

impl<'a> Objective<'a> {
    /// `guess` says which results are neighbours.
    pub(super) fn new(structure: &'a Structure, data: Data<'a>, guess: &[f64]) -> Self {
        let (_, blocks) =
            Blocks::new(&blocks::places(structure, guess, data.points), LARGEST_BLOCK);
        let with_sites = |rows: Vec<usize>| {
            let points: Vec<_> = rows.iter().map(|&row| data.points[row].clone()).collect();
            (rows, structure.sites(&points))
        };
        let blocks = blocks.into_iter().map(with_sites).collect();
        Self {
            structure,
            data,
            doubts: None,
            spread: Spread::of(data.values),
            blocks,
            scratch: Scratch::default(),
        }
    }

    pub(super) fn with_doubts(self, doubts: Option<&'a [f64]>) -> Self {
        Self { doubts, ..self }
    }

    /// Lets `most` blocks, spread over the space, speak for all.
    pub(super) fn with_few_blocks(mut self, most: usize) -> Self {
        let stride = self.blocks.len().div_ceil(most);
        self.blocks = self.blocks.into_iter().step_by(stride).collect();
        self
    }

    /// The mean and variance at each point without its own value, for a latent process.
    pub(super) fn left_out(&mut self, parameters: &[f64]) -> Option<Vec<(f64, f64)>> {
        let Scratch { cholesky, root, weights: inverse, .. } = &mut self.scratch;
        let mut moments = vec![(0.0, 0.0); self.data.values.len()];
        for (rows, sites) in &self.blocks {
            let embedded = Embedded::new(self.structure, parameters, sites).doubting(
                self.doubts,
                rows,
                &Scaling::NONE,
            );
            embedded.factorise(self.structure, JITTER, cholesky).then_some(())?;
            let values: Vec<_> = rows.iter().map(|&row| self.data.values[row]).collect();
            let (solved, _) = cholesky.solve(&values);
            cholesky.invert(root, inverse);
            for (at, &row) in rows.iter().enumerate() {
                let variance = inverse[(at, at)].recip();
                moments[row] =
                    (values[at] - solved[at] * variance, (variance - embedded.doubts[at]).max(0.0));
            }
        }
        Some(moments)
    }

    fn scaling(&self, parameters: &[f64]) -> Scaling {
        self.structure.scaling(parameters, self.data.values, self.spread)
    }

    /// Adds the gradient to `gradient`. `None` where the covariance is not positive definite.
    pub(super) fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let scaling = self.scaling(parameters);
        let mut total = self.structure.penalty(parameters, gradient)
            + scaling.ln_dilation(self.data.values, self.spread);
        let mut by_value = vec![0.0; self.data.values.len()];
        for (rows, sites) in &self.blocks {
            let values: Vec<_> =
                rows.iter().map(|&row| scaling.apply(self.data.values[row])).collect();
            let embedded = Embedded::new(self.structure, parameters, sites).doubting(
                self.doubts,
                rows,
                &scaling,
            );
            let (value, solved) = self.scratch.likelihood(
                self.structure,
                parameters,
                sites,
                &embedded,
                &values,
                gradient,
            )?;
            rows.iter().zip(solved).for_each(|(&row, solved)| by_value[row] = solved);
            total += value;
        }
        for at in self.structure.warp.clone() {
            gradient[at] += self.slope_of_warp(parameters, at, &by_value);
        }
        Some(total)
    }

    /// By central differences, since scaling the results costs next to nothing.
    fn slope_of_warp(&self, parameters: &[f64], at: usize, by_value: &[f64]) -> f64 {
        const STEP: f64 = 1e-6;

        let [below, above] = [-STEP, STEP].map(|step| {
            let mut moved = parameters.to_vec();
            moved[at] += step;
            self.scaling(&moved)
        });
        let change = |(&value, by): (&f64, &f64)| by * (above.apply(value) - below.apply(value));
        let dilation = above.ln_dilation(self.data.values, self.spread)
            - below.ln_dilation(self.data.values, self.spread);
        (self.data.values.iter().zip(by_value).map(change).sum::<f64>() + dilation) / (2.0 * STEP)
    }
}

impl Scratch {
    /// One block's negative log likelihood, and its gradient in the values.
    fn likelihood(
        &mut self,
        structure: &Structure,
        parameters: &[f64],
        sites: &Sites,
        embedded: &Embedded,
        values: &[f64],
        gradient: &mut [f64],
    ) -> Option<(f64, Vec<f64>)> {
        embedded.factorise(structure, JITTER, &mut self.cholesky).then_some(())?;
        let (solved, squares) = self.cholesky.solve(values);
        self.weigh_pairs(&solved);
        let diagonal = DVector::from_fn(sites.count, |row, _| self.weights[(row, row)]);
        for (term, points) in structure.terms.iter().zip(&embedded.terms) {
            term.covariance().pull_back(points, &self.weights, &mut self.by_points);
            for row in 0..sites.count {
                self.by_points[(row, AMPLITUDE)] +=
                    2.0 * JITTER * diagonal[row] * points[(row, AMPLITUDE)].powi(2);
            }
            term.pull_back(sites, parameters, points, &self.by_points, gradient);
        }
        if let Some(noise) = &structure.noise {
            noise.pull_back(sites, &diagonal.component_mul(&embedded.noise), gradient);
        }
        Some(((squares + self.cholesky.ln_determinant()) / 2.0, solved))
    }

    /// The gradient in the lower triangle of `K`: `K⁻¹ - α αᵀ`, halved on the diagonal.
    fn weigh_pairs(&mut self, solved: &[f64]) {
        self.cholesky.invert(&mut self.root, &mut self.weights);
        for (first, strip) in (0..).step_by(LANES).zip(self.weights.strips_mut()) {
            let own =
                Line(std::array::from_fn(|lane| solved.get(first + lane).copied().unwrap_or(0.0)));
            for (column, line) in strip.iter_mut().enumerate().take(first + LANES) {
                line.add_scaled(-solved.get(column).unwrap_or(&0.0), own);
                if let Some(lane) = column.checked_sub(first) {
                    line.0[..lane].fill(0.0);
                    line.0[lane] /= 2.0;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Axis;
    use crate::gp::basis::Layout;
    use crate::gp::{Recipe, Warp};
    use crate::numeric::covariance::Shape;
    use crate::numeric::random::Random;

    #[test]
    fn the_gradient_is_that_of_the_value() {
        let random = &mut Random::new(1, 0);
        let points: Vec<_> = (0..27)
            .map(|row| vec![random.uniform(), f64::from(row % 3), random.uniform()])
            .collect();
        let values: Vec<_> = points.iter().map(|point| (3.0 * point[0]).exp() + point[1]).collect();
        let data = Data {
            axes: &[Axis::Ordered, Axis::Unordered, Axis::Ordered],
            points: &points,
            values: &values,
        };
        let doubts: Vec<_> = points.iter().map(|point| point[2]).collect();
        for (shape, product, warp) in [
            (Shape::Gaussian, false, Some(Warp::Asinh)),
            (Shape::Matern52, false, Some(Warp::Power)),
            (Shape::Matern32, false, None),
            (Shape::Gaussian, true, None),
            (Shape::Matern52, true, Some(Warp::Power)),
        ] {
            let recipe = Recipe {
                shape,
                product,
                varying_variance: true,
                varying_length_scales: !product,
                bends: true,
                ridges: 1,
                fronts: 1,
                kinks: 1,
                additive: true,
                heteroscedastic: true,
                warp,
            };
            let doubts = warp.is_none().then_some(&doubts[..]);
            let structure = Structure::new(recipe, Layout::of(data), true);
            let at: Vec<_> = structure.start.iter().map(|start| start + random.step(0.5)).collect();
            let (mut objective, mut gradient) =
                (Objective::new(&structure, data, &at).with_doubts(doubts), vec![0.0; at.len()]);
            objective.evaluate(&at, &mut gradient).unwrap();
            for (index, slope) in gradient.iter().enumerate() {
                let [below, above] = [-1e-5, 1e-5].map(|step| {
                    let mut moved = at.clone();
                    moved[index] += step;
                    objective.evaluate(&moved, &mut at.clone()).unwrap()
                });
                assert!(((above - below) / 2e-5 - slope).abs() < 1e-5, "{shape:?}, {index}");
            }
        }
    }
}
