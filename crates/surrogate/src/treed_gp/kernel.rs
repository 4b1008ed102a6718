//! The parameters of a leaf's correlation function: their prior, and proposals to change them.

use std::f64::consts::TAU;

use crate::numeric::random::Random;

/// The least nugget, and the only one of a model that learns none.
pub(super) const NUGGET_FLOOR: f64 = 1e-10;

/// How one input, or all in an isotropic kernel, enters the correlation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Input {
    /// `d` of equation 3.
    pub(super) range: f64,
    /// Whether it has jumped to the limiting linear model, and acts through the trend alone.
    pub(super) linear: bool,
}

impl Input {
    fn weight(&self) -> f64 {
        if self.linear { 0.0 } else { 1.0 / self.range }
    }
}

/// The correlation function `K` of equations 2 and 3.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Kernel {
    pub(super) inputs: Vec<Input>,
    /// `g` of equation 2.
    pub(super) nugget: f64,
}

impl Kernel {
    /// Whether this is the limiting linear model, in which `K = (1 + g) I`.
    pub(super) fn is_linear(&self) -> bool {
        self.inputs.iter().all(|input| input.linear)
    }

    /// The weight of an axis in the squared distance.
    pub(super) fn weight(&self, column: usize) -> f64 {
        let input = self.inputs.get(column).or(self.inputs.first());
        input.map_or(0.0, Input::weight)
    }

    /// Whether both give the same correlations. The range of a linear input has no effect.
    pub(super) fn acts_like(&self, other: &Self) -> bool {
        let weights = self.inputs.iter().map(Input::weight);
        self.nugget == other.nugget && weights.eq(other.inputs.iter().map(Input::weight))
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.inputs.clone_from(&other.inputs);
        self.nugget = other.nugget;
    }
}

/// Which parameters a kernel has. Each proposal edits a kernel in place and returns the logarithm
/// of its acceptance ratio apart from the likelihood, or `None` if there is nothing to try.
#[derive(Clone, Copy, Debug)]
pub(super) struct KernelPrior {
    /// The number of ranges.
    pub(super) ranges: usize,
    /// Whether inputs may jump to the linear model.
    pub(super) jumps: bool,
    /// Whether the nugget is learnt.
    pub(super) nugget: bool,
}

/// How far a kernel drawn near another strays from it: standard deviations of logarithms, and the
/// chance that an input differs in being linear.
const NEAR_RANGE: f64 = 0.5;
const NEAR_NUGGET: f64 = 1.5;
const NEAR_FLIP: f64 = 0.1;

/// The reach of steps in a logarithm. Long ones let a range or a nugget fall many decades in a short
/// burn-in, and cross from a mode that takes detail for noise to one that follows it.
const SHORT_STEP: f64 = 0.7;
const LONG_STEP: f64 = 3.0;

impl KernelPrior {
    /// The prior of a model with no Gaussian process.
    pub(super) const LINEAR: Self = Self { ranges: 0, jumps: false, nugget: false };

    /// Where a cold chain starts.
    pub(super) fn start(&self) -> Kernel {
        let input = Input { range: 0.5, linear: false };
        Kernel {
            inputs: vec![input; self.ranges],
            nugget: if self.nugget { 0.1 } else { NUGGET_FLOOR },
        }
    }

    /// Kernels worth a look before the first step: short and long ranges, in each input alone and
    /// in all. Small steps seldom find detail in one input while the others still blur it.
    pub(super) fn guesses(self) -> impl Iterator<Item = Kernel> {
        const RANGES: [f64; 3] = [0.001, 0.01, 0.1];

        let idle = Input { range: 1.0, linear: self.jumps };
        let guess = move |only: Option<usize>, range| {
            let active = Input { range, linear: false };
            let input = |index| if only.is_none_or(|only| only == index) { active } else { idle };
            Kernel { inputs: (0..self.ranges).map(input).collect(), ..self.start() }
        };
        let choices = (0..self.ranges).map(Some).chain([None]);
        choices.flat_map(move |only| RANGES.map(|range| guess(only, range)))
    }

    pub(super) fn draw(&self, kernel: &mut Kernel, random: &mut Random) {
        kernel.inputs.clear();
        kernel.inputs.extend((0..self.ranges).map(|_| self.draw_input(random)));
        kernel.nugget = NUGGET_FLOOR;
        if self.nugget {
            kernel.nugget += random.exponential(1.0);
        }
    }

    /// Replaces `kernel` with one near it.
    pub(super) fn draw_near(&self, kernel: &mut Kernel, random: &mut Random) {
        for input in &mut kernel.inputs {
            input.range *= (NEAR_RANGE * random.normal()).exp();
            input.linear ^= self.jumps && random.chance(NEAR_FLIP);
        }
        if self.nugget {
            kernel.nugget *= (NEAR_NUGGET * random.normal()).exp();
        }
    }

    /// The prior density of `kernel`, over the density of drawing it near `origin`.
    pub(super) fn ln_prior_over_near(&self, kernel: &Kernel, origin: &Kernel) -> f64 {
        let mut ln_ratio = 0.0;
        for (input, from) in kernel.inputs.iter().zip(&origin.inputs) {
            ln_ratio += self.ln_input(input) - ln_log_normal(input.range, from.range, NEAR_RANGE);
            if self.jumps {
                ln_ratio -= bernoulli(input.linear != from.linear, NEAR_FLIP).ln();
            }
        }
        if self.nugget {
            ln_ratio += ln_nugget(kernel.nugget);
            ln_ratio -= ln_log_normal(kernel.nugget, origin.nugget, NEAR_NUGGET);
        }
        ln_ratio
    }

    /// Proposes new ranges, a jump to or from the linear model, or a new nugget.
    pub(super) fn propose(&self, kernel: &mut Kernel, random: &mut Random) -> Option<f64> {
        match random.uniform() {
            ..0.25 if self.nugget => self.propose_nugget(kernel, random),
            ..0.55 => self.propose_jump(kernel, random),
            _ => self.propose_ranges(kernel, random),
        }
    }

    /// Takes inputs to or from the linear model, or one between the two modes of its prior.
    fn propose_jump(&self, kernel: &mut Kernel, random: &mut Random) -> Option<f64> {
        let chosen = random.index(self.ranges)?;
        Some(match random.uniform() {
            // Two inputs that act only as a product gain nothing by leaving the trend one by one.
            ..0.45 if self.jumps && self.ranges > 1 => {
                let partner = (chosen + 1 + random.index(self.ranges - 1)?) % self.ranges;
                self.flip(&mut kernel.inputs[chosen]) + self.flip(&mut kernel.inputs[partner])
            }
            ..0.65 if self.jumps => self.flip(&mut kernel.inputs[chosen]),
            _ => {
                kernel.inputs[chosen] = self.draw_input(random);
                0.0
            }
        })
    }

    /// Stretches one or all of the ranges that have an effect.
    fn propose_ranges(&self, kernel: &mut Kernel, random: &mut Random) -> Option<f64> {
        let active = kernel.inputs.iter().filter(|input| !input.linear).count();
        let chosen = random.index(active)?;
        let mut inputs = kernel.inputs.iter_mut().filter(|input| !input.linear);
        let reach = match random.uniform() {
            ..0.3 => return Some(inputs.map(|input| self.stretch(input, random.step(0.3))).sum()),
            ..0.8 => SHORT_STEP,
            _ => LONG_STEP,
        };
        Some(self.stretch(inputs.nth(chosen)?, random.step(reach)))
    }

    fn propose_nugget(&self, kernel: &mut Kernel, random: &mut Random) -> Option<f64> {
        let reach = if random.chance(0.5) { SHORT_STEP } else { LONG_STEP };
        let ln_factor = random.step(reach);
        let before = ln_nugget(kernel.nugget);
        kernel.nugget *= ln_factor.exp();
        (kernel.nugget >= NUGGET_FLOOR).then(|| ln_nugget(kernel.nugget) - before + ln_factor)
    }

    fn flip(&self, input: &mut Input) -> f64 {
        let before = self.ln_input(input);
        input.linear = !input.linear;
        self.ln_input(input) - before
    }

    /// A step of a random walk on the logarithm of the range, whose Jacobian is the factor itself.
    fn stretch(&self, input: &mut Input, ln_factor: f64) -> f64 {
        let before = self.ln_input(input);
        input.range *= ln_factor.exp();
        self.ln_input(input) - before + ln_factor
    }

    fn draw_input(&self, random: &mut Random) -> Input {
        let range = if random.chance(0.5) {
            random.exponential(20.0).max(f64::EPSILON)
        } else {
            random.gamma(10.0, 10.0)
        };
        Input { range, linear: self.jumps && random.chance(linear_probability(range)) }
    }

    /// An even mixture of a wiggly Gamma(1, 20) and a smooth Gamma(10, 10), then the jump.
    fn ln_input(&self, &Input { range, linear }: &Input) -> f64 {
        const NINE_FACTORIAL: f64 = 362_880.0;
        let decay = (-10.0 * range).exp();
        let wiggly = 20.0 * decay * decay;
        let smooth = 10.0 * (10.0 * range).powi(9) * decay / NINE_FACTORIAL;
        let jump = if self.jumps { bernoulli(linear, linear_probability(range)) } else { 1.0 };
        (0.5 * (wiggly + smooth) * jump).ln()
    }
}

/// The longer its range, the likelier an input is to be linear.
fn linear_probability(range: f64) -> f64 {
    0.2 + 0.7 / (1.0 + (-10.0 * (range - 0.5)).exp())
}

/// Exponential of rate 1 above the floor.
fn ln_nugget(nugget: f64) -> f64 {
    if nugget >= NUGGET_FLOOR { NUGGET_FLOOR - nugget } else { f64::NEG_INFINITY }
}

fn bernoulli(outcome: bool, probability: f64) -> f64 {
    if outcome { probability } else { 1.0 - probability }
}

fn ln_log_normal(value: f64, median: f64, spread: f64) -> f64 {
    -0.5 * ((value / median).ln() / spread).powi(2) - (value * spread * TAU.sqrt()).ln()
}
