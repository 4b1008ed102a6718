//! One leaf of a running chain, and the steps that update it given the tree.

use std::mem;

use super::design::{Design, Factorisation};
use super::hierarchy::Scratch;
use super::kernel::Kernel;
use super::model::Model;
use super::parameters::Parameters;
use super::state::Shared;
use super::trend::{Regression, Summary};
use super::variance::Deviations;
use crate::numeric::random::Random;

/// Buffers that the leaves of a chain take turns to use.
#[derive(Debug, Default)]
pub(super) struct Workspace {
    factorisation: Factorisation,
    regression: Regression,
    trial_kernel: Kernel,
    trial_summary: Summary,
    pub(super) hierarchy: Scratch,
}

/// What a step on a leaf needs of its chain.
pub(super) struct Context<'a> {
    pub(super) model: &'a Model,
    pub(super) shared: Shared,
    pub(super) workspace: Workspace,
    pub(super) random: Random,
}

#[derive(Debug, Default)]
pub(super) struct Leaf {
    pub(super) parameters: Parameters,
    design: Design,
    summary: Summary,
    fit: Fit,
    /// The density of the leaf's results, with `β` and `σ²` integrated out.
    pub(super) ln_evidence: f64,
}

impl Leaf {
    pub(super) fn rows(&self) -> &[usize] {
        &self.design.rows
    }

    /// Gives the leaf these results, and works out their evidence under its parameters.
    pub(super) fn assign(&mut self, rows: &[usize], context: &mut Context<'_>) {
        let Context { model, workspace, .. } = context;
        self.design.gather(model, rows, &mut workspace.regression);
        let kernel = &self.parameters.kernel;
        workspace.factorisation.summarise(model, &self.design, kernel, &mut self.summary);
        self.fit = self.regress(&self.summary, &context.shared, &mut workspace.regression);
        self.ln_evidence = self.fit.ln_evidence(&context.shared);
    }

    /// Brings the evidence up to date with the shared priors.
    pub(super) fn reweigh(&mut self, context: &mut Context<'_>) {
        let Context { shared, workspace, .. } = context;
        if shared.hierarchy.is_some() {
            self.fit = self.regress(&self.summary, shared, &mut workspace.regression);
        }
        self.ln_evidence = self.fit.ln_evidence(shared);
    }

    /// Takes Metropolis steps in the kernel, then draws the rest.
    pub(super) fn update(&mut self, context: &mut Context<'_>) {
        /// A step in a larger leaf costs far more, and moves a kernel that is better known.
        const MOST_RESULTS_FOR_TWO_STEPS: usize = 64;

        self.try_kernel(context);
        if self.rows().len() <= MOST_RESULTS_FOR_TWO_STEPS {
            self.try_kernel(context);
        }

        if context.shared.hierarchy.is_some() {
            // The coefficients are drawn from the regression that this leaves in the workspace.
            self.reweigh(context);
        }
        let Context { shared, workspace, random, .. } = context;
        let parameters = &mut self.parameters;
        parameters.variance = shared.variance.draw(self.fit.residual, random);
        if let Some(hierarchy) = &shared.hierarchy {
            workspace.regression.draw(parameters.variance, &mut parameters.coefficients, random);
            parameters.spread = hierarchy.draw_spread(parameters, random);
        }
    }

    /// Takes the likeliest of some guesses at the kernel. This is no step of the chain, so it is
    /// for burn-in only.
    pub(super) fn guess_kernel(&mut self, context: &mut Context<'_>) {
        for guess in context.model.kernel.guesses() {
            context.workspace.trial_kernel = guess;
            self.weigh_trial(context, |gain, _| gain > 0.0);
        }
    }

    fn try_kernel(&mut self, context: &mut Context<'_>) {
        let Context { model, workspace, random, .. } = context;
        workspace.trial_kernel.copy_from(&self.parameters.kernel);
        if let Some(ln_ratio) = model.kernel.propose(&mut workspace.trial_kernel, random) {
            self.weigh_trial(context, |gain, random| random.accepts(ln_ratio + gain));
        }
    }

    /// Adopts the trial kernel if its gain in log evidence passes `test`.
    fn weigh_trial(
        &mut self,
        context: &mut Context<'_>,
        test: impl FnOnce(f64, &mut Random) -> bool,
    ) {
        let Context { model, shared, workspace, random } = context;
        let Workspace { factorisation, regression, trial_kernel, trial_summary, .. } = workspace;

        if trial_kernel.acts_like(&self.parameters.kernel) {
            if test(0.0, random) {
                mem::swap(&mut self.parameters.kernel, trial_kernel);
            }
            return;
        }
        factorisation.summarise(model, &self.design, trial_kernel, trial_summary);
        let fit = self.regress(trial_summary, shared, regression);
        let ln_evidence = fit.ln_evidence(shared);
        if test(ln_evidence - self.ln_evidence, random) {
            mem::swap(&mut self.parameters.kernel, trial_kernel);
            mem::swap(&mut self.summary, trial_summary);
            (self.fit, self.ln_evidence) = (fit, ln_evidence);
        }
    }

    /// Solves for the trend under `summary`.
    fn regress(&self, summary: &Summary, shared: &Shared, regression: &mut Regression) -> Fit {
        let hierarchy = shared.hierarchy.as_ref();
        let prior = hierarchy.map(|hierarchy| hierarchy.prior(self.parameters.spread));
        regression.solve(summary, &self.design.usable, prior);
        Fit { residual: regression.residual, ln_volume: regression.ln_volume }
    }
}

/// What the evidence needs of a [`Regression`]. Under a flat prior, only a new kernel or new results change it.
#[derive(Clone, Copy, Debug, Default)]
struct Fit {
    residual: Deviations,
    ln_volume: f64,
}

impl Fit {
    fn ln_evidence(self, shared: &Shared) -> f64 {
        self.ln_volume + shared.variance.ln_evidence(self.residual)
    }
}
