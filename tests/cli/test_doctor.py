# SPDX-License-Identifier: GPL-3.0-or-later
"""Each diagnosis, on an install that is laid out in a temporary folder and then broken."""

import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest
from gnuradio import optipilot as op

PACKAGE = Path(op.__file__).parent
IN_CONDA = Path(sys.prefix, "conda-meta").is_dir()
IMPORT = "from gnuradio import optipilot"

pytestmark = pytest.mark.slow


class Install:
    def __init__(self, root, prefix):
        self.site = prefix / "lib" / "site"
        self.package = self.site / "gnuradio" / "optipilot"
        self.blocks = prefix / "share" / "gnuradio" / "grc" / "blocks"
        self.launcher = prefix / "optipilot"
        shutil.copytree(PACKAGE, self.package)
        shutil.copytree(root / "grc", self.blocks)
        template = (root / "apps" / "optipilot.in").read_text()
        self.launcher.write_text(template.replace("@to_packages@", "lib/site"))
        (self.native,) = self.package.glob("_native*.so")
        self.environment = {
            "PATH": f"{Path(sys.executable).parent}:{os.defpath}",
            "HOME": str(prefix),
            "PYTHONPATH": str(self.site),
            "GRC_BLOCKS_PATH": str(self.blocks),
        }

    def python(self, *arguments, python=sys.executable):
        return subprocess.run(
            [python, *arguments], env=self.environment, capture_output=True, text=True
        )

    def problems(self, *arguments, python=sys.executable):
        """The doctor's (cause, cure) pairs."""
        done = self.python(self.launcher, "doctor", *arguments, python=python)
        found = re.findall(r"PROBLEM +(.*)\n  cure: +(.*)", done.stdout)
        assert (done.returncode, done.stderr) == (bool(found), "")
        return found

    def patch(self, pattern, replacement):
        patched, count = re.subn(pattern, replacement, self.native.read_bytes())
        assert count
        self.native.write_bytes(patched)


@pytest.fixture
def install(root, tmp_path):
    return Install(root, tmp_path / "a prefix")


def test_the_checkout_is_healthy(command, root):
    assert f"GRC finds {len(list(root.glob('grc/*.block.yml')))} blocks" in command("doctor").stdout


def test_a_python_that_does_not_exist_is_refused(command):
    assert "'no-python'" in command("doctor", "--python", "no-python", status=2).stderr


def test_the_printed_settings_make_python_and_grc_find_an_install(install):
    del install.environment["PYTHONPATH"], install.environment["GRC_BLOCKS_PATH"]
    cures = [cure for _, cure in install.problems()]
    assert [cure.partition("=")[0] for cure in cures] == [
        "export PYTHONPATH",
        "export GRC_BLOCKS_PATH",
    ]
    script = "; ".join([*cures, 'exec "$@"'])
    cured = install.python(
        "-c", script, "sh", sys.executable, install.launcher, "doctor", python="sh"
    )
    assert cured.returncode == 0, cured.stdout


def test_a_python_without_gnu_radio_is_named_even_when_it_runs_the_doctor(install, tmp_path):
    venv.create(tmp_path / "closed", symlinks=True)
    wrong = tmp_path / "closed" / "bin" / "python"
    ((cause, cure),) = install.problems(python=wrong)
    assert cause.startswith(f"Wrong Python: {wrong}")
    assert "--system-site-packages" in cure
    assert install.problems("--python", wrong) == [(cause, cure)]


def test_a_module_built_for_another_python_is_named(install):
    install.native.rename(install.package / "_native.cpython-39-x86_64-linux-gnu.so")
    ((cause, _),) = install.problems()
    assert cause.startswith("Built for another Python") and "cpython-39" in cause


def test_another_pybind11_fails_the_import_aloud_and_is_named(install):
    install.patch(rb"(?<=__pybind11_internals_v)\d", b"0")
    failure = install.python("-c", IMPORT).stderr
    assert "unknown base type" in failure and "optipilot doctor" in failure
    refusal = install.python(install.launcher, "demo")
    assert refusal.returncode == 2
    assert re.fullmatch(r"optipilot: .*unknown base type.*optipilot doctor.*\n", refusal.stderr)
    ((cause, cure),) = install.problems()
    assert cause.startswith("pybind11 mismatch: gr-optipilot was built with v0")
    assert ("conda environment" if IN_CONDA else "pybind11-dev") in cure


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("__version__ = '9.0.0'", "NumPy mismatch: 9.0.0"),
        ("raise ValueError('dtype size changed')", "NumPy does not load: ValueError: dtype size"),
        ("import os; os._exit(3)", "NumPy does not load: it ended with status 3"),
    ],
)
def test_a_numpy_that_hides_gnu_radios_is_named(install, source, expected):
    (install.site / "numpy").mkdir()
    (install.site / "numpy" / "__init__.py").write_text(source)
    ((cause, cure),) = install.problems()
    assert cause.startswith(expected)
    assert str(install.site / "numpy") in cause + cure


def test_an_earlier_install_that_hides_the_module_and_a_block_is_named(install, root, tmp_path):
    old = Install(root, tmp_path / "old")
    (old.blocks / "optipilot_precoder.block.yml").write_text("id: optipilot_precoder\n")
    install.environment["PYTHONPATH"] = f"{old.site}:{install.site}"
    install.environment["GRC_BLOCKS_PATH"] = f"{install.blocks}:{old.blocks}"
    module, blocks = install.problems()
    assert module == (
        f"Stale install: Python loads {old.package}, not {install.package}.",
        f"rm -r {old.package}",
    )
    assert blocks[0].startswith(f"Stale install: GRC takes blocks from {old.blocks}")
    assert f"Python loads {old.package}" in install.python(install.launcher, "--version").stderr


def test_the_cure_for_another_install_is_its_own_uninstaller(install, tmp_path):
    for site in ("by-pip", "by-cmake/lib"):
        (tmp_path / site / "gnuradio" / "optipilot").mkdir(parents=True)
        (tmp_path / site / "gnuradio" / "optipilot" / "__init__.py").touch()
        install.environment["PYTHONPATH"] += f":{tmp_path / site}"
    (tmp_path / "by-pip" / "gr_optipilot-0.0.1.dist-info").mkdir()
    record = tmp_path / "by-cmake" / "share" / "gr-optipilot"
    record.mkdir(parents=True)
    (record / "installed.txt").write_text("format 1\nfolder ./../../lib/gnuradio/optipilot\n")
    done = install.python(install.launcher, "doctor")
    assert done.returncode == 0  # they come later, and do no harm
    assert "pip uninstall gr-optipilot" in done.stdout
    assert f"cmake -P {record}/uninstall.cmake" in done.stdout


def test_an_earlier_library_on_the_library_path_does_no_harm(install, tmp_path):
    for name in "liboptipilot-core.so.0", "libgnuradio-optipilot.so.0":
        (tmp_path / name).write_text("of another release")
    install.environment["LD_LIBRARY_PATH"] = str(tmp_path)
    assert install.problems() == []


def test_an_install_that_outlived_its_gnu_radio_is_named(install):
    install.patch(rb"libgnuradio-runtime\.so\.3", b"libgnuradio-runtime.so.2")
    ((cause, _),) = install.problems()
    assert cause.startswith("Stale install: it was built against libgnuradio-runtime.so.2")


def test_scipy_is_loaded_only_with_the_theory():
    script = (
        "import sys; from gnuradio import optipilot as op; print('scipy' in sys.modules);"
        "crb = op.theory.crb; from gnuradio.optipilot import theory;"
        "print('scipy' in sys.modules, theory.crb is crb, hasattr(op, 'practice'))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["False", "True", "True", "False"]
