//! How everything else talks to the engine.

use std::time::Duration;

use emcee_dispatch::{Heartbeat, Levels, RunId, UnknownLease, WorkerName};
use emcee_protocol::{
    Bundle, CheckInReply, Event, ExtendedStatus, FitStatus, ModelStatus, Report, ReportReply,
    Status, Steering,
};
use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::CancellationToken;

use crate::Error;
use crate::actor::Actor;
use crate::import::Import;
use crate::recall::Earlier;
use crate::refit::{Pending, Ranked, Requester};
use crate::results::Evidence;
use crate::steering::Refused;

pub(super) type Reply<T> = oneshot::Sender<T>;

/// What a worker that checks in wants.
pub(crate) struct CheckInRequest {
    pub(crate) worker: WorkerName,
    pub(crate) slots: usize,
    pub(crate) levels: Levels,
    /// Until its job ends.
    pub(crate) time_left: Option<Duration>,
    /// Until it must have an answer, even with no run.
    pub(crate) wait: Duration,
}

pub(super) enum Request {
    CheckIn(CheckInRequest, Reply<CheckInReply>),
    Heartbeat(RunId, String, Reply<Result<Heartbeat, UnknownLease>>),
    Release(RunId, String, Reply<Result<(), UnknownLease>>),
    Report(RunId, Report, Reply<Result<ReportReply, UnknownLease>>),
    /// All of a bundle but its check-in. Each answer is `None` for an unknown lease.
    Bundle(WorkerName, Bundle, Reply<Vec<Option<ReportReply>>>),
    /// Why a curve or a field could not be written.
    ArchiveFailed(String),
    Status(Reply<ExtendedStatus>),
    Stop(Actor, Reply<()>),
    Steer(Steering, Actor, Reply<Result<Event, Refused>>),
    Import(Import, Actor, Reply<()>),
    Pending(Reply<Pending>),
    Ranked(Box<Ranked>),
    Recalled(Box<Result<Earlier, Error>>),
    Evidence(Reply<Evidence>),
    /// Of a fit that is not the sampler's.
    Fitted(FitStatus, Vec<ModelStatus>, Reply<()>),
    /// Answered when every worker has heard that the campaign is over, or has had its chance.
    Farewell(Reply<()>),
}

/// Each call gives `None` if the engine has ended, or cannot write what it would acknowledge.
#[derive(Clone)]
pub(crate) struct Handle(mpsc::Sender<Request>);

/// The engine's end of a [`Handle`].
pub(crate) struct Inbox(pub(super) mpsc::Receiver<Request>);

impl Handle {
    pub(crate) fn new() -> (Self, Inbox) {
        let (sender, receiver) = mpsc::channel(super::LARGEST_BATCH);
        (Self(sender), Inbox(receiver))
    }

    pub(crate) async fn check_in(&self, request: CheckInRequest) -> Option<CheckInReply> {
        self.ask(|reply| Request::CheckIn(request, reply)).await
    }

    pub(crate) async fn heartbeat(
        &self,
        run: RunId,
        lease: String,
    ) -> Option<Result<Heartbeat, UnknownLease>> {
        self.ask(|reply| Request::Heartbeat(run, lease, reply)).await
    }

    pub(crate) async fn release(
        &self,
        run: RunId,
        lease: String,
    ) -> Option<Result<(), UnknownLease>> {
        self.ask(|reply| Request::Release(run, lease, reply)).await
    }

    pub(crate) async fn report(
        &self,
        run: RunId,
        report: Report,
    ) -> Option<Result<ReportReply, UnknownLease>> {
        self.ask(|reply| Request::Report(run, report, reply)).await
    }

    pub(crate) async fn bundle(
        &self,
        worker: WorkerName,
        bundle: Bundle,
    ) -> Option<Vec<Option<ReportReply>>> {
        self.ask(|reply| Request::Bundle(worker, bundle, reply)).await
    }

    pub(crate) async fn archive_failed(&self, cause: String) {
        let _ = self.0.send(Request::ArchiveFailed(cause)).await;
    }

    pub(crate) async fn status(&self) -> Option<ExtendedStatus> {
        self.ask(Request::Status).await
    }

    pub(crate) async fn stop(&self, by: Actor) -> Option<()> {
        self.ask(|reply| Request::Stop(by, reply)).await
    }

    pub(crate) async fn steer(
        &self,
        steering: Steering,
        by: Actor,
    ) -> Option<Result<Event, Refused>> {
        self.ask(|reply| Request::Steer(steering, by, reply)).await
    }

    pub(crate) async fn import(&self, import: Import, by: Actor) -> Option<()> {
        self.ask(|reply| Request::Import(import, by, reply)).await
    }

    pub(crate) async fn evidence(&self) -> Option<Evidence> {
        self.ask(Request::Evidence).await
    }

    pub(crate) async fn fitted(&self, fit: FitStatus, models: Vec<ModelStatus>) {
        self.ask(|reply| Request::Fitted(fit, models, reply)).await;
    }

    /// Gives the engine what comes of `reading`, which keeps a thread of its own busy until then.
    pub(crate) fn recall(
        &self,
        reading: impl Future<Output = Result<Earlier, Error>> + Send + 'static,
        shutdown: CancellationToken,
    ) {
        let (engine, runtime) = (self.0.clone(), tokio::runtime::Handle::current());
        let recall = async move { engine.send(Request::Recalled(reading.await.into())).await.ok() };
        tokio::task::spawn_blocking(move || runtime.block_on(shutdown.run_until_cancelled(recall)));
    }

    pub(crate) async fn farewell(&self) {
        self.ask(Request::Farewell).await;
    }

    async fn ask<T>(&self, request: impl FnOnce(Reply<T>) -> Request) -> Option<T> {
        let (reply, answer) = oneshot::channel();
        self.0.send(request(reply)).await.ok()?;
        answer.await.ok()
    }
}

impl Requester for Handle {
    fn pending(&self) -> Option<Pending> {
        let (reply, answer) = oneshot::channel();
        self.0.blocking_send(Request::Pending(reply)).ok()?;
        answer.blocking_recv().ok()
    }

    fn ranked(&self, ranked: Ranked) -> Option<()> {
        self.0.blocking_send(Request::Ranked(ranked.into())).ok()
    }
}

/// Watches a master from within its own process.
#[derive(Clone)]
pub struct Monitor(pub(crate) Handle);

impl Monitor {
    /// How the campaign is going; `None` once the master has ended.
    pub async fn status(&self) -> Option<Status> {
        self.0.status().await.map(|extended| extended.status)
    }
}
