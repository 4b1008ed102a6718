//! Finds every process of a run, including those that have left its process group.

use std::collections::HashSet;
use std::fs;
use std::path::PathBuf;

use rustix::process::Pid;

/// Each run has a value of its own in this variable, which its descendants inherit.
pub(super) const MARK: &str = "EMCEE_RUN";

pub(super) struct Family {
    pub(super) leader: Pid,
    /// The variable with its value.
    mark: String,
    /// Where its standard output goes, which marks those that have cleared their environment.
    output: Option<PathBuf>,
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
    pub(super) fn new(leader: Pid, mark: &str, output: Option<PathBuf>) -> Self {
        Self { leader, mark: format!("{MARK}={mark}"), output, known: HashSet::new() }
    }

    /// Its living members. Looking at every process takes a millisecond, so of a run that `is_young`,
    /// in which process ids cannot have come full circle, only the newer ones are looked at.
    pub(super) fn members(&mut self, is_young: bool) -> Vec<Pid> {
        let leader = self.leader.as_raw_pid();
        let least = if is_young && latest_id() >= Some(leader) { leader } else { 2 };
        let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
        let ids = entries.filter_map(|entry| entry.file_name().to_str()?.parse::<i32>().ok());
        let mut others: Vec<_> =
            ids.filter(|&id| id >= least).filter_map(Process::living).collect();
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
            let environment = fs::read(format!("/proc/{id}/environ")).unwrap_or_default();
            environment.split(|&byte| byte == 0).any(|entry| entry == self.mark.as_bytes())
        };
        let has_output = || {
            self.output.is_some() && fs::read_link(format!("/proc/{id}/fd/1")).ok() == self.output
        };
        group == self.leader.as_raw_pid()
            || self.known.contains(&(id, started))
            || has_variable()
            || has_output()
    }
}

impl Process {
    fn living(id: i32) -> Option<Self> {
        let stat = fs::read(format!("/proc/{id}/stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let started = fields.get(19).filter(|_| !["Z", "X"].contains(&fields[0]))?.parse().ok()?;
        Some(Self { id, parent: fields[1].parse().ok()?, group: fields[2].parse().ok()?, started })
    }
}

fn latest_id() -> Option<i32> {
    fs::read_to_string("/proc/loadavg").ok()?.split_whitespace().last()?.parse().ok()
}
