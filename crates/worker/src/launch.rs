//! What one run is given: its arguments, its environment and its files.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use emcee_protocol::template::{self, Syntax};
use emcee_protocol::{Assignment, Command, Description, Template};
use serde_json::Value;

use crate::folder::{Folder, INPUTS};
use crate::placed::Placed;
use crate::placement::Share;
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
    pub(crate) share: &'a Share,
    /// The words of `{mpirun}`.
    pub(crate) launcher: Vec<String>,
    /// Whether the folder is that of an interrupted attempt.
    pub(crate) is_resumed: bool,
}

impl Job<'_> {
    /// Fills the run's folder.
    pub(crate) fn prepare(&self, folder: &Folder) -> Result<Launch, Error> {
        let command = self.command;
        // The solver may have written its checkpoint over one of these.
        let mut placements = command.placements.iter().filter(|_| !self.is_resumed);
        placements.try_for_each(|placement| folder.place(placement, self.files))?;
        for (name, template) in &command.templates {
            folder.write(name, &self.render_file(template)?, template.executable)?;
        }
        if !command.templates.contains_key(INPUTS) {
            let inputs = Value::Object(self.run.inputs.clone()).to_string() + "\n";
            folder.write(INPUTS, inputs.as_bytes(), false)?;
        }

        let render = |word: &String| self.render(Syntax::WORD, word, &str::to_owned);
        let expand =
            |word: &String| match word.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
                Some(template::MPIRUN) if !self.run.inputs.contains_key(template::MPIRUN) => {
                    Ok(self.launcher.clone())
                }
                _ => render(word).map(|word| vec![word]),
            };
        let words: Vec<_> = command.command.iter().map(expand).collect::<Result<_, _>>()?;
        let mut words = words.into_iter().flatten();
        let name = words.next().unwrap_or_default();
        let is_in_folder = name.contains('/') || folder.0.join(&name).is_file();
        let mut launch = Launch {
            folder: folder.0.clone(),
            program: if is_in_folder { folder.0.join(name) } else { name.into() },
            arguments: words.collect(),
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

    /// Quoted only where it must be, so that it also serves in a variable, which a shell merely splits.
    fn launcher_for_a_shell(&self) -> String {
        let is_plain =
            |word: &str| word.chars().all(|c| c.is_alphanumeric() || "-_=,.:/^+@%".contains(c));
        let quoted = |word: &String| {
            if is_plain(word) { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''")) }
        };
        Vec::from_iter(self.launcher.iter().map(quoted)).join(" ")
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
                _ if self.run.inputs.contains_key(name) => self.run.inputs[name].clone(),
                template::NODES => self.share.nodes().into(),
                template::HOSTS => self.share.host_names().into(),
                template::GPUS => self.description.resources.gpus.into(),
                template::RESUMED => u8::from(self.is_resumed).into(),
                template::MPIRUN => self.launcher_for_a_shell().into(),
                _ => return None,
            };
            Some(value.as_str().map(|text| encode(text).into()).unwrap_or(value))
        };
        syntax.render(text, value_of).map_err(Error::Format)
    }
}
