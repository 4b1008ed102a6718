//! `emcee completions`, `man` and `schema`: what shells, `man` and editors need.

use std::io::{self, IsTerminal, Write};

use clap::{Command, Subcommand};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::failure::{Failure, Outcome};

#[derive(Subcommand)]
pub(crate) enum Reference {
    /// Write a shell's completions
    #[command(
        after_help = "Example:\n  emcee completions bash > ~/.local/share/bash-completion/completions/emcee"
    )]
    Completions {
        /// The shell
        shell: Shell,
    },
    /// Write the manual page
    #[command(after_help = "Example:\n  emcee man | man -l -")]
    Man,
    /// Write the JSON Schema of the campaign file, for an editor
    #[command(
        after_help = "An editor that uses Taplo finds it by a first line `#:schema ./emcee.schema.json`.\n\n\
                      Example:\n  emcee schema > emcee.schema.json"
    )]
    Schema,
}

impl Reference {
    pub(crate) fn execute(self, mut emcee: Command) -> Outcome {
        let mut text = Vec::new();
        match self {
            Self::Completions { shell } => {
                clap_complete::generate(shell, &mut emcee, "emcee", &mut text)
            }
            Self::Man if io::stdout().is_terminal() => {
                return Err(Failure::bad_input("the page is in roff, for `man` to lay out")
                    .help("read it with `emcee man | man -l -`"));
            }
            Self::Man => manual(emcee, &mut text)?,
            Self::Schema => writeln!(text, "{:#}", emcee_campaign::schema())?,
        }
        Ok(io::stdout().write_all(&text)?)
    }
}

/// One page, with a section for each command.
fn manual(emcee: Command, page: &mut Vec<u8>) -> io::Result<()> {
    let mut emcee = emcee.disable_help_subcommand(true);
    emcee.build();
    let whole = Man::new(emcee.clone());
    for render in [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_extra_section,
    ] {
        let mut section = Vec::new();
        render(&whole, &mut section)?;
        page.extend(
            String::from_utf8_lossy(&section).replace(".SH EXTRA", ".SH DESCRIPTION").bytes(),
        );
    }
    for command in emcee.get_subcommands().filter(|command| !command.is_hide_set()) {
        writeln!(page, ".SH \"EMCEE {}\"", command.get_name().to_uppercase())?;
        let (man, mut text) = (Man::new(command.clone()), Vec::new());
        for render in [
            Man::render_synopsis_section,
            Man::render_description_section,
            Man::render_options_section,
            Man::render_extra_section,
        ] {
            render(&man, &mut text)?;
        }
        for line in String::from_utf8_lossy(&text).lines() {
            writeln!(page, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
        }
    }
    Ok(())
}
