"""Workloads F, G and H: the recipes `choco-sgd`, `diana` and `tracking`.

Each is written once, for NumPy and JAX alike. State is laid out as [node, feature, trial].
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import sparse

from .common import Array, Constants, Run, Workload, centred_uniforms, compiled, generator, regular_members

LEVELS, L2 = 4, 0.01
Draw = Callable[[tuple[int, ...]], Array]  # uniforms from -1/2 to 1/2


@dataclass
class Recursion:
    """Its functions take `numpy` or `jax.numpy` first. `step` also takes a `Draw`, the state and the data."""

    start: Callable[..., Array]
    step: Callable[..., Array]
    objective: Callable[..., Array]
    data: tuple[Array, ...]
    steps: int

    def with_numpy(self, _: Constants) -> Run:
        def run(seed: int) -> Array:
            random, state = generator(seed), self.start(np, *self.data)
            for _ in range(self.steps):
                state = self.step(np, lambda shape: random.random(shape) - 0.5, state, *self.data)
            return self.objective(np, state[0], *self.data)

        return run

    def with_jax(self, _: Constants) -> Run:
        def run(key: Array, *data: Array) -> Array:
            def step(state: Array, key: Array) -> Array:
                return self.step(jnp, partial(centred_uniforms, key), state, *data), None

            state, _ = jax.lax.scan(step, self.start(jnp, *data), jax.random.split(key, self.steps))
            return self.objective(jnp, state[0], *data)

        return compiled(run, *self.data)

    def workload(self, nodes: int, trials: int, tables: str, method: str) -> Workload:
        experiment = f"""trials = {trials}
            {tables}
            method = {{{method}, steps = {self.steps}, record_every = {self.steps}}}"""
        return Workload(
            experiment, "node-step", nodes * self.steps, {"NumPy": self.with_numpy, "JAX": self.with_jax}, 0, 1
        )


def qsgd(xp: Any, v: Array, draw: Draw, factor: float = 1) -> Array:
    norm = xp.sqrt((v * v).sum(1, keepdims=True)) + 1e-300
    return xp.rint(v * (LEVELS / norm) + draw(v.shape)) * (norm * (factor / LEVELS))


class LeastSquares:
    """4 rows of 32 features on each node of a graph of degree 4, whose lazy weights are 1/2 and 1/8."""

    def __init__(self, folder: Path, nodes: int) -> None:
        random, members = generator(6), regular_members(nodes, 4)
        self.near = members[members != np.arange(nodes)[:, None]].reshape(nodes, 4).T
        self.rows, self.targets = random.random((nodes, 4, 32)), random.random((nodes, 4, 1))
        listeners = np.tile(np.arange(nodes), 4)
        self.mixing = (
            sparse.csr_array((np.full(4 * nodes, 1 / 8), (listeners, self.near.ravel()))) + sparse.eye_array(nodes) / 2
        )
        np.savetxt(folder / f"regular{nodes}.txt", np.column_stack([listeners, self.near.ravel()]), fmt="%d")
        np.savetxt(folder / f"regular{nodes}.csv", np.dstack([self.rows, self.targets]).reshape(-1, 33), delimiter=",")
        self.tables = f"""network = {{kind = "file", path = "regular{nodes}.txt"}}
            problem = {{kind = "consensus", data = "regular{nodes}.csv", scale = "mean"}}"""

    def mix(self, xp: Any, v: Array) -> Array:
        if xp is np:
            return (self.mixing @ v.reshape(len(v), -1)).reshape(v.shape)
        return 0.5 * v + 0.125 * sum(v[j] for j in self.near)

    @staticmethod
    def objective(_xp: Any, x: Array, rows: Array, targets: Array) -> Array:
        return ((rows.reshape(-1, 32) @ x.mean(0).reshape(32, -1) - targets.reshape(-1, 1)) ** 2).mean(0)


def choco_workload(folder: Path) -> Workload:
    nodes, eta, gamma = 1024, 0.02, 0.3
    problem, shrink = LeastSquares(folder, nodes), 1 / (1 + 32 / (4 * LEVELS**2))

    def start(xp: Any, *_: Array) -> Array:
        return (xp.zeros((nodes, 32, 8)),) * 3

    def step(xp: Any, draw: Draw, state: Array, rows: Array, targets: Array) -> Array:
        x, h, s = state
        slopes = (rows @ x - targets) * (eta / 2)
        if xp is np:
            y = x - rows.transpose(0, 2, 1) @ slopes
        else:
            y = x - sum(rows[:, r, :, None] * slopes[:, r, None] for r in range(4))
        m = qsgd(xp, y - h, draw, shrink)
        h, s = h + m, s + problem.mix(xp, m)
        return y + gamma * (s - h), h, s

    method = f'name = "choco-sgd", compressor = "shrink(qsgd({LEVELS}))", eta = {eta}, gamma = {gamma}'
    recursion = Recursion(start, step, problem.objective, (problem.rows, problem.targets), 300)
    return recursion.workload(nodes, 64, problem.tables, method)


def diana_workload(folder: Path) -> Workload:
    """The rows have the shape of a1a, and are held dense, multiplied by their labels."""
    nodes, features, eta, alpha = 100, 119, 0.3, 0.3
    random = generator(7)
    ones = (random.random((nodes * 16, features)) < 14 / features) * 1.0
    labels = np.sign(ones @ random.standard_normal(features) + random.standard_normal(len(ones)))
    np.savetxt(folder / "a1a-shaped.csv", np.column_stack([ones, labels]), fmt="%d", delimiter=",")

    def start(xp: Any, _: Array) -> Array:
        return xp.zeros((features, 16)), xp.zeros((nodes, features, 16)), xp.zeros((features, 16))

    def step(xp: Any, draw: Draw, state: Array, rows: Array) -> Array:
        x, h, h_mean = state
        slopes = (-1 / 16) / (1 + xp.exp(rows.reshape(-1, features) @ x)).reshape(nodes, 16, -1)
        m = qsgd(xp, rows.transpose(0, 2, 1) @ slopes + L2 * x - h, draw)
        mean = m.mean(0)
        return x - eta * (h_mean + mean), h + alpha * m, h_mean + alpha * mean

    def objective(xp: Any, x: Array, rows: Array) -> Array:
        return xp.logaddexp(0, -rows.reshape(-1, features) @ x).mean(0) + L2 / 2 * (x * x).sum(0)

    tables = f"""network = {{kind = "server", nodes = {nodes}}}
        problem = {{kind = "consensus", data = "a1a-shaped.csv", loss = "logistic", scale = "mean", l2 = {L2}}}"""
    recursion = Recursion(start, step, objective, ((ones * labels[:, None]).reshape(nodes, 16, features),), 500)
    return recursion.workload(nodes, 128, tables, f'name = "diana", eta = {eta}, alpha = {alpha}')


def tracking_workload(folder: Path) -> Workload:
    nodes, eta = 10000, 0.002
    problem = LeastSquares(folder, nodes)

    def gradient(xp: Any, x: Array, rows: Array, targets: Array) -> Array:
        slopes = (xp.einsum("nrd,nd->nr", rows, x) - targets) / 2
        return (
            xp.einsum("nrd,nr->nd", rows, slopes)
            if xp is np
            else sum(rows[:, r] * slopes[:, r, None] for r in range(4))
        )

    def start(xp: Any, *data: Array) -> Array:
        x = xp.zeros((nodes, 32))
        g = gradient(xp, x, *data)
        return x, g, g

    def step(xp: Any, _: Draw, state: Array, *data: Array) -> Array:
        x, y, g = state
        x = problem.mix(xp, x) - eta * y
        fresh = gradient(xp, x, *data)
        return x, problem.mix(xp, y) + fresh - g, fresh

    recursion = Recursion(start, step, problem.objective, (problem.rows, problem.targets[:, :, 0]), 200)
    return recursion.workload(nodes, 1, problem.tables, f'name = "tracking", eta = {eta}')
