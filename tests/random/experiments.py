"""Draws small, valid experiments of every method, half of them with extreme scales and settings."""

import json
import math
import random

METHODS = [
    "refined-svrg",
    "inexact-svrg",
    "refined-pgm",
    "refined-apgm",
    "inexact-pgm",
    "inexact-apgm",
    "dsg",
    "dsg-adaptive",
    "dsg-varying",
    "dsg-random",
    "asylpg",
    "sparse-asylpg",
    "acc-asylpg",
    "asyfpg",
    "acc-asyfpg",
    "qsvrg",
]


def toml(value):
    if isinstance(value, bool):
        return "true" if value else "false"
    return json.dumps(value) if isinstance(value, str) else repr(value)


class Experiment:
    """`files` maps names to texts; exp.toml is the experiment."""

    def __init__(self, seed, index, mild):
        self.random = random.Random(f"{seed}/{index}")
        self.wild = not mild and self.chance(0.5)
        self.files, self.network, self.problem, self.appendix = {}, {}, {}, ""
        self.trials = self.pick(1, 2, 3, 5, 8, 9, 17, 33)
        self.scale = 10.0 ** self.pick(-8, -6, -3, 3, 6, 8) if self.wild and self.chance(0.5) else 1.0
        self.choose(index)
        self.maybe(self.problem, "resample", 0.2, True)
        self.maybe(self.method, "record_every", 0.3, 2, 7, 10000)
        text = f"seed = {self.random.randrange(10**6)}\ntrials = {self.trials}\n"
        for title, table in (("[network]", self.network), ("[problem]", self.problem), ("[[method]]", self.method)):
            if table:
                text += f"\n{title}\n" + "".join(f"{key} = {toml(value)}\n" for key, value in table.items())
        self.files["exp.toml"] = text + self.appendix

    def choose(self, index):
        self.name = METHODS[index % len(METHODS)]
        self.method = {"name": self.name}
        if self.name.endswith("-svrg"):
            self.svrg()
        elif self.name.endswith("pgm"):
            self.pgm()
        elif self.name.startswith("dsg"):
            self.dsg()
        else:
            self.asylpg()

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in self.files.items():
            (folder / name).write_text(text)

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *options):
        return self.random.choice(options)

    def maybe(self, table, key, probability, *options, wild=()):
        if self.chance(probability):
            table[key] = self.pick(*options, *(wild if self.wild else ()))

    def matrix(self, rows, columns, size=1.0):
        return [[size * round(self.random.gauss(0, 1), 3) for _ in range(columns)] for _ in range(rows)]

    def tree_and_more(self, nodes):
        edges = {(self.random.randrange(i), i) for i in range(1, nodes)}
        return sorted(edges | {(i, j) for j in range(nodes) for i in range(j) if self.chance(0.15)})

    def graph(self):
        kind = self.pick("regular", "geometric", "erdos-renyi", "ring", "star", "complete", "grid", "file")
        nodes = self.pick(2, 2, 3, 4, 5, 7, 9, 13)
        self.network = {"kind": kind, "nodes": nodes}
        if kind == "regular":
            self.network["degree"] = self.pick(*[d for d in range(min(2, nodes - 1), nodes) if d * nodes % 2 == 0])
        elif kind == "geometric":
            self.network["radius"] = self.pick(0.5, 0.8, 2.0)
        elif kind == "erdos-renyi":
            self.network["probability"] = self.pick(0.4, 0.7, 1.0)
        elif kind == "grid":
            self.maybe(self.network, "columns", 0.5, 1, 2, nodes)
        elif kind == "file":
            self.files["graph.txt"] = "".join(f"{i} {j}\n" for i, j in self.tree_and_more(nodes))
            self.network = {"kind": kind, "path": "graph.txt"}
        self.maybe(self.network, "weights", 0.4, "metropolis")
        return nodes

    def box(self):
        return self.pick((-1.0, 1.0), (-0.2, 0.5), (0.0, 3.0), (0.5, 2.0), (-3.0, -0.25), (-100.0, 100.0))

    def node_file(self, keys_of):
        nodes = self.pick(1, 2, 2, 3, 5)
        edges, sizes = self.tree_and_more(nodes), [self.pick(1, 1, 2, 3, 9) for _ in range(nodes)]
        stacks = [sizes[i] + sum(sizes[a + b - i] for a, b in edges if i in (a, b)) for i in range(nodes)]
        self.files["nodes.json"] = json.dumps({"edges": edges, "nodes": list(map(keys_of, sizes, stacks))})
        self.problem["path"] = "nodes.json"

    def coupled(self, sets):
        problem, square = self.problem, self.scale**2
        problem["kind"] = kind = self.pick("coupled-regression", "coupled-regression", "mpc", "coupled-file")
        limit = self.pick("none", "none", "box", "set" if sets and kind == "coupled-file" else "box")

        def cost(size, stack):
            a = self.matrix(self.pick(1, stack, 3 * stack), stack)
            ridge = self.pick(0, 1, 20)
            hessian = [[sum(r[i] * r[j] for r in a) + ridge * (i == j) for j in range(stack)] for i in range(stack)]
            node = {"size": size, "H": [[square * h for h in row] for row in hessian]}
            node["h"] = self.matrix(1, stack, square * self.pick(1, 10, 10, 0 if self.wild else 1))[0]
            self.maybe(node, "c", 0.3, square, -5 * square, wild=(1e18 * square,))
            if limit == "box":
                lower, upper = self.box()
                node["lower"] = [self.pick(lower, None) for _ in range(size)]
                node["upper"] = [self.pick(upper, None, lower) for _ in range(size)]
            elif limit == "set" and self.chance(0.5):
                node["ball"] = {"center": self.matrix(1, size)[0], "radius": self.pick(0, 0.3, 2)}
            elif limit == "set":
                faces, inside = self.matrix(self.pick(1, 3, 8), size), self.matrix(1, size)[0]
                room = [sum(x * y for x, y in zip(face, inside, strict=True)) + self.pick(0.01, 0.5) for face in faces]
                node["polytope"] = {"A": faces, "b": room}
            return node

        def plant(inputs, stack):
            states = self.pick(1, 2, 3)
            a, b = self.matrix(states, states, 0.5), self.matrix(states, stack, 0.3)
            return {"inputs": inputs, "A": a, "B": b, "state": self.matrix(1, states, self.scale)[0]}

        if kind == "coupled-file":
            self.node_file(cost)
        elif kind == "coupled-regression":
            self.graph()
            problem.update(block_size=self.pick(1, 1, 2, 3, 9), rows=self.pick(1, 5, 30, 200))
            self.maybe(problem, "noise", 0.5, 0.1 * self.scale, 3 * self.scale)
            if self.scale != 1:
                problem["entry_std"] = self.scale / math.sqrt(problem["rows"])
            if limit == "box":
                problem["lower"], problem["upper"] = self.box()
        else:
            square = 1.0
            problem["horizon"] = self.pick(1, 2, 3)
            if self.chance(0.3):
                self.node_file(plant)
            else:
                self.graph()
                problem.update(states=self.pick(1, 2, 3), inputs=self.pick(1, 2), state_scale=2 * self.scale)
                self.maybe(problem, "spectral_radius", 0.3, 0.0, 0.5, 1.5)
                self.maybe(problem, "input_gain", 0.3, 0.0, 1.0, 3.0)
                self.maybe(problem, "state_scale", 0.1, 0.1, wild=(0.0,))
            for key in ("state_weight", "input_weight", "terminal_weight"):
                self.maybe(problem, key, 0.2, 0.0, 0.1, 10.0)
            problem["input_min"], problem["input_max"] = self.box() if limit == "box" else (-math.inf, math.inf)
        self.maybe(problem, "scale", 0.3, "sum", "mean")
        self.maybe(problem, "l2", 0.7, 0.0, 0.01 * square, square, 10 * square)
        if limit != "set":
            self.maybe(problem, "l1", 0.4, 0.0, 0.01 * square, 0.3 * square, 100 * square)
        if limit == "none":
            self.maybe(problem, "group", 0.3, 0.02 * square, square)
        return square

    def svrg(self):
        square, method = self.coupled(False), self.method
        method["steps"] = self.pick(1, 5, 20, 60, 300)
        self.maybe(method, "inner", 0.7, 1, 3, 50, *([400] if method["steps"] <= 60 else []))
        self.maybe(method, "step_size", 0.2, 1e-3 / square, 1e-2 / square, wild=(10 / square,))
        self.maybe(method, "kappa", 0.3, 0.5, 0.9, 0.99, 1.0)
        self.maybe(method, "target", 0.2, 0.0, 1e-3, 0.5)
        if self.name == "inexact-svrg":
            self.maybe(method, "error_size", 0.7, 1e-3 * square, square, 100 * square)
            return
        self.maybe(method, "bits", 0.9, 1, 3, 4, 6, 8, 11, 16, 20, "exact", wild=(32, 40, 52))
        if self.chance(0.3):
            for key, unit in (("c_a", 1), ("c_b", square), ("c_c", 1), ("c_d", square)):
                self.maybe(method, key, 0.8, 10.0 * unit, 1000.0 * unit, wild=(0.0, 0.01 * unit))

    def pgm(self):
        square, method = self.coupled(True), self.method
        method["steps"] = self.pick(1, 7, 50, 300, 3000)
        self.maybe(method, "step_size", 0.25, 1e-3 / square, 2e-2 / square, wild=(10 / square,))
        self.maybe(method, "kappa", 0.3, 0.5, 0.9, 0.99, 0.999, 1.0)
        self.maybe(method, "target", 0.2, 0.0, 1e-3, 0.5)
        if self.name.endswith("apgm"):
            self.maybe(method, "momentum", 0.25, "printed", 0.0, 0.5, wild=(1.0,))
        if self.name.startswith("inexact"):
            self.maybe(method, "error_size", 0.8, 1e-3 * square, square, 100 * square)
            self.maybe(method, "error_direction", 0.7, "random", "ones", "outward")
            return
        self.maybe(method, "bits", 0.6, 1, 2, 5, 12, 20, "exact", wild=(32, 40, 52))
        self.maybe(method, "quantizer", 0.7, "midrise", "dithered", "printed")
        self.maybe(method, "c_alpha", 0.2, 0.1, 10.0, 1e4)
        self.maybe(method, "c_beta", 0.2, 0.1 * square, 10.0 * square, 1e4 * square)

    def table(self, rows, features, labels):
        a = self.matrix(rows, features, self.scale)
        shape = self.pick("plain", "plain", "sparse", "repeated", "empty column", "uneven" if self.wild else "plain")
        for row in a:
            for j in range(1, features):
                if (shape == "sparse" and self.chance(0.6)) or (shape == "empty column" and j == 1):
                    row[j] = 0.0
                row[j] = row[0] if shape == "repeated" else row[j] * 100.0 ** -(j % 4) if shape == "uneven" else row[j]
        truth, noise = self.matrix(1, features)[0], self.pick(0, 0.1, 2) * self.scale
        y = [sum(x * w for x, w in zip(row, truth, strict=True)) + noise * self.random.gauss(0, 1) for row in a]
        if labels:
            y = [r if r < 2 else int(score > 0) for r, score in enumerate(y)]
        self.files["data.csv"] = "".join(
            ",".join(map(repr, [*row, target])) + "\n" for row, target in zip(a, y, strict=True)
        )
        self.problem["data"] = "data.csv"

    def dsg(self):
        problem, method, nodes = self.problem, self.method, self.graph()
        problem.update(kind="consensus", loss=self.pick("quadratic", "absolute", "logistic"))
        features = self.pick(1, 2, 3, 7, 17)
        if self.scale != 1 or self.chance(0.4):
            self.table(nodes * self.pick(1, 2, 8) + self.pick(0, 1), features, problem["loss"] == "logistic")
        else:
            problem.update(features=features, rows_per_node=self.pick(1, 2, 9))
        self.maybe(problem, "l2", 0.6, 0.0, 1e-3, 1.0, 30.0)
        self.maybe(problem, "scale", 0.3, "mean")
        self.maybe(problem, "split", 0.3, "cyclic")
        lower, upper = problem["lower"], problem["upper"] = self.box()
        method["steps"] = self.pick(1, 9, 100, 1500)
        self.maybe(method, "step_size", 0.6, "theory", "theory", 0.01, 1.0, wild=(1e-9, 1e4))
        self.maybe(method, "decay", 0.5, 0.0, 0.5, 0.75, 1.0, 1.0)
        self.maybe(method, "average", 0.3, "weighted", "uniform", "last")
        self.maybe(method, "start", 0.6, "random", "random", lower, upper)
        self.maybe(method, "watch", 0.2, 1, 3, "all")
        self.maybe(method, "target", 0.2, 0.0, 0.5)
        if self.name != "dsg":
            self.maybe(method, "bits", 0.9, 1, 2, 4, 8, 16, 20, "exact", wild=(30, 40, 52, 52))
        if self.name == "dsg-adaptive":
            self.maybe(method, "gamma", 0.7, "theory", "theory", "theory", 0.1, 100.0)
        if self.name == "dsg-random":
            self.maybe(method, "mix_size", 0.3, 0.1, 1.0)
            self.maybe(method, "mix_decay", 0.3, 0.0, 1.0)

    def asylpg(self):
        problem, method, square = self.problem, self.method, self.scale**2
        loss = self.pick("logistic", "logistic", "least-squares", "least-squares", "mlp")
        problem.update(kind="finite-sum", loss=loss)
        rows, features = self.pick(1, 2, 5, 13, 40), self.pick(1, 2, 3, 9, 33)
        if self.scale != 1 or self.chance(0.4):
            self.table(max(rows, 2), features, loss != "least-squares")
            self.maybe(problem, "normalize", 0.1, True)
        else:
            problem.update(rows=rows, features=features)
            self.maybe(problem, "density", 0.3, 0.1, 0.5)
            self.maybe(problem, "noise", 0.3, 0.0, 2.0)
        if loss == "mlp":
            problem["hidden"] = self.pick(1, 3, 9)
        elif self.chance(0.2):
            self.files["start.txt"] = " ".join(map(repr, self.matrix(1, features)[0])) + "\n"
            problem["start"] = "start.txt"
        self.maybe(problem, "l1", 0.4, 0.0, 1e-3 * square, 0.05 * square, 10 * square)
        self.maybe(problem, "l2", 0.6, 0.0, 1e-3 * square, square)
        if self.chance(0.7 if self.name.startswith("acc-") else 0.3):
            problem["lower"], problem["upper"] = self.box()
        method["steps"] = self.pick(1, 4, 20, 200)
        self.maybe(method, "inner", 0.6, 1, 2, 7, 20)
        self.maybe(method, "batch", 0.5, 2, 9, "full")
        self.maybe(method, "workers", 0.6, 1, 1, 2, 7)
        self.maybe(method, "tau", 0.3, 0, 1, 30)
        self.maybe(method, "delay", 0.3, "random")
        if not self.name.endswith("asyfpg"):
            self.maybe(method, "bits", 0.8, 2, 3, 4, 16, "exact", wild=(31,))
        if self.name.endswith("asylpg"):
            self.maybe(method, "model_bits", 0.5, 2, 4, 8, "exact", wild=(31,))
            self.maybe(method, "mu", 0.3, 0.0, 0.005, 50.0)
            self.maybe(method, "quantize", 0.3, "difference")
        if self.name == "sparse-asylpg":
            self.maybe(method, "budget", 0.5, 0.3, 1.0, 2.5, 1000.0)
        if not self.name.startswith("acc-"):
            self.maybe(method, "probe", 0.5, "all", "all", "off")
        self.maybe(method, "step_size", 0.2, 0.01 / square, 0.3 / square, wild=(100 / square,))
        if loss != "mlp" and not isinstance(method.get("model_bits"), int):
            self.maybe(method, "step_size", 0.6, "theory")
        if self.chance(0.3):
            method["target"] = self.pick(0.0, 0.5, 1e9)
            self.maybe(method, "target_every", 0.5, 1, 3)
