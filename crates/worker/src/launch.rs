//! What one run is given: its arguments, its environment and its files.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use emcee_protocol::template::{self, Syntax};
use emcee_protocol::{Assignment, Command, Description, Template};
use serde_json::Value;

use crate::folder::{Folder, INPUTS};
use crate::placed::Placed;
use crate::{Error, cannot, dakota};

/// How a simulator is started.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Launch {
    /// The run's folder.
    pub folder: PathBuf,
    /// The program.
    pub program: PathBuf,
    /// Its arguments.
    pub arguments: Vec<String>,
    /// The variables that are set for it.
    pub env: Vec<(String, OsString)>,
    /// The files of the folder that were made from the inputs.
    pub rendered: Vec<String>,
    /// The file that a Dakota driver is to write.
    pub results_file: Option<String>,
    /// The outputs' files that the folder has already.
    pub(crate) placed: Vec<Placed>,
}

/// One run of a command.
pub(crate) struct Job<'a> {
    pub(crate) description: &'a Description,
    pub(crate) command: &'a Command,
    /// The campaign's folder, or the copy of it.
    pub(crate) files: &'a Path,
    pub(crate) run: &'a Assignment,
}

impl Job<'_> {
    /// Fills the run's folder.
    pub(crate) fn prepare(&self, folder: &Folder) -> Result<Launch, Error> {
        let command = self.command;
        command.placements.iter().try_for_each(|placement| folder.place(placement, self.files))?;
        for (name, template) in &command.templates {
            folder.write(name, &self.render_file(template)?, template.executable)?;
        }
        if !command.templates.contains_key(INPUTS) {
            let inputs = Value::Object(self.run.inputs.clone()).to_string() + "\n";
            folder.write(INPUTS, inputs.as_bytes(), false)?;
        }

        let render = |word: &String| self.render(Syntax::WORD, word, &str::to_owned);
        let mut words = command.command.iter().map(render);
        let name = words.next().transpose()?.unwrap_or_default();
        let is_in_folder = name.contains('/') || folder.0.join(&name).is_file();
        let mut launch = Launch {
            folder: folder.0.clone(),
            program: if is_in_folder { folder.0.join(name) } else { name.into() },
            arguments: words.collect::<Result<_, _>>()?,
            env: Vec::new(),
            rendered: command.templates.keys().cloned().collect(),
            results_file: command.dakota.as_ref().map(|driver| driver.results_file.clone()),
            placed: Vec::new(),
        };
        self.prepare_driver(folder, &mut launch)?;
        for (name, value) in &command.env {
            launch.env.push((name.clone(), render(value)?.into()));
        }
        Ok(launch)
    }

    /// Does for an analysis driver what Dakota would.
    fn prepare_driver(&self, folder: &Folder, launch: &mut Launch) -> Result<(), Error> {
        let Some(driver) = &self.command.dakota else { return Ok(()) };
        let functions = self
            .description
            .simulator
            .outputs
            .iter()
            .filter(|of| dakota::is_function(self.description, of));
        let functions: Vec<_> = functions.map(|output| output.name.as_str()).collect();
        let parameters = dakota::parameters(driver, self.run, &functions);
        folder.write(&driver.parameters_file, parameters.as_bytes(), false)?;
        folder.vacate(driver.results_file.as_ref()).map_err(cannot("write in", &folder.0))?;
        launch.rendered.push(driver.parameters_file.clone());
        for (variable, file) in [
            ("DAKOTA_PARAMETERS_FILE", &driver.parameters_file),
            ("DAKOTA_RESULTS_FILE", &driver.results_file),
        ] {
            launch.arguments.extend((!self.description.verbatim).then(|| file.clone()));
            launch.env.push((variable.into(), file.into()));
        }
        let inherited = env::var_os("PATH").unwrap_or_default();
        let own = [folder.0.clone(), self.files.to_owned()];
        // A folder with a colon in its name cannot be on the path.
        let path = env::join_paths(own.into_iter().chain(env::split_paths(&inherited)));
        launch.env.extend(path.ok().map(|path| ("PATH".into(), path)));
        Ok(())
    }

    fn render_file(&self, template: &Template) -> Result<Vec<u8>, Error> {
        let syntax = Syntax::of_file(&self.command.delimiters);
        if !template.raw {
            return Ok(self.render(syntax, &template.text, &str::to_owned)?.into_bytes());
        }
        let as_bytes = |value: &str| value.bytes().map(char::from).collect();
        Ok(self.render(syntax, &template.text, &as_bytes)?.chars().map(|byte| byte as u8).collect())
    }

    fn render(
        &self,
        syntax: Syntax<'_>,
        text: &str,
        encode: &dyn Fn(&str) -> String,
    ) -> Result<String, Error> {
        let value_of = |name: &str| {
            let value = match name {
                template::RUN_ID => self.run.id.into(),
                template::CAMPAIGN_DIR => self.files.to_string_lossy().into(),
                template::CORES => self.description.simulator.cores.into(),
                _ => self.run.inputs.get(name)?.clone(),
            };
            Some(value.as_str().map(|text| encode(text).into()).unwrap_or(value))
        };
        syntax.render(text, value_of).map_err(Error::Format)
    }
}
