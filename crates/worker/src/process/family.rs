//! Finds every process of a run, including those that have left its process group.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;

use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};

/// Each run has a value of its own in this variable, which its descendants inherit.
pub(super) const MARK: &str = "EMCEE_RUN";
/// Trying this many process ids is quicker than listing the processes.
const FEW_IDS: i32 = 200;

pub(super) struct Family {
    pub(super) leader: Pid,
    /// The variable with its value.
    mark: String,
    /// Where its standard output goes, which marks those that have cleared their environment.
    output: PathBuf,
    /// Those found so far, each with when it started. They stay members when their parents die.
    known: HashSet<(i32, u64)>,
}

struct Process {
    id: i32,
    parent: i32,
    group: i32,
    started: u64,
}

impl Family {
    pub(super) fn new(leader: Pid, mark: &str, output: PathBuf) -> Self {
        Self { leader, mark: format!("{MARK}={mark}"), output, known: HashSet::new() }
    }

    /// Its living members. Looking at every process takes a millisecond, so of a run that `is_young`,
    /// in which process ids cannot have come full circle, only the newer ones are looked at.
    pub(super) fn members(&mut self, is_young: bool) -> Vec<Pid> {
        let leader = self.leader.as_raw_pid();
        let ids = match is_young.then(latest_id).flatten().filter(|&latest| latest >= leader) {
            Some(latest) if latest - leader < FEW_IDS => (leader..=latest).filter(exists).collect(),
            Some(_) => ids_from(leader),
            None => ids_from(2),
        };
        let mut others: Vec<_> = ids.into_iter().filter_map(Process::living).collect();
        let mut members: Vec<_> =
            others.extract_if(.., |process| self.bears_a_mark(process)).collect();
        let mut searched = 0;
        while let Some(parent) = members.get(searched).map(|process| process.id) {
            members.extend(others.extract_if(.., |process| process.parent == parent));
            searched += 1;
        }
        self.known.extend(members.iter().map(|process| (process.id, process.started)));
        members.iter().filter_map(|process| Pid::from_raw(process.id)).collect()
    }

    fn bears_a_mark(&self, &Process { id, group, started, .. }: &Process) -> bool {
        let has_variable = || {
            let environment = read(&format!("/proc/{id}/environ")).unwrap_or_default();
            environment.split(|&byte| byte == 0).any(|entry| entry == self.mark.as_bytes())
        };
        let has_output = || {
            // Resolving a path takes a call for each part, so the file's folder and name are compared first.
            fs::read_link(format!("/proc/{id}/fd/1")).is_ok_and(|file| {
                file.iter().rev().take(2).eq(self.output.iter().rev().take(2))
                    && self.output.canonicalize().is_ok_and(|output| output == file)
            })
        };
        group == self.leader.as_raw_pid()
            || self.known.contains(&(id, started))
            || has_variable()
            || has_output()
    }
}

impl Process {
    fn living(id: i32) -> Option<Self> {
        let stat = read(&format!("/proc/{id}/stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let started = fields.get(19).filter(|_| !["Z", "X"].contains(&fields[0]))?.parse().ok()?;
        Some(Self { id, parent: fields[1].parse().ok()?, group: fields[2].parse().ok()?, started })
    }
}

fn latest_id() -> Option<i32> {
    str::from_utf8(&read("/proc/loadavg").ok()?).ok()?.split_whitespace().last()?.parse().ok()
}

/// It may be a thread's, which then stands for its process.
fn exists(id: &i32) -> bool {
    Pid::from_raw(*id).is_some_and(|id| test_kill_process(id) != Err(Errno::SRCH))
}

fn ids_from(least: i32) -> Vec<i32> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let ids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    ids.filter(|&id| id >= least).collect()
}

/// Files in /proc claim to be empty, so `fs::read` would take them in many small pieces.
fn read(path: &str) -> io::Result<Vec<u8>> {
    let mut content = Vec::with_capacity(8 << 10);
    File::open(path)?.take(u64::MAX).read_to_end(&mut content)?;
    Ok(content)
}
