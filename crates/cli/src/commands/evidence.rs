//! The results that a command learns from, and the one way from them to a surface.

use std::path::{Path, PathBuf};

use clap::Args;
use emcee_campaign::Campaign;
use emcee_master::Reader;
use emcee_protocol::StateDir;
use emcee_sampler::{Ranker, Unfinished};
use emcee_space::Point;
use emcee_surface::{Dataset, Fitter, Outlier, Record, Surface};

use super::tables::{Form, warn};
use super::{Subject, block_on, is_surface, typed, use_threads, with_caveat};
use crate::failure::{Failure, Outcome};
use crate::output::say;
use crate::progress::during;
use crate::wording::{self, count};

pub(super) const OR_SURFACE: &str = "The campaign file, or a surface file from `emcee fit`";
/// A warning names no more outliers than these.
const MOST_NAMED: usize = 10;

/// A campaign with its results, or a saved surface.
#[derive(Args)]
#[command(mut_arg("campaign", |arg| arg.help(OR_SURFACE)))]
pub(super) struct Source {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    pub(super) data: Data,
}

/// Where a campaign's results come from.
#[derive(Args)]
pub(super) struct Data {
    /// A table of results to learn from, in place of the campaign's own
    #[arg(long = "data", id = "data", value_name = "FILE")]
    pub(super) table: Option<PathBuf>,
    #[command(flatten)]
    pub(super) form: Form,
}

pub(super) struct Evidence {
    pub(super) campaign: Campaign,
    pub(super) dataset: Dataset,
    pub(super) unfinished: Unfinished,
    /// Those of its points that the campaign knows to have failed.
    pub(super) failed: Vec<Point>,
    /// Goes on from the state folder's surface, and so fits only what that lacks.
    fitter: Fitter,
    /// The surface file that was named, which is never fitted again.
    saved: Option<Surface>,
}

impl Source {
    /// Reads the campaign or the surface file, and puts off whatever else takes time.
    pub(super) fn open(&self) -> Outcome<Opened<'_>> {
        let Subject { campaign: path, state } = &self.subject;
        if !is_surface(path) {
            let (campaign, state) = self.subject.load()?;
            return Ok(Opened { campaign, results: Results::Of(&self.data, state) });
        }
        if state.is_some() || self.data.table.is_some() {
            let message = format!("{} is a surface file, which has its own results", typed(path));
            return Err(Failure::bad_input(message)
                .help("leave out `--data` and `--state`, or name the campaign file"));
        }
        let surface = load_surface(path)?;
        let campaign = Campaign::of_surface(path, surface.definition())?;
        Ok(Opened { campaign, results: Results::Saved(surface) })
    }
}

/// A [`Source`] whose inputs and outputs are known.
pub(super) struct Opened<'a> {
    pub(super) campaign: Campaign,
    results: Results<'a>,
}

enum Results<'a> {
    Of(&'a Data, StateDir),
    Saved(Surface),
}

impl Opened<'_> {
    /// The indices of the outputs that are `named`, or else of all that there are to ask about.
    pub(super) fn outputs(&self, named: &[String]) -> Outcome<Vec<usize>> {
        let offered = match &self.results {
            Results::Saved(surface) => surface.fitted_outputs(),
            Results::Of(..) => (0..self.campaign.outputs.len()).collect(),
        };
        choose_outputs(&self.campaign, offered, named)
    }

    pub(super) fn gather(self) -> Outcome<Evidence> {
        match self.results {
            Results::Of(data, state) => data.gather(self.campaign, &state),
            Results::Saved(surface) => {
                let mut evidence = Evidence::new(self.campaign, surface.dataset().clone());
                evidence.saved = Some(surface);
                Ok(evidence)
            }
        }
    }
}

pub(super) fn load_surface(path: &Path) -> Outcome<Surface> {
    during("reading the surface", || Surface::load(path)).map_err(|error| {
        let failure = Failure::bad_input(format!("{} {error}", typed(path)));
        error.help().into_iter().fold(failure, Failure::help)
    })
}

/// Those of the `offered` outputs that are `named`, or all of them if none is.
pub(super) fn choose_outputs(
    campaign: &Campaign,
    mut offered: Vec<usize>,
    named: &[String],
) -> Outcome<Vec<usize>> {
    let name = |&output: &usize| &campaign.outputs[output].name;
    let names: Vec<_> = offered.iter().map(name).cloned().collect();
    if let Some(unknown) = named.iter().find(|named| !names.contains(named)) {
        return Err(Failure::bad_input(format!("there is no output `{unknown}`"))
            .help(format!("the outputs are {}", names.join(", "))));
    }
    offered.retain(|output| named.is_empty() || named.contains(name(output)));
    Ok(offered)
}

impl Data {
    pub(super) fn gather(&self, campaign: Campaign, state: &StateDir) -> Outcome<Evidence> {
        use_threads(&campaign);
        let screen = |records| {
            during("looking for outliers", || Dataset::new(&campaign.definition(), records))
        };
        if let Some(path) = &self.table {
            let table = self.form.open(path)?;
            let table = during("reading the table", || campaign.read_records(&table))?;
            warn(&table.warnings);
            let dataset = screen(table.rows);
            let unfinished = Unfinished { abandoned: table.unresolved, ..Unfinished::default() };
            return Ok(Evidence { unfinished, ..Evidence::new(campaign, dataset) });
        }
        let reader = Reader::new(&campaign, state)?;
        let own =
            during("reading the results", || block_on(1, async { Ok(reader.evidence().await?) }));
        let (own, fitter) = (with_caveat(own?), reader.fitter());
        let dataset = screen(own.results);
        Ok(Evidence {
            unfinished: own.unfinished,
            failed: own.failed,
            fitter,
            ..Evidence::new(campaign, dataset)
        })
    }
}

impl Evidence {
    /// Warns of the results that a fit leaves out.
    fn new(campaign: Campaign, dataset: Dataset) -> Self {
        let definition = campaign.definition();
        warn_of_outliers(&campaign, &dataset);
        warn(&dataset.caveats(&definition));
        let fitter = Fitter::new(definition);
        Self {
            campaign,
            dataset,
            unfinished: Unfinished::default(),
            failed: Vec::new(),
            fitter,
            saved: None,
        }
    }

    /// A surface that has these outputs, less any that every result lacks.
    pub(super) fn surface(&mut self, outputs: &[usize]) -> Outcome<Surface> {
        match self.dataset.usable().len() {
            0 => return Err(Failure::bad_input("there are no results to predict from")),
            few if few < self.campaign.space.dims() + 3 => {
                say(format!(
                    "warning: predictions from {} are little more than guesses",
                    count(few, "result")
                ));
            }
            _ => {}
        }
        let surface = match self.saved.clone() {
            Some(saved) => saved,
            None => {
                let fit = || self.fitter.fit(self.dataset.clone(), outputs).cloned();
                during(&fitting(&self.dataset), fit).map_err(Failure::new)?
            }
        };
        warn(&Vec::from_iter(outputs.iter().flat_map(|&output| surface.caveats_of(output))));
        match outputs.iter().any(|&output| surface.has_fit(output)) {
            true => Ok(surface),
            false => Err(Failure::bad_input("no result has the outputs that are asked for")),
        }
    }

    /// The same, with maps of what runs cost and of where they fail.
    pub(super) fn surface_with_maps(&mut self, outputs: &[usize]) -> Outcome<Surface> {
        let surface = self.surface(outputs)?;
        if self.saved.is_some() {
            return Ok(surface);
        }
        during("mapping costs and failures", || {
            self.fitter.map_costs();
            self.fitter.map_failures(&self.failed);
        });
        Ok(self.fitter.surface().clone())
    }

    /// What chooses points, with all fitted that it needs.
    pub(super) fn ranker(&mut self) -> Outcome<Ranker> {
        let mut ranker = self.campaign.ranker();
        // Each round of a campaign that is run by hand gets candidates of its own.
        ranker.set_round(self.dataset.records().len());
        during(&fitting(&self.dataset), || {
            let outputs = ranker.outputs_needed(&self.dataset);
            self.fitter
                .fit_with(self.dataset.clone(), &outputs, ranker.rng())
                .map_err(Failure::new)?;
            if ranker.needs_costs() {
                self.fitter.map_costs();
            }
            self.fitter.map_failures(if outputs.is_empty() { &[] } else { &self.failed });
            ranker.adopt(self.fitter.surface());
            Outcome::Ok(())
        })?;
        self.judge_shape(&ranker);
        Ok(ranker)
    }

    /// Says what the results make of a declared shape.
    fn judge_shape(&self, ranker: &Ranker) {
        if !self.campaign.sampling.settings.criterion.is_declared_shape() {
            return;
        }
        let findings = ranker.findings(&self.unfinished);
        let values = |point: &Point| wording::values(&self.campaign.named_inputs(point));
        let points: Vec<_> = findings.contradiction.iter().map(values).collect();
        if !points.is_empty() {
            say(format!(
                "warning: the results at {} contradict the declared shape, so no bound holds",
                points.join(" and at ")
            ));
        } else if let Some(bound) = findings.bound {
            say(format!(
                "note: the worst-case error is {}",
                wording::worst_case(bound.value, bound.bracket)
            ));
        }
    }
}

fn fitting(dataset: &Dataset) -> String {
    format!("fitting {}", count(dataset.fitted().len(), "result"))
}

fn warn_of_outliers(campaign: &Campaign, dataset: &Dataset) {
    let outliers = dataset.outliers();
    for &Outlier { row, output, .. } in outliers.iter().take(MOST_NAMED) {
        let Record { run, result, .. } = &dataset.records()[row];
        let which = match run {
            Some(run) => format!("run {run}"),
            None => {
                format!("the result at {}", wording::values(&campaign.named_inputs(&result.point)))
            }
        };
        let (name, value) = (&campaign.outputs[output].name, result.outputs[output]);
        say(format!(
            "warning: {which} has {name} = {value:?}: an outlier, which the fit leaves out"
        ));
    }
    if outliers.len() > MOST_NAMED {
        say(format!("warning: {} in all", count(outliers.len(), "outlier")));
    }
    if !outliers.is_empty() {
        say(
            "help: to fit a true value, use `emcee include` on its run, or give its output `outliers = \"keep\"`",
        );
    }
}
