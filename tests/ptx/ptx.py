#!/usr/bin/env python3
"""Runs the PTX that nvcc made of fewbits on the CPU, as a test and as a profiler. See docs/gpu.md."""

import argparse
import fcntl
import os
import sys
from pathlib import Path
from typing import TextIO

from check import check, default_experiments, environment
from model import model
from opcodes import Unsupported
from workshop import Workshop, build_runner


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(description=__doc__)
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, job: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=job, description=job)
        sub.add_argument("build", type=Path, metavar="BUILD_DIR")
        sub.add_argument("--work", type=Path, metavar="DIR", help="where to write; by default BUILD_DIR/runner")
        sub.add_argument("--arch", type=int, help="which PTX to take; by default 80, or else the lowest")
        sub.add_argument("-j", "--jobs", type=int, default=min(4, os.cpu_count() or 1))
        return sub

    sub = command("check", "require the bytes of cpu, and no fault")
    sub.add_argument("files", nargs="*", metavar="EXPERIMENT.toml")
    sub.add_argument("--verify", action="store_true", help="use `fewbits verify`, which takes more metrics")
    sub.add_argument("--blas", action="store_true", help="pass it on; a plain loop stands in for cuBLAS")
    sub = command("model", "print the modelled time on an A100")
    sub.add_argument("files", nargs="*", metavar="WORKLOAD", help="a name in workloads.py, or an experiment file")
    sub.add_argument("--kernels", action="store_true", help="add a table of the kernels")
    sub.add_argument("--steps", type=int, nargs=2, metavar=("SHORT", "LONG"), help="the lengths of the two runs")
    sub.add_argument("--trials", type=int, help="replaces the number of trials")
    sub.add_argument("--save", type=Path, metavar="FILE", help="write the figures in the form of baseline.json")
    command("fewbits", "run the program, with the arguments that follow --")
    return top


def take_turn(lock: TextIO) -> None:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print("waiting for another command that uses this folder; --work gives each its own", file=sys.stderr)
        fcntl.flock(lock, fcntl.LOCK_EX)


def main() -> bool:
    given = sys.argv[1:]
    split = given.index("--") if "--" in given else len(given)
    options, rest = parser().parse_known_args(given[:split])
    if rest and ("files" not in options or any(word.startswith("-") for word in rest)):
        raise Unsupported(f"unknown arguments: {' '.join(rest)}")
    if not options.build.is_dir():
        raise Unsupported(f"{options.build} is not a folder")
    folder = options.work or options.build / "runner"
    folder.mkdir(parents=True, exist_ok=True)
    shop = Workshop(folder.resolve(), max(1, options.jobs), options.arch)
    with (folder / "lock").open("w") as lock:
        take_turn(lock)
        runner = build_runner(shop, options.build)
        if options.command == "fewbits":
            os.execve(runner.program, [str(runner.program), *given[split + 1 :]], environment(runner))
        files = options.files + rest
        if options.command == "model":
            return model(shop, runner, files, options.steps, options.trials, options.kernels, options.save)
        experiments = list(map(Path, files)) or default_experiments()
        return check(shop, runner, experiments, "verify" if options.verify else "run", options.blas)


if __name__ == "__main__":
    try:
        sys.exit(0 if main() else 1)
    except (Unsupported, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
