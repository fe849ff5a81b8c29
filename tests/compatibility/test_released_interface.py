# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against release 0.1.0 still runs, and means the same."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import interface
import pytest
from gnuradio import optipilot as op

RELEASED = Path(__file__).parent / "released"


def released(part):
    return json.loads((RELEASED / f"interface_{part}.json").read_text())


def missing(then, now):
    """Entries that are gone, and the words that the others have lost."""
    lost = {name: set(words) - set(now[name]) for name, words in then.items() if name in now}
    return {name: "gone" for name in then if name not in now} | {k: v for k, v in lost.items() if v}


def still_takes(then, now):
    """Whether every call that fitted `then` fits `now`, with the same defaults."""
    positional = [word for word in then if not word.startswith("*")]
    named = {word.lstrip("*") for word in now}
    added = named - {word.lstrip("*") for word in then}
    return (
        now[: len(positional)] == positional
        and all(word.lstrip("*") in named for word in then)
        and not any(word.endswith(f"={interface.REQUIRED}") for word in added)
    )


def output_of(arguments, **options):
    done = subprocess.run(arguments, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_python_names_keep_their_arguments_order_and_defaults():
    then, now = released("python"), interface.python_names()
    assert then.keys() - now.keys() == set()
    assert op.base_station(op.ULA(4)).framer.places() == 1024  # which None means without a band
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


def test_grc_blocks_keep_their_parameters_defaults_options_and_ports(root):
    """These defaults are for a block that is newly placed. GRC saves every value of the others."""
    assert missing(released("grc"), interface.grc_blocks(root / "grc")) == {
        "optipilot_base_station": {"antennas=4", "frame_length=1024", "pilot_budget=16"},
        "optipilot_burst_tagger": {"antennas=4"},
        "optipilot_channel_tracker": {"pilot_budget=16"},
        "optipilot_ofdm_modulator": {"antennas=4"},
    }


def test_commands_keep_their_flags_and_choices():
    assert missing(released("commands"), interface.commands()) == {}


@pytest.mark.parametrize(
    "run",
    [
        pytest.param(run, marks=[pytest.mark.slow] if len(lines) > 1 or run == "link" else [])
        for run, lines in interface.JSON_RUNS.items()
    ],
)
def test_json_output_keeps_its_keys(run):
    with tempfile.TemporaryDirectory() as folder:  # short enough for a socket's name
        keys = interface.json_keys(run, Path(folder), RELEASED)
    assert set(released("json")[run]) - set(keys) == set()


def test_a_released_python_program_gets_its_results(tmp_path):
    assert output_of([sys.executable, RELEASED / "program.py"], cwd=tmp_path).endswith("all hold\n")


@pytest.mark.slow
def test_a_released_cxx_program_compiles_and_gets_its_results(compile_cxx):
    libraries = "-lgnuradio-optipilot", "-loptipilot-core"
    packages = "eigen3", "gnuradio-blocks", "spdlog"
    program = compile_cxx("program", RELEASED / "program.cc", *libraries, packages=packages)
    assert output_of([program]).endswith("all hold\n")


@pytest.mark.slow
def test_released_flowgraphs_compile_to_python(tmp_path):
    """None is imported or started: three of them would look for a radio."""
    flowgraphs = sorted(RELEASED.glob("apps/**/*.grc"))
    output_of(["grcc", "-o", tmp_path, *flowgraphs], env=os.environ | {"HOME": str(tmp_path)})
    assert len(flowgraphs) == 10
    for flowgraph in flowgraphs:
        program = (tmp_path / f"{flowgraph.stem}.py").read_text()
        compile(program, flowgraph.stem, "exec")
        assert program.count(" = optipilot.") >= flowgraph.read_text().count("id: optipilot_") > 0
