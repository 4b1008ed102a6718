//! The report: the dashboard's pictures in one file, with their data beside them.

use emcee_protocol::{ModelStatus, Outlier};
use emcee_space::{Point, Space};
use emcee_surface::{Response, Surface, Validation};
use serde::Serialize;
use serde_json::{Value, json};

use crate::{Cut, Description, Sensitivity, Slice, page, results};

/// The most influential inputs get a curve each, and fewer of them a map for each pair.
const INPUTS_WITH_CURVES: usize = 12;
const INPUTS_WITH_MAPS: usize = 3;
const MOST_RUNS: usize = 2000;

/// All that a report shows.
#[derive(Serialize)]
pub struct Report {
    campaign: Description,
    /// How many results there are.
    results: usize,
    outliers: Vec<Outlier>,
    /// What else the fit leaves out.
    caveats: Vec<String>,
    models: Vec<ModelStatus>,
    /// For each output, its cross-validated error if the surface has that.
    validations: Vec<Option<Value>>,
    /// `None` if no output is fitted.
    analysis: Option<Analysis>,
    runs: Value,
    /// These two are null without a campaign.
    overview: Value,
    outcomes: Value,
}

/// Each list has an entry for each output, which is `None` or empty unless that is fitted.
#[derive(Serialize)]
struct Analysis {
    sensitivities: Vec<Option<Sensitivity>>,
    slices: Vec<Vec<Slice>>,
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
                surface.response(output).and_then(Response::validation)?;
            Some(
                json!({ "results": results, "rmse": rmse, "r_squared": r_squared, "coverage": coverage }),
            )
        };
        Self {
            campaign,
            results: surface.results(),
            outliers: results::outliers(definition, dataset),
            caveats: surface.caveats(),
            models: results::model_statuses(surface),
            validations: (0..definition.outputs.len()).map(validation).collect(),
            analysis: surface.responses().next().map(|_| analyse(surface, criterion)),
            runs: json!({ "runs": results::runs(surface, MOST_RUNS), "total": surface.results() }),
            overview: Value::Null,
            outcomes: Value::Null,
        }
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
    let cuts: Vec<_> = cuts(space, &sensitivities).map(with_criterion).collect();
    let slices = |output| {
        let slice =
            |(criterion, cut): &(Option<_>, _)| Slice::of(surface, output, cut, criterion.clone());
        cuts.iter().filter_map(slice).collect()
    };
    Analysis { slices: outputs.map(slices).collect(), sensitivities }
}

fn cuts(space: &Space, sensitivities: &[Option<Sensitivity>]) -> impl Iterator<Item = Cut> {
    let influence = |&input: &usize| {
        sensitivities.iter().flatten().map(|of| of.inputs[input].total).sum::<f64>()
    };
    let mut inputs: Vec<_> = (0..space.dims()).collect();
    inputs.sort_by(|a, b| influence(b).total_cmp(&influence(a)));
    let mut alongs = Vec::new();
    for (rank, &second) in inputs.iter().enumerate().take(INPUTS_WITH_MAPS) {
        alongs
            .extend(inputs[..rank].iter().map(|&first| vec![first.min(second), first.max(second)]));
    }
    alongs.extend(inputs.iter().take(INPUTS_WITH_CURVES).map(|&input| vec![input]));
    alongs.into_iter().filter_map(|along| Cut::new(space, along, None).ok())
}
