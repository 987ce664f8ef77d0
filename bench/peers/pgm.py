"""Workload C: dithered `refined-apgm` on a plant drawn as the default `mpc` draws it."""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

from .common import (
    Array,
    Constants,
    Run,
    Workload,
    compiled,
    dither,
    dither_in_place,
    generator,
    regular_members,
    stack_places,
    write_coupled,
)

NODES, HORIZON, SIZE, STACK, STEPS, BITS, KAPPA = 40, 11, 22, 88, 100, 8, 0.97
BOX, INTERVALS = (-0.4, 0.3), (4, 60)


class Problem:
    """State is laid out as [variable, trial]."""

    def __init__(self) -> None:
        random = generator(3)
        self.members = regular_members(NODES, 3)
        self.variable, self.holders = stack_places(self.members, SIZE)
        self.blocks = self.holders[::SIZE].T // SIZE  # of the stacks, for each member of each node
        self.hessians, self.linear = np.zeros((NODES, STACK, STACK)), np.zeros((NODES, STACK, 1))
        for node in range(NODES):
            a, b = 1.02 * np.linalg.qr(random.standard_normal((3, 3)))[0], random.standard_normal((3, 8))
            response, free = np.zeros((3, STACK)), 2 * random.standard_normal((3, 1))
            for t in range(HORIZON):
                response, free = a @ response, a @ free
                response.reshape(3, 4, HORIZON, 2)[:, :, t] = (0.215 / np.linalg.norm(b, 2) * b).reshape(3, 4, 2)
                self.hessians[node] += 2 * response.T @ response
                self.linear[node] += 2 * response.T @ free
            self.hessians[node] += np.diag(2.0 * (self.variable[node] // SIZE == node))

    def objective(self, x: Array) -> Array:
        return (x[self.variable] * (self.hessians @ x[self.variable] / 2 + self.linear)).sum((0, 1))

    def summed_linear(self) -> Array:
        """Each variable's linear terms, over the stacks that hold it."""
        return self.linear.ravel()[self.holders].sum(1).reshape(NODES, SIZE, 1)

    def with_numpy(self, constants: Constants, trials: int = 16, group: int = 20) -> Run:
        """A group of nodes at a time, so that their products are quantized while they are in the cache."""
        step, momentum = constants["step_size"], constants["momentum"]
        linear = self.summed_linear()

        def run(seed: int) -> Array:
            """`held` leaves out the linear terms, which cancel in the quantizer."""
            random = generator(seed)
            x, y, sent, before = np.zeros((4, NODES, SIZE, trials))
            held, (g, u) = np.zeros((NODES, STACK, trials)), np.empty((2, group, STACK, trials))
            for k in range(STEPS):
                change = x.copy()
                dither_in_place(change, sent, INTERVALS[0] * KAPPA**k, BITS, random.random(x.shape))
                sent += change
                now = sent.clip(*BOX)
                ahead, before = now + momentum * (now - before), now
                for first in range(0, NODES, group):
                    nodes = slice(first, first + group)
                    np.matmul(self.hessians[nodes], ahead[self.members[nodes]].reshape(g.shape), out=g)
                    dither_in_place(g, held[nodes], INTERVALS[1] * KAPPA**k, BITS, random.random(out=u))
                    held[nodes] += g
                total = held.reshape(-1, SIZE, trials)[self.blocks].sum(0)
                total += linear
                total *= step
                moved = (y - total).clip(*BOX)
                x, y = moved, moved + momentum * (moved - x)
            return self.objective(x.reshape(-1, trials))

        return run

    def with_jax(self, constants: Constants, trials: int = 32) -> Run:
        step, momentum = constants["step_size"], constants["momentum"]

        def run(key: Array, hessians: Array, linear: Array) -> Array:
            """`held` leaves out the linear terms, which cancel in the quantizer."""

            def iterate(state: Array, inputs: Array) -> Array:
                (x, old, sent, before, held), (scale, keys) = state, inputs
                sent = dither(x, sent, INTERVALS[0] * scale, BITS, keys[0])
                now = sent.clip(*BOX)
                ahead = (now + momentum * (now - before))[self.members].reshape(held.shape)
                held = dither(hessians @ ahead, held, INTERVALS[1] * scale, BITS, keys[1])
                total: Array = sum(held.reshape(-1, SIZE, trials)[block] for block in self.blocks)
                return ((x + momentum * (x - old) - step * (total + linear)).clip(*BOX), x, sent, now, held), None

            zero = jnp.zeros((NODES, SIZE, trials))
            start = (zero, zero, zero, zero, jnp.zeros((NODES, STACK, trials)))
            (x, *_), _ = jax.lax.scan(iterate, start, (KAPPA ** jnp.arange(STEPS), jax.random.split(key, (STEPS, 2))))
            return self.objective(x.reshape(-1, trials))

        return compiled(run, self.hessians, self.summed_linear())


def workload(folder: Path) -> Workload:
    problem = Problem()
    write_coupled(folder / "mpc.json", problem.members, problem.hessians, problem.linear[:, :, 0], BOX)
    experiment = f"""trials = 1024
        problem = {{kind = "coupled-file", path = "mpc.json"}}
        [[method]]
        name = "refined-apgm"
        quantizer = "dithered"
        steps = {STEPS}
        record_every = {STEPS}
        bits = {BITS}
        kappa = {KAPPA}
        c_alpha = {INTERVALS[0]}
        c_beta = {INTERVALS[1]}"""
    return Workload(
        experiment,
        "trial-step",
        STEPS,
        {"NumPy": problem.with_numpy, "JAX": problem.with_jax},
        2 * NODES * STACK**2,
        16,
    )
