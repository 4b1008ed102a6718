//! One slot of a worker: ask for a run, make it, report, and ask again.

use std::fs::{self, File, TryLockError};
use std::path::PathBuf;
use std::time::Duration;

use emcee_protocol::{CheckIn, CheckInReply, Client};
use tokio::time::{Instant, sleep};
use tracing::info;

use crate::attempt::{Attempted, Made};
use crate::bundles::is_fleeting;
use crate::placement::Seat;
use crate::worker::Worker;
use crate::{Error, room};

const LONG_POLL: Duration = Duration::from_secs(20);
/// After a run that is quicker than this, a check-in of its own would be much of the slot's time.
const QUICK: Duration = Duration::from_millis(200);
/// After this many fleeting runs in a row, the next are taken to be so too.
const STREAK: usize = 50;

/// What a run, or a series of bundles, leaves for its slot to do.
#[derive(Default)]
pub(crate) struct Sequel {
    /// The reply to a check-in that went with the result.
    pub(crate) offer: Option<CheckInReply>,
    /// A folder that has no room.
    pub(crate) full: Option<PathBuf>,
}

impl Worker<'_> {
    pub(crate) async fn serve(&self, slot: usize) -> Result<(), Error> {
        let leaving = &self.leaving;
        let _occupied = leaving.run_until_cancelled(self.occupy(slot)).await;
        let (sibling, siblings) = self.options.sibling;
        let seat = Seat { index: sibling * self.slots + slot, among: siblings * self.slots };
        let (mut sequel, mut streak) = (Sequel::default(), 0);
        while self.claim_run() {
            let reply = match sequel.offer.filter(|offer| self.ends_waiting(offer)) {
                Some(offer) => offer,
                None => match leaving.run_until_cancelled(self.wait_for_run()).await {
                    Some(reply) => reply?,
                    None => break,
                },
            };
            let Some(run) = reply.runs.first() else { break };
            if streak >= STREAK && self.may_bundle.get() {
                (sequel, streak) = (self.work_in_bundles(reply, seat).await?, 0);
            } else {
                let attempted = self.attempt((run, seat), &reply).await?;
                streak =
                    if attempted.made.as_ref().is_some_and(is_fleeting) { streak + 1 } else { 0 };
                sequel = self.conclude(attempted).await;
            }
            if let Some(folder) = &sequel.full {
                leaving.run_until_cancelled(room::wait_for(folder)).await;
            }
        }
        Ok(())
    }

    /// Reports a run, and after a quick one asks for the next in the same request.
    async fn conclude(&self, Attempted { made, full }: Attempted) -> Sequel {
        let Some(made @ Made { took, .. }) = made else { return Sequel { offer: None, full } };
        let goes_on =
            self.options.max_runs.is_none() && !self.leaving.is_cancelled() && full.is_none();
        let next = (goes_on && took < QUICK).then(|| self.check_in());
        Sequel { offer: self.report(made, next).await, full }
    }

    /// Takes one of the runs that `max_runs` allows.
    fn claim_run(&self) -> bool {
        self.runs_left.replace(self.runs_left.get().saturating_sub(1)) > 0
    }

    pub(crate) fn check_in(&self) -> CheckIn {
        CheckIn {
            worker: Some(self.options.name.clone()),
            slots: Some(1),
            wait: Some(LONG_POLL.as_secs_f64()),
            time_left: self.deadline.map(|deadline| (deadline - Instant::now()).as_secs_f64()),
        }
    }

    /// Waits until no earlier worker of this name has the slot, and has it while the file is open.
    pub(crate) async fn occupy(&self, slot: usize) -> Option<File> {
        let folder = self.options.successor.then(|| self.home.join("slots"))?;
        fs::create_dir_all(&folder).ok()?;
        let name = format!("{}.{slot}", self.options.name.replace('/', "_"));
        let file = File::create(folder.join(name)).ok()?;
        // On a file system with no locks, two runs sharing a slot for a while is the lesser evil.
        while let Err(TryLockError::WouldBlock) = file.try_lock() {
            sleep(Duration::from_millis(100)).await;
        }
        Some(file)
    }

    /// The reply has no run if this worker will never get another.
    async fn wait_for_run(&self) -> Result<CheckInReply, Error> {
        let check_in = async |client: &Client| client.check_in(&self.check_in()).await;
        loop {
            let reply =
                self.link.insist(&check_in, |_, away| self.is_out_of_patience(away)).await?;
            if self.ends_waiting(&reply) {
                return Ok(reply);
            }
        }
    }

    fn ends_waiting(&self, reply: &CheckInReply) -> bool {
        if reply.finished {
            info!("the campaign is over");
            self.leaving.cancel();
        } else if let Some(needed) = reply.time_needed {
            info!("too little time is left for another run, which needs {needed:.0} s");
        }
        reply.finished || reply.time_needed.is_some() || !reply.runs.is_empty()
    }
}
