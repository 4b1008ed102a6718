//! A Gaussian process at its most probable parameters, conditioned on the results.
//!
//! With many results, each block of the space has an expert of its own, which is conditioned on the
//! block and on a halo around it. An expert has as many results as the largest exact fit, so no
//! accuracy is lost when the first is split in two.

mod saving;

use std::sync::{Arc, OnceLock};

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::blocks::{self, Blocks};
use super::factor::{Embedded, JITTER};
use super::objective::Objective;
use super::scaling::{Scaling, Spread};
use super::structure::Structure;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::product::add_product;
use crate::numeric::strips::{Part, Strips};
use crate::saved::State;
use crate::{Joint, Marginal, PointTable, Posterior, Region, SavedModel};

const RESULTS_OF_AN_EXPERT: usize = 1500;
/// Points that are predicted together.
const BATCH: usize = 512;

/// What a process is conditioned on.
struct Results {
    points: Vec<Vec<f64>>,
    values: Vec<f64>,
    /// The variance of each value, if that is known.
    doubts: Option<Vec<f64>>,
}

pub(crate) struct Conditioned {
    structure: Structure,
    parameters: Vec<f64>,
    results: Results,
    scaling: Scaling,
    blocks: Blocks,
    experts: Vec<Expert>,
}

struct Expert {
    results: Embedded,
    values: Vec<f64>,
    /// Kept only by a sole expert: the factors of many would take gigabytes.
    cholesky: Option<OnceLock<Arc<Cholesky>>>,
    /// `K⁻¹ y`, as a row. With it, a mean takes no factor.
    weights: OnceLock<Strips>,
}

impl Expert {
    fn factor(&self, structure: &Structure) -> Arc<Cholesky> {
        let factorise = || {
            let mut cholesky = Cholesky::default();
            let mut jitters = (0..7).map(|step| JITTER * 100f64.powi(step));
            if !jitters.any(|jitter| self.results.factorise(structure, jitter, &mut cholesky)) {
                // Only numbers that are not finite get here, and they show in the predictions.
                let count = self.values.len();
                cholesky.factorise(|matrix| matrix.fill(count, count, |a, b| f64::from(a == b)));
            }
            Arc::new(cholesky)
        };
        self.cholesky.as_ref().map_or_else(factorise, |kept| kept.get_or_init(factorise).clone())
    }

    fn weights(&self, structure: &Structure) -> &Strips {
        self.weights.get().unwrap_or_else(|| self.solve(&self.factor(structure)))
    }

    /// The factor, from which the weights are solved on the way.
    fn cholesky(&self, structure: &Structure) -> Arc<Cholesky> {
        let cholesky = self.factor(structure);
        self.solve(&cholesky);
        cholesky
    }

    fn solve(&self, cholesky: &Cholesky) -> &Strips {
        self.weights.get_or_init(|| {
            let ((solved, _), mut weights) = (cholesky.solve(&self.values), Strips::default());
            weights.fill(1, solved.len(), |_, column| solved[column]);
            weights
        })
    }
}

/// What an expert says of some points.
struct Opinion {
    points: Embedded,
    /// Each point's mean, and the derivative of the output in what was fitted.
    means: Vec<(f64, f64)>,
    /// The prior covariance of each point with each result.
    cross: Strips,
}

impl Conditioned {
    pub(super) fn new(objective: &Objective<'_>, parameters: Vec<f64>) -> Self {
        let results = Results {
            points: objective.data.points.to_vec(),
            values: objective.data.values.to_vec(),
            doubts: objective.doubts.map(<[f64]>::to_vec),
        };
        Self::on(objective.structure.clone(), parameters, results)
    }

    fn on(structure: Structure, parameters: Vec<f64>, results: Results) -> Self {
        let Results { points, values, doubts } = &results;
        let spread = doubts.is_none().then(|| Spread::of(values));
        let scaling = structure.scaling(&parameters, values, spread);
        let places = blocks::places(&structure, &parameters, points);
        let is_exact = points.len() <= RESULTS_OF_AN_EXPERT;
        let (blocks, members) =
            Blocks::new(&places, RESULTS_OF_AN_EXPERT / if is_exact { 1 } else { 2 });
        let expert = |block: &Vec<usize>| {
            let rows = blocks::with_halo(&places, block, RESULTS_OF_AN_EXPERT);
            let own: Vec<_> = rows.iter().map(|&row| points[row].clone()).collect();
            Expert {
                results: Embedded::new(&structure, &parameters, &structure.sites(&own))
                    .doubting(doubts.as_deref(), &rows),
                values: rows.iter().map(|&row| scaling.apply(values[row])).collect(),
                cholesky: is_exact.then(OnceLock::new),
                weights: OnceLock::new(),
            }
        };
        let experts = members.iter().map(expert).collect();
        Self { structure, parameters, results, scaling, blocks, experts }
    }

    /// The experts that any of the points belong to, each with the indices of those.
    fn share_out(&self, points: &[Vec<f64>]) -> Vec<(&Expert, Vec<usize>)> {
        let mut shares: Vec<_> = self.experts.iter().map(|expert| (expert, Vec::new())).collect();
        if let [(_, rows)] = &mut shares[..] {
            rows.extend(0..points.len());
        } else if !points.is_empty() {
            let places = blocks::places(&self.structure, &self.parameters, points);
            (0..points.len()).for_each(|row| shares[self.blocks.find(&places, row)].1.push(row));
        }
        shares.retain(|(_, rows)| !rows.is_empty());
        shares
    }

    fn opinion(&self, expert: &Expert, points: &[Vec<f64>], rows: &[usize]) -> Opinion {
        let own: Vec<_> = rows.iter().map(|&row| points[row].clone()).collect();
        let points = Embedded::new(&self.structure, &self.parameters, &self.structure.sites(&own));
        let (mut cross, mut scaled) = (Strips::default(), Strips::default());
        points.covariance(&self.structure, &expert.results, Part::Whole, &mut cross);
        scaled.clear(rows.len(), 1);
        add_product(&mut scaled, Part::Whole, 1.0, &cross, expert.weights(&self.structure));
        Opinion {
            points,
            means: (0..rows.len()).map(|row| self.scaling.invert(scaled[(row, 0)])).collect(),
            cross,
        }
    }

    /// What `read` makes of each batch's opinion, in the order of the points. It is also given what
    /// `prepare` has made of the batch's expert.
    fn each<P: Sync, T: Send>(
        &self,
        points: &[Vec<f64>],
        prepare: impl Fn(&Expert) -> P + Sync,
        read: impl Fn(Opinion, &P) -> Vec<T> + Sync,
    ) -> Vec<T> {
        let of_expert = |(expert, rows): (&Expert, Vec<usize>)| {
            let prepared = prepare(expert);
            let batch = |rows: &[usize]| read(self.opinion(expert, points, rows), &prepared);
            let answers: Vec<_> = rows.par_chunks(BATCH).flat_map_iter(batch).collect();
            rows.into_iter().zip(answers)
        };
        let mut answers: Vec<_> =
            self.share_out(points).into_par_iter().flat_map_iter(of_expert).collect();
        answers.sort_by_key(|&(row, _)| row);
        answers.into_iter().map(|(_, answer)| answer).collect()
    }
}

impl Opinion {
    /// Whitens [`Self::cross`] on the way.
    fn marginals(&mut self, cholesky: &Cholesky) -> Vec<Marginal> {
        cholesky.whiten(&mut self.cross);
        let marginal = |(row, explained): (usize, f64)| {
            let ((mean, slope), prior) = (self.means[row], self.points.variance(row));
            Marginal {
                mean,
                variance: slope * slope * (prior - explained).max(0.0),
                noise: slope * slope * (self.points.noise[row] + JITTER * prior),
            }
        };
        self.cross.squared_lengths().enumerate().map(marginal).collect()
    }
}

impl Posterior for Conditioned {
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        let cholesky = |expert: &Expert| expert.cholesky(&self.structure);
        self.each(points, cholesky, |mut opinion, cholesky| opinion.marginals(cholesky))
    }

    fn means(&self, points: &[Vec<f64>]) -> Vec<f64> {
        let solve = |expert: &Expert| _ = expert.weights(&self.structure);
        self.each(points, solve, |opinion, ()| {
            opinion.means.into_iter().map(|(mean, _)| mean).collect()
        })
    }

    /// The points of different experts are taken to be independent.
    fn joint(&self, points: &[Vec<f64>]) -> Joint {
        let zeros = DVector::zeros(points.len());
        let mut joint = Joint {
            mean: zeros.clone(),
            covariance: DMatrix::zeros(points.len(), points.len()),
            noise: zeros,
        };
        let of_expert = |(expert, rows): (&Expert, Vec<usize>)| {
            let cholesky = expert.cholesky(&self.structure);
            let mut opinion = self.opinion(expert, points, &rows);
            let (marginals, mut block) = (opinion.marginals(&cholesky), Strips::default());
            opinion.points.covariance(&self.structure, &opinion.points, Part::Lower, &mut block);
            add_product(&mut block, Part::Lower, -1.0, &opinion.cross, &opinion.cross);
            (rows, marginals, opinion.means, block)
        };
        let parts: Vec<_> = self.share_out(points).into_par_iter().map(of_expert).collect();
        for (rows, marginals, means, block) in parts {
            for (index, (&at, marginal)) in rows.iter().zip(marginals).enumerate() {
                (joint.mean[at], joint.noise[at]) = (marginal.mean, marginal.noise);
                joint.covariance[(at, at)] = marginal.variance;
                for (other, &row) in rows.iter().enumerate().skip(index + 1) {
                    joint.covariance[(row, at)] =
                        means[index].1 * means[other].1 * block[(other, index)];
                }
            }
        }
        joint.covariance.fill_upper_triangle_with_lower_triangle();
        joint
    }

    fn regions(&self) -> Vec<Region> {
        vec![crate::whole_cube(self.structure.layout.inputs())]
    }

    fn save(&self, table: &mut PointTable) -> Option<SavedModel> {
        Some(SavedModel(State::Gp(self.saved(table))))
    }
}
