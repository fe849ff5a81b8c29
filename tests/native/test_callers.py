# SPDX-License-Identifier: GPL-3.0-or-later
"""C++ callers choose their own compiler flags, and Eigen aligns its memory by those."""

import subprocess
from pathlib import Path

import pytest

CALLER, MAIN = (Path(__file__).parent / "caller" / name for name in ("caller.cc", "main.cc"))
CORE = "-loptipilot-core"

pytestmark = pytest.mark.slow


def error_of(program):
    done = subprocess.run([program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return float(done.stdout)


# Unoptimised, the caller exports its copies of Eigen's functions. Optimised, it inlines them.
@pytest.mark.parametrize(
    "flags",
    [
        "-march=native",
        pytest.param("-march=native -DEIGEN_FIRST", marks=pytest.mark.slow),
        pytest.param("-march=native -O2", marks=pytest.mark.slow),
        pytest.param("-O0", marks=pytest.mark.slow),
        pytest.param("-O2 -DEIGEN_FIRST", marks=pytest.mark.slow),
    ],
)
def test_a_program_gets_right_answers_whatever_its_flags(compile_cxx, flags):
    assert error_of(compile_cxx("caller", *flags.split(), CALLER, MAIN, CORE)) < 1e-3


def test_another_library_gets_right_answers_whichever_is_loaded_first(compile_cxx):
    flags = "-march=native", "-DOWN_ALGEBRA", "-shared", "-fPIC"
    other = compile_cxx("libother.so", *flags, CALLER, CORE)
    ours = CORE, "-lgnuradio-optipilot"
    for order in (other, *ours), (*ours, other):
        assert error_of(compile_cxx("caller", MAIN, "-Wl,--no-as-needed", *order)) < 1e-3
