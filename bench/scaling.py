"""How time and memory grow with threads, nodes, trials and recorded steps. Whole runs are timed, set-up included."""

import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

SVRG = """network = {kind = "regular", nodes = 40, degree = 8}
problem = {kind = "coupled-regression", l1 = 0.1, l2 = 0.1}
method = {name = "refined-svrg", kappa = 0.97, c_a = 50, c_b = 300, c_c = 50, c_d = 400}"""
DSG = """network = {kind = "geometric", nodes = 4096, radius = 0.031}
problem = {kind = "consensus"}
method = {name = "dsg-adaptive", start = "random"}"""


@dataclass
class Row:
    what: str
    measured: str
    target: str = ""
    outcome: str = ""

    @staticmethod
    def at_least(what: str, value: float, target: float) -> "Row":
        return Row(what, f"{value:.3g}", f"≥ {target:g}", "met" if value >= target else "**missed**")

    @staticmethod
    def at_most(what: str, value: float, target: float) -> "Row":
        return Row(what, f"{value:.3g}", f"≤ {target:g}", "met" if value <= target else "**missed**")

    def __str__(self) -> str:
        return f"| {self.what} | {self.measured} | {self.target} | {self.outcome} |"


@dataclass
class Cost:
    seconds: float
    kilobytes: int


def rows(program: Path, folder: Path) -> list[Row]:
    def cost(experiment: str, trials: int, steps: int, *settings: str, threads: int = 1, repeats: int = 3) -> Cost:
        (folder / "scaling.toml").write_text(experiment)
        keys = [f"trials={trials}", f"method.steps={steps}", f"method.record_every={steps}", *settings]
        cores = ["taskset", "-c", f"0-{(os.cpu_count() or 1) - 1}"] if threads > 1 else []
        call = [
            *cores,
            "/usr/bin/time",
            "-f",
            "%M",
            str(program),
            "run",
            str(folder / "scaling.toml"),
            "--out",
            str(folder / "out"),
        ]
        call += ["--force", "--quiet", "--backend=cpu", f"--threads={threads}", *(f"--set={key}" for key in keys)]
        costs = []
        for _ in range(repeats):
            start = time.perf_counter()
            peak = subprocess.run(call, check=True, capture_output=True, text=True).stderr
            costs.append(Cost(time.perf_counter() - start, int(peak)))
        return min(costs, key=lambda each: each.seconds)

    def growth(what: str, small: Cost, large: Cost, most_time: float, most_memory: float) -> list[Row]:
        return [
            Row.at_most(f"{what}: time", large.seconds / small.seconds, most_time),
            Row.at_most(f"{what}: memory", round(large.kilobytes / small.kilobytes, 1), most_memory),
        ]

    def svrg_nodes(nodes: int) -> Cost:
        return cost(
            SVRG, 16, 5, f"network.nodes={nodes}", f"problem.l1={4 / nodes}", f"problem.l2={4 / nodes}", repeats=2
        )

    def dsg_nodes(nodes: int) -> Cost:
        return cost(DSG, 16, 1000, f"network.nodes={nodes}", f"network.radius={(12.4 / 3.14 / nodes) ** 0.5}")

    def info() -> float:
        start = time.perf_counter()
        subprocess.run([program, "info"], check=True, capture_output=True)
        return time.perf_counter() - start

    plain = cost(SVRG, 1024, 30)
    return [
        Row.at_least("two threads against one: A", plain.seconds / cost(SVRG, 1024, 30, threads=2).seconds, 1.8),
        Row.at_least(
            "two threads against one: B, 1 trial of 4,096 nodes",
            cost(DSG, 1, 5000).seconds / cost(DSG, 1, 5000, threads=2).seconds,
            1.5,
        ),
        *growth("400 to 4,000 nodes in A", svrg_nodes(400), svrg_nodes(4000), 15, 11),
        *growth("400 to 4,000 nodes in B", dsg_nodes(400), dsg_nodes(4000), 15, 11),
        *growth("512 to 5,120 trials in A", cost(SVRG, 512, 10), cost(SVRG, 5120, 10), 10.5, 1),
        Row.at_most(
            "recording every step in A", cost(SVRG, 1024, 30, "method.record_every=1").seconds / plain.seconds, 1.7
        ),
        Row.at_most("`fewbits info`, in ms", 1000 * min(info() for _ in range(10)), 20),
    ]
