# SPDX-License-Identifier: GPL-3.0-or-later
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        for item in items:
            if item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.skip(reason="slow; --slow runs it"))


@pytest.fixture
def rng():
    return np.random.default_rng(2026)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def outside_channel():
    """Finds a data set that is not shipped, in shared/channels beside the checkout."""

    def find(name):
        path = ROOT.parent / "shared" / "channels" / f"{name}.npz"
        if not path.exists():
            pytest.skip(f"the data set {path.name} is not beside this checkout")
        return path

    return find


@pytest.fixture
def compile_cxx(tmp_path):
    """Builds a caller of this checkout's libraries, with none of our compiler flags."""
    build = Path(os.environ.get("OPTIPILOT_BUILD_DIR", ROOT / "build")).resolve()
    cache = (build / "CMakeCache.txt").read_text()
    compiler = re.search(r"^CMAKE_CXX_COMPILER:\w+=(.*)", cache, re.MULTILINE)[1]

    def run(name, *arguments, packages=("eigen3",)):
        listed = ["pkg-config", "--cflags", "--libs", *packages]
        theirs = subprocess.check_output(listed, text=True).split()
        ours = [f"-I{ROOT / 'include'}", f"-L{build / 'lib'}", f"-Wl,-rpath,{build / 'lib'}"]
        words = [compiler, "-std=c++17", "-o", tmp_path / name, *ours, *arguments, *theirs]
        done = subprocess.run(words, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return tmp_path / name

    return run


@pytest.fixture
def command(tmp_path):
    """Runs optipilot in an empty folder, and checks its exit status."""

    def run(*arguments, status=0):
        done = subprocess.run(
            [sys.executable, "-m", "gnuradio.optipilot", *map(str, arguments)],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stderr
        if status == 2:
            assert len(done.stderr.splitlines()) == 1, done.stderr
            assert done.stdout == ""
        return done

    return run
