//! A user's folder with a campaign in it, and the processes that they start there.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

pub(crate) const EMCEE: &str = env!("CARGO_BIN_EXE_emcee");
/// Only so that a test that hangs fails. Nothing is timed.
const PATIENCE: Duration = Duration::from_secs(240);

/// One input and one output, and a simulator `sim.sh X RUN_ID CAMPAIGN_DIR`. It ends in `[simulator]`.
pub(crate) const BASE: &str = r#"
[inputs]
x = { min = 0, max = 1 }
[outputs]
y = {}
[simulator]
command = ["./sim.sh", "{x}", "{run_id}", "{campaign_dir}"]
"#;

/// Gives `y = x`. A run that starts while the file `hold` exists notes its process in `held/`, and
/// waits until the file is gone. Every run that gets to its end adds its id to `ended`.
pub(crate) const GATED: &str = r#"
if [ -e "$3/hold" ]; then
    mkdir -p "$3/held" && echo $$ >"$3/pid.$$" && mv "$3/pid.$$" "$3/held/$2"
    while [ -e "$3/hold" ]; do sleep 0.05; done
fi
echo "$2" >>"$3/ended"
echo "y = $1""#;

pub(crate) type Row = HashMap<String, String>;

pub(crate) fn local(workers: usize) -> String {
    format!("[[pools]]\nkind = \"local\"\nworkers = {workers}\n")
}

/// Claims on cores hold across the host, so the tests whose runs declare `cores` take turns.
pub(crate) fn all_cores() -> MutexGuard<'static, ()> {
    static CORES: Mutex<()> = Mutex::new(());
    CORES.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

#[track_caller]
pub(crate) fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        sleep(Duration::from_millis(30));
    }
}

pub(crate) fn signal(pid: u32, signal: Signal) {
    kill_process(Pid::from_raw(pid as i32).unwrap(), signal).unwrap();
}

/// The fields of `/proc/PID/stat` after the name, unless the process has ended.
fn process_stat(pid: u32) -> Option<Vec<String>> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').map(String::from).collect();
    (fields[0] != "Z").then_some(fields)
}

pub(crate) fn is_alive(pid: u32) -> bool {
    process_stat(pid).is_some()
}

pub(crate) fn parent(pid: u32) -> u32 {
    process_stat(pid).unwrap()[1].parse().unwrap()
}

pub(crate) fn parse_csv(text: &str) -> Vec<Row> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

pub(crate) fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

pub(crate) struct Project {
    folder: TempDir,
    pub(crate) environment: Vec<(String, String)>,
    /// Every command goes through this one, if it is not empty.
    pub(crate) wrapper: Vec<String>,
}

impl Project {
    pub(crate) fn empty() -> Self {
        // Every path that the tests use has characters that a shell or Slurm would trip over.
        let folder = tempfile::Builder::new().prefix("it's $a 5%j ").tempdir().unwrap();
        Self { folder, environment: Vec::new(), wrapper: Vec::new() }
    }

    /// `c.toml` is [`BASE`] and then `rest`.
    pub(crate) fn new(simulator: &str, rest: &str) -> Self {
        let project = Self::empty();
        project.write("c.toml", format!("{BASE}{rest}"));
        project.script("sim.sh", simulator);
        project
    }

    /// If `wanted`, the simulator ends by writing a curve `c` and a field `u` too, whose values are all `x`.
    pub(crate) fn with_arrays(self, wanted: bool) -> Self {
        const OUTPUTS: &str = "y = {}\nu = { kind = 'field', file = 'u' }\n\
            c = { kind = 'curve', file = 'c', along = 1, column = 2, grid = { min = 0, max = 1, count = 2 } }";
        if wanted {
            self.edit("c.toml", "y = {}", OUTPUTS);
            let writing = r#"echo "$1 $1" >u; printf '0 %s\n1 %s\n' "$1" "$1" >c"#;
            self.write("sim.sh", self.read("sim.sh") + writing);
        }
        self
    }

    /// A copy of the repository's examples.
    pub(crate) fn examples() -> Self {
        let project = Self::empty();
        let copy = r#"tar -C "$0" --exclude '*.emcee' -c . | tar -x"#;
        let mut shell = project.command("sh");
        assert!(
            shell.args(["-c", copy]).arg(repository().join("config")).status().unwrap().success()
        );
        project
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn script(&self, name: &str, body: &str) {
        self.write(name, format!("#!/bin/sh\n{body}\n"));
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }

    /// Empty if there is no such file.
    pub(crate) fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap_or_default()).into_owned()
    }

    pub(crate) fn edit(&self, name: &str, from: &str, to: &str) {
        assert!(self.read(name).contains(from), "{name} has no {from}");
        self.write(name, self.read(name).replace(from, to));
    }

    pub(crate) fn remove(&self, name: &str) {
        fs::remove_file(self.path(name)).unwrap();
    }

    pub(crate) fn command(&self, program: &str) -> Command {
        let mut words = self.wrapper.iter().map(String::as_str).chain([program]);
        let mut command = Command::new(words.next().unwrap());
        command.args(words);
        command.current_dir(self.folder.path()).envs(self.environment.iter().cloned());
        command
    }

    pub(crate) fn spawn(&self, command: &mut Command) -> Process {
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let stem = self.path(&format!(".process-{}", STARTED.fetch_add(1, Ordering::Relaxed)));
        let stream = |extension| File::create(stem.with_extension(extension)).unwrap();
        let child =
            command.stdin(Stdio::null()).stdout(stream("out")).stderr(stream("err")).spawn();
        Process { child: child.unwrap(), stem }
    }

    /// Starts `emcee` with these space-separated arguments.
    pub(crate) fn start(&self, arguments: &str) -> Process {
        self.spawn(self.command(EMCEE).args(arguments.split(' ')))
    }

    /// Starts `emcee run c.toml`, and waits until it listens.
    pub(crate) fn start_master(&self, flags: &str) -> Process {
        let master = self.start(format!("run c.toml {flags}").trim_end());
        eventually("the master listens", || self.address()["pid"] == master.pid());
        master
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub(crate) fn succeeds(&self, arguments: &str) -> String {
        let mut process = self.start(arguments);
        process.ends_with(0);
        process.printed()
    }

    /// Checks that a command exits with `code`, and says all of `words`.
    #[track_caller]
    pub(crate) fn says(&self, arguments: &str, code: i32, words: &[&str]) -> String {
        let said = self.start(arguments).ends_with(code);
        words.iter().for_each(|word| assert!(said.contains(word), "no `{word}` in:\n{said}"));
        said
    }

    pub(crate) fn address(&self) -> Value {
        serde_json::from_str(&self.read("c.emcee/master.json")).unwrap_or_default()
    }

    pub(crate) fn status(&self) -> Value {
        serde_json::from_str(&self.succeeds("status c.toml --json")).unwrap()
    }

    /// The table that a command prints.
    #[track_caller]
    pub(crate) fn table(&self, arguments: &str) -> Vec<Row> {
        parse_csv(&self.succeeds(arguments))
    }

    /// The data that a report draws from.
    pub(crate) fn report(&self, subject: &str) -> Value {
        self.succeeds(&format!("report {subject} --out report.html"));
        let page = self.read("report.html");
        let data = page.split_once(r#"id="report-data">"#).unwrap().1;
        serde_json::from_str(data.split_once("</script>").unwrap().0).unwrap()
    }

    pub(crate) fn export(&self) -> Vec<Row> {
        parse_csv(&self.succeeds("export c.toml"))
    }

    /// Waits until `count` runs of [`GATED`] are held, and gives their ids and processes.
    pub(crate) fn held(&self, count: usize) -> Vec<(String, u32)> {
        let ids = || -> Vec<String> {
            let entries = fs::read_dir(self.path("held")).into_iter().flatten();
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
        };
        eventually("the runs are held", || ids().len() >= count);
        let pid = |id: &str| self.read(&format!("held/{id}")).trim().parse().unwrap();
        ids().into_iter().map(|id| (id.clone(), pid(&id))).collect()
    }

    /// Checks for exactly `budget` runs, all done, at distinct points, and with `y = x`.
    #[track_caller]
    pub(crate) fn has_exactly(&self, budget: usize) -> Vec<Row> {
        let rows = self.export();
        assert!(
            rows.iter().all(|row| row["run_state"] == "done" && row["x"] == row["y"]),
            "{rows:#?}"
        );
        let arrays = if self.read("c.toml").contains("file = 'u'") {
            &["u_0", "u_1", "c_0.0", "c_1.0"][..]
        } else {
            &[]
        };
        assert!(rows.iter().all(|row| arrays.iter().all(|&at| row[at] == row["x"])), "{rows:#?}");
        assert_eq!(
            (
                rows.len(),
                rows.iter().map(|row| (&row["x"], row.get("mesh"))).collect::<HashSet<_>>().len()
            ),
            (budget, budget)
        );
        rows
    }

    /// Checks that [`GATED`] got to its end once for each run: none was lost and made again.
    #[track_caller]
    pub(crate) fn made_each_once(&self, budget: usize) {
        let mut ended: Vec<usize> =
            self.read("ended").lines().map(|id| id.parse().unwrap()).collect();
        ended.sort_unstable();
        assert_eq!(ended, (1..=budget).collect::<Vec<_>>());
    }

    /// The command lines of the processes that work in this folder, or name it.
    pub(crate) fn processes(&self) -> Vec<String> {
        let folder = self.folder.path();
        let pids = fs::read_dir("/proc")
            .unwrap()
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        let of_project = |pid: u32| {
            let line = fs::read_to_string(format!("/proc/{pid}/cmdline")).ok()?;
            let works_here =
                fs::read_link(format!("/proc/{pid}/cwd")).is_ok_and(|cwd| cwd.starts_with(folder));
            (works_here || line.contains(folder.to_str()?)).then(|| line.replace('\0', " "))
        };
        pids.filter_map(of_project).collect()
    }

    /// Sends a request such as `POST /api/v1/check-in`, with the token of `role`.
    pub(crate) fn http(&self, request: &str, role: &str, body: &str) -> (u16, Value) {
        let token = self.read(&format!("c.emcee/{role}.token"));
        let url = self.address()["url"].as_str().unwrap().to_owned();
        let mut stream = TcpStream::connect(url.trim_start_matches("http://")).unwrap();
        let head = format!(
            "{request} HTTP/1.0\r\nAuthorization: Bearer {}\r\nContent-Length: {}",
            token.trim(),
            body.len()
        );
        // A master that refuses a body may hang up before it has all of it.
        let _ = stream.write_all(format!("{head}\r\n\r\n{body}").as_bytes());
        let mut reply = Vec::new();
        let _ = stream.read_to_end(&mut reply);
        let reply = String::from_utf8_lossy(&reply);
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        (head[9..12].parse().unwrap(), serde_json::from_str(body).unwrap_or_default())
    }
}

/// Killed if it is dropped while it runs.
pub(crate) struct Process {
    child: Child,
    stem: PathBuf,
}

impl Process {
    pub(crate) fn pid(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn printed(&self) -> String {
        fs::read_to_string(self.stem.with_extension("out")).unwrap_or_default()
    }

    pub(crate) fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub(crate) fn said(&self) -> String {
        fs::read_to_string(self.stem.with_extension("err")).unwrap_or_default()
    }

    /// Waits for the end, checks the exit code, and gives the standard error.
    #[track_caller]
    pub(crate) fn ends_with(&mut self, code: i32) -> String {
        eventually("the process ends", || self.child.try_wait().unwrap().is_some());
        assert_eq!(self.child.wait().unwrap().code(), Some(code));
        self.said()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- process {} said:\n{}", self.pid(), self.said());
        }
    }
}
