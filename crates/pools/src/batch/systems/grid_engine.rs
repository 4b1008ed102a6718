//! Grid Engine: `qsub`, `qstat` and `qdel`.

use roxmltree::{Document, Node};

use crate::batch::request::{Request, clock};
use crate::batch::shell::{Failure, Shell, is_number, job_id, user};
use crate::batch::system::{Listing, Query, State, System};

pub(crate) struct GridEngine;

impl System for GridEngine {
    const OWN_ID: &str = "$JOB_ID";

    fn misleads(variable: &str) -> bool {
        ["JOB_ID", "PE", "PE_HOSTFILE", "NSLOTS", "NHOSTS", "SGE_JOB_SPOOL_DIR", "SGE_TASK_ID"]
            .contains(&variable)
    }

    async fn submit(&self, shell: &Shell, job: &Request<'_>) -> Result<String, Failure> {
        let fixed = [
            "-terse",
            "-N",
            &job.name,
            "-S",
            "/bin/bash",
            "-b",
            "n",
            "-V",
            "-notify",
            "-wd",
            "/",
            "-j",
            "y",
            "-o",
            "/dev/null",
        ];
        let mut options = Vec::from(fixed.map(String::from));
        let has_environment = job.own_arguments().iter().any(|own| own == "-pe");
        if (job.cores() > 1 || job.pool.parallel_environment.is_some()) && !has_environment {
            options.extend([
                "-pe".into(),
                parallel_environment(shell, job).await?,
                job.cores().to_string(),
            ]);
        }
        let mut limit = |item: String| options.extend(["-l".into(), item]);
        if let Some(seconds) = job.minutes.map(|minutes| 60 * minutes) {
            // The hard limit kills outright, and the soft one warns.
            limit(format!("h_rt={},s_rt={}", clock(seconds), clock(seconds - job.warning())));
        }
        // Sites name these two as they like, and count memory for each slot.
        if let Some(megabytes) =
            job.megabytes_per_node.filter(|_| !job.user_sets(&["mem", "h_data", "h_rss"]))
        {
            limit(format!("mem_free={}M", megabytes.div_ceil(job.cores_per_node as u64)));
        }
        if job.gpus_per_node > 0 && !job.user_sets(&["gpu", "cuda"]) {
            limit(format!("gpu={}", job.gpus_per_node));
        }
        let printed = shell.run("qsub", &job.command_line(options)).await?;
        job_id(&printed, |line| {
            line.trim_start_matches("Your job ").split(' ').next().filter(|id| is_number(id))
        })
    }

    async fn list(&self, shell: &Shell, wanted: &Query<'_>) -> Result<Vec<Listing>, Failure> {
        let printed = shell.run("qstat", &["-xml", "-u", &user(shell).await?]).await?;
        let mut jobs = from_xml(&printed, wanted.name)
            .ok_or_else(|| Failure::unreadable("list of jobs", &printed))?;
        // A reason takes a further question, and the jobs are alike.
        for state in [State::Waiting, State::Broken] {
            let Some(first) = jobs.iter().find(|job| job.state == state) else { continue };
            let reason = reason(shell, first).await;
            jobs.iter_mut()
                .filter(|job| job.state == state)
                .for_each(|job| job.reason.clone_from(&reason));
        }
        Ok(jobs)
    }

    async fn cancel(&self, shell: &Shell, ids: &[String]) -> Result<(), Failure> {
        shell.run("qdel", ids).await.map(drop)
    }
}

/// The one that the pool names, or else the site's first whose rule gives the job its shape.
async fn parallel_environment(shell: &Shell, job: &Request<'_>) -> Result<String, Failure> {
    if let Some(name) = &job.pool.parallel_environment {
        return Ok(name.clone());
    }
    let (names, mut rules) = (shell.run("qconf", &["-spl"]).await?, Vec::new());
    for name in names.split_whitespace() {
        let settings = shell.run("qconf", &["-sp", name]).await?;
        rules.extend(
            settings
                .lines()
                .find_map(|line| line.strip_prefix("allocation_rule"))
                .map(|rule| (name, rule.trim().to_owned())),
        );
    }
    let exact = job.cores_per_node.to_string();
    let suitable = if job.nodes == 1 {
        vec!["$pe_slots", &exact]
    } else {
        vec![&*exact, "$fill_up", "$round_robin"]
    };
    let chosen = suitable.iter().find_map(|wanted| rules.iter().find(|(_, rule)| rule == wanted));
    chosen.map(|&(name, _)| name.to_owned()).ok_or_else(|| {
        let names = Vec::from_iter(names.split_whitespace()).join(", ");
        Failure::Refusal(format!(
            "set the pool's `parallel_environment` for a job of {} cores; the site has {names}",
            job.cores()
        ))
    })
}

fn from_xml(printed: &str, name: &str) -> Option<Vec<Listing>> {
    let document = Document::parse(&printed[printed.find('<')?..]).ok()?;
    let job = |job: Node<'_, '_>| {
        let field = |name| job.children().find(|field| field.has_tag_name(name))?.text();
        let word = field("state").filter(|_| field("JB_name") == Some(name))?;
        let state = match word {
            _ if word.contains('d') => State::Ending,
            _ if word.contains('E') => State::Broken,
            _ if word.contains(['q', 'w']) => State::Waiting,
            _ => State::Running,
        };
        Some(Listing::new(field("JB_job_number")?, state, word, None))
    };
    let is_list = document.root_element().has_tag_name("job_info");
    is_list.then(|| {
        document
            .descendants()
            .filter(|node| node.has_tag_name("job_list"))
            .filter_map(job)
            .collect()
    })
}

async fn reason(shell: &Shell, job: &Listing) -> Option<String> {
    const MOST_LINES: usize = 3;

    if job.state == State::Broken {
        let details = shell.run("qstat", &["-j", &job.id]).await.ok()?;
        let line = details.lines().find_map(|line| line.strip_prefix("error reason"))?;
        return Some(line.split_once(':')?.1.trim().to_owned());
    }
    // This asks the scheduler, and changes nothing.
    let verdict = shell.attempt("qalter", &["-w", "p", &job.id], None).await.text;
    let lines: Vec<_> = verdict
        .lines()
        .filter_map(|line| line.strip_prefix(&format!("Job {} ", job.id)))
        .take(MOST_LINES)
        .collect();
    Some(lines.join("; ")).filter(|reason| !reason.is_empty())
}
