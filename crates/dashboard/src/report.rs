//! The report: the dashboard's pictures in one file, with their data beside them.

use emcee_protocol::{LevelStatus, ModelStatus, Outlier};
use emcee_space::{Point, Space};
use emcee_surface::{Surface, Validation};
use serde::Serialize;
use serde_json::{Value, json};

use crate::description::{STOPS, starts};
use crate::{
    ArrayView, Cut, Description, Front, OutputDistribution, Posterior, Sensitivity, Slice, page,
    results,
};

/// The most influential inputs get a curve each, and fewer of them a map for each pair.
const INPUTS_WITH_CURVES: usize = 12;
const INPUTS_WITH_MAPS: usize = 3;
/// A curve or a field is shown as each of so many moves.
const INPUTS_WITH_SWEEPS: usize = 6;
const MOST_RUNS: usize = 2000;

/// All that a report shows.
#[derive(Serialize)]
pub struct Report {
    campaign: Description,
    /// How many results there are.
    results: usize,
    levels: Vec<LevelStatus>,
    outliers: Vec<Outlier>,
    /// What else the fit leaves out.
    caveats: Vec<String>,
    models: Vec<ModelStatus>,
    /// For each output, its cross-validated error if the surface has that.
    validations: Vec<Option<Value>>,
    /// `None` if no output is fitted.
    analysis: Option<Analysis>,
    /// For each output that is a fitted number, if inputs have distributions.
    distributions: Vec<Option<OutputDistribution>>,
    posterior: Option<Posterior>,
    front: Option<Front>,
    runs: Value,
    /// These two are null without a campaign.
    overview: Value,
    outcomes: Value,
}

/// Each list has an entry for each output, which is `None` or empty unless that is fitted.
#[derive(Serialize)]
struct Analysis {
    sensitivities: Vec<Option<Sensitivity>>,
    /// The criterion, the cost and the chance of failure are only in the first output's.
    slices: Vec<Vec<Slice>>,
    sweeps: Vec<Vec<Sweep>>,
}

/// A curve or a field at some values of one input, with the others held.
#[derive(Serialize)]
struct Sweep {
    input: usize,
    views: Vec<ArrayView>,
}

impl Report {
    /// Of a surface. `criterion` gives the sampler's criterion at some points, if there is one.
    pub fn new(
        campaign: Description,
        surface: &Surface,
        criterion: impl Fn(&[Point]) -> Option<Vec<f64>>,
    ) -> Self {
        let (definition, dataset) = (surface.definition(), surface.dataset());
        let validation = |output| {
            let Validation { results, rmse, r_squared, coverage, .. } =
                surface.validation(output)?;
            Some(
                json!({ "results": results, "rmse": rmse, "r_squared": r_squared, "coverage": coverage }),
            )
        };
        let distribution = |output| {
            campaign
                .uncertain
                .then(|| OutputDistribution::of(surface, output, campaign.level_of(output)))?
        };
        Self {
            distributions: (0..definition.outputs.len()).map(distribution).collect(),
            posterior: None,
            front: None,
            campaign,
            results: surface.results(),
            levels: results::levels(surface),
            outliers: results::outliers(definition, dataset),
            caveats: surface.caveats(),
            models: results::model_statuses(surface),
            validations: (0..definition.outputs.len()).map(validation).collect(),
            analysis: surface.fitted_outputs().first().map(|_| analyse(surface, criterion)),
            runs: json!({ "runs": results::runs(surface, MOST_RUNS), "total": surface.results() }),
            overview: Value::Null,
            outcomes: Value::Null,
        }
    }

    /// Adds the answers that take a campaign file to ask for.
    #[must_use]
    pub fn with_answers(self, posterior: Option<Posterior>, front: Option<Front>) -> Self {
        Self { posterior, front, ..self }
    }

    /// Adds how the campaign ran: what the API gives as its overview, as a page of its runs, and as
    /// the forecasts of each output.
    #[must_use]
    pub fn with_history(self, overview: Value, runs: Value, outcomes: Value) -> Self {
        Self { runs, overview, outcomes, ..self }
    }

    /// One page, which needs no other file.
    pub fn to_html(&self) -> String {
        page::standalone(&json!(self))
    }
}

fn analyse(surface: &Surface, criterion: impl Fn(&[Point]) -> Option<Vec<f64>>) -> Analysis {
    let (space, outputs) = (&surface.definition().space, 0..surface.definition().outputs.len());
    let sensitivities: Vec<_> =
        outputs.clone().map(|output| Sensitivity::of(surface, output)).collect();
    let with_criterion = |cut: Cut| (criterion(&cut.points(space)), cut);
    let inputs = by_influence(space, &sensitivities);
    let cuts: Vec<_> = cuts(space, &inputs)
        .filter(|_| surface.responses().next().is_some())
        .map(with_criterion)
        .collect();
    let sweeps = |output| {
        let swept =
            inputs.iter().take(INPUTS_WITH_SWEEPS).filter(|_| surface.array(output).is_some());
        swept.map(|&input| sweep(surface, output, input)).collect()
    };
    let slices = |output| {
        let slice =
            |(criterion, cut): &(Option<_>, _)| Slice::of(surface, output, cut, criterion.clone());
        let is_first = (0..output).all(|earlier| surface.response(earlier).is_none());
        let trimmed = |slice: Slice| if is_first { slice } else { slice.own_parts() };
        cuts.iter().filter_map(slice).map(trimmed).collect()
    };
    Analysis {
        sweeps: outputs.clone().map(sweeps).collect(),
        slices: outputs.map(slices).collect(),
        sensitivities,
    }
}

fn sweep(surface: &Surface, output: usize, input: usize) -> Sweep {
    const VIEWS: usize = 9;
    /// There are many views, and a report is sent by mail.
    const COARSENESS: usize = 2;

    let space = &surface.definition().space;
    let stops = |index: usize, count| space.inputs()[index].stops(count);
    let middle: Vec<_> = starts(space)
        .iter()
        .enumerate()
        .map(|(index, &at)| stops(index, STOPS)[at].clone())
        .collect();
    let view = |value| {
        let mut point = middle.clone();
        point[input] = value;
        ArrayView::with_coarseness(
            surface,
            output,
            &space.balanced(point, |other| other == input),
            COARSENESS,
        )
    };
    Sweep {
        input,
        views: stops(input, VIEWS).into_iter().take(2 * VIEWS).filter_map(view).collect(),
    }
}

/// The indices of the inputs but any fidelity, the most influential first.
fn by_influence(space: &Space, sensitivities: &[Option<Sensitivity>]) -> Vec<usize> {
    let influence = |&input: &usize| {
        sensitivities.iter().flatten().map(|of| of.inputs[input].total).sum::<f64>()
    };
    let mut inputs: Vec<_> = (0..space.dims()).collect();
    inputs.retain(|&input| space.inputs()[input].levels().is_none());
    inputs.sort_by(|a, b| influence(b).total_cmp(&influence(a)));
    inputs
}

fn cuts(space: &Space, inputs: &[usize]) -> impl Iterator<Item = Cut> {
    let mut alongs = Vec::new();
    for (rank, &second) in inputs.iter().enumerate().take(INPUTS_WITH_MAPS) {
        alongs
            .extend(inputs[..rank].iter().map(|&first| vec![first.min(second), first.max(second)]));
    }
    alongs.extend(inputs.iter().take(INPUTS_WITH_CURVES).map(|&input| vec![input]));
    alongs.into_iter().filter_map(|along| Cut::new(space, along, None).ok())
}
