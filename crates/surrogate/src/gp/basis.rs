//! Fixed functions of a point, in which a kernel's variation over the space is linear.

use std::f64::consts::SQRT_2;

use nalgebra::DMatrix;

use crate::numeric::erf::erf;
use crate::{Axis, Data};

const BUMPS: usize = 7;
const BUMP_WIDTH: f64 = 0.17;
const BLOBS: usize = 32;
/// Beyond these numbers of inputs, a quadric has no products, and then no squares.
const MOST_WITH_PRODUCTS: usize = 4;
const MOST_WITH_SQUARES: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Basis {
    /// An input itself, or an indicator for each of its categories.
    Plain(usize),
    /// Gaussian bumps along an input, of length 1 together; or its indicators.
    Bumps(usize),
    /// Smooth steps along an ordered input, which add up to about the input itself.
    Steps(usize),
    /// Gaussian bumps all over the cube, of length 1 together.
    Blobs,
    /// Every input's plain functions.
    Plane,
    /// The monomials of a second-degree surface: the constant, then each input, then the rest.
    Quadric,
}

/// The inputs, as far as the results show them.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Layout {
    /// For an unordered axis, its categories.
    labels: Vec<Option<Vec<f64>>>,
}

impl Layout {
    pub(super) fn of(data: Data<'_>) -> Self {
        let axes = data.axes.iter().enumerate();
        Self {
            labels: axes
                .map(|(input, axis)| (*axis == Axis::Unordered).then(|| data.labels(input)))
                .collect(),
        }
    }

    pub(super) fn inputs(&self) -> usize {
        self.labels.len()
    }

    pub(super) fn is_ordered(&self, input: usize) -> bool {
        self.labels[input].is_none()
    }

    pub(super) fn width(&self, basis: Basis) -> usize {
        self.evaluate(basis, &[vec![0.5; self.inputs()]]).ncols()
    }

    /// A row for each point.
    pub(super) fn evaluate(&self, basis: Basis, points: &[Vec<f64>]) -> DMatrix<f64> {
        let mut rows = Vec::new();
        let centres =
            if basis == Basis::Blobs { even_points(BLOBS, self.inputs()) } else { Vec::new() };
        for point in points {
            match basis {
                Basis::Plain(input) => self.push_plain(&mut rows, input, point),
                Basis::Bumps(input) if !self.is_ordered(input) => {
                    let labels = self.labels[input].iter().flatten();
                    rows.extend(labels.map(|&label| f64::from(label == point[input])));
                }
                Basis::Bumps(input) => {
                    let gap = |bump| (point[input] - bump as f64 / (BUMPS - 1) as f64) / BUMP_WIDTH;
                    push_normalised(&mut rows, (0..BUMPS).map(|bump| gap(bump).powi(2)));
                }
                Basis::Steps(input) => {
                    let spacing = 1.0 / (BUMPS - 1) as f64;
                    let step = |centre: f64| {
                        erf((point[input] - centre) / (0.8 * SQRT_2 * spacing)) * spacing / 2.0
                    };
                    rows.extend((0..BUMPS + 2).map(|index| step((index as f64 - 1.0) * spacing)));
                }
                Basis::Blobs => {
                    let variance = 0.12f64.powi(2) * self.inputs() as f64;
                    let gap = |centre: &Vec<f64>| {
                        centre.iter().zip(point).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
                    };
                    push_normalised(&mut rows, centres.iter().map(|centre| gap(centre) / variance));
                }
                Basis::Plane => {
                    (0..self.inputs()).for_each(|input| self.push_plain(&mut rows, input, point))
                }
                Basis::Quadric => push_quadric(&mut rows, point),
            }
        }
        DMatrix::from_row_slice(points.len(), rows.len() / points.len().max(1), &rows)
    }

    fn push_plain(&self, rows: &mut Vec<f64>, input: usize, point: &[f64]) {
        /// Two categories are then as far apart as two random numbers, about.
        const HEIGHT: f64 = 0.3;

        match &self.labels[input] {
            Some(labels) => {
                rows.extend(labels.iter().map(|&label| HEIGHT * f64::from(label == point[input])));
            }
            None => rows.push(point[input] - 0.5),
        }
    }
}

/// Adds a Gaussian of each squared distance, scaled so that together they have length 1.
fn push_normalised(rows: &mut Vec<f64>, squared_distances: impl Iterator<Item = f64>) {
    let start = rows.len();
    rows.extend(squared_distances);
    let row = &mut rows[start..];
    let nearest = row.iter().copied().fold(f64::INFINITY, f64::min);
    row.iter_mut().for_each(|entry| *entry = ((nearest - *entry) / 2.0).exp());
    let length = row.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    row.iter_mut().for_each(|entry| *entry /= length);
}

fn push_quadric(rows: &mut Vec<f64>, point: &[f64]) {
    let centred = |input: usize| 2.0 * point[input] - 1.0;
    rows.push(1.0);
    rows.extend((0..point.len()).map(centred));
    for input in (0..point.len()).filter(|_| point.len() <= MOST_WITH_SQUARES) {
        let first = if point.len() <= MOST_WITH_PRODUCTS { 0 } else { input };
        rows.extend((first..=input).map(|other| centred(input) * centred(other) / 2.0));
    }
}

/// A Kronecker sequence on the generalised golden ratio.
fn even_points(count: usize, dims: usize) -> Vec<Vec<f64>> {
    let ratio = (0..40).fold(2.0, |ratio: f64, _| (1.0 + ratio).powf(1.0 / (dims + 1) as f64));
    let coordinate =
        |index: usize, axis: usize| (0.5 + index as f64 / ratio.powi(axis as i32 + 1)).fract();
    (0..count).map(|index| (0..dims).map(|axis| coordinate(index, axis)).collect()).collect()
}
