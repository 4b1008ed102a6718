//! A client of the HTTP API.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, fs, io};

use reqwest::{Certificate, Method, RequestBuilder, Response, Url};
use serde::de::DeserializeOwned;
use tokio::io::{AsyncWrite, AsyncWriteExt};

use crate::{
    Bundle, BundleReply, CheckIn, CheckInReply, Delivery, Description, ErrorBody, Event,
    ExtendedStatus, Headings, HeartbeatReply, Imported, Lease, MarkedRun, Progress, ProgressReply,
    Report, ReportReply, RunLog, RunRecord, Simulator, Status, Steering, TableForm, Ticket,
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const REPLY_TIMEOUT: Duration = Duration::from_secs(30);
const STATUS_TIMEOUT: Duration = Duration::from_secs(5);
/// Less than the master waits before it closes a silent connection.
const IDLE_TIMEOUT: Duration = Duration::from_secs(15);
/// Lets a download take as long as it needs, but not hang. Longer than any long poll.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(120);

/// Why a request got no good reply.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum ClientError {
    #[error("cannot read {}: {source}", path.display())]
    File { path: PathBuf, source: io::Error },
    #[error("`{url}` is not a master's address: {reason}")]
    BadUrl { url: String, reason: &'static str },
    #[error(
        "the master runs on {host} and listens on its loopback interface only; set `server.advertise` to let other hosts in"
    )]
    LoopbackOnly { host: String },
    #[error("cannot reach the master at {url}: {cause}")]
    Unreachable { url: String, cause: String },
    #[error(
        "the server at {url} does not have this campaign's certificate ({cause}); nothing was sent to it"
    )]
    Untrusted { url: String, cause: String },
    #[error("the master answered {status}: {message}")]
    Refused { status: u16, message: String },
    #[error("the master's simulator needs a newer worker than this one, of emcee {}; install the master's version here", env!("CARGO_PKG_VERSION"))]
    Outdated,
    #[error("cannot write what the master sent: {0}")]
    Write(io::Error),
}

impl ClientError {
    /// Whether the master has seen the request and will never accept it.
    pub fn is_rejection(&self) -> bool {
        matches!(self, Self::Refused { status: 400 | 404 | 409 | 413 | 422, .. })
    }

    /// Whether whatever answers is not the master that these credentials are for.
    pub fn is_mismatch(&self) -> bool {
        matches!(self, Self::Untrusted { .. } | Self::Refused { status: 401 | 403, .. })
    }
}

/// Where a master is, and the credentials for it.
#[derive(Clone, PartialEq, Eq)]
pub struct Endpoint {
    url: String,
    token: String,
    certificate: Option<Vec<u8>>,
}

impl Endpoint {
    /// Reads the token, and the one certificate that an `https` master may present.
    pub fn load(url: &str, token_file: &Path, ca_file: Option<&Path>) -> Result<Self, ClientError> {
        let bad = |reason| Err(ClientError::BadUrl { url: url.to_owned(), reason });
        let parsed = Url::parse(url).ok();
        match parsed.as_ref().map(Url::scheme) {
            Some("https") if ca_file.is_none() => {
                return bad("https needs --ca-file, the state folder's master.crt");
            }
            Some("http") if !parsed.as_ref().is_some_and(is_loopback) => {
                return bad(
                    "plain http would show the token to the network; use the `public_url` in master.json",
                );
            }
            Some("http" | "https") => {}
            _ => return bad("it must start with http:// or https://"),
        }
        let read = |path: &Path| {
            fs::read(path).map_err(|source| ClientError::File { path: path.to_owned(), source })
        };
        Ok(Self {
            url: url.trim_end_matches('/').to_owned(),
            token: String::from_utf8_lossy(&read(token_file)?)
                .trim_start_matches('\u{feff}')
                .trim()
                .to_owned(),
            certificate: ca_file.map(read).transpose()?,
        })
    }
}

/// Leaves the token out.
impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint").field("url", &self.url).finish_non_exhaustive()
    }
}

/// The ciphers that both ends of a TLS connection use.
#[expect(deprecated, reason = "the post-quantum provider takes minutes more to build")]
pub fn cryptography() -> rustls::crypto::CryptoProvider {
    rustls::crypto::ring::default_provider()
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|address: std::net::IpAddr| address.is_loopback())
}

/// Makes one request a call, and never retries. Clones share their connections.
#[derive(Clone, Debug)]
pub struct Client {
    http: reqwest::Client,
    endpoint: Endpoint,
    /// The query of each request that may ask for runs.
    levels: Vec<(&'static str, String)>,
}

impl Client {
    /// A client that has not connected yet.
    pub fn new(endpoint: Endpoint) -> Result<Self, ClientError> {
        // Fails only if one is installed already.
        let _ = cryptography().install_default();
        let build = || {
            let pinned = endpoint.certificate.as_deref().map(Certificate::from_pem).transpose()?;
            reqwest::Client::builder()
                .tls_certs_only(pinned)
                // The pinned certificate says who the master is, under whatever name it is reached.
                .tls_danger_accept_invalid_hostnames(true)
                // Clusters set `http_proxy` for the way out, which does not lead to the master.
                .no_proxy()
                .redirect(reqwest::redirect::Policy::none())
                .connect_timeout(CONNECT_TIMEOUT)
                .read_timeout(SILENCE_TIMEOUT)
                .pool_idle_timeout(IDLE_TIMEOUT)
                .build()
        };
        let untrusted =
            |error| ClientError::Untrusted { url: endpoint.url.clone(), cause: root_cause(&error) };
        Ok(Self { http: build().map_err(untrusted)?, endpoint, levels: Vec::new() })
    }

    /// The same, but it asks only for runs at these levels of fidelity. With none, it asks for any.
    #[must_use]
    pub fn at_levels(self, levels: &[String]) -> Self {
        Self { levels: levels.iter().map(|name| ("level", name.clone())).collect(), ..self }
    }

    /// Where it sends its requests.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Asks for runs.
    pub async fn check_in(&self, request: &CheckIn) -> Result<CheckInReply, ClientError> {
        let wait = request
            .wait
            .and_then(|wait| Duration::try_from_secs_f64(wait).ok())
            .unwrap_or_default();
        let asking = self.request(Method::POST, "check-in").query(&self.levels);
        self.ask(asking.json(request).timeout(REPLY_TIMEOUT + wait)).await
    }

    /// Keeps a lease.
    pub async fn heartbeat(&self, run: u64, lease: &str) -> Result<HeartbeatReply, ClientError> {
        self.ask(self.about_run(run, "heartbeat").json(&Lease { lease: lease.to_owned() })).await
    }

    /// The same, with what the run has printed.
    pub async fn progress(
        &self,
        run: u64,
        progress: &Progress,
    ) -> Result<ProgressReply, ClientError> {
        self.ask(self.about_run(run, "heartbeat").json(progress)).await
    }

    /// What a run has printed, `from` the end of an earlier part on.
    pub async fn log(&self, run: u64, from: Option<u64>) -> Result<RunLog, ClientError> {
        let request =
            self.request(Method::GET, &format!("runs/{run}/log")).query(&[("from", from)]);
        self.ask(request.timeout(REPLY_TIMEOUT)).await
    }

    /// The numbers of the runs that are running or requeued.
    pub async fn running(&self) -> Result<Vec<u64>, ClientError> {
        self.ask(self.request(Method::GET, "runs/running").timeout(REPLY_TIMEOUT)).await
    }

    /// Reports how a run went.
    pub async fn report(&self, run: u64, report: &Report) -> Result<ReportReply, ClientError> {
        self.ask(self.about_result(run, report).json(report)).await
    }

    /// Reports, and perhaps checks in as well.
    pub async fn deliver(&self, run: u64, delivery: &Delivery) -> Result<ReportReply, ClientError> {
        let levels = if delivery.next.is_some() { &self.levels[..] } else { &[] };
        self.ask(self.about_result(run, &delivery.report).query(levels).json(delivery)).await
    }

    /// Reports several runs, and asks for more.
    pub async fn exchange(&self, bundle: &Bundle) -> Result<BundleReply, ClientError> {
        let request = self.request(Method::POST, "results").query(&self.levels);
        self.ask(request.json(bundle).timeout(REPLY_TIMEOUT)).await
    }

    /// Gives a run back.
    pub async fn release(&self, run: u64, lease: &str) -> Result<(), ClientError> {
        self.send(self.about_run(run, "release").json(&Lease { lease: lease.to_owned() }))
            .await
            .map(drop)
    }

    /// What to run, unless that takes a whole [`Description`] to say.
    pub async fn simulator(&self) -> Result<Simulator, ClientError> {
        let simulator = self.description().await?.simulator;
        Some(simulator).filter(|of| of.form <= Simulator::FORM).ok_or(ClientError::Outdated)
    }

    /// What to run, and how to read it.
    pub async fn description(&self) -> Result<Description, ClientError> {
        let request = self.request(Method::GET, "simulator").timeout(REPLY_TIMEOUT);
        let description: serde_json::Value = self.ask(request).await?;
        let is_known = description["form"].as_u64() <= Some(Description::FORM.into());
        serde_json::from_value(description).ok().filter(|_| is_known).ok_or(ClientError::Outdated)
    }

    /// Copies the simulator's file number `index` to `target`.
    pub async fn download(
        &self,
        index: usize,
        target: &mut (impl AsyncWrite + Unpin),
    ) -> Result<(), ClientError> {
        self.copy(&format!("simulator/files/{index}"), target).await
    }

    /// Copies the database to `target`.
    pub async fn database(
        &self,
        target: &mut (impl AsyncWrite + Unpin),
    ) -> Result<(), ClientError> {
        self.copy("database", target).await
    }

    async fn copy(
        &self,
        route: &str,
        target: &mut (impl AsyncWrite + Unpin),
    ) -> Result<(), ClientError> {
        let mut response = self.send(self.request(Method::GET, route)).await?;
        while let Some(chunk) = response.chunk().await.map_err(|error| self.failure(&error))? {
            target.write_all(&chunk).await.map_err(ClientError::Write)?;
        }
        target.flush().await.map_err(ClientError::Write)
    }

    /// How the campaign is going.
    pub async fn status(&self) -> Result<Status, ClientError> {
        Ok(self.extended_status().await?.status)
    }

    /// The same, with the fields that later releases have added.
    pub async fn extended_status(&self) -> Result<ExtendedStatus, ClientError> {
        self.ask(self.request(Method::GET, "status").timeout(STATUS_TIMEOUT)).await
    }

    /// Every run.
    pub async fn runs(&self) -> Result<Vec<RunRecord>, ClientError> {
        self.ask(self.request(Method::GET, "runs")).await
    }

    /// Every run, with the operator's marks.
    pub async fn marked_runs(&self) -> Result<Vec<MarkedRun>, ClientError> {
        self.ask(self.request(Method::GET, "runs")).await
    }

    /// Copies the same to `target`, as a JSON array.
    pub async fn copy_runs(
        &self,
        target: &mut (impl AsyncWrite + Unpin),
    ) -> Result<(), ClientError> {
        self.copy("runs", target).await
    }

    /// Ends the campaign.
    pub async fn stop(&self) -> Result<(), ClientError> {
        self.send(self.request(Method::POST, "stop").timeout(REPLY_TIMEOUT)).await.map(drop)
    }

    /// Steers the campaign, and gives what the event log says of it.
    pub async fn steer(&self, steering: &Steering) -> Result<Event, ClientError> {
        let post = |route| self.request(Method::POST, route).timeout(REPLY_TIMEOUT);
        self.ask(match steering {
            Steering::Pause => post("pause"),
            Steering::Resume => post("resume"),
            Steering::Add(point) => post("queue").json(point),
            Steering::Cancel(run) => self.about_run(*run, "cancel"),
            Steering::Retry(run) => self.about_run(*run, "retry"),
            Steering::Budget(budget) => post("budget").json(budget),
            Steering::Exclude(run) => self.about_run(*run, "exclude"),
            Steering::Include(run) => self.about_run(*run, "include"),
            Steering::UndoImport => post("import/undo"),
            Steering::ResumePools => post("pools/resume"),
        })
        .await
    }

    /// Takes a table's results into the campaign.
    pub async fn import(&self, form: &TableForm, table: Vec<u8>) -> Result<Imported, ClientError> {
        self.import_with(form, &Headings::default(), table).await
    }

    /// The same, for a table whose headings are not the campaign's names.
    pub async fn import_with(
        &self,
        form: &TableForm,
        headings: &Headings,
        table: Vec<u8>,
    ) -> Result<Imported, ClientError> {
        let request = self.request(Method::POST, "import").query(form).query(&headings.query());
        self.ask(request.body(table)).await
    }

    /// The event log, oldest first.
    pub async fn events(&self) -> Result<Vec<Event>, ClientError> {
        self.ask(self.request(Method::GET, "events").timeout(REPLY_TIMEOUT)).await
    }

    /// A ticket that signs a browser in to the dashboard.
    pub async fn ticket(&self) -> Result<Ticket, ClientError> {
        self.ask(self.request(Method::POST, "tickets").timeout(STATUS_TIMEOUT)).await
    }

    fn request(&self, method: Method, route: &str) -> RequestBuilder {
        self.http
            .request(method, format!("{}/api/v1/{route}", self.endpoint.url))
            .bearer_auth(&self.endpoint.token)
    }

    fn about_run(&self, run: u64, action: &str) -> RequestBuilder {
        self.request(Method::POST, &format!("runs/{run}/{action}")).timeout(REPLY_TIMEOUT)
    }

    /// A field may take a while to send, and wait its turn behind others.
    fn about_result(&self, run: u64, report: &Report) -> RequestBuilder {
        self.about_run(run, "result").timeout(REPLY_TIMEOUT + 20 * report.time_to_send())
    }

    async fn ask<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T, ClientError> {
        self.send(request).await?.json().await.map_err(|error| self.failure(&error))
    }

    async fn send(&self, request: RequestBuilder) -> Result<Response, ClientError> {
        let response = request.send().await.map_err(|error| self.failure(&error))?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        // An answer in another form is from some other program that has taken the port.
        Err(match response.json::<ErrorBody>().await {
            Ok(body) => {
                ClientError::Refused { status: status.as_u16(), message: body.error.message }
            }
            Err(_) => ClientError::Unreachable {
                url: self.endpoint.url.clone(),
                cause: format!("something else answers {status}"),
            },
        })
    }

    fn failure(&self, error: &reqwest::Error) -> ClientError {
        let (url, cause) = (self.endpoint.url.clone(), root_cause(error));
        if causes(error)
            .any(|cause| matches!(cause.downcast_ref(), Some(rustls::Error::InvalidCertificate(_))))
        {
            ClientError::Untrusted { url, cause }
        } else {
            ClientError::Unreachable { url, cause }
        }
    }
}

fn causes(error: &reqwest::Error) -> impl Iterator<Item = &(dyn Error + 'static)> {
    std::iter::successors(Some(error as &(dyn Error + 'static)), |&error| {
        match error.downcast_ref::<io::Error>() {
            // `source` would skip the error that an I/O error wraps.
            Some(io_error) => io_error.get_ref().map(|inner| inner as _),
            None => error.source(),
        }
    })
}

fn root_cause(error: &reqwest::Error) -> String {
    causes(error).last().map(ToString::to_string).unwrap_or_default()
}
