//! Reads the campaign file, a module for each of its larger tables.

mod aim;
mod braces;
mod calibration;
mod constraints;
mod distribution;
mod entry;
mod fidelity;
mod goal;
mod keys;
mod levels;
mod outputs;
mod placeholders;
mod placements;
mod pools;
mod previously;
mod program;
mod resources;
mod rounding;
mod sampler;
mod simulator;
mod umbridge;
mod uses;
mod variables;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{self, Path};
use std::time::Duration;

use emcee_protocol::template;
use emcee_surface::Surface;
use toml::de::DeTable;

use self::entry::{Entry, Section};
pub use self::keys::schema;
use self::placeholders::Names;
pub(crate) use self::simulator::in_dakota_order;
use crate::declared::DeclaredProgram;
use crate::source::Source;
use crate::{Campaign, Error, Pool, Server, Simulator, Stop};

const LARGEST: u64 = 1 << 20;

impl Campaign {
    /// Reads and validates a campaign file. The files that it names need not exist.
    pub fn load(path: &Path) -> Result<Self, Error> {
        if Surface::is_file(path) {
            return Err(Error::new(format!(
                "{} is a surface, and this takes a campaign file",
                path.display()
            ))
            .help(
                "`predict`, `validate`, `sensitivity`, `propagate` and `report` take a surface",
            ));
        }
        parse(path, Source::read(path, LARGEST)?)
    }

    /// The same for the `text` that a file at `path` would have.
    pub fn parse(path: &Path, text: &str) -> Result<Self, Error> {
        parse(path, Source::decode(&path.to_string_lossy(), text.as_bytes())?)
    }
}

/// A campaign in which all is at its default that has one.
pub(crate) fn defaults(path: &Path) -> Result<Campaign, Error> {
    parse(path, Source::new("", "inputs.x = { min = 0, max = 1 }\noutputs.y = {}".into()))
}

fn parse(path: &Path, source: Source) -> Result<Campaign, Error> {
    let table = DeTable::parse(source.text()).map_err(|error| syntax_error(&source, &error))?;
    let root = Section::root(&source, table.get_ref(), keys::ROOT)?;
    let required = |key: &str, example: &str| {
        root.get(key).ok_or_else(|| {
            Error::new(format!("{} has no {key}", source.name()))
                .help(format!("add an `[{key}]` table with a line such as `{example}`"))
        })
    };

    let folder = path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
    let folder = folder.canonicalize().or_else(|_| path::absolute(folder)).map_err(|error| {
        Error::new(format!("cannot find the folder of {}: {error}", source.name()))
    })?;
    let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let seed = root.read("seed", |seed| seed.between(0, u64::MAX))?.unwrap_or(1);
    let inputs = required("inputs", "mach = { min = 0.2, max = 6.0 }")?;
    let mut space = variables::inputs(inputs)?;
    let mut cautions = variables::cautions(inputs, &space)?;
    let mut units = variables::units(inputs)?;
    let outputs_table = required("outputs", "lift = {}")?;
    let outputs = variables::outputs(outputs_table, &space)?;
    units.extend(variables::units(outputs_table)?);
    let mut simulator = simulator::read(&root, &folder, &space, &outputs)?;
    if let Some(DeclaredProgram::Command(command)) = &mut simulator.program {
        space = rounding::apply(space, command, &mut cautions);
    }
    let space = constraints::apply(&root, space)?;
    distribution::check_room(inputs, &space)?;
    let stop = stop(&root, &simulator)?;
    let pools = root.read("pools", |list| pools::read(list, &simulator))?.unwrap_or_default();
    cautions.extend(pools::caution(&pools, &simulator));
    let (pools, pool_levels): (Vec<_>, Vec<_>) = pools.into_iter().unzip();
    cautions.extend(simulator.fidelity.as_ref().and_then(|of| levels::caution(of, &pool_levels)));
    let mut sampling = sampler::read(&root, seed, (&space, &outputs), stop)?;
    // A job that is near its time limit takes the runs that are predicted to fit.
    sampling.settings.always_models_cost |= pools.iter().any(|pool| matches!(pool, Pool::Slurm(_)));
    let guessed = |encoding| {
        let name = source.name();
        format!(
            "{name} is not in UTF-8, and was read as {encoding}; if that garbles it, save it as UTF-8"
        )
    };
    let mut campaign = Campaign {
        calibration: None,
        path: path.to_owned(),
        name: root
            .read("name", Entry::text)?
            .filter(|name| !name.trim().is_empty())
            .unwrap_or_else(stem),
        warnings: source.guess.map(guessed).into_iter().collect(),
        cautions,
        sampling,
        server: server(&root)?,
        notify: root.read("notify", |table| notify(table, &folder))?,
        previously: previously::read(inputs, &space)?,
        pools,
        pool_levels,
        folder,
        space,
        outputs,
        units,
        simulator,
        stop,
    };
    calibration::read(&root, &mut campaign)?;
    Ok(campaign)
}

fn syntax_error(source: &Source, error: &toml::de::Error) -> Error {
    let span = error.span().unwrap_or(0..0);
    let before = source.text().get(..span.start).unwrap_or_default();
    let line = source.text().lines().nth(before.matches('\n').count()).unwrap_or_default();
    let help = if line.contains(['“', '”', '‘', '’']) {
        "replace the curly quotes with straight ones"
    } else if line.contains('\u{a0}') {
        "the line has a no-break space; type it again"
    } else if error.message().contains("escape") {
        "put text that has backslashes in 'single quotes'"
    } else if error.message().contains("recurs") {
        "no key of a campaign is nested more than three deep"
    } else if error.message().contains("duplicate") {
        "keep only one of the two"
    } else {
        "the file is TOML: text goes in \"quotes\", and numbers look like 0.5 or 1e-3"
    };
    Error::at(source, span, error.message()).help(help)
}

fn stop(root: &Section<'_>, simulator: &Simulator) -> Result<Stop, Error> {
    let table = root.section("stop", keys::STOP)?;
    if table.get("cost").is_none() {
        table.forbid(&["spend_rest"], "needs `stop.cost`")?;
    }
    let cost = table.read("cost", |cost| resources::budget(cost, simulator))?;
    Ok(Stop {
        cost: cost.map(|(cost, _)| cost),
        cost_unit: cost.and_then(|(_, unit)| unit),
        spend_rest: table.read("spend_rest", Entry::flag)?.unwrap_or(true),
        error: table.read("error", |error| {
            error
                .share()
                .map_err(|wrong| wrong.help("0.01 is 1% of the output's standard deviation"))
        })?,
        tolerance: table.read("tolerance", Entry::above_zero)?,
        runs: table.read("runs", Entry::positive)?,
        time: table.read("time", Entry::duration)?,
        failures: table.read("failures", Entry::positive)?,
    })
}

/// A host, and the port if one follows it.
fn advertised(entry: &Entry<'_>) -> Result<(String, Option<u16>), Error> {
    let is_name = |host: &str| {
        !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c))
    };
    let text = entry.text()?;
    if is_name(&text) || text.parse::<IpAddr>().is_ok() {
        return Ok((text, None));
    }
    let of_address = text.parse().ok().map(|at: SocketAddr| (at.ip().to_string(), at.port()));
    let of_name = || {
        text.split_once(':')
            .filter(|(host, _)| is_name(host))
            .and_then(|(host, port)| Some((host.to_owned(), port.parse().ok()?)))
    };
    match of_address.or_else(of_name) {
        Some((host, port @ 1..)) => Ok((host, Some(port))),
        _ => Err(entry
            .expected(r#"a host's name or address, perhaps with a port, such as "gateway:8700""#)),
    }
}

fn server(root: &Section<'_>) -> Result<Server, Error> {
    let table = root.section("server", keys::SERVER)?;
    let listen = table.read("listen", |entry| {
        let address = entry.text()?.replace("localhost:", "127.0.0.1:").parse();
        address.map_err(|_| entry.expected("an address and a port, such as \"127.0.0.1:8700\""))
    })?;
    let (advertise, advertised_port) = table.read("advertise", advertised)?.unzip();
    let is_fixed = listen.is_some_and(|at: SocketAddr| at.port() > 0 && !at.ip().is_loopback());
    if let Some(entry) =
        table.get("advertise").filter(|_| advertised_port.flatten().is_some() && !is_fixed)
    {
        return Err(entry
            .error("a relay needs a fixed port to pass connections on to")
            .help(r#"add `listen = "0.0.0.0:8700"`"#));
    }
    let lease = table.read("lease", |entry| {
        let lease = Some(entry.duration()?).filter(|lease| lease.as_secs() > 0);
        lease.ok_or_else(|| entry.expected("a second or more"))
    })?;
    Ok(Server {
        listen: listen.unwrap_or(SocketAddr::from((Ipv4Addr::LOCALHOST, 0))),
        advertise,
        advertised_port: advertised_port.flatten(),
        lease: lease.unwrap_or(Duration::from_secs(120)),
    })
}

fn notify(table: &Entry<'_>, folder: &Path) -> Result<Vec<String>, Error> {
    let section = table.section(keys::NOTIFY)?;
    let command =
        section.get("command").ok_or_else(|| table.key_error("`notify` has no `command`"))?;
    let names = Names::of_texts(&["event", "message", "campaign", template::CAMPAIGN_DIR]);
    let mut words: Vec<_> = names.command(command)?.into_iter().map(|(word, _)| word).collect();
    if let Some(program) =
        words.first_mut().filter(|word| word.contains('/') && !word.starts_with('{'))
    {
        *program = folder.join(&program).to_string_lossy().into_owned();
    }
    Ok(words)
}
