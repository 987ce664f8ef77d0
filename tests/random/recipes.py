#!/usr/bin/env python3
"""Draws experiments of recipes: mostly well-formed text that is written at random, and else a bundled method.

`recipes.py SEED COUNT FOLDER` writes some out.
"""

import sys
from pathlib import Path

from experiments import Experiment

BUNDLED = sorted((Path(__file__).resolve().parents[2] / "recipes").glob("*.toml"))
GRIDS = ["nearest(4)", "stochastic(2)", "dither(3)"]
UNBIASED = ["exact", "stochastic(4)", "dither(5)", "qsgd(1)", "qsgd(5)", "terngrad", "natural", "rand(1)", "rand(0.6)"]
CONTRACTING = ["exact", "top(1)", "top(0.5)", "sign", "nearest(6)", *(f"shrink({each})" for each in UNBIASED)]
# Each keeps moderate numbers moderate.
SMOOTH = [
    "({a} + {b})", "({a} - {b})", "({a} - 0.3 * {b})", "(0.7 * {a} + {b})", "(-{a})", "({a} * cos({b}))",
    "({a} / (1 + {b}^2))", "min({a}, {b})", "max({a}, {b})", "abs({a})", "sin({a})", "atan({a})", "tanh({a})",
    "exp(-abs({a}))", "ln(2 + abs({a}))", "sqrt(1 + {a}^2)", "(1 + abs({a}))^0.3", "prox({a}, 0.1)",
    "log2(3 + abs({a}))", "asinh({a})", "atan2({a}, 1 + abs({b}))",
]  # fmt: skip
# These jump where no value is likely to lie.
ROUGH = [
    "floor({a} + 0.371)",
    "ceil({a} - 0.127)",
    "sign({a} - 0.113)",
    "(({a} + 0.213) % 0.77)",
    "({a} < {b} + 0.123)",
]


class Writer:
    """Variables are named by who knows them (c, n, s, or m for a message), and by v for a vector or a for a number."""

    def __init__(self, experiment, serving):
        self.pick, self.chance, self.serving = experiment.pick, experiment.chance, serving
        places = "cnms" if serving else "cnm"
        self.names = [f"{place}{shape}{i}" for place in places for shape in "va" for i in range(self.pick(1, 2))]
        self.place_of_x = self.pick("c", "n") if serving else "n"
        self.own_condition = False

    def compression(self):
        if self.chance(0.2):
            return f", {self.pick(*GRIDS)}, {self.pick('0.73', '2.1 * 0.9^k', '0.31 + abs(ca0)')}"
        return self.pick("", ", compressor", f", {self.pick(*UNBIASED)}", f", {self.pick(*CONTRACTING)}")

    def send(self, vector, depth):
        value = self.value("n", vector, depth)
        return (
            f"send({value} + 0.01 * {'normal()' if vector else 'uniform()'}{self.compression()})"  # which breaks ties
        )

    def message(self, vector, depth):
        return self.send(vector, depth) if self.chance(0.7) else f"m{'v' if vector else 'a'}0"

    def condition(self, place, depth):
        plain = ["k % 2 == 0", "k > 2", "coin(0.5)", "coin(p)", "p > 0", "1 < k <= 3 || coin(0.3)"]
        own = ["uniform() < 0.5", "node % 3 == 1", "node < k && coin(0.8)"] if place == "n" else []
        return self.pick(*plain, *own, *[f"{self.value(place, False, depth)} > 0.137"] * 3)

    def leaf(self, place, vector):
        known = {"c": "c", "n": "cnm", "s": "cs"}[place]
        names = [name for name in self.names if name[0] in known and (name[1] == "v") == vector]
        if vector:
            return self.pick(*names, *["x"] * 2 * (self.place_of_x in known), *["normal()"] * (place == "n"))
        return self.pick(*names, "0.5", "1", "0", "eta", "p", "(k / 4)", *["(node / n)", "uniform()"] * (place == "n"))

    def crossing(self, place, vector, depth):
        if place == "s" or not self.serving:
            return f"{'mean' if self.serving else 'mix'}({self.message(vector, depth)})"
        return (
            f"broadcast({self.value('s', vector, depth)}{self.pick('', ', natural', ', qsgd(3)', ', dither(4), 1.7')})"
        )

    def value(self, place, vector, depth):
        if depth == 0 or self.chance(0.15):
            return self.leaf(place, vector)
        depth -= 1
        if self.chance(0.25) and not self.own_condition and (self.serving or place == "n"):
            return self.crossing(place, vector, depth)
        if self.chance(0.25) and vector and place == "n":
            return f"grad({self.value(place, self.chance(0.9), depth)}{self.pick('', '', ', 3', ', batch', ', k % 3')})"
        if self.chance(0.3) and not vector:
            u, v = self.value(place, True, depth), self.value(place, True, depth)
            return self.pick(f"(norm({u}) / d)", f"atan(sq({u}))", f"tanh(dot({u}, {v}))")
        if self.chance(0.1):
            condition = self.condition(place, 0)
            outside, self.own_condition = self.own_condition, True
            text = f"({condition} ? {self.value(place, vector, depth)} : {self.value(place, vector, depth)})"
            self.own_condition = outside
            return text
        form = self.pick(*ROUGH) if self.chance(0.1) else self.pick(*SMOOTH, *SMOOTH[:4] * 5)
        return form.format(a=self.value(place, vector, depth), b=self.value(place, vector and self.chance(0.7), depth))

    def block(self, places, count, depth):
        lines = []
        for _ in range(count):
            if depth > 0 and self.chance(0.25):
                lines += self.branch(places, depth - 1)
                continue
            name = self.pick(
                *(name for name in self.names if name[0] in places), *["x"] * 2 * (self.place_of_x in places)
            )
            place, vector = (self.place_of_x, True) if name == "x" else (name[0], name[1] == "v")
            if place == "m":
                lines.append(f"{name} = {self.send(vector, 2) if self.chance(0.9) else 0}")
            else:
                mark, value = self.pick("=", "=", "+=", "-="), self.value(place, vector, self.pick(0, 1, 2, 3))
                lines.append(f"{name} {mark} {self.pick('', '0.3 * ')}{value}")
        return lines

    def branch(self, places, depth):
        place = self.pick(*places.replace("m", ""))
        head, outside = f"if {self.condition(place, 1)}:", self.own_condition
        self.own_condition |= place != "c"
        inner = {"c": places, "n": "nm", "s": "s"}[place]
        lines = [head, *(f"  {line}" for line in self.block(inner, self.pick(1, 2), depth))]
        if self.chance(0.5):
            lines += ["else:", *(f"  {line}" for line in self.block(inner, self.pick(1, 2), depth))]
        self.own_condition = outside
        return lines

    def recipe(self):
        places = "cnms" if self.serving else "cnm"
        start = [f"{name} = {0 if name[0] == 'm' else self.pick(0, 0.25)}" for name in self.names]
        start += [f"{name} += 0.5 * x" for name in self.names if name[:2] == "cv" and self.place_of_x == "c"]
        start += [*self.block(places, self.pick(0, 1, 3), 1), "x = prox(x, 0)"]
        step = [*self.block(places, self.pick(2, 5, 9), 2), "x = prox(x, eta)"]
        metrics = [
            f'of_{name} = "{self.pick("avg", "total", "largest")}(dot({name}, 0.5 + x_opt))"' for name in self.names
        ]
        return "\n".join(
            [
                '\n[[recipe]]\nname = "own"',
                *['start = """', *start, '"""', 'step = """', *step, '"""'],
                f'parameters = {{eta = "0.1 / d", p = {self.pick(0, 0.4, 1)}, batch = {self.pick(0, 1, 2)}}}',
                f'compressors = {{compressor = "{self.pick(*UNBIASED, *CONTRACTING)}"}}',
                f'metrics = {{{", ".join(metrics)}, worst = "largest(excess(nv0))"}}\n',
            ]
        )


class RecipeExperiment(Experiment):
    def choose(self, index):
        self.scale, self.wild = 1.0, False
        bundled = BUNDLED[index // 3 % len(BUNDLED)].read_text() if index % 3 == 2 else ""
        serving = "mix(" not in bundled if bundled else self.chance(0.5)
        self.name = BUNDLED[index // 3 % len(BUNDLED)].stem if bundled else "own"
        self.method = {"name": self.name, "steps": self.pick(7, 60, 400) if bundled else self.pick(1, 4, 5)}
        self.maybe(self.method, "start", 0.4, "random", 0.25)
        self.consensus(self.network_for(serving), not bundled or "prox(" in bundled)
        if not bundled:
            self.appendix = Writer(self, serving).recipe()
        elif "[compressors]" in bundled:
            self.method["compressor"] = self.pick(*(UNBIASED if "omega" in bundled else CONTRACTING))

    def network_for(self, serving):
        nodes = self.graph()
        if serving and self.chance(0.7):
            nodes = self.pick(1, 2, 5, 19)
            self.network = {"kind": "server", "nodes": nodes}
        for fault in ("link_failure", "packet_loss"):
            self.maybe(self.network, fault, 0.2, 0.1, 0.5, 1.0)
        return nodes

    def consensus(self, nodes, has_prox):
        problem = self.problem
        problem.update(kind="consensus", loss=self.pick("quadratic", "logistic"), scale="mean", l2=self.pick(0.05, 1.0))
        self.table(
            nodes * self.pick(2, 5, 19) + self.pick(0, 1), self.pick(1, 2, 4, 7, 9, 21), problem["loss"] == "logistic"
        )
        self.maybe(problem, "split", 0.5, "cyclic", "sorted", "shuffled", "dirichlet")
        if problem.get("split") == "dirichlet":
            problem["concentration"] = self.pick(0.1, 2.0)
        self.maybe(problem, "normalize", 0.3, "standard", "max", "rows")
        self.maybe(problem, "intercept", 0.2, True)
        if has_prox:
            self.maybe(problem, "l1", 0.3, 0.01, 0.5)
            self.maybe(problem, "lower", 0.3, -0.2, 0.0)
            self.maybe(problem, "upper", 0.3, 0.3, 2.0)

    def matrix(self, rows, columns, size=1.0):
        """Sometimes sparse enough for the kernels to treat it so."""
        density = self.pick(1, 1, 0.15)
        return [
            [entry if self.chance(density) else 0.0 for entry in row] for row in super().matrix(rows, columns, size)
        ]


if __name__ == "__main__":
    for number in range(int(sys.argv[2])):
        RecipeExperiment(int(sys.argv[1]), number, True).write(Path(sys.argv[3], str(number)))
