"""Runs that are interrupted, killed, starved of disk, or spread over ranks all end in the bytes of a plain run."""

import os
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

LONG = """trials = 96
network = {kind = "regular", nodes = 20, degree = 4}
problem = {kind = "coupled-regression", l1 = 0.1, l2 = 0.1}
method = [
  {name = "refined-svrg", steps = 150, record_every = 50},
  {name = "refined-apgm", steps = 600, record_every = 200, quantizer = "dithered"},
]
"""
VERIFY = ["verify", "experiment.toml", "--per-trial", "--backend=cpu"]
EAGER = os.environ | {"FEWBITS_CHECKPOINT_SECONDS": "0"}
KILLS = int(os.environ.get("FEWBITS_TEST_KILLS", "8"))
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n", "2"]
needs_mpi = pytest.mark.skipif(not shutil.which("mpirun"), reason="needs Open MPI")


@pytest.fixture(scope="module")
def plain_files():
    return {}


@pytest.fixture
def plain(program, plain_files):
    program.write(LONG)
    if not plain_files:
        program(*VERIFY, "--out", "plain")
        plain_files.update(program.files("plain"))
    return plain_files


def wait_for(path, process):
    deadline = time.monotonic() + 120
    while not path.exists():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_exits_with_130(program, plain, sent):
    process = program.start(*VERIFY, "--out", "out", "--threads=1")
    wait_for(program.folder / "out/checkpoint/pilots-0", process)
    process.send_signal(sent)
    assert "--resume" in process.communicate()[1]
    assert process.returncode == 130
    program(*VERIFY, "--out", "out", "--resume", "--threads=3")
    assert program.files("out") == plain


def test_kills_at_random_moments(program, plain):
    draw, kills, number = random.Random(1), 0, 0
    while kills < KILLS:
        out, number, patience = f"out{number}", number + 1, 0.3
        while True:
            process = program.start(*VERIFY, "--out", out, "--resume", f"--threads={draw.randint(1, 2)}", env=EAGER)
            try:
                message = process.communicate(timeout=draw.uniform(0, patience := 1.2 * patience))[1]
                break
            except subprocess.TimeoutExpired:
                process.kill()
                process.communicate()
                kills += 1
        assert process.returncode == 0, message
        assert program.files(out) == plain


def test_a_disk_that_takes_no_more(program, plain):
    for size in (100, 4000, 30000):
        done = program(
            *VERIFY,
            "--out",
            "out",
            "--resume",
            status=3,
            preexec_fn=lambda size=size: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        )
        assert "cannot be written" in done.stderr
    program(*VERIFY, "--out", "out", "--resume")
    assert program.files("out") == plain


def test_two_runs_cannot_share_a_folder(program):
    program.write(LONG)
    first = program.start(*VERIFY, "--out", "out", "--trials=100000")
    try:
        wait_for(program.folder / "out/checkpoint/run", first)
        assert "another run is writing" in program(*VERIFY, "--out", "out", "--force", status=2).stderr
    finally:
        first.kill()
        first.communicate()


def test_shards_merge_into_the_plain_run(program, plain):
    for shard in range(2):
        program(*VERIFY, "--out", f"shard{shard}", "--shard", f"{shard}/2")
    program("merge", "shard1", "shard0", "--out", "out")
    assert program.files("out") == plain


@needs_mpi
def test_two_ranks_run_recipes(program, examples):
    arguments = ["verify", examples / "field.toml", "--set=method.steps=20", "--trials=9", "--backend=cpu"]
    program(*arguments, "--out", "one")
    program(*arguments, "--out", "two", before=MPIRUN)
    assert program.files("two") == program.files("one")


@needs_mpi
def test_two_ranks_survive_losing_one(program, plain):
    launcher = program.start(*VERIFY, "--out", "out", before=MPIRUN, env=EAGER)
    wait_for(program.folder / "out/checkpoint/rank-1/pilots-0", launcher)
    ranks = [
        int(pid)
        for task in Path(f"/proc/{launcher.pid}/task").iterdir()
        for pid in (task / "children").read_text().split()
    ]
    os.kill(ranks[-1], signal.SIGKILL)
    launcher.communicate(timeout=120)
    assert launcher.returncode != 0
    assert "2 rank(s)" in program(*VERIFY, "--out", "out", "--resume", status=2).stderr
    assert "2 ranks" in program(*VERIFY, "--out", "out", "--resume", before=MPIRUN).stderr
    assert program.files("out") == plain


@needs_mpi
def test_ranks_decide_together_when_to_stop(program):
    program.write("""trials = 3
        problem = {kind = "finite-sum", rows = 20, features = 3, l2 = 0.1, resample = true}
        method = {name = "asylpg", steps = 2}""")
    until = [*VERIFY, "--until-decided", "--max-trials=500"]
    assert "going on to 6 trials" in program(*until, "--out", "alone").stderr
    program(*until, "--out", "ranks", before=MPIRUN)
    assert program.files("ranks") == program.files("alone")


@needs_mpi
@pytest.mark.parametrize("size", [["SLURM_STEP_NUM_TASKS=2"], []], ids=["srun", "no size"])
def test_ranks_join_under_a_launcher_that_speaks_only_pmix(program, plain, size):
    launcher = [*MPIRUN, "env", "-u", "OMPI_COMM_WORLD_SIZE", *size]
    assert "2 ranks" in program(*VERIFY, "--out", "out", before=launcher).stderr
    assert program.files("out") == plain


@needs_mpi
@pytest.mark.parametrize("size", ["OMPI_COMM_WORLD_SIZE=3", "PMI_SIZE=3", "SLURM_STEP_NUM_TASKS=3"])
def test_tasks_that_mpi_does_not_join_are_refused(program, size):
    program.write(LONG)
    done = program(*VERIFY, "--out", "out", status=3, before=[*MPIRUN, "env", "-u", "OMPI_COMM_WORLD_SIZE", size])
    assert "started 3 tasks, but MPI joined 2" in done.stderr
    assert not (program.folder / "out").exists()


def test_a_task_with_its_own_shard_or_alone_joins_nobody(program):
    program.write(LONG)
    for tasks, flags in (("4", ["--shard=1/4"]), ("1", [])):
        env = os.environ | {"PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": tasks}
        assert "ranks" not in program(*VERIFY, "--trials=4", "--out", tasks, *flags, env=env).stderr
