//! `emcee validate`.

use clap::Args;
use emcee_analysis::{Folds, cross_validate};
use emcee_space::Scale;
use emcee_surface::{Dataset, Definition, Model, Named, Validation};

use super::evidence::Source;
use super::tables::warn;
use crate::failure::{Failure, Outcome};
use crate::output::{Table, say};
use crate::progress::during;

/// Say how well the model predicts results that it has not seen, by cross-validation
#[derive(Args)]
#[command(
    after_help = "`coverage` is the share of results within their 90% interval. The errors of an output with a log \
                  scale are those of its natural logarithm. Adaptive runs crowd where the response is hard, so the \
                  error over the whole space is usually smaller.\n\n\
                  Example:\n  emcee validate booster.toml --all-models"
)]
pub(crate) struct Validate {
    #[command(flatten)]
    source: Source,
    /// Validate only this output. It may be repeated
    #[arg(long = "output", value_name = "NAME")]
    outputs: Vec<String>,
    /// Into how many folds to split the results
    #[arg(long, value_name = "K", default_value_t = 10, value_parser = fold_count)]
    folds: usize,
    /// Make each point a fold of its own
    #[arg(long, conflicts_with = "folds")]
    leave_one_out: bool,
    /// Give every model, and not only the campaign's own
    #[arg(long)]
    all_models: bool,
}

fn fold_count(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&folds| folds >= 2).ok_or("it must be a whole number from 2 up")
}

impl Validate {
    pub(crate) fn execute(self) -> Outcome {
        let opened = self.source.open()?;
        let outputs = opened.outputs(&self.outputs)?;
        let evidence = opened.gather()?;
        let (mut campaign, dataset) = (evidence.campaign, evidence.dataset);
        if !can_validate(&dataset) {
            return Err(Failure::bad_input("validation takes results at two points or more"));
        }
        let folds =
            Folds::new(if self.leave_one_out { dataset.records().len() } else { self.folds });
        let own = campaign.sampling.settings.model;
        let models = Model::NAMES.iter().filter(|(_, model)| self.all_models || *model == own);
        Errors::print(models.filter_map(|&(name, model)| {
            campaign.sampling.settings.model = model;
            match Errors::of(campaign.definition(), &dataset, &outputs, folds) {
                Err(failure) if model != own => {
                    say(format!("warning: model `{name}` is left out: {}", failure.cause()));
                    None
                }
                errors => Some(errors),
            }
        }))
    }
}

pub(super) fn can_validate(dataset: &Dataset) -> bool {
    let mut points = dataset.usable().iter().map(|&row| &dataset.records()[row].result.point);
    points.next().is_some_and(|first| points.any(|other| other != first))
}

/// One model's cross-validated errors.
pub(super) struct Errors {
    definition: Definition,
    /// Each with its output's index.
    of_outputs: Vec<(usize, Validation)>,
}

impl Errors {
    pub(super) fn of(
        definition: Definition,
        dataset: &Dataset,
        outputs: &[usize],
        folds: Folds,
    ) -> Outcome<Self> {
        let doing = format!("cross-validating model `{}`", definition.model.name());
        let validations = during(&doing, || cross_validate(&definition, dataset, outputs, folds));
        let of_outputs = outputs.iter().copied().zip(validations.map_err(Failure::new)?).collect();
        Ok(Self { definition, of_outputs })
    }

    pub(super) fn validations(&self) -> impl Iterator<Item = Validation> {
        self.of_outputs.iter().map(|&(_, validation)| validation)
    }

    /// As one table.
    pub(super) fn print(models: impl IntoIterator<Item = Outcome<Self>>) -> Outcome {
        let models: Vec<_> = models.into_iter().collect::<Outcome<_>>()?;
        // In a comparison, the table itself shows which models fail.
        if let [Self { definition, of_outputs }] = &models[..] {
            let caveat =
                |(output, of): &(usize, Validation)| of.caveat(&definition.outputs[*output].name);
            warn(&Vec::from_iter(of_outputs.iter().filter_map(caveat)));
        }
        let mut table =
            Table::new("output model scale results rmse max_error r_squared coverage".split(' '))?;
        for Self { definition, of_outputs } in models {
            for (output, Validation { results, rmse, max_error, r_squared, coverage, .. }) in
                of_outputs
            {
                let (output, model) = (&definition.outputs[output], definition.model.name());
                let scale = if output.scale == Scale::Log { "log" } else { "linear" };
                let r_squared =
                    if r_squared.is_finite() { format!("{r_squared:.6}") } else { String::new() };
                let figures = format!(
                    "{model} {scale} {results} {rmse:.4e} {max_error:.4e} {r_squared} {coverage:.3}"
                );
                table.row([output.name.as_str()].into_iter().chain(figures.split(' ')))?;
            }
        }
        Ok(table.finish()?)
    }
}
