#!/usr/bin/env python3
"""Runs seeded random experiments through fewbits, and checks what must be true of any valid one.

    tests/random/check.py PROGRAM --seed S --count N [--first I] [--keep DIR] [--mild] [--quick] [--recipes]

Experiment I depends on (S, I) alone, and takes method I mod 16. The checks are named in the output:

    crash, hang   a signal, an undocumented exit status, or no end within the timeout
    refused       exit status 2 for a reason that the manual does not give
    status        the exit status and the verdicts disagree
    violated      a bound that is not `-printed` is violated
    ratio         a bound `holds`, yet its largest_ratio is above 1.01
    nan           a mean is not finite, though no trial is counted as diverged
    negative      a gap is below 0 by more than rounding
    curves        min <= mean <= max fails, a counter falls, or a count of trials is wrong
    bench         cpu and reference disagree
    bytes         results differ between threads, vector widths, shards and merge, or an extended run

`--mild` leaves out extreme scales, more than 20 bits, and steps that diverge. `--quick` leaves out `bytes`, which
takes ten of an experiment's twelve runs. `--recipes` draws recipes in place of the built-in methods.
"""

import argparse
import collections
import csv
import json
import math
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from experiments import Experiment
from recipes import RecipeExperiment

# What the manual says may be refused, and a generator cannot know beforehand.
FAIR_REFUSALS = (
    "needs a strongly convex problem",
    "no number of bits up to 52 is admissible",
    'no "auto" intervals hold the messages',
    "diverges even without quantization",
    "which is 0 here",
    "but L is 0",
    "but all rows are 0",
    "does not connect",
)


class Failure(Exception):
    pass


class Checker:
    def __init__(self, program, folder, experiment, timeout):
        self.program, self.folder, self.experiment, self.timeout = program, folder, experiment, timeout
        self.failures, self.verdicts, self.refused = [], [], False

    def call(self, *arguments, simd=None, allowed=(0, 1)):
        environment = dict(os.environ, **({"FEWBITS_SIMD": simd} if simd else {}))
        try:
            done = subprocess.run(
                [self.program, *arguments], cwd=self.folder, env=environment, capture_output=True, text=True,
                errors="replace", timeout=20 * self.timeout, check=False,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (self.timeout, self.timeout + 5)),
            )  # fmt: skip
        except subprocess.TimeoutExpired:
            raise Failure("hang", f"{' '.join(arguments)} has not ended after {20 * self.timeout} s") from None
        if done.returncode == -signal.SIGXCPU:
            raise Failure("hang", f"{' '.join(arguments)} takes over {self.timeout} s of CPU")
        if done.returncode not in allowed:
            raise Failure("crash", f"{' '.join(arguments)} exits {done.returncode}: {done.stderr.strip()[-300:]}")
        return done

    def verify(self, out, *more, threads=1, **options):
        arguments = ("verify", "exp.toml", "--backend", "cpu", "--quiet", "--threads", str(threads), "--out", out)
        return self.call(*arguments, *more, **options)

    def results(self, out):
        summary = json.loads((self.folder / out / "summary.json").read_text())
        return (self.folder / out / "curves.csv").read_bytes(), summary["cases"]

    def check(self, widths, quick):
        done = self.verify("plain", allowed=(0, 1, 2))
        if done.returncode == 2:
            self.refused = True
            if not any(reason in done.stderr for reason in FAIR_REFUSALS):
                raise Failure("refused", done.stderr.strip()[-300:])
            return
        plain = self.results("plain")
        self.check_verdicts(plain[1][0], done.returncode)
        self.check_curves(plain[1][0], plain[0])
        if not quick:
            self.check_bytes(plain, widths)
        if self.experiment.name == "own":
            self.check_reference(plain[0])
        done = self.call("bench", "exp.toml", "--json", "--threads", "1")
        report = json.loads(done.stdout)
        if done.returncode != (0 if report["agree"] else 1):
            self.failures.append(("status", f"bench exits {done.returncode}"))
        for row in report["cases"][0]["backends"]:
            if not row["agrees"]:
                self.failures.append(("bench", f"{row['mismatch']}; {row.get('trials_parted')} trials parted"))

    def check_reference(self, curves):
        """Stricter than `bench`, for runs so short that rounding excuses nothing."""
        self.call("run", "exp.toml", "--backend", "reference", "--quiet", "--out", "reference")
        tables = (csv.DictReader(text.decode().splitlines()) for text in (curves, self.results("reference")[0]))
        for ours, theirs in zip(*tables, strict=True):
            if not math.isclose(float(ours["mean"]), float(theirs["mean"]), rel_tol=1e-9, abs_tol=1e-10):
                raise Failure(
                    "bench", f"{ours['metric']} at step {ours['step']} is {ours['mean']}, not {theirs['mean']}"
                )

    def check_verdicts(self, case, status):
        wrong = [b for b in case["bounds"] if b["verdict"] == "violated" and not b["id"].endswith("-printed")]
        if status != (1 if wrong else 0):
            self.failures.append(("status", f"verify exits {status} with {len(wrong)} bounds violated"))
        for bound in wrong:
            details = f"ratio {bound['largest_ratio']}, {case['diverged']} diverged"
            self.failures.append(("violated", f"{bound['id']}: {bound['reason']}; {details}"))
        for bound in case["bounds"]:
            self.verdicts.append((bound["id"], bound["verdict"]))
            if bound["verdict"] == "holds" and (bound["largest_ratio"] or 0) > 1.01:
                self.failures.append(("ratio", f"{bound['id']} holds at the ratio {bound['largest_ratio']:.3g}"))

    def check_curves(self, case, text):
        rows, found, last = list(csv.DictReader(text.decode().splitlines())), {}, {}
        size = max(abs(float(rows[0]["min"])), abs(float(rows[0]["max"])))  # of the first objective
        for row in rows:
            metric, (low, mean, high) = row["metric"], (float(row[key]) for key in ("min", "mean", "max"))
            where = f"{metric} at step {row['step']}"
            if not math.isfinite(mean):
                if case["diverged"] == 0:
                    found.setdefault("nan", f"{where} is {mean}")
                continue
            if metric == "objective":
                size = max(size, abs(low), abs(high)) if int(row["step"]) == case["steps"] else size
            if metric in ("gap", "iterate_gap") and low < -1e-10 * size:
                found.setdefault("negative", f"{where} is {low}, with objectives of {size}")
            counter = metric in ("bits", "overflows", "updates", "time", "reached")
            if not low <= mean <= high or (counter and mean < last.get(metric, 0)):
                found.setdefault("curves", f"{where}: {low}, {mean}, {high}")
            if int(row["trials"]) != self.experiment.trials and not self.experiment.problem.get("resample"):
                found.setdefault("curves", f"{where} has {row['trials']} trials")
            last[metric] = mean
        self.failures.extend(found.items())

    def check_bytes(self, plain, widths):
        trials, others = self.experiment.trials, ["threads", *widths]
        self.verify("threads", threads=3)
        for width in widths:
            self.verify(width, simd=width)
        if trials > 1:
            shards = [f"shard-{k}" for k in range(min(3, trials))]
            for k, shard in enumerate(shards):
                self.verify(shard, "--shard", f"{k}/{len(shards)}")
            self.call("merge", *shards, "--out", "merged", "--quiet")
            self.verify("extended", "--trials", str(trials // 2))
            self.verify("extended", "--resume")
            others += ["merged", "extended"]
        for other in others:
            curves, cases = self.results(other)
            if (curves, cases) != plain:
                self.failures.append(("bytes", f"{other}: {'summary.json' if curves == plain[0] else 'curves.csv'}"))


def usable_widths(program):
    def works(width):
        environment = dict(os.environ, FEWBITS_SIMD=width)
        return subprocess.run([program, "info"], env=environment, capture_output=True, check=False).returncode == 0

    return [width for width in ("avx512", "avx2", "portable") if works(width)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=64)
    parser.add_argument("--first", type=int, default=0, help="the number of the first experiment")
    parser.add_argument("--keep", type=Path, help="where to copy the inputs that fail")
    parser.add_argument("--mild", action="store_true")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--recipes", action="store_true")
    parser.add_argument("--timeout", type=int, default=60, help="CPU seconds for each run")
    options = parser.parse_args()
    program = os.path.abspath(shutil.which(options.program) or options.program)
    widths, kinds, verdicts = usable_widths(program), collections.Counter(), collections.Counter()
    failed = refused = 0
    for index in range(options.first, options.first + options.count):
        experiment = (RecipeExperiment if options.recipes else Experiment)(options.seed, index, options.mild)
        with tempfile.TemporaryDirectory() as folder:
            experiment.write(Path(folder))
            checker = Checker(program, Path(folder), experiment, options.timeout)
            try:
                checker.check(widths, options.quick)
            except Failure as failure:
                checker.failures.append(failure.args)
        for kind, message in checker.failures:
            print(f"{options.seed}-{index} {experiment.name}: {kind}: {message}", flush=True)
        if checker.failures and options.keep:
            experiment.write(options.keep / f"{options.seed}-{index}")
        kinds.update({kind for kind, _ in checker.failures})
        verdicts.update(verdict for _, verdict in checker.verdicts)
        failed += bool(checker.failures)
        refused += checker.refused
    print("verdicts:", dict(sorted(verdicts.items())), "failures:", dict(sorted(kinds.items())))
    print(f"{options.count} experiments, {refused} refused, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
