# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the C++ tests, which reach what Python cannot."""

import os
import subprocess
from pathlib import Path

import pytest


def test_the_cxx_tests_pass(root):
    program = Path(
        os.environ.get("OPTIPILOT_BUILD_DIR", root / "build"), "tests/native/native-tests"
    )
    if not program.exists():
        pytest.fail(f"{program} is not built; use ./run test")
    done = subprocess.run([program], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
