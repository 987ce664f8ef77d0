"""Fixtures for the tests that drive the built program, which the variable FEWBITS names."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


class Program:
    def __init__(self, folder):
        self.path, self.folder = os.environ.get("FEWBITS", str(ROOT / "build" / "fewbits")), folder

    def __call__(self, *arguments, status=0, before=(), **options):
        done = subprocess.run(
            [*before, self.path, *map(str, arguments)],
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=300,
            **options,
        )
        assert done.returncode == status, done.stderr
        return done

    def start(self, *arguments, before=(), **options):
        return subprocess.Popen(
            [*before, self.path, *map(str, arguments)],
            cwd=self.folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            **options,
        )

    def write(self, text, name="experiment.toml"):
        (self.folder / name).write_text(text)
        return name

    def files(self, out):
        return {
            path.name: path.read_bytes()
            for path in (self.folder / out).iterdir()
            if path.is_file() and path.suffix != ".partial"
        }


@pytest.fixture
def program(tmp_path):
    return Program(tmp_path)


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"
