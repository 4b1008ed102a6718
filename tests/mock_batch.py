#!/usr/bin/env python3
"""Stands in for PBS, Torque, LSF or Flux, in the forms that their manuals give, and runs jobs on this host.

It acts as the command that it is linked as. MOCK_SYSTEM names the system, and MOCK_DIR a folder for its jobs.
An option that the manual lacks is an error. A held job waits for ever, and the queue `nowhere` does not exist.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

SYSTEM, FOLDER = os.environ["MOCK_SYSTEM"], Path(os.environ["MOCK_DIR"])
REASON = "not enough free nodes"
# The system's words for a job that waits, runs, has succeeded, has failed or was cancelled.
WORDS = {
    "pbs": ["H", "R", "F", "F", "F"],
    "torque": ["H", "R", "C", "C", "C"],
    "lsf": ["PSUSP", "RUN", "DONE", "EXIT", "EXIT"],
    "flux": ["SCHED", "RUN", "COMPLETED", "FAILED", "CANCELED"],
}[SYSTEM]
WAITING, RUNNING, SUCCEEDED, FAILED, CANCELLED = range(5)


def parse(arguments, values=(), flags=(), words="*"):
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for option in values:
        parser.add_argument(option, action="append", default=[])
    for option in flags:
        parser.add_argument(option, action="store_true")
    parser.add_argument("words", nargs=words)
    return parser.parse_args(arguments)


def full_id(number):
    return {"pbs": f"{number}.server", "torque": f"{number}.server.example", "flux": f"fM{number}"}.get(
        SYSTEM, str(number)
    )


def jobs():
    for number in range(1, len(list(FOLDER.glob("*.name"))) + 1):
        mark = FOLDER.joinpath(str(number)).with_suffix
        state = RUNNING if mark(".pid").exists() else WAITING
        if mark(".exit").exists():
            state = SUCCEEDED if mark(".exit").read_text().strip() == "0" else FAILED
        state = CANCELLED if mark(".cancelled").exists() else state
        yield {"id": full_id(number), "name": mark(".name").read_text(), "state": state, "mark": mark}


def submit(name, script, is_held, queues):
    if "nowhere" in queues:
        sys.exit("Unknown queue nowhere")
    number = len(list(jobs())) + 1
    mark = FOLDER.joinpath(str(number)).with_suffix
    mark(".arguments").write_text(" ".join(sys.argv[1:]))
    mark(".sh").write_text(script)
    mark(".name").write_text(name)
    hosts = os.environ.get("MOCK_HOSTS", "localhost").split()
    mark(".nodes").write_text("\n".join(hosts) + "\n")
    own = {
        "lsf": {"LSB_JOBID": str(number), "LSB_MCPU_HOSTS": " ".join(f"{host} 1" for host in hosts)},
        "flux": {"FLUX_URI": "local:///mock", "FLUX_ENCLOSING_ID": f"ƒM{number}"},
    }.get(SYSTEM, {"PBS_JOBID": f"{number}.server.example", "PBS_NODEFILE": str(mark(".nodes"))})
    if not is_held:
        wrapper = ["sh", "-c", 'bash "$0.sh"; echo $? >"$0.new"; mv "$0.new" "$0.exit"', mark("")]
        quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        job = subprocess.Popen(wrapper, cwd="/", env=os.environ | own, start_new_session=True, **quiet)
        mark(".pid").write_text(str(job.pid))
    return number


def cancel(ids):
    for job in jobs():
        if job["id"] in ids and job["state"] <= RUNNING:
            job["mark"](".cancelled").touch()
            if job["state"] == RUNNING:
                os.killpg(int(job["mark"](".pid").read_text()), signal.SIGTERM)


def qsub(arguments):
    given = parse(arguments, ["-N", "-S", "-j", "-o", "-m", "-l", "-q"], ["-V", "-h"], 1)
    print(full_id(submit(given.N[0], Path(given.words[0]).read_text(), given.h, given.q)))


def qstat(arguments):
    given = parse(arguments, ["-F"] * (SYSTEM == "pbs"), ["-f", "-x" if SYSTEM == "pbs" else "-1"])
    # This PBS keeps no history, and this Torque forgets a job at once.
    if SYSTEM == "pbs" and given.x:
        return print("qstat: PBS is not configured to maintain job history")
    live = [job for job in jobs() if job["state"] <= RUNNING and job["id"] in (given.words or [job["id"]])]
    shown = {
        job["id"]: {"Job_Name": job["name"], "job_state": WORDS[job["state"]], "comment": REASON}
        for job in live
    }
    if not given.words:
        shown["9999.server"] = {"Job_Name": "another user's", "job_state": "R"}
    if SYSTEM == "pbs" and given.F == ["json"]:
        print(json.dumps({"pbs_version": "23.06"} | ({"Jobs": shown} if shown else {}), indent=4))
    else:
        for job, attributes in shown.items():
            print(
                f"Job Id: {job}", *(f"    {key} = {value}" for key, value in attributes.items()), "", sep="\n"
            )
    if len(live) < len(given.words):
        print("qstat: Unknown Job Id", file=sys.stderr)
        sys.exit(153)


def bsub(arguments):
    given = parse(arguments, ["-J", "-o", "-n", "-R", "-gpu", "-W", "-q"], ["-H"], "?")
    script = Path(given.words).read_text() if given.words else sys.stdin.read()
    print(f"Job <{submit(given.J[0], script, given.H, given.q)}> is submitted to default queue <normal>.")


def bjobs(arguments):
    given = parse(arguments, ["-o", "-J"], ["-a", "-json"])
    records = [
        {
            "JOBID": job["id"],
            "STAT": WORDS[job["state"]],
            "PEND_REASON": REASON * (job["state"] == WAITING),
            "EXIT_REASON": "TERM_OWNER: job killed by owner" * (job["state"] == CANCELLED),
        }
        for job in jobs()
        if job["name"] == given.J[0]
    ]
    none = [{"JOB_NAME": given.J[0], "ERROR": f"Job <{given.J[0]}> is not found"}]
    print(json.dumps({"COMMAND": "bjobs", "JOBS": len(records), "RECORDS": records or none}, indent=2))


def flux(arguments):
    verb, *arguments = arguments
    if verb == "batch":
        options = ["--job-name", "--output", "-N", "-n", "-c", "-g", "-t", "--signal", "--urgency", "-q"]
        given = parse(arguments, options, words=1)
        print(f"ƒM{submit(given.job_name[0], Path(given.words[0]).read_text(), given.urgency, given.q)}")
    elif verb == "jobs":
        given = parse(arguments, ["-c", "--name", "-o"], ["-a", "-n"])
        for job in jobs():
            if job["name"] == given.name[0]:
                print(job["id"], WORDS[job["state"]], REASON * (job["state"] == WAITING))
    elif verb == "cancel":
        cancel(arguments)
    else:
        print({"hostlist": "localhost"}[arguments[0]])


COMMANDS = {
    "qsub": qsub,
    "qstat": qstat,
    "qdel": cancel,
    "bsub": bsub,
    "bjobs": bjobs,
    "bkill": cancel,
    "flux": flux,
}
COMMANDS[Path(sys.argv[0]).name](sys.argv[1:])
