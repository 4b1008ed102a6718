//! `emcee serve`.

use std::io::{self, Write};
use std::net::SocketAddr;

use clap::Args;
use emcee_protocol::host_name;
use emcee_serve::Server;
use emcee_space::Input;
use emcee_surface::Surface;
use indicatif::ProgressBar;

use super::block_on;
use super::evidence::Source;
use crate::failure::{Failure, Outcome};
use crate::output::{say, start_log};

/// Offer the surface to other tools, by UM-Bridge's protocol
#[derive(Args)]
#[command(
    after_help = "It prints a URL with a secret in it, and serves until it is interrupted. The model is \
                  `forward`. Its input vector has the numeric inputs, and `config` names a value for each \
                  categorical one. Each output's mean is an output vector.\n\n\
                  Example:\n  emcee serve booster.surface"
)]
pub(crate) struct Serve {
    #[command(flatten)]
    source: Source,
    /// The address and port to listen on. Port 0 is any free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:0", value_parser = address)]
    listen: SocketAddr,
    /// Serve only this output. It may be repeated
    #[arg(long = "output", value_name = "NAME")]
    outputs: Vec<String>,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let address = text.replace("localhost:", "127.0.0.1:").parse();
    address.map_err(|_| "it must be an address and a port, such as 127.0.0.1:4242")
}

impl Serve {
    pub(crate) fn execute(self) -> Outcome {
        let opened = self.source.open()?;
        let outputs = opened.outputs(&self.outputs)?;
        let surface = opened.gather()?.surface(&outputs)?.only(&outputs);
        start_log(&ProgressBar::hidden());
        block_on(1, async {
            let server = Server::bind(self.listen).await.map_err(|error| {
                Failure::new(format!("cannot listen on {}: {error}", self.listen))
            })?;
            let authority = match server.address() {
                any if any.ip().is_unspecified() => format!("{}:{}", host_name(), any.port()),
                address => address.to_string(),
            };
            writeln!(io::stdout(), "http://{authority}/{}", server.secret())?;
            say(signature(&surface));
            if !self.listen.ip().is_loopback() {
                say(
                    "warning: UM-Bridge is plain HTTP, so whoever can watch the network sees the secret",
                );
            }
            Ok(server.run(surface).await?)
        })
    }
}

/// What a client must send, and what it gets.
fn signature(surface: &Surface) -> String {
    let definition = surface.definition();
    let (numeric, categorical): (Vec<_>, Vec<_>) =
        definition.space.inputs().iter().partition(|input| input.is_ordered());
    let names = |inputs: &[&Input]| Vec::from_iter(inputs.iter().map(|of| of.name())).join(", ");
    let vector = |output: usize| match (&definition.outputs[output].name, surface.array(output)) {
        (name, Some(array)) => format!("[{name} at {} positions]", array.layout().len()),
        (name, None) => format!("[{name}]"),
    };
    let outputs = Vec::from_iter(surface.fitted_outputs().into_iter().map(vector)).join(", ");
    let mut text = format!("The model `forward` takes [[{}]]", names(&numeric));
    if !categorical.is_empty() {
        text += &format!(" with {} in `config`", names(&categorical));
    }
    format!("{text}, and gives [{outputs}].")
}
