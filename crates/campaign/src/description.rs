//! What workers are told of a campaign's simulator.

use std::hash::{DefaultHasher, Hash, Hasher};

use emcee_protocol::{self as protocol, Column, Description, Reading, Source};

use crate::declared::DeclaredProgram;
use crate::{Campaign, Error, Output, Stop, file};

impl Campaign {
    /// What a run runs, as workers are told of it. It has no `campaign_id` yet.
    pub fn describe_simulator(&self) -> Result<protocol::Simulator, Error> {
        self.description().map(|description| description.simulator)
    }

    /// The same, with all that is known of how it is called and read.
    pub fn description(&self) -> Result<Description, Error> {
        let Some(program) = &self.simulator.program else {
            let message = format!("{} does not say what to run", self.path.display());
            return Err(Error::new(message).help(
                "add a `[simulator]` table with `command = [\"./my-solver\", \"{input}\"]`",
            ));
        };
        let sought: Vec<_> = self.outputs.iter().cloned().chain(self.standard_errors()).collect();
        let output = |Output { name, source, .. }: &Output| protocol::Output {
            name: name.clone(),
            source: source.clone(),
        };
        let simulator = protocol::Simulator {
            form: protocol::Simulator::FORM,
            campaign_id: String::new(),
            revision: String::new(),
            program: program.resolve(self)?,
            outputs: sought.iter().map(output).collect(),
            timeout: self.simulator.timeout.map(|timeout| timeout.as_secs_f64()),
            cores: self.simulator.cores,
            workdir: self.simulator.workdir.clone(),
            keep: self.simulator.keep,
        };
        let mut description = Description::from(simulator);
        let detailed = sought.iter().filter(|output| output.reading != Reading::default());
        description.readings = detailed.map(|of| (of.name.clone(), of.reading.clone())).collect();
        description.verbatim = matches!(program, DeclaredProgram::Command(of) if of.verbatim);
        description.resources = self.simulator.resources;
        description.fidelity.clone_from(&self.simulator.fidelity);
        description.umbridge = self.umbridge().cloned();
        description.simulator.form = description.least_form();
        let mut hasher = DefaultHasher::new();
        format!("{description:?}").hash(&mut hasher);
        description.simulator.revision = format!("{:016x}", hasher.finish());
        Ok(description)
    }

    /// A standard error that is no output itself is looked for where its output is, under its own name.
    fn standard_errors(&self) -> impl Iterator<Item = Output> {
        self.outputs.iter().filter_map(|output| {
            let name =
                output.noise.clone().filter(|noise| self.output_names().all(|own| own != noise))?;
            // Beside a value in JSON, that is the same object.
            let beside = |pointer: &String| {
                format!("{}/{name}", pointer.rsplit_once('/').unwrap_or_default().0)
            };
            let pointer = if name.starts_with('/') {
                Some(name.clone())
            } else {
                output.source.pointer.as_ref().map(beside)
            };
            let mut reading = Reading::default();
            reading.column = output.reading.column.as_ref().map(|_| Column::new(name.clone(), 1));
            (reading.unit, reading.optional) =
                (output.reading.unit.clone(), output.reading.optional);
            let source = Source { file: output.source.file.clone(), pointer, ..Source::default() };
            Some(Output { name, source, reading, ..output.clone() })
        })
    }

    /// As [`describe_simulator`](Self::describe_simulator), but fails if the campaign lacks
    /// anything else that it takes to run.
    pub fn runnable(&self) -> Result<protocol::Simulator, Error> {
        self.runnable_description().map(|description| description.simulator)
    }

    /// The same for the whole [`description`](Self::description).
    pub fn runnable_description(&self) -> Result<Description, Error> {
        let description = self.description()?;
        self.check_criterion()?;
        if self.stop == (Stop { spend_rest: self.stop.spend_rest, ..Stop::default() }) {
            return Err(Error::new(format!("{} does not say when to stop", self.path.display()))
                .help("add a `[stop]` table with `runs = 100` or `time = \"72h\"`"));
        }
        Ok(description)
    }

    /// The inputs in Dakota's order: continuous, integer ranges, then sets of integers, of strings
    /// and of reals.
    pub fn dakota_order(&self) -> Vec<&str> {
        file::in_dakota_order(&self.space).into_iter().map(|input| input.name()).collect()
    }
}
