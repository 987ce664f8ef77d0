"""A quick, seeded part of check.py."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "arguments",
    [
        ["--count", "192", "--quick"],
        ["--first", "192", "--count", "16"],
        ["--recipes", "--count", "135", "--quick"],
        ["--recipes", "--first", "135", "--count", "21"],
    ],
)
def test_random_experiments_have_no_fault(program, arguments):
    command = [sys.executable, Path(__file__).parent / "check.py", program.path, "--seed", "1", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "'holds'" in done.stdout
