"""Prints the performance table: fewbits beside NumPy, JAX, a native reference and the machine's limits.

Run it through `make bench`, which builds the programs and pins this process to one core.
"""

import argparse
import json
import math
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import threadpoolctl

import scaling
from peers import asylpg, dsg, pgm, svrg
from peers.common import Run, Workload

# Each workload, with its targets: times the faster peer, and the share of DGEMM.
WORKLOADS: dict[str, tuple[Callable[[Path], Workload], float, float]] = {
    "A": (svrg.workload, 8, 0.40),
    "B100": (partial(dsg.workload, nodes=100, radius=0.4, steps=2000, trials=64), 5, 0),
    "B4096": (partial(dsg.workload, nodes=4096, radius=0.031, steps=300, trials=16), 5, 0),
    "C": (pgm.workload, 4, 0.55),
    "D": (asylpg.sparse_workload, 6, 0),
    "E": (asylpg.network_workload, 4, 0),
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


def bench(program: Path, experiment: Path, reference_trials: int, *more: str) -> dict[str, Any]:
    """Fails unless the back ends agree."""
    call = [
        str(program),
        "bench",
        str(experiment),
        "--json",
        "--quiet",
        "--threads=1",
        f"--reference-trials={reference_trials}",
        *more,
    ]
    report: dict[str, Any] = json.loads(subprocess.run(call, check=True, stdout=subprocess.PIPE).stdout)
    return report | {row["backend"]: row for row in report["cases"][0]["backends"]}


def check_and_time(name: str, run: Run, ours: dict[str, Any]) -> float:
    """Seconds for each trial, if the mean objective is that of fewbits within six standard errors."""
    objectives, times = [], []
    for seed in range(REPEATS):
        start = time.perf_counter()
        result = run(seed)
        times.append((time.perf_counter() - start) / len(result))
        objectives += result.tolist()
    mean, error = statistics.fmean(objectives), statistics.stdev(objectives) / math.sqrt(len(objectives))
    if not abs(mean - ours["objective"]) <= 6 * math.hypot(error, ours["objective_stderr"]):
        raise SystemExit(
            f"{name} disagrees: {mean} +- {error}, against {ours['objective']} +- {ours['objective_stderr']}"
        )
    return min(times)


def compare(name: str, folder: Path, build: Path, native: Path, dgemm: float) -> list[scaling.Row]:
    make, lead, share = WORKLOADS[name]
    workload, experiment = make(folder), folder / f"{name}.toml"
    experiment.write_text(workload.experiment)
    reports = []
    for _ in range(REPEATS):
        reports.append(bench(build / "fewbits", experiment, 1))
        dgemm = max(dgemm, dgemm_rate())  # a reading from a busy moment would flatter the share
    ours = min(report["cpu"]["seconds_per_trial"] for report in reports)
    peers = {
        peer: check_and_time(f"{name} {peer}", prepare(reports[0]["cases"][0]["constants"]), reports[0]["cpu"])
        for peer, prepare in workload.peers.items()
    }
    reference = min(
        bench(native / "fewbits", experiment, workload.reference_trials, "--backend=reference")["reference"][
            "seconds_per_trial"
        ]
        for _ in range(REPEATS)
    )
    times = {"cpu": ours, **peers, "native reference": reference}
    times |= {gpu: reports[0][gpu]["seconds_per_trial"] for gpu in ("cuda", "cuda+blas") if gpu in reports[0]}
    listed = ", ".join(
        f"{who} {1e6 * seconds / workload.units:.3g}"
        if seconds < 1e-3 * workload.units
        else f"{who} {1e6 * seconds / workload.units:.0f}"
        for who, seconds in times.items()
    )
    rows = [
        scaling.Row(f"{name}: µs for each {workload.unit}", f"{listed}; set-up {reports[0]['setup_seconds']:.2f} s"),
        scaling.Row.at_least(f"{name}: against the faster peer", min(peers.values()) / ours, lead),
    ]
    if name != "E":
        rows.append(scaling.Row.at_least(f"{name}: against the native reference", reference / ours, 3))
    if share:
        rows.append(
            scaling.Row.at_least(
                f"{name}: share of DGEMM at {dgemm / 1e9:.1f} GFLOP/s",
                workload.flops * workload.units / ours / dgemm,
                share,
            )
        )
    return rows


def kernel_rows(build: Path) -> list[scaling.Row]:
    call = [str(build / "bench" / "kernel_benchmarks"), "--benchmark_format=json", f"--benchmark_repetitions={REPEATS}"]
    runs = [
        run
        for run in json.loads(subprocess.run(call, check=True, capture_output=True).stdout)["benchmarks"]
        if run["run_type"] == "iteration"
    ]
    each = {
        name: 1e9 / max(run["items_per_second"] for run in runs if run["name"] == name)
        for name in ("philox_alone", "dither", "stochastic_rounding")
    }
    return [
        scaling.Row("ns for each value", ", ".join(f"{name.replace('_', ' ')} {ns:.2f}" for name, ns in each.items()))
    ] + [
        scaling.Row.at_most(f"{name.replace('_', ' ')} over Philox alone", each[name] / each["philox_alone"], 2)
        for name in ("dither", "stochastic_rounding")
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="a build with FEWBITS_BENCH=ON")
    parser.add_argument("native", type=Path, help="a build with -O3 -march=native")
    parser.add_argument("--only", nargs="+", choices=[*WORKLOADS, "kernels", "scaling"])
    arguments = parser.parse_args()
    parts = arguments.only or [*WORKLOADS, "kernels", "scaling"]

    dgemm, long = dgemm_rate(), np.ones(2**25)
    kernel = threadpoolctl.threadpool_info()[0].get("architecture")
    print("| what | measured | target | |\n| --- | --- | --- | --- |")
    memory = long.nbytes / best_seconds(lambda: long @ long)
    print(
        scaling.Row("limits of one core", f"DGEMM {dgemm / 1e9:.1f} GFLOP/s ({kernel}), memory {memory / 1e9:.1f} GB/s")
    )
    with tempfile.TemporaryDirectory() as scratch:
        for part in parts:
            if part in WORKLOADS:
                rows = compare(part, Path(scratch), arguments.build, arguments.native, dgemm)
            else:
                rows = (
                    kernel_rows(arguments.build)
                    if part == "kernels"
                    else scaling.rows(arguments.build / "fewbits", Path(scratch))
                )
            print(*rows, sep="\n", flush=True)


if __name__ == "__main__":
    main()
