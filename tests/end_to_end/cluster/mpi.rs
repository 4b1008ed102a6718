//! A real MPI program, launched by `{mpirun}`. Runs that overlap share no core.

use std::collections::HashMap;

use super::*;

const LIBRARIES: [&str; 2] = ["openmpi", "mpich"];

/// A campaign of `runs` runs of tests/data/ranks.c, which must all be running at once.
fn project(library: &str, (runs, ranks): (usize, usize), rest: &str) -> Project {
    let mut project = Project::empty();
    let command = format!(
        "['{{mpirun}}', './program', '{{x}}', '{{run_id}}', '{{campaign_dir}}', '{}']",
        runs * ranks
    );
    project.write("c.toml", format!(
        "inputs.x = {{ min = 0, max = 1 }}\noutputs = {{ y = {{}}, ranks = {{}} }}\nstop = {{ runs = {runs}, failures = 1 }}\n{SERVER}\
         [simulator]\ncommand = {command}\nmpi = true\ncores = {ranks}\nretries = 0\ntimeout = '2m'\n{rest}"
    ));
    let mut compiler = project.command(&format!("mpicc.{library}"));
    project
        .spawn(compiler.arg(repository().join("tests/data/ranks.c")).args(["-o", "program"]))
        .ends_with(0);
    project.script("bin/mpirun", &format!("exec mpirun.{library} \"$@\""));
    let path = format!("{}:{}", project.path("bin").display(), std::env::var("PATH").unwrap());
    // The ranks keep to loopback and shared memory.
    let settings = [
        ("PATH", &*path),
        ("OMPI_MCA_btl", "self,tcp"),
        ("OMPI_MCA_btl_tcp_if_include", "lo"),
        ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ("UCX_NET_DEVICES", "lo"),
    ];
    project.environment.extend(settings.map(|(name, value)| (name.into(), value.into())));
    project
}

/// Runs the campaign, and gives each run's nodes.
#[track_caller]
fn runs_share_no_core(project: &Project, (runs, ranks): (usize, usize)) -> Vec<HashSet<String>> {
    project.says("run c.toml", 0, &[]);
    assert!(project.has_exactly(runs).iter().all(|row| number(row, "ranks") == ranks as f64));
    let (notes, mut owners, mut nodes) =
        (project.read("ranks"), HashMap::new(), vec![HashSet::new(); runs]);
    assert_eq!(notes.lines().count(), runs * ranks);
    for words in notes.lines().map(|line| Vec::from_iter(line.split(' '))) {
        nodes[words[0].parse::<usize>().unwrap() - 1].insert(words[1].to_owned());
        for &cpu in &words[2..] {
            assert_eq!(*owners.entry((words[1], cpu)).or_insert(words[0]), words[0], "{notes}");
        }
    }
    nodes
}

#[test]
#[ignore = "needs Open MPI, MPICH and two cores"]
fn on_one_host() {
    let _cores = all_cores();
    for library in LIBRARIES {
        for shape in [(2, 1), (1, 2)] {
            runs_share_no_core(&project(library, shape, &local(shape.0)), shape);
        }
    }
}

#[test]
#[ignore = "needs Slurm, Open MPI, MPICH and two cores"]
fn across_two_nodes_of_slurm() {
    let settings = [
        ("NODES", "2"),
        ("CPUS", "2"),
        ("SLURM_EXTRA", "TaskPlugin=task/affinity\nSelectTypeParameters=CR_Core_Memory"),
    ];
    for library in LIBRARIES {
        let rest = format!("nodes = 2\nmemory = '1G'\n{SLURM}workers = 2");
        let cluster = Cluster::with(project(library, (2, 2), &rest), &settings);
        assert!(runs_share_no_core(&cluster, (2, 2)).iter().all(|nodes| nodes.len() == 2));
    }
}

#[test]
#[ignore = "needs Slurm, Open MPI, MPICH and two cores"]
fn in_one_node_of_slurm() {
    let _cores = all_cores();
    for library in LIBRARIES {
        runs_share_no_core(
            &Cluster::new(project(library, (2, 1), &format!("{SLURM}workers = 2"))),
            (2, 1),
        );
    }
}

#[test]
#[ignore = "needs Grid Engine, Open MPI, MPICH and two cores"]
fn in_a_parallel_environment_of_grid_engine() {
    for (library, shape) in [("openmpi", (2, 1)), ("mpich", (2, 1)), ("openmpi", (1, 2))] {
        let pool = format!("[[pools]]\nkind = 'grid-engine'\npoll = '1s'\nworkers = {}", shape.0);
        runs_share_no_core(&Cluster::grid_engine(project(library, shape, &pool)), shape);
    }
}

/// The job's two nodes are both this host, on which Hydra forks what it would start over SSH.
#[test]
#[ignore = "needs Python, MPICH and two cores"]
fn on_the_nodes_of_a_job_whose_system_places_no_ranks() {
    let _cores = all_cores();
    let rest = "[[pools]]\nkind = 'pbs'\npoll = '1s'\nworkers = 2";
    let mut project = project("mpich", (2, 1), rest);
    let path = project.environment[0].1.clone();
    project.environment.extend(
        [("MOCK_HOSTS", "localhost 127.0.0.1"), ("HYDRA_LAUNCHER", "fork")]
            .map(|(name, value)| (name.into(), value.into())),
    );
    let mut cluster = Cluster::mock(project, "pbs");
    cluster
        .project
        .environment
        .push(("PATH".into(), format!("{}:{path}", cluster.folder.path().display())));
    runs_share_no_core(&cluster, (2, 1));
}
