# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against a release still runs, and means the same."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import interface
import pytest
from gnuradio import optipilot as op
from releases import FIRST, RELEASES, SECOND, each_release

# These defaults are for a block that is newly placed. GRC saves every value of the others.
NEW_GRC_DEFAULTS = {
    FIRST: {
        "optipilot_base_station": {"antennas=4", "frame_length=1024", "pilot_budget=16"},
        "optipilot_burst_tagger": {"antennas=4"},
        "optipilot_channel_tracker": {"pilot_budget=16"},
        "optipilot_ofdm_modulator": {"antennas=4"},
    },
    SECOND: {},
}
FLOWGRAPHS = {FIRST: 10, SECOND: 16}


def missing(then, now):
    """Entries that are gone, and the words that the others have lost."""
    lost = {name: set(words) - set(now[name]) for name, words in then.items() if name in now}
    return {name: "gone" for name in then if name not in now} | {k: v for k, v in lost.items() if v}


def still_takes(then, now):
    """Whether every call that fitted `then` fits `now`, with the same defaults."""
    positional = [word for word in then if not word.startswith("*")]
    named = {word.lstrip("*") for word in now}
    # `**more` takes further keywords, and needs none.
    added = named - {word.lstrip("*") for word in then} - {f"more={interface.REQUIRED}"}
    return (
        now[: len(positional)] == positional
        and all(word.lstrip("*") in named for word in then)
        and not any(word.endswith(f"={interface.REQUIRED}") for word in added)
    )


def output_of(arguments, **options):
    done = subprocess.run(arguments, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@each_release
def test_python_names_keep_their_arguments_order_and_defaults(release):
    then, now = release.interface("python"), interface.python_names()
    assert then.keys() - now.keys() == set()
    assert op.base_station(op.ULA(4)).framer.places() == 1024  # which None means without a band
    if release is FIRST:
        now["base_station"][now["base_station"].index("frame_length=None")] = "frame_length=1024"
    assert {name: now[name] for name in then if not still_takes(then[name], now[name])} == {}


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (["a=required", "b=1", "d=0", "*c=2"], True),
        (["a=required", "b=1", "c=2"], True),
        (["a=required", "d=0", "b=1", "*c=2"], False),
        (["a=required", "b=2", "*c=2"], False),
        (["a=required", "b=1"], False),
        (["a=required", "b=1", "*c=2", "*d=required"], False),
    ],
)
def test_only_a_new_last_argument_with_a_default_counts_as_compatible(now, fits):
    assert still_takes(["a=required", "b=1", "*c=2"], now) == fits


@each_release
def test_grc_blocks_keep_their_parameters_defaults_options_and_ports(release, root):
    now = interface.grc_blocks(root / "grc")
    assert missing(release.interface("grc"), now) == NEW_GRC_DEFAULTS[release]


@each_release
def test_commands_keep_their_flags_and_choices(release):
    # The released doctor took its two flags through one argument.
    then = release.interface("commands") | {"doctor": ["--python"]}
    assert missing(then, interface.commands()) == {}


def test_the_doctor_keeps_its_short_help_flag(command):
    assert "--python" in command("doctor", "-h").stdout


@pytest.mark.parametrize(
    "run",
    [
        pytest.param(
            run,
            marks=[pytest.mark.slow]
            if len(lines) > 1 or run.startswith(("link", "report"))
            else [],
        )
        for run, lines in interface.ALL_JSON_RUNS.items()
    ],
)
def test_json_output_keeps_its_keys(run):
    with tempfile.TemporaryDirectory() as folder:  # short enough for a socket's name
        keys = interface.json_keys(run, Path(folder), RELEASES[-1].folder)
    then = {key for release in RELEASES for key in release.interface("json").get(run, [])}
    assert then and then - set(keys) == set()


@each_release
def test_a_released_python_program_gets_its_results(release, tmp_path):
    # NumPy 2 would load its FFT within a call that the program expects not to count as slow.
    program = str(release / "program.py")
    run = f"import numpy.fft, runpy; runpy.run_path({program!r}, run_name='__main__')"
    assert output_of([sys.executable, "-c", run], cwd=tmp_path).endswith("all hold\n")


@pytest.mark.slow
@each_release
def test_a_released_cxx_program_compiles_and_gets_its_results(release, compile_cxx):
    libraries = "-lgnuradio-optipilot", "-loptipilot-core"
    packages = "eigen3", "gnuradio-blocks", "spdlog"
    program = compile_cxx("program", release / "program.cc", *libraries, packages=packages)
    assert output_of([program]).endswith("all hold\n")


@pytest.mark.slow
@each_release
def test_released_flowgraphs_compile_to_python(release, tmp_path):
    """None is imported or started: three of them would look for a radio."""
    flowgraphs = sorted(release.folder.glob("apps/**/*.grc"))
    output_of(["grcc", "-o", tmp_path, *flowgraphs], env=os.environ | {"HOME": str(tmp_path)})
    assert len(flowgraphs) == FLOWGRAPHS[release]
    for flowgraph in flowgraphs:
        program = (tmp_path / f"{flowgraph.stem}.py").read_text()
        compile(program, flowgraph.stem, "exec")
        assert program.count(" = optipilot.") >= flowgraph.read_text().count("id: optipilot_") > 0
