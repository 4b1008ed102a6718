//! Every key of the campaign file. The reader accepts these, and the JSON Schema is made of them.

use emcee_analysis::Sense;
use emcee_array::Kind::{Curve, Field};
use emcee_machine::BatchSystem;
use emcee_problems::{COSTS, PROBLEMS};
use emcee_protocol::Keep;
use emcee_sampler::{
    Candidates, Criterion, Direction, InitialDesign, Model, Named, Ranges, TrendPrior,
};
use emcee_space::{Distribution, Scale};
use serde_json::{Map as Object, Value, json};

use self::Kind::{Any, Count, Either, Flag, List, Map, Number, OneOf, Table, Text};
use crate::Decimal;

pub(super) const KEEPS: [(&str, Keep); 4] = [
    ("all", Keep::All),
    ("outputs", Keep::Outputs),
    ("failed", Keep::Failed),
    ("none", Keep::None),
];
/// With whether each is Dakota's.
pub(super) const PROTOCOLS: [(&str, bool); 2] = [("plain", false), ("dakota", true)];
pub(super) const TYPES: [(&str, bool); 2] = [("real", false), ("integer", true)];
pub(super) const OUTLIERS: [(&str, bool); 2] = [("exclude", false), ("keep", true)];
pub(super) const KINDS: [(&str, Option<emcee_array::Kind>); 3] =
    [("scalar", None), ("curve", Some(Curve)), ("field", Some(Field))];
pub(super) const DECIMALS: [(&str, Decimal); 2] =
    [("point", Decimal::Point), ("comma", Decimal::Comma)];
pub(super) const SCALES: [(&str, Scale); 2] = [("linear", Scale::Linear), ("log", Scale::Log)];

/// A key's name, the kind of its value, and what an editor shows of it.
pub(super) struct Key(pub(super) &'static str, Kind, &'static str);

enum Kind {
    Any,
    Text,
    Flag,
    Number,
    Count,
    OneOf(fn() -> Vec<&'static str>),
    List(&'static Self),
    /// A table whose keys are the user's own.
    Map(&'static Self),
    Table(&'static [Key]),
    Either(&'static [Self]),
}

const TIME: Kind = Either(&[Text, Number]);
/// By its heading, or for a curve or a field also by its number.
const COLUMN: Kind = Either(&[Text, Count]);
const SCALAR: Kind = Either(&[Text, Number, Flag]);

pub(super) const ROOT: &[Key] = &[
    Key("name", Text, "What messages and jobs call the campaign"),
    Key("seed", Count, "Decides every random choice"),
    Key("constraints", List(&Text), "Conditions that every point meets, such as `a <= 2 * b`"),
    Key("inputs", Map(&Table(INPUT)), "What the campaign varies"),
    Key("outputs", Map(&Table(OUTPUT)), "What the simulator reports"),
    Key("simulator", Table(SIMULATOR), "What to run"),
    Key("sampler", Table(SAMPLER), "How points are chosen"),
    Key("calibration", Table(CALIBRATION), "Which inputs are to be found from measurements"),
    Key("stop", Table(STOP), "The first rule that is met ends the campaign"),
    Key("notify", Table(NOTIFY), "Whom to tell of the end, or of trouble"),
    Key("server", Table(SERVER), "How workers reach the master"),
    Key("pools", List(&Either(&[Table(LOCAL), Table(SSH), Table(BATCH)])), "Where runs are made"),
];

pub(super) const INPUT: &[Key] = &[
    Key("min", Number, "The least value"),
    Key("max", Number, "The greatest value"),
    Key("step", Number, "The distance between its values"),
    Key("values", List(&SCALAR), "Its numbers or categories"),
    Key("distribution", OneOf(|| names(&Distribution::FAMILIES)), "How likely its values are"),
    Key("mean", Number, "Of a normal, lognormal or Gumbel input itself"),
    Key("sd", Number, "The standard deviation of such an input"),
    Key("shape", Number, "Of a Weibull distribution"),
    Key("characteristic", Number, "The scale of a Weibull distribution"),
    Key("mode", Number, "The peak of a triangular distribution"),
    Key("alpha", Number, "The first shape of a beta distribution"),
    Key("beta", Number, "The second shape of a beta distribution"),
    Key("type", OneOf(|| names(&TYPES)), "How the simulator gets it"),
    Key("scale", OneOf(|| names(&SCALES)), "`log` if ratios matter more than differences"),
    Key("unit", Text, "Labels its axes"),
    Key("fidelity", Flag, "Whether its `values` are levels, from the cheapest to the truth"),
    Key("previously", SCALAR, "Its value in the runs from before it was an input"),
];

pub(super) const OUTPUT: &[Key] = &[
    Key("scale", OneOf(|| names(&SCALES)), "`log` if ratios matter more than differences"),
    Key("weight", Number, "How much it counts in choosing points"),
    Key("file", Text, "The file of the run's folder that has it"),
    Key("name", Text, "The name that the simulator gives it"),
    Key("pattern", Text, "A regular expression whose first group is the value"),
    Key("pointer", Text, "A JSON pointer to the value"),
    Key("column", COLUMN, "The column whose last row has the value, or which has a curve's values"),
    Key("last", Count, "How many of that column's last rows are averaged"),
    Key(
        "missing",
        Either(&[Number, List(&Number)]),
        "Values by which the simulator says that it failed",
    ),
    Key(
        "outliers",
        OneOf(|| names(&OUTLIERS)),
        "`keep` fits even values that are far from all others",
    ),
    Key("unit", Text, "Labels its axes"),
    Key("optional", Flag, "Whether a run without it still counts for the other outputs"),
    Key("noise", Text, "The name under which its standard error comes"),
    Key("own_fit", Flag, "Whether it gets a full fit, however many other outputs there are"),
    Key("kind", OneOf(|| names(&KINDS)), "One number, a curve or a field"),
    Key("along", COLUMN, "The column of a curve's abscissae"),
    Key(
        "grid",
        Either(&[Table(GRID), List(&Number)]),
        "The abscissae at which a curve is modelled",
    ),
    Key("branch", Count, "Of a curve that turns back, which stretch between turns counts"),
    Key("columns", Text, "The headings of its columns in a table of runs, such as `u_*`"),
];

pub(super) const GRID: &[Key] = &[
    Key("min", Number, "The first abscissa"),
    Key("max", Number, "The last abscissa"),
    Key("count", Count, "How many there are"),
    Key("scale", OneOf(|| names(&SCALES)), "`log` spaces them by a ratio"),
];

pub(super) const SIMULATOR: &[Key] = &[
    Key("command", List(&Text), "The program and its arguments, with `{input}` placeholders"),
    Key("templates", Map(&Text), "Files to render: the name in the run's folder, and the template"),
    Key("delimiters", List(&Text), "What opens and closes a placeholder in templates"),
    Key("files", Either(&[List(&Text), Map(&Text)]), "What to copy into each run's folder"),
    Key("links", Either(&[List(&Text), Map(&Text)]), "What to link into each run's folder"),
    Key("env", Map(&SCALAR), "Environment variables to set"),
    Key("exit_codes", List(&Count), "The exit codes after which outputs are read"),
    Key("keep", OneOf(|| names(&KEEPS)), "What stays of a run's folder"),
    Key("protocol", OneOf(|| names(&PROTOCOLS)), "`dakota` for an analysis driver"),
    Key("aprepro", Flag, "Whether the driver reads APREPRO's form"),
    Key("parameters_file", Text, "The file that the driver reads"),
    Key("results_file", Text, "The file that the driver writes"),
    Key("verbatim", Flag, "Whether the names of those two are left off the driver's arguments"),
    Key("analysis_components", List(&Text), "Texts to pass on to the driver"),
    Key(
        "builtin",
        OneOf(|| PROBLEMS.iter().map(|problem| problem.name).collect()),
        "A test problem in place of a command",
    ),
    Key("umbridge", Either(&[Text, Table(UMBRIDGE)]), "A UM-Bridge model in place of a command"),
    Key("noise", Number, "The standard deviation of the test problem's noise"),
    Key(
        "delay",
        Either(&[TIME, List(&TIME)]),
        "The test problem's run time, or the least and the most",
    ),
    Key("cost", OneOf(|| names(&COSTS)), "How the test problem's cost varies"),
    Key("cost_unit", Text, "The unit of the `run_cost` that the simulator reports"),
    Key("timeout", TIME, "A run is ended after this long"),
    Key("retries", Count, "How many failures of a run are followed by another attempt"),
    Key("failures_in_a_row", Count, "This many failures, on all workers, are an outage"),
    Key("nodes", Count, "The nodes of one run"),
    Key("cores", Count, "The physical cores of one run, over all its nodes"),
    Key("gpus", Count, "The GPUs of one run, over all its nodes"),
    Key("memory", Text, "The memory of one run, over all its nodes, such as 32G"),
    Key("mpi", Flag, "Whether a run is an MPI program, which `{mpirun}` starts"),
    Key("resume", Flag, "Whether an interrupted run goes on in its old folder"),
    Key("workdir", Text, "Where run folders go"),
    Key("levels", Map(&Table(LEVEL)), "What differs at each level of fidelity"),
];

pub(super) const LEVEL: &[Key] = &[
    Key("timeout", TIME, "A run at this level is ended after this long"),
    Key("nodes", Count, "The nodes of one run"),
    Key("cores", Count, "The physical cores of one run, over all its nodes"),
    Key("gpus", Count, "The GPUs of one run, over all its nodes"),
    Key("memory", Text, "The memory of one run, over all its nodes, such as 32G"),
];

pub(super) const UMBRIDGE: &[Key] = &[
    Key("url", Text, "Its server's address"),
    Key("model", Text, "Its name, if the server has several"),
    Key("config", Map(&Any), "Sent with every request"),
];

pub(super) const SAMPLER: &[Key] = &[
    Key("initial_runs", Count, "The runs of the initial design"),
    Key("initial_design", OneOf(|| names(InitialDesign::NAMES)), "How those are spread"),
    Key("model", OneOf(|| names(Model::NAMES)), "The surrogate"),
    Key(
        "criterion",
        OneOf(|| names(Criterion::NAMES)),
        "The acquisition function: what makes a point worth running",
    ),
    Key("output", Text, "The output that the criterion is about"),
    Key("objectives", Map(&OneOf(|| names(Sense::NAMES))), "The outputs that `pareto` trades off"),
    Key("subject_to", List(&Text), "Limits on the outputs of a design, such as `stress <= 250`"),
    Key("local_weight", Number, "The share of the local term in `eigf` and the slopes"),
    Key("level", Number, "The output's value on the contour"),
    Key("direction", OneOf(|| names(Direction::NAMES)), "Which way a monotone output goes"),
    Key("bracket", Number, "How closely a single minimum is located"),
    Key("max_slope", Number, "The most that the output changes for a unit of the input"),
    Key("cost_aware", Flag, "Whether the criterion is divided by a run's predicted cost"),
    Key("variance_ratio", Number, "A batch ends once the largest variance is down to this share"),
    Key(
        "candidates",
        OneOf(|| names(Candidates::NAMES)),
        "How the points that are ranked are spread",
    ),
    Key("candidate_count", Count, "How many each ranking chooses among"),
    Key("threads", Count, "The threads that fit"),
    Key("final_fit", Flag, "Whether the master ends with a fit to every result"),
    Key("max_runs_per_fit", Count, "Workers wait for a new fit after this many runs"),
    Key("replicates", Count, "How many runs each point gets"),
    Key("repeats", Flag, "Whether a noisy point runs again when that is worth more than a new one"),
    Key("mcmc", Table(MCMC), "The chain of a treed model, or of `bart`"),
    Key("trend_prior", OneOf(|| names(TrendPrior::NAMES)), "The prior of a treed model's trends"),
    Key(
        "ranges",
        OneOf(|| names(Ranges::NAMES)),
        "One length-scale for each input, or one for all",
    ),
    Key("nugget", Flag, "`false` declares that the simulator has no noise"),
    Key("linear_burn_in", Flag, "Whether burn-in also starts from a treed linear model"),
    Key("chains", Count, "Independent chains"),
];

pub(super) const MCMC: &[Key] = &[
    Key("burn", Count, "The rounds of burn-in"),
    Key("total", Count, "All rounds, with those"),
    Key("thin", Count, "One round in this many is kept"),
];

pub(super) const CALIBRATION: &[Key] = &[
    Key("observed", Text, "The table of measurements"),
    Key("parameters", List(&Text), "The inputs that are to be found"),
    Key("discrepancy", Flag, "Whether reality may differ from the simulator by a smooth function"),
    Key("sheet", Text, "The sheet of a workbook that has the measurements"),
    Key("decimal", OneOf(|| names(&DECIMALS)), "The decimal mark, if the table does not show it"),
];

pub(super) const STOP: &[Key] = &[
    Key("runs", Count, "Successful runs, imported ones too"),
    Key(
        "cost",
        TIME,
        "What all runs may cost: a time, core-hours, GPU-hours, or what the simulator reports",
    ),
    Key("spend_rest", Flag, "Whether the last of that goes on cheaper points than the best"),
    Key("error", Number, "The estimated RMSE, as a share of the output's standard deviation"),
    Key(
        "tolerance",
        Number,
        "The bound of a criterion that splits regions, or the relative error of a probability",
    ),
    Key("time", TIME, "Time with a master running"),
    Key("failures", Count, "Runs that are out of retries"),
];

pub(super) const NOTIFY: &[Key] =
    &[Key("command", List(&Text), "A program and its arguments, with `{event}` and `{message}`")];

pub(super) const SERVER: &[Key] = &[
    Key("listen", Text, "An address and port"),
    Key("advertise", Text, "The name, and perhaps the port, by which other hosts reach the master"),
    Key("lease", TIME, "A run is requeued after this long without a heartbeat"),
];

const LEVELS_OF_A_POOL: Key =
    Key("levels", List(&SCALAR), "The only levels of fidelity that it runs");

pub(super) const LOCAL: &[Key] = &[
    Key("kind", OneOf(|| vec!["local"]), "Where its workers run"),
    Key("workers", Count, "Runs at once"),
    LEVELS_OF_A_POOL,
];

pub(super) const SSH: &[Key] = &[
    Key("kind", OneOf(|| vec!["ssh"]), "Where its workers run"),
    Key("hosts", List(&Text), "As `ssh` takes them"),
    Key("workers", Count, "Runs at once on each host"),
    LEVELS_OF_A_POOL,
    Key("ssh_args", List(&Text), "Further arguments of `ssh`"),
    Key("setup", List(&Text), "Shell commands to run before the worker"),
    Key("dir", Text, "The folder on each host"),
    Key("tunnel", Flag, "Whether workers reach the master through the SSH connection"),
    Key("stage", Flag, "Whether to copy files even to a host that sees the campaign's folder"),
];

pub(super) const BATCH: &[Key] = &[
    Key(
        "kind",
        OneOf(|| BatchSystem::ALL.iter().map(|&(_, kind, _)| kind).collect()),
        "Where its workers run",
    ),
    Key("max_jobs", Count, "Jobs, pending and running together"),
    Key("workers", Count, "Runs at once in each job"),
    LEVELS_OF_A_POOL,
    Key("time", TIME, "Each job's time limit"),
    Key("runs_per_job", Count, "A job ends after this many runs"),
    Key("submit_args", List(&Text), "Further arguments of the command that submits a job"),
    Key("sbatch_args", List(&Text), "The same, for Slurm"),
    Key("parallel_environment", Text, "Grid Engine's, for jobs of several cores"),
    Key("script_on_stdin", Flag, "Whether LSF's `bsub` gets the script on its standard input"),
    Key("setup", List(&Text), "Shell commands to run before the worker"),
    Key("poll", TIME, "The time between two listings of the jobs"),
];

/// The JSON Schema of the campaign file, with which editors complete and check it.
pub fn schema() -> Value {
    let mut schema = Table(ROOT).schema();
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "An emcee campaign".into();
    schema["required"] = json!(["inputs", "outputs"]);
    schema
}

fn names<T>(choices: &[(&'static str, T)]) -> Vec<&'static str> {
    choices.iter().map(|&(name, _)| name).collect()
}

impl Kind {
    fn schema(&self) -> Value {
        match self {
            Any => json!({}),
            Text => json!({ "type": "string" }),
            Flag => json!({ "type": "boolean" }),
            Number => json!({ "type": "number" }),
            Count => json!({ "type": "integer", "minimum": 0 }),
            OneOf(choices) => json!({ "enum": choices() }),
            List(item) => json!({ "type": "array", "items": item.schema() }),
            Map(entry) => json!({ "type": "object", "additionalProperties": entry.schema() }),
            Either(kinds) => json!({ "anyOf": kinds.iter().map(Self::schema).collect::<Value>() }),
            Table(keys) => {
                let property = |Key(name, kind, about): &Key| {
                    let mut schema = kind.schema();
                    schema["description"] = (*about).into();
                    ((*name).to_owned(), schema)
                };
                let properties: Object<_, _> = keys.iter().map(property).collect();
                json!({ "type": "object", "properties": properties, "additionalProperties": false })
            }
        }
    }
}
