"""How a build finds nvcc and chooses the GPU architectures."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

MODULE = Path(__file__).parents[2] / "cmake/Cuda.cmake"
NVCC = shutil.which("nvcc") or shutil.which("/usr/local/cuda/bin/nvcc")
needs_nvcc = pytest.mark.skipif(not NVCC, reason="needs nvcc")


class Project:
    """One that does nothing but look for CUDA, with its own programs first on the PATH."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "bin").mkdir()
        (folder / "CMakeLists.txt").write_text(
            "cmake_minimum_required(VERSION 3.22)\nproject(search LANGUAGES NONE)\n"
            f'option(FEWBITS_CUDA "" ON)\ninclude({MODULE})\n'
        )
        self.fake("nvidia-smi", "exit 9")

    def fake(self, name, script):
        (self.folder / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.folder / "bin" / name).chmod(0o755)

    def configure(self, *flags, **variables):
        """Returns the one line about CUDA."""
        env = {name: value for name, value in os.environ.items() if not name.startswith("CUDA")}
        path = [folder for folder in env["PATH"].split(":") if "cuda" not in folder]
        env |= {"PATH": ":".join([str(self.folder / "bin"), *path])} | variables
        command = ["cmake", "-G", "Ninja", "--log-level=NOTICE", "-S", ".", "-B", "build", *flags]
        done = subprocess.run(command, cwd=self.folder, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        (line,) = [line for line in done.stderr.splitlines() if line.startswith("CUDA: ")]
        return line


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@needs_nvcc
def test_an_nvcc_that_is_installed_later_is_found_off_the_path(project):
    # Programs are sought under an empty root, so that no nvcc is seen wherever this computer has one.
    hidden = [f"-DCMAKE_FIND_ROOT_PATH={project.folder / 'empty'}", "-DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=ONLY"]
    ninja = f"-DCMAKE_MAKE_PROGRAM={shutil.which('ninja')}"
    assert "not built, since nvcc was not found" in project.configure("-DCMAKE_CUDA_COMPILER=NOTFOUND", ninja, *hidden)
    (project.folder / "toolkit").symlink_to(Path(NVCC).resolve().parents[1])
    on_path = [folder for folder in os.environ["PATH"].split(":") if Path(folder, "nvcc").exists()]
    off_path = ["-UCMAKE_FIND_ROOT_PATH*", f"-DCMAKE_IGNORE_PATH={';'.join(on_path)}"]
    assert "CUDA: built" in project.configure(*off_path, CUDA_HOME=str(project.folder / "toolkit"))
    assert f"={project.folder}/toolkit/bin/nvcc\n" in (project.folder / "build/CMakeCache.txt").read_text()


@needs_nvcc
def test_architectures_are_those_asked_for_or_present_or_all_for_a_package(project):
    assert "for 80 (no GPU is present" in project.configure()
    package = project.configure("-DFEWBITS_FOR_PACKAGE=ON")
    assert "-real 80-real 90" in package
    assert "-real (every generation)" not in package  # the newest has PTX too
    project.fake("nvidia-smi", "echo 8.6; echo 7.5; echo 8.6; echo 3.5")
    assert "for 75 86 (the GPUs present)" in project.configure()
    assert "for 89 90 (as asked)" in project.configure(CUDAARCHS="89;90")
    assert "for 89 90 (as asked)" in project.configure()


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo 'Cuda compilation tools, release 11.8, V11.8.89'", "nvcc is version 11.8"),
        (
            "echo 'release 12.4,'; echo 'fatal error: curand_kernel.h: No such file' >&2; exit 1",
            "curand_kernel.h: No such file",
        ),
    ],
)
def test_an_unfit_toolkit_is_named_and_does_not_break_the_build(project, script, reason):
    project.fake("nvcc", script)
    line = project.configure(CUDA_HOME=str(project.folder))
    assert "not built" in line
    assert reason in line


@needs_nvcc
def test_the_demo_builds_the_module_only_for_a_gpu(project):
    assert "make build adds it" in project.configure("-DFEWBITS_HERE_ONLY=ON")
    project.fake("nvidia-smi", "echo 8.6")
    assert "for 86 (the GPUs present)" in project.configure()
