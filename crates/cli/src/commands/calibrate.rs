//! `emcee calibrate`.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use clap::Args;
use emcee_analysis::Summary;
use emcee_campaign::harmless;

use super::evidence::Data;
use super::tables::warn;
use super::{Subject, typed};
use crate::failure::{Failure, Outcome};
use crate::output::{Table, say};
use crate::progress::during;
use crate::wording::{figure, rounded};

/// Write the posterior of the inputs that `[calibration]` names, given its measurements
#[derive(Args)]
#[command(
    after_help = "`r_hat` is near 1 if the chains agree, and `ess` is how many independent draws they are worth.\n\n\
                  Example:\n  emcee calibrate pipe.toml --draws posterior.csv"
)]
pub(crate) struct Calibrate {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    data: Data,
    /// Also write 4,000 draws from the posterior to this file
    #[arg(long, value_name = "FILE")]
    draws: Option<PathBuf>,
}

impl Calibrate {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let (calibration, warnings) = campaign.calibration()?;
        warn(warnings);
        let inputs = campaign.space.inputs();
        let names: Vec<_> =
            calibration.parameters.iter().map(|&at| harmless(inputs[at].name())).collect();
        if let Some(path) = self.draws.as_deref().filter(|path| !is_free(path, &names)) {
            let message =
                format!("that would overwrite {}, which holds no such draws", typed(path));
            return Err(Failure::bad_input(message).help("give `--draws` another name"));
        }
        let mut evidence = self.data.gather(campaign.clone(), &state)?;
        let surface = evidence.surface_with_maps(&calibration.outputs())?;
        let work = || emcee_analysis::calibrate(&surface, calibration);
        let found = during("sampling the posterior", work).map_err(Failure::bad_input)?;
        warn(&found.caveats);
        for Summary { name, quantiles, .. } in &found.errors {
            let [low, median, high] = quantiles.map(|of| rounded(of, 2));
            say(format!(
                "note: the standard deviation `{name}` is about {median}, from {low} to {high}"
            ));
        }
        let mut table =
            Table::new(["parameter", "mean", "sd", "q05", "q50", "q95", "r_hat", "ess"])?;
        for Summary { name, mean, sd, quantiles: [q05, q50, q95], r_hat, ess, .. } in
            &found.parameters
        {
            let figures = [mean, sd, q05, q50, q95].map(|&of| figure(of, *sd));
            let diagnostics = [format!("{r_hat:.3}"), format!("{ess:.0}")];
            table.row([name].into_iter().chain(&figures).chain(&diagnostics))?;
        }
        table.finish()?;
        self.draws.map_or(Ok(()), |path| write_draws(&path, &names, &found.parameters))
    }
}

/// Whether a file is empty, or holds earlier draws of these parameters.
fn is_free(path: &Path, names: &[String]) -> bool {
    const LONGEST_HEADER: u64 = 1 << 16;

    let mut line = String::new();
    let first = |file: File| BufReader::new(file.take(LONGEST_HEADER)).read_line(&mut line);
    if !path.is_file() || matches!(File::open(path).and_then(first), Ok(0)) {
        return true;
    }
    csv::Reader::from_reader(line.as_bytes()).headers().is_ok_and(|header| header == names)
}

fn write_draws(path: &Path, names: &[String], parameters: &[Summary]) -> Outcome {
    let write = || {
        let mut out = csv::Writer::from_writer(Vec::new());
        out.write_record(names)?;
        for at in 0..parameters[0].draws.len() {
            out.write_record(parameters.iter().map(|of| format!("{:?}", of.draws[at])))?;
        }
        fs::write(path, out.into_inner().map_err(csv::IntoInnerError::into_error)?)
    };
    write().map_err(|error| Failure::new(format!("cannot write {}: {error}", typed(path))))
}
