//! One connection to a host, from login to its end.

use std::collections::VecDeque;
use std::io;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command};
use tokio::sync::Notify;
use tokio::time::{Instant, timeout};

use super::Fleet;
use super::bootstrap::{LOADER, LOGGED_IN, STARTED, WANTS_BINARY, WANTS_TOKEN};
use crate::{Closing, local};

/// The user's own arguments come first, and ssh takes the first value that it meets. These override the
/// user's configuration, which is meant for logins.
const OPTIONS: &[&str] = &[
    "BatchMode=yes",
    "ConnectTimeout=20",
    "ServerAliveInterval=15",
    "ServerAliveCountMax=3",
    // A shared connection is used if there is one. Ours must not become one, or its end would cut logins off.
    "ControlMaster=no",
    // A forward of the user's own may fail. That ours has is read from the warning.
    "ExitOnForwardFailure=no",
    "LogLevel=INFO",
    "ClearAllForwardings=no",
    "PermitLocalCommand=no",
    // Older versions lack the rest.
    "IgnoreUnknown=*",
    "RemoteCommand=none",
    "SessionType=default",
    "StdinNull=no",
    "ForkAfterAuthentication=no",
];
const NO_TUNNEL: &str = "the host opens no tunnel to the master. If its sshd has `AllowTcpForwarding no`, set `tunnel = false` in the pool";
/// A host that is slow to answer holds up the next for no longer than this.
const LONGEST_TURN: Duration = Duration::from_secs(2);
/// Covers `setup` and the copy of the binary.
const START_TIMEOUT: Duration = Duration::from_secs(600);
/// A worker that has lasted this long was sound, even if it had no slot free.
const SOUND_AFTER: Duration = Duration::from_secs(60);
/// A worker learns by itself that the campaign is over, at the latest by a heartbeat.
const FINISH_TIMEOUT: Duration = Duration::from_secs(20);

pub(super) enum Ending {
    /// The pool is closing.
    Closed,
    Failed {
        cause: String,
        lasted: bool,
    },
}

pub(super) struct Session<'a> {
    host: &'a str,
    fleet: &'a Fleet,
    pub(super) worker: String,
}

impl<'a> Session<'a> {
    pub(super) fn new(host: &'a str, fleet: &'a Fleet) -> Self {
        let worker = match fleet.context.name.as_str() {
            "ssh" => host.to_owned(),
            pool => format!("{pool}-{host}"),
        };
        Self { host, fleet, worker }
    }

    pub(super) async fn run(&self) -> Ending {
        let context = &self.fleet.context;
        let turn = tokio::select! {
            turn = self.fleet.turns.acquire() => turn,
            _ = context.closing() => return Ending::Closed,
        };
        // Below the ports that the kernel hands out. If it is taken, the next attempt has another.
        let port = rand::random_range(20_000..32_000);
        let (mut ssh, mut input, output, errors) = match self.connect(port) {
            Ok(connection) => connection,
            Err(error) => {
                return Ending::Failed { cause: format!("cannot run ssh: {error}"), lasted: false };
            }
        };
        let no_tunnel = Arc::new(Notify::new());
        let complaints = tokio::spawn(last_lines(errors, port, no_tunnel.clone()));
        let mut output = BufReader::new(output);
        let mut up_since = None;
        let life = async {
            match timeout(START_TIMEOUT, self.start(port, &mut input, &mut output, turn)).await {
                Ok(Ok(())) => {
                    up_since = Some(Instant::now());
                    context.show_member(self.host, "up", None);
                }
                Ok(Err(_)) => {}
                Err(_) => return "the worker did not start in ten minutes".to_owned(),
            }
            match ssh.wait().await {
                Ok(status) if status.success() => "the worker ended".to_owned(),
                Ok(status) => format!("ssh ended with {status}"),
                Err(error) => error.to_string(),
            }
        };
        let ending = tokio::select! {
            ending = life => ending,
            () = no_tunnel.notified() => return Ending::Failed { cause: NO_TUNNEL.into(), lasted: false },
            why = context.closing() => {
                if why == Closing::Finished && up_since.is_some() && timeout(FINISH_TIMEOUT, ssh.wait()).await.is_err() {
                    local::stop(&mut ssh, Some(input)).await;
                }
                // When its input closes, a worker finishes its runs and ends.
                let _ = ssh.kill().await;
                return Ending::Closed;
            }
        };
        let _ = ssh.kill().await;
        let complaints =
            timeout(Duration::from_secs(1), complaints).await.ok().and_then(Result::ok);
        Ending::Failed {
            cause: complaints.filter(|complaints| !complaints.is_empty()).unwrap_or(ending),
            lasted: up_since.is_some_and(|since| since.elapsed() > SOUND_AFTER),
        }
    }

    fn connect(&self, port: u16) -> io::Result<(Child, ChildStdin, ChildStdout, ChildStderr)> {
        let Fleet { pool, context, parcel, .. } = self.fleet;
        let mut ssh = Command::new("ssh")
            .args(&pool.ssh_args)
            .args(OPTIONS.iter().flat_map(|option| ["-o", option]))
            .args(
                ["-R".into(), format!("127.0.0.1:{port}:{}", parcel.listener)]
                    .iter()
                    .filter(|_| pool.tunnel),
            )
            .args(["-T", "--", self.host, LOADER])
            .current_dir(&context.site.folder)
            .process_group(0)
            .kill_on_drop(true)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        match (ssh.stdin.take(), ssh.stdout.take(), ssh.stderr.take()) {
            (Some(input), Some(output), Some(errors)) => Ok((ssh, input, output, errors)),
            _ => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }

    /// Sends the script and answers its requests, until the worker has started.
    async fn start(
        &self,
        port: u16,
        input: &mut ChildStdin,
        output: &mut BufReader<ChildStdout>,
        turn: impl Sized,
    ) -> io::Result<()> {
        let Fleet { pool, context, parcel, .. } = self.fleet;
        input.write_all(parcel.script(context, pool, &self.worker, port).as_bytes()).await?;
        let _ = timeout(LONGEST_TURN, output.fill_buf()).await;
        drop(turn);
        let mut lines = output.split(b'\n');
        // Any other line is the login's or the `setup`'s own.
        while let Some(line) = lines.next_segment().await? {
            match &*String::from_utf8_lossy(&line) {
                LOGGED_IN => context.show_member(self.host, "starting", None),
                WANTS_BINARY => input.write_all(&parcel.binary).await?,
                WANTS_TOKEN => input.write_all(parcel.token.as_bytes()).await?,
                STARTED => return Ok(()),
                _ => {}
            }
        }
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}

/// Tells `no_tunnel` if ssh cannot open `port`.
async fn last_lines(errors: ChildStderr, port: u16, no_tunnel: Arc<Notify>) -> String {
    const KEPT: usize = 3;
    let (mut lines, mut last) = (BufReader::new(errors).split(b'\n'), VecDeque::new());
    while let Ok(Some(line)) = lines.next_segment().await {
        let line = String::from_utf8_lossy(&line).trim().to_owned();
        if line.contains(&format!("forwarding failed for listen port {port}")) {
            no_tunnel.notify_one();
        }
        last.extend((!line.is_empty()).then_some(line));
        last.drain(..last.len().saturating_sub(KEPT));
    }
    Vec::from(last).join("; ")
}
