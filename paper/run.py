"""Runs the paper's experiments. Run it again to continue where it stopped."""

import argparse
import multiprocessing
import os
import signal
import sys
from pathlib import Path
from typing import NamedTuple

from fcnf import InputError
from instances import GENERATED_SUITES, PUBLIC_SUITES, Instance, suite
from measure import environment, measure
from records import Protocol, Records, Run

BUILD = Path(__file__).parent / "build"
METHODS = ("mcf", "dssp", "adssp", "adssp-anchors", "irls", "l1", "l2", "l3-minus", "l3", "milp", "auto")

_HEURISTIC_SECONDS = 300.0
_QUICK_SECONDS = 0.3
_QUICK_INSTANCES = {"synthetic": 2, "geometric": 4}


class Task(NamedTuple):
    method: str
    protocol: Protocol
    instance: Instance
    folder: Path | None


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--instances", type=Path, metavar="FOLDER", help="public instances: index.csv and SUITE/NAME.fcnf.gz")
    add("--output", type=Path, metavar="FOLDER", help="default: build/results, or build/quick, beside this script")
    add("--methods", nargs="+", choices=METHODS, default=METHODS, metavar="NAME", help=f"of {', '.join(METHODS)}")
    add("--suites", nargs="+", metavar="NAME", help=f"of {', '.join(GENERATED_SUITES)}, and those in the folder")
    add("--jobs", type=int, default=1, metavar="N", help="single-threaded runs side by side (1)")
    add("--seed", type=int, default=0, metavar="N", help="of the methods (0); the instances keep their own")
    add("--milp-seconds", type=float, default=10.0, metavar="S", help="of CPU time (10)")
    add("--auto-seconds", type=float, default=1.0, metavar="S", help="of wall-clock time (1)")
    add("--afresh", action="store_true", help="first discard all earlier runs of the chosen methods")
    add("--quick", action="store_true", help="a few small instances at short limits, to see that everything works")
    arguments = parser.parse_args()
    if not (arguments.jobs > 0 and arguments.seed >= 0 and arguments.milp_seconds > 0 and arguments.auto_seconds > 0):
        parser.error("--jobs and the limits must be positive, and --seed must not be negative")
    return arguments


def protocol_of(method: str, arguments: argparse.Namespace) -> Protocol:
    """`auto` plans its search by its deadline, so only the wall clock can limit it."""
    limits = {"milp": arguments.milp_seconds, "auto": arguments.auto_seconds}
    seconds = _QUICK_SECONDS if arguments.quick and method in limits else limits.get(method, _HEURISTIC_SECONDS)
    return Protocol(seconds, "cpu" if method == "milp" else "wall", arguments.seed)


def chosen_instances(arguments: argparse.Namespace) -> list[Instance]:
    names = arguments.suites or ((*PUBLIC_SUITES, "synthetic") if arguments.instances else GENERATED_SUITES)
    return [
        instance
        for name in dict.fromkeys(names)
        for instance in suite(name, arguments.instances)[: _QUICK_INSTANCES.get(name, 1) if arguments.quick else None]
    ]


def pending_tasks(arguments: argparse.Namespace, records: Records) -> list[Task]:
    instances = chosen_instances(arguments)
    try:
        records.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{records.folder}: cannot be made: {error.strerror}") from None
    tasks = []
    for method in dict.fromkeys(arguments.methods):
        if arguments.afresh or (arguments.quick and not arguments.output):  # a check must really run
            records.discard(method)
        records.require_protocol(method, protocol := protocol_of(method, arguments))
        done = records.runs(method)
        tasks += [Task(method, protocol, each, arguments.instances) for each in instances if each.key not in done]
    records.add_instances(instances)
    return tasks


def perform(task: Task) -> tuple[Task, Run]:
    return task, measure(*task)


def perform_all(tasks: list[Task], records: Records, jobs: int) -> None:
    # The workers start afresh and read these, so that each run really has one thread.
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")
    machine = environment(jobs)
    with multiprocessing.get_context("spawn").Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        for count, (task, run) in enumerate(pool.imap_unordered(perform, tasks), 1):
            records.add_run(task.method, run, task.protocol, machine)
            outcome = "nothing found" if run.objective is None else f"{run.status} {run.objective:.8g}"
            place = f"[{count}/{len(tasks)}] {task.method} on {run.suite}/{run.name}"
            print(f"{place}: {outcome}, {run.cpu_seconds:.2f} s of CPU", flush=True)


def main() -> int:
    arguments = parse_arguments()
    records = Records(arguments.output or BUILD / ("quick" if arguments.quick else "results"))
    try:
        if tasks := pending_tasks(arguments, records):
            perform_all(tasks, records, arguments.jobs)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. The same command, without --afresh, continues from here.", file=sys.stderr)
        return 130
    print(f"{len(tasks)} runs made. The results are in {records.folder}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
