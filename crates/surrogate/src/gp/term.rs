//! One term of a kernel: how parameters give each point its amplitude, stretch and coordinates.

use std::ops::Range;

use nalgebra::{DMatrix, DVector, DVectorView, DVectorViewMut};

use crate::numeric::covariance::{self, AMPLITUDE, Covariance, FIRST_COORDINATE, STRETCH, Shape};
use crate::numeric::strips::Strips;

/// Some points, as the value of each basis of a [`Structure`](super::structure::Structure) at each.
pub(super) struct Sites {
    pub(super) count: usize,
    pub(super) bases: Vec<DMatrix<f64>>,
}

/// A weighted sum of the functions of one basis.
#[derive(Clone, Debug)]
pub(super) struct Form {
    /// Its index in [`Sites::bases`].
    pub(super) basis: usize,
    /// Where its weights are among the parameters.
    pub(super) weights: Range<usize>,
    pub(super) gain: f64,
}

impl Form {
    fn at(&self, sites: &Sites, parameters: &[f64]) -> DVector<f64> {
        &sites.bases[self.basis] * DVectorView::from(&parameters[self.weights.clone()]) * self.gain
    }

    fn pull_back(&self, sites: &Sites, by_value: &DVector<f64>, gradient: &mut [f64]) {
        let mut own = DVectorViewMut::from(&mut gradient[self.weights.clone()]);
        own.gemv_tr(self.gain, &sites.bases[self.basis], by_value, 1.0);
    }
}

/// A positive quantity, whose logarithm is a parameter plus some forms.
#[derive(Clone, Debug, Default)]
pub(super) struct Field {
    pub(super) level: Option<usize>,
    pub(super) forms: Vec<Form>,
}

impl Field {
    pub(super) fn at(&self, sites: &Sites, parameters: &[f64]) -> DVector<f64> {
        let level = DVector::repeat(sites.count, self.level.map_or(0.0, |level| parameters[level]));
        self.forms.iter().fold(level, |sum, form| sum + form.at(sites, parameters)).map(f64::exp)
    }

    pub(super) fn pull_back(
        &self,
        sites: &Sites,
        by_logarithm: &DVector<f64>,
        gradient: &mut [f64],
    ) {
        self.level.into_iter().for_each(|level| gradient[level] += by_logarithm.sum());
        self.forms.iter().for_each(|form| form.pull_back(sites, by_logarithm, gradient));
    }
}

/// A direction in which the kernel measures distance, in units of `exp(parameters[length])`.
#[derive(Clone, Debug)]
pub(super) struct Coordinate {
    pub(super) length: usize,
    pub(super) course: Course,
}

#[derive(Clone, Debug)]
pub(super) enum Course {
    /// One function of a basis.
    Straight { basis: usize, column: usize },
    /// Steps whose heights are the exponentials of a form's weights: an input, bent but still rising.
    Bent(Form),
    /// A direction across the inputs.
    Ridge(Form),
    /// `tanh(exp(parameters[sharpness]) form)`. Soft, it is an oblique direction; sharp, it parts the
    /// two sides of a surface.
    Front { form: Form, sharpness: usize },
    /// `|form|`, with its corner rounded over `exp(-parameters[sharpness])`. The greater of two smooth
    /// functions is smooth in the size of their difference.
    Kink { form: Form, sharpness: usize },
}

impl Coordinate {
    fn at(&self, sites: &Sites, parameters: &[f64]) -> DVector<f64> {
        let course = match &self.course {
            Course::Straight { basis, column } => sites.bases[*basis].column(*column).into(),
            Course::Bent(form) => &sites.bases[form.basis] * heights(form, parameters),
            Course::Ridge(form) => form.at(sites, parameters),
            Course::Front { form, sharpness } => {
                (form.at(sites, parameters) * parameters[*sharpness].exp()).map(f64::tanh)
            }
            Course::Kink { form, sharpness } => {
                let rounding = (-2.0 * parameters[*sharpness]).exp();
                form.at(sites, parameters).map(|form| (form * form + rounding).sqrt())
            }
        };
        course / parameters[self.length].exp()
    }

    fn pull_back(
        &self,
        sites: &Sites,
        parameters: &[f64],
        values: &DVector<f64>,
        by_value: &DVector<f64>,
        gradient: &mut [f64],
    ) {
        let length = parameters[self.length].exp();
        gradient[self.length] -= by_value.dot(values);
        match &self.course {
            Course::Straight { .. } => {}
            Course::Bent(form) => {
                let by_height = sites.bases[form.basis].tr_mul(by_value) * (form.gain / length);
                let mut own = DVectorViewMut::from(&mut gradient[form.weights.clone()]);
                own += by_height.component_mul(&heights(form, parameters));
            }
            Course::Ridge(form) => form.pull_back(sites, &(by_value / length), gradient),
            Course::Front { form, sharpness } => {
                let steepness = parameters[*sharpness].exp() / length;
                let by_form = by_value
                    .zip_map(values, |by, value| by * steepness * (1.0 - (value * length).powi(2)));
                gradient[*sharpness] += by_form.dot(&form.at(sites, parameters));
                form.pull_back(sites, &by_form, gradient);
            }
            Course::Kink { form, sharpness } => {
                let by_square = by_value.component_div(values) / (length * length);
                gradient[*sharpness] -= by_square.sum() * (-2.0 * parameters[*sharpness]).exp();
                let by_form = by_square.component_mul(&form.at(sites, parameters));
                form.pull_back(sites, &by_form, gradient);
            }
        }
    }
}

fn heights(form: &Form, parameters: &[f64]) -> DVector<f64> {
    DVectorView::from(&parameters[form.weights.clone()])
        .map(|weight: f64| (form.gain * weight).exp())
}

#[derive(Clone, Debug)]
pub(super) struct Term {
    pub(super) shape: Shape,
    pub(super) amplitude: Field,
    pub(super) stretch: Field,
    pub(super) coordinates: Vec<Coordinate>,
    /// Of a product kernel: where the log odds of each coordinate's share are. Otherwise empty.
    pub(super) shares: Vec<usize>,
}

impl Term {
    pub(super) fn covariance(&self) -> Covariance {
        let form = match (&self.shares[..], &self.stretch.forms[..]) {
            ([], []) => covariance::Form::Radial,
            ([], _) => covariance::Form::Stretched,
            _ => covariance::Form::Product,
        };
        Covariance { shape: self.shape, form }
    }

    /// The sites as [`Covariance`] takes them.
    pub(super) fn embed(&self, sites: &Sites, parameters: &[f64]) -> Strips {
        let fields = [&self.amplitude, &self.stretch].map(|field| field.at(sites, parameters));
        let coordinates =
            self.coordinates.iter().map(|coordinate| coordinate.at(sites, parameters));
        let shares =
            self.shares.iter().map(|&at| DVector::repeat(sites.count, logistic(parameters[at])));
        let channels: Vec<_> = fields.into_iter().chain(coordinates).chain(shares).collect();
        let mut points = Strips::default();
        points.fill(sites.count, channels.len(), |row, channel| channels[channel][row]);
        points
    }

    /// Turns a gradient in the embedded points into one in the parameters.
    pub(super) fn pull_back(
        &self,
        sites: &Sites,
        parameters: &[f64],
        points: &Strips,
        by_points: &Strips,
        gradient: &mut [f64],
    ) {
        let column =
            |of: &Strips, channel| DVector::from_fn(sites.count, |row, _| of[(row, channel)]);
        self.amplitude.pull_back(sites, &column(by_points, AMPLITUDE), gradient);
        self.stretch.pull_back(sites, &column(by_points, STRETCH), gradient);
        for (channel, coordinate) in (FIRST_COORDINATE..).zip(&self.coordinates) {
            coordinate.pull_back(
                sites,
                parameters,
                &column(points, channel),
                &column(by_points, channel),
                gradient,
            );
        }
        for (channel, &at) in (FIRST_COORDINATE + self.coordinates.len()..).zip(&self.shares) {
            let share = logistic(parameters[at]);
            gradient[at] += column(by_points, channel).sum() * share * (1.0 - share);
        }
    }
}

fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}
