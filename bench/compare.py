"""Prints the tables of docs/performance.md: fewbits beside NumPy, JAX, a native reference and the machine's limits.

Run it through `make bench`, which builds the programs and pins this process to one core.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import threadpoolctl

import scaling
from peers import asylpg, dsg, pgm, recipes, svrg
from peers.common import Run, Workload

WORKLOADS: dict[str, Callable[[Path], Workload]] = {
    "A": svrg.workload,
    "B100": partial(dsg.workload, nodes=100, radius=0.4, steps=2000, trials=64),
    "B4096": partial(dsg.workload, nodes=4096, radius=0.031, steps=300, trials=16),
    "C": pgm.workload,
    "D": asylpg.sparse_workload,
    "E": asylpg.network_workload,
    "F": recipes.choco_workload,
    "G": recipes.diana_workload,
    "H": recipes.tracking_workload,
}
REPEATS = 3  # the best of these counts, on both sides


def best_seconds(action: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS + 2):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def dgemm_rate() -> float:
    square = np.random.default_rng(0).random((1500, 1500))
    return 2 * len(square) ** 3 / best_seconds(lambda: square @ square)


def bench(program: Path, experiment: Path, *flags: str, simd: str = "") -> dict[str, Any]:
    """Fails unless the back ends agree."""
    call = [str(program), "bench", str(experiment), "--json", "--quiet", "--threads=1", *flags]
    done = subprocess.run(call, check=True, stdout=subprocess.PIPE, env=os.environ | {"FEWBITS_SIMD": simd})
    report: dict[str, Any] = json.loads(done.stdout)
    return report | {row["backend"]: row for row in report["cases"][0]["backends"]}


def check(name: str, objectives: list[float], ours: dict[str, Any]) -> None:
    """Fails unless the mean objective is that of fewbits within six standard errors, or without draws to 1e-9."""
    mean, error = statistics.fmean(objectives), statistics.stdev(objectives) / math.sqrt(len(objectives))
    if not abs(mean - ours["objective"]) <= 6 * math.hypot(error, ours["objective_stderr"] or 0) + 1e-9 * abs(mean):
        raise SystemExit(
            f"{name} disagrees: {mean} +- {error}, against {ours['objective']} +- {ours['objective_stderr']}"
        )


@dataclass
class Timing:
    name: str
    workload: Workload
    seconds: dict[str, float]  # for each trial, by who computed it
    dgemm: float

    def lead(self) -> float:
        return min(self.seconds[peer] for peer in self.workload.peers) / self.seconds["cpu"]

    def cells(self) -> dict[str, str]:
        cpu, units = self.seconds["cpu"], self.workload.units
        cells = {"workload": self.name, "µs for each": self.workload.unit}
        cells |= {who: f"{float(f'{1e6 * each / units:.3g}'):g}" for who, each in self.seconds.items() if who != "avx2"}
        cells["faster peer / cpu"] = f"{self.lead():.1f}"
        if "avx2" in self.seconds:
            cells["AVX2 / AVX-512"] = f"{self.seconds['avx2'] / cpu:.2f}"
        flops = self.workload.flops * units / cpu
        return cells | {"share of DGEMM": f"{flops / self.dgemm:.2f}" if flops else ""}


def has_avx512() -> bool:
    return "avx512dq" in Path("/proc/cpuinfo").read_text()


def time_workload(name: str, folder: Path, build: Path, native: Path) -> Timing:
    """All contenders take turns, so that a busy spell of the machine does not fall on one of them."""
    workload, experiment = WORKLOADS[name](folder), folder / f"{name}.toml"
    experiment.write_text(workload.experiment)
    times: defaultdict[str, list[float]] = defaultdict(list)
    objectives: defaultdict[str, list[float]] = defaultdict(list)
    peers: dict[str, Run] = {}
    for seed in range(REPEATS):
        ours = bench(build / "fewbits", experiment, "--reference-trials=1")
        for backend in ("cpu", "cuda", "cuda+blas"):
            if backend in ours:
                times[backend].append(ours[backend]["seconds_per_trial"])
        if has_avx512():
            narrow = bench(build / "fewbits", experiment, "--reference-trials=1", "--backend=cpu", simd="avx2")
            times["avx2"].append(narrow["cpu"]["seconds_per_trial"])
        peers = peers or {peer: prepare(ours["cases"][0]["constants"]) for peer, prepare in workload.peers.items()}
        for peer, run in peers.items():
            start = time.perf_counter()
            result = run(seed)
            times[peer].append((time.perf_counter() - start) / len(result))
            objectives[peer] += result.tolist()
        flags = f"--reference-trials={workload.reference_trials}", "--backend=reference"
        times["native reference"].append(
            bench(native / "fewbits", experiment, *flags)["reference"]["seconds_per_trial"]
        )
    for peer, found in objectives.items():
        check(f"{name} {peer}", found, ours["cpu"])
    return Timing(name, workload, {who: min(each) for who, each in times.items()}, dgemm_rate())


def machine_figures(dgemm: float) -> scaling.Figures:
    long = np.ones(2**25)
    kernel = threadpoolctl.threadpool_info()[0].get("architecture")
    return {
        f"DGEMM on one core ({kernel}), GFLOP/s": dgemm / 1e9,
        "reading memory on one core, GB/s": long.nbytes / best_seconds(lambda: long @ long) / 1e9,
    }


def kernel_figures(build: Path) -> scaling.Figures:
    call = [str(build / "bench" / "kernel_benchmarks"), "--benchmark_format=json", f"--benchmark_repetitions={REPEATS}"]
    runs = json.loads(subprocess.run(call, check=True, capture_output=True).stdout)["benchmarks"]
    labels = {"philox_alone": "Philox alone", "dither": "dither", "stochastic_rounding": "stochastic rounding"}
    return {
        f"{label}, ns for each value": 1e9 / max(run["items_per_second"] for run in runs if run["name"] == name)
        for name, label in labels.items()
    }


def print_table(rows: list[dict[str, str]]) -> None:
    for cells in [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]:
        print("|", " | ".join(cells), "|")
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="a build with FEWBITS_BENCH=ON")
    parser.add_argument("native", type=Path, help="a build with -O3 -march=native")
    parser.add_argument("--only", nargs="+", choices=[*WORKLOADS, "kernels", "scaling"])
    arguments = parser.parse_args()
    parts = arguments.only or [*WORKLOADS, "kernels", "scaling"]

    with tempfile.TemporaryDirectory() as scratch:
        names = [name for name in WORKLOADS if name in parts]
        timings = [time_workload(name, Path(scratch), arguments.build, arguments.native) for name in names]
        dgemm = max([dgemm_rate(), *(each.dgemm for each in timings)])  # a busy moment's would flatter the shares
        if timings:
            leads = [each.lead() for each in timings]
            span = f"{min(leads):.1f} to {max(leads):.1f}"
            print(f"On one core it runs **{span} times as fast as the better of NumPy and JAX**.\n")
            print_table([replace(each, dgemm=dgemm).cells() for each in timings])
        figures = machine_figures(dgemm)
        if "kernels" in parts:
            figures |= kernel_figures(arguments.build)
        if "scaling" in parts:
            figures |= scaling.figures(arguments.build / "fewbits", Path(scratch))
        print_table([{"what": what, "measured": f"{value:.3g}"} for what, value in figures.items()])


if __name__ == "__main__":
    main()
