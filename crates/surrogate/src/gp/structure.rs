//! A Gaussian process's kernel and priors, laid out over one vector of parameters.

use std::ops::Range;

use super::basis::{Basis, Layout};
use super::recipe::{Recipe, Warp};
use super::scaling::{Scaling, Spread};
use super::term::{Coordinate, Course, Field, Form, Sites, Term};

// Prior standard deviations of logarithms: of a length, of an amplitude, and of how an amplitude
// (or the noise), all lengths, or one length vary over the space.
const LENGTH_SD: f64 = 1.5;
const AMPLITUDE_SD: f64 = 2.0;
const VARIANCE_FIELD_SD: f64 = 1.5;
const STRETCH: f64 = 0.75;
const BEND: f64 = 0.7;
/// A product kernel can do much of that by itself.
const BEND_IN_A_PRODUCT: f64 = 0.5;
/// Of the log odds of an input's share in a product kernel.
const SHARE_SD: f64 = 3.0;
/// The weights that the prior of a [`Prior::Pooled`] variance is worth.
const FREEDOM: f64 = 10.0;
/// However many inputs there are, a field is expected to vary along about this many.
const AXES_THAT_VARY: f64 = 4.0;

/// The prior of some parameters.
#[derive(Clone, Debug)]
enum Prior {
    Normal {
        index: usize,
        centre: f64,
        sd: f64,
    },
    /// Normal around zero, with a common variance that is integrated out. So the results decide how
    /// strongly a field varies: hardly at all, or far more than usual.
    Pooled(Range<usize>),
    /// Flat within `reach` of the centre, with steep sides.
    Flat {
        index: usize,
        centre: f64,
        reach: f64,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Structure {
    pub(super) recipe: Recipe,
    pub(super) layout: Layout,
    bases: Vec<Basis>,
    /// The last is on all inputs.
    pub(super) terms: Vec<Term>,
    /// The prior variance of the constant that all outputs share.
    pub(super) of_constant: f64,
    /// The variance of the noise, if there is any.
    pub(super) noise: Option<Field>,
    /// Where the warp's parameters are.
    pub(super) warp: Range<usize>,
    /// Whether the values are fitted as they are, and not standardised.
    pub(super) is_latent: bool,
    priors: Vec<Prior>,
    /// Where a search starts if nothing better is known.
    pub(super) start: Vec<f64>,
    /// The parameters that a stationary recipe has too, in its order.
    pub(super) plain: Vec<usize>,
}

impl Structure {
    pub(super) fn new(recipe: Recipe, layout: Layout, noisy: bool) -> Self {
        let inputs: Vec<_> = (0..layout.inputs()).collect();
        let mut this = Self {
            recipe,
            layout,
            bases: Vec::new(),
            terms: Vec::new(),
            of_constant: 1.0,
            noise: None,
            warp: 0..0,
            is_latent: false,
            priors: Vec::new(),
            start: Vec::new(),
            plain: Vec::new(),
        };
        let alone = Recipe {
            varying_variance: true,
            varying_length_scales: true,
            ..Recipe::stationary(recipe.shape)
        };
        for input in inputs.chunks(1).filter(|_| recipe.additive) {
            this.add_term(alone, input);
        }
        this.plain.clear();
        this.add_term(recipe, &inputs);
        if noisy {
            let level = Some(this.parameter(-9.0, 7.0, -5.0));
            this.plain.extend(level);
            let forms = if recipe.heteroscedastic {
                this.variation(&inputs, VARIANCE_FIELD_SD)
            } else {
                Vec::new()
            };
            this.noise = Some(Field { level, forms });
        }
        let first = this.start.len();
        match recipe.warp {
            Some(Warp::Asinh) => _ = [(); 2].map(|()| this.parameter(0.0, 2.0, 0.0)),
            Some(Warp::Power) => _ = this.parameter(0.5, 1.0, 0.5),
            None => {}
        }
        this.warp = first..this.start.len();
        this
    }

    /// For a latent process. Shifts the priors of a stationary kernel's amplitude and lengths, in their
    /// logarithms.
    pub(super) fn latent(mut self, amplitude: f64, length: f64) -> Self {
        for prior in &mut self.priors {
            if let Prior::Normal { index, centre, .. } = prior {
                *centre +=
                    if self.terms[0].amplitude.level == Some(*index) { amplitude } else { length };
                self.start[*index] = *centre;
            }
        }
        Self { is_latent: true, ..self }
    }

    /// Leaves the likelihood alone to choose among all plausible parameters, and holds the constant
    /// at the mean of the results.
    pub(super) fn without_priors(mut self) -> Self {
        /// In standard deviations of the priors that go.
        const PLAUSIBLE: f64 = 4.0;

        for prior in &mut self.priors {
            if let Prior::Normal { index, centre, sd } = *prior {
                *prior = Prior::Flat { index, centre, reach: PLAUSIBLE * sd };
            }
        }
        Self { of_constant: 0.0, ..self }
    }

    /// How `values` are scaled at these parameters.
    pub(super) fn scaling(&self, parameters: &[f64], values: &[f64], spread: Spread) -> Scaling {
        match self.is_latent {
            true => Scaling::NONE,
            false => Scaling::new(values, spread, self.recipe.warp, &parameters[self.warp.clone()]),
        }
    }

    pub(super) fn sites(&self, points: &[Vec<f64>]) -> Sites {
        Sites {
            count: points.len(),
            bases: self.bases.iter().map(|&basis| self.layout.evaluate(basis, points)).collect(),
        }
    }

    /// The negative logarithm of the prior density, whose gradient is added to `gradient`.
    pub(super) fn penalty(&self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let penalty = |prior: &Prior| match *prior {
            Prior::Normal { index, centre, sd } => {
                let deviation = (parameters[index] - centre) / sd;
                gradient[index] += deviation / sd;
                deviation * deviation / 2.0
            }
            Prior::Flat { index, centre, reach } => {
                const STEEPNESS: f64 = 100.0;

                let deviation = parameters[index] - centre;
                let excess = deviation - deviation.clamp(-reach, reach);
                gradient[index] += STEEPNESS * excess;
                STEEPNESS * excess * excess / 2.0
            }
            Prior::Pooled(ref weights) => {
                let squares: f64 =
                    parameters[weights.clone()].iter().map(|weight| weight * weight).sum();
                let count = FREEDOM + weights.len() as f64;
                weights
                    .clone()
                    .for_each(|at| gradient[at] += count * parameters[at] / (FREEDOM + squares));
                count / 2.0 * (squares / FREEDOM).ln_1p()
            }
        };
        self.priors.iter().map(penalty).sum()
    }

    fn add_term(&mut self, recipe: Recipe, inputs: &[usize]) {
        let usual_length = (0.25 * (inputs.len() as f64).sqrt()).ln();
        let mut coordinates = Vec::new();
        for &input in inputs {
            let length = self.parameter(usual_length, LENGTH_SD, usual_length - 0.5);
            self.plain.push(length);
            if recipe.bends && self.layout.is_ordered(input) {
                let gain = if recipe.product { BEND_IN_A_PRODUCT } else { BEND };
                coordinates.push(Coordinate {
                    length,
                    course: Course::Bent(self.form(Basis::Steps(input), gain)),
                });
            } else {
                let basis = self.basis(Basis::Plain(input));
                let straight =
                    |column| Coordinate { length, course: Course::Straight { basis, column } };
                coordinates.extend((0..self.layout.width(Basis::Plain(input))).map(straight));
            }
        }
        for _ in 0..recipe.fronts {
            let (length, sharpness) =
                (self.parameter(0.5, 1.5, 0.5), self.parameter(1.0, 1.3, 1.0));
            coordinates.push(Coordinate {
                length,
                course: Course::Front { form: self.form(Basis::Quadric, 1.0), sharpness },
            });
        }
        for _ in 0..recipe.kinks {
            let (length, sharpness) =
                (self.parameter(1.0, 1.5, 1.0), self.parameter(4.0, 2.0, 1.0));
            coordinates.push(Coordinate {
                length,
                course: Course::Kink { form: self.form(Basis::Quadric, 1.0), sharpness },
            });
        }
        for _ in 0..recipe.ridges {
            let length = self.parameter(usual_length + 1.0, LENGTH_SD, usual_length + 0.5);
            coordinates
                .push(Coordinate { length, course: Course::Ridge(self.form(Basis::Plane, 1.0)) });
        }
        let factors = coordinates.iter().filter(|_| recipe.product);
        let shares = factors.map(|_| self.parameter(0.0, SHARE_SD, 0.0)).collect();
        let level = Some(self.parameter(0.0, AMPLITUDE_SD, -0.5));
        self.plain.extend(level);
        let variation = if recipe.varying_variance {
            self.variation(inputs, VARIANCE_FIELD_SD)
        } else {
            Vec::new()
        };
        let stretch =
            if recipe.varying_length_scales { self.variation(inputs, STRETCH) } else { Vec::new() };
        self.terms.push(Term {
            shape: recipe.shape,
            amplitude: Field { level, forms: variation },
            stretch: Field { level: None, forms: stretch },
            coordinates,
            shares,
        });
    }

    /// Forms whose sum has about this standard deviation: half along the axes, and half across them.
    fn variation(&mut self, inputs: &[usize], sd: f64) -> Vec<Form> {
        if let [input] = *inputs {
            return vec![self.form(Basis::Bumps(input), sd)];
        }
        let mut forms = vec![self.form(Basis::Blobs, sd / 2f64.sqrt())];
        let gain = sd / (2.0 * (inputs.len() as f64).min(AXES_THAT_VARY)).sqrt();
        forms.extend(inputs.iter().map(|&input| self.form(Basis::Bumps(input), gain)));
        forms
    }

    fn form(&mut self, basis: Basis, gain: f64) -> Form {
        let weights = self.start.len()..self.start.len() + self.layout.width(basis);
        self.start.resize(weights.end, 0.0);
        self.priors.push(Prior::Pooled(weights.clone()));
        Form { basis: self.basis(basis), weights, gain }
    }

    fn basis(&mut self, basis: Basis) -> usize {
        self.bases.iter().position(|&known| known == basis).unwrap_or_else(|| {
            self.bases.push(basis);
            self.bases.len() - 1
        })
    }

    fn parameter(&mut self, centre: f64, sd: f64, start: f64) -> usize {
        let index = self.start.len();
        self.priors.push(Prior::Normal { index, centre, sd });
        self.start.push(start);
        index
    }
}
