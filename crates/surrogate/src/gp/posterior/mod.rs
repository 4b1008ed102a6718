//! A Gaussian process at its most probable parameters, conditioned on the results.
//!
//! With many results, each block of the space has an [`Expert`] of its own, which is conditioned on the
//! block and on a halo around it. An expert has as many results as the largest exact fit, so no
//! accuracy is lost when the first is split in two. Where noise is the limit, it is better to pool all
//! results through [`inducing`] points.

mod expert;
mod inducing;
mod saving;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use self::expert::{Expert, Factors};
use super::blocks::{self, Blocks};
use super::factor::{Embedded, JITTER};
use super::scaling::{Scaling, Spread};
use super::structure::Structure;
use crate::numeric::product::add_product;
use crate::numeric::strips::{Part, Strips};
use crate::saved::State;
use crate::{Data, Joint, Marginal, PointTable, Posterior, Region, SavedModel};

const RESULTS_OF_AN_EXPERT: usize = 1500;
/// Points that are predicted together.
const BATCH: usize = 512;

/// A kernel at its parameters, and the results that it is conditioned on.
struct Process {
    structure: Structure,
    parameters: Vec<f64>,
    scaling: Scaling,
    points: Vec<Vec<f64>>,
    values: Vec<f64>,
    /// The variance of each value, if that is known.
    doubts: Option<Vec<f64>>,
}

impl Process {
    fn new(
        structure: Structure,
        parameters: Vec<f64>,
        data: Data<'_>,
        doubts: Option<&[f64]>,
    ) -> Self {
        Self {
            scaling: structure.scaling(&parameters, data.values, Spread::of(data.values)),
            structure,
            parameters,
            points: data.points.to_vec(),
            values: data.values.to_vec(),
            doubts: doubts.map(<[f64]>::to_vec),
        }
    }

    fn embed(&self, points: &[Vec<f64>], rows: &[usize]) -> Embedded {
        let own: Vec<_> = rows.iter().map(|&row| points[row].clone()).collect();
        Embedded::new(&self.structure, &self.parameters, &self.structure.sites(&own))
    }

    /// Some of the results, with their scaled values.
    fn results(&self, rows: &[usize]) -> (Embedded, Vec<f64>) {
        (
            self.embed(&self.points, rows).doubting(self.doubts.as_deref(), rows, &self.scaling),
            rows.iter().map(|&row| self.scaling.apply(self.values[row])).collect(),
        )
    }

    /// The prior covariance of each of `left` with each of `right`.
    fn cross(&self, left: &Embedded, right: &Embedded) -> Strips {
        let mut cross = Strips::default();
        left.covariance(&self.structure, right, Part::Whole, &mut cross);
        cross
    }
}

pub(crate) struct Conditioned {
    process: Process,
    blocks: Blocks,
    experts: Vec<Expert>,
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
    pub(super) fn new(
        structure: Structure,
        parameters: Vec<f64>,
        data: Data<'_>,
        doubts: Option<&[f64]>,
    ) -> Self {
        let process = Process::new(structure, parameters, data, doubts);
        let inducing = inducing::choose(&process);
        Self::on(process, inducing)
    }

    /// With no `inducing` rows, it has local experts.
    fn on(process: Process, inducing: Vec<usize>) -> Self {
        let (blocks, experts) = if !inducing.is_empty() {
            (Blocks::Leaf(0), vec![Expert::pooling(&process, inducing)])
        } else {
            let places = blocks::places(&process.structure, &process.parameters, &process.points);
            let is_exact = places.rows() <= RESULTS_OF_AN_EXPERT;
            let (blocks, members) =
                Blocks::new(&places, RESULTS_OF_AN_EXPERT / if is_exact { 1 } else { 2 });
            let expert = |block: &Vec<usize>| {
                Expert::local(
                    &process,
                    &blocks::with_halo(&places, block, RESULTS_OF_AN_EXPERT),
                    is_exact,
                )
            };
            (blocks, members.iter().map(expert).collect())
        };
        Self { process, blocks, experts }
    }

    /// The experts that any of the points belong to, each with the indices of those.
    fn share_out(&self, points: &[Vec<f64>]) -> Vec<(&Expert, Vec<usize>)> {
        let mut shares: Vec<_> = self.experts.iter().map(|expert| (expert, Vec::new())).collect();
        if let [(_, rows)] = &mut shares[..] {
            rows.extend(0..points.len());
        } else if !points.is_empty() {
            let places = blocks::places(&self.process.structure, &self.process.parameters, points);
            (0..points.len()).for_each(|row| shares[self.blocks.find(&places, row)].1.push(row));
        }
        shares.retain(|(_, rows)| !rows.is_empty());
        shares
    }

    fn opinion(&self, expert: &Expert, points: &[Vec<f64>], rows: &[usize]) -> Opinion {
        let points = self.process.embed(points, rows);
        let (cross, mut scaled) = (self.process.cross(&points, &expert.points), Strips::default());
        scaled.clear(rows.len(), 1);
        add_product(&mut scaled, Part::Whole, 1.0, &cross, expert.weights(&self.process));
        Opinion {
            points,
            means: (0..rows.len())
                .map(|row| self.process.scaling.invert(scaled[(row, 0)]))
                .collect(),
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
    /// If there is a `covariance`, what the results explain is taken from its lower triangle. It uses up
    /// [`Self::cross`].
    fn marginals(&mut self, factors: &Factors, covariance: Option<&mut Strips>) -> Vec<Marginal> {
        let explained = factors.explain(&mut self.cross, covariance);
        let marginal = |(row, explained): (usize, f64)| {
            let ((mean, slope), prior) = (self.means[row], self.points.variance(row));
            Marginal {
                mean,
                variance: slope * slope * (prior - explained).max(0.0),
                noise: slope * slope * (self.points.noise[row] + JITTER * prior),
            }
        };
        explained.into_iter().enumerate().map(marginal).collect()
    }
}

impl Posterior for Conditioned {
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        let factors = |expert: &Expert| expert.factors(&self.process);
        self.each(points, factors, |mut opinion, factors| opinion.marginals(factors, None))
    }

    fn means(&self, points: &[Vec<f64>]) -> Vec<f64> {
        let solve = |expert: &Expert| _ = expert.weights(&self.process);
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
            let factors = expert.factors(&self.process);
            let (mut opinion, mut block) = (self.opinion(expert, points, &rows), Strips::default());
            opinion.points.covariance(
                &self.process.structure,
                &opinion.points,
                Part::Lower,
                &mut block,
            );
            let marginals = opinion.marginals(&factors, Some(&mut block));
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
        vec![crate::whole_cube(self.process.structure.layout.inputs())]
    }

    fn save(&self, table: &mut PointTable) -> Option<SavedModel> {
        Some(SavedModel(State::Gp(self.saved(table))))
    }
}
