"""nvcc's code gives the bytes of cpu, without a bad access or a race, and its launches are as the manual says."""

import subprocess
import sys

import pytest

from check import Coverage, check_one, default_experiments
from workshop import HERE

EXPERIMENTS = {path.stem: path for path in default_experiments()}
WITH_PRODUCTS = ["asylpg_network", "pgm_box", "pgm_many_trials", "svrg_elastic", "svrg_group"]
RUNS = [(name, "verify", False) for name in EXPERIMENTS]
RUNS += [(name, "run", False) for name in EXPERIMENTS if name.startswith("pgm")]  # only `verify` measures every step
RUNS += [(name, "run", True) for name in [*WITH_PRODUCTS, "pgm_resampled"]]


@pytest.fixture(scope="module")
def outcomes(shop, runner, tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernels")

    def one(run):
        name, command, blas = run
        return check_one(runner, [command, str(EXPERIMENTS[name])], folder / f"{name}-{command}-{blas}", blas)

    return dict(zip(RUNS, shop.map(one, RUNS), strict=True))


@pytest.mark.parametrize(("name", "command", "blas"), RUNS)
def test_the_bytes_are_those_of_cpu(outcomes, name, command, blas):
    outcome = outcomes[name, command, blas]
    assert outcome.error == ""
    assert any(line[0] == "blas" for line in outcome.log) == (blas and name in WITH_PRODUCTS)


def test_the_experiments_reach_nine_tenths_of_the_instructions(runner, outcomes):
    coverage = Coverage(runner, outcomes.values())
    assert coverage.run >= 0.9 * coverage.known, str(coverage)
    assert [name for some, every, name in coverage.kernels if some == 0 and every > 1] == []


def test_random_recipes_give_the_bytes_of_cpu(shop, runner, tmp_path):
    subprocess.run([sys.executable, HERE / "../random/recipes.py", "2", "45", tmp_path], check=True)

    def one(path):
        return check_one(runner, ["verify", str(path)], path.parent / "out").error

    assert list(shop.map(one, sorted(tmp_path.glob("*/exp.toml")))) == [""] * 45


@pytest.mark.parametrize("kilobytes", [163, 64, 32])
def test_a_network_stays_in_shared_memory_only_where_it_fits(gpu, kilobytes):
    gpu.program.write("""trials = 2
        network = {kind = "geometric", nodes = 100, radius = 0.4}
        problem = {kind = "consensus"}
        method = {name = "dsg-random", steps = 3}""")
    gpu.run(PTX_SHARED_KB=kilobytes, PTX_TIME=1)
    assert bool(gpu.launches("resident_kernel")) == (kilobytes == 163)
    assert gpu.has_the_curves_of_cpu()


@pytest.mark.parametrize(
    ("tables", "launches"),
    [
        (
            """network = {kind = "ring", nodes = 3}
            problem = {kind = "coupled-regression", block_size = 2}
            method = {name = "refined-svrg", inner = 3, c_a = 9, c_b = 9, c_c = 9, c_d = 9}""",
            5,
        ),
        (
            """network = {kind = "ring", nodes = 3}
            problem = {kind = "mpc", horizon = 2}
            method = {name = "refined-apgm", quantizer = "dithered"}""",
            4,
        ),
        (
            """network = {kind = "ring", nodes = 5}
            problem = {kind = "consensus"}
            method = {name = "dsg-random"}""",
            0,
        ),
        (
            """problem = {kind = "finite-sum", rows = 9, features = 3, l2 = 0.1}
            method = {name = "asylpg", inner = 2, model_bits = 8, probe = "off"}""",
            7,
        ),
        (
            """network = {kind = "ring", nodes = 5}
            problem = {kind = "consensus"}
            method = {name = "tracking", eta = 0.01}""",
            2,
        ),
    ],
    ids=["svrg", "pgm", "dsg", "asylpg", "recipe"],
)
def test_a_step_that_is_not_recorded_costs_only_its_launches(gpu, tables, launches):
    def counts(steps):
        gpu.model("--trials=2", f"--set=method.steps={steps}", "--set=method.record_every=100")
        return len(gpu.logged("host")), len(gpu.launches())

    gpu.program.write(tables)
    (calls, few), (more_calls, many) = counts(10), counts(20)
    assert (more_calls - calls, many - few) == (0, 10 * launches)
