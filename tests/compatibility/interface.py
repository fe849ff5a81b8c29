# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes the public interface of whichever build is loaded, as plain data."""

import ast
import dataclasses
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import yaml
from gnuradio import optipilot as op
from gnuradio.optipilot import cli, files, theory

REQUIRED = "required"


def _native_arguments(function):
    """pybind11 gives a signature only as the first line of the docstring."""
    listed = re.match(r"\w+\((.*)\) ->", function.__doc__ or "")
    if not listed:
        return None
    untyped = re.sub(r": [\w.]+(\[[^=]*?\]+)?(?=,| =|$)", "", listed[1])
    found = ast.parse(f"def f({untyped}): pass").body[0].args
    defaults = [REQUIRED] * (len(found.args) - len(found.defaults))
    defaults += map(ast.unparse, found.defaults)
    words = [f"{each.arg}={default}" for each, default in zip(found.args, defaults, strict=True)]
    return words + [
        f"*{each.arg}={ast.unparse(default) if default else REQUIRED}"
        for each, default in zip(found.kwonlyargs, found.kw_defaults, strict=True)
    ]


def _arguments(function):
    """`name=default` for each, in order. A star marks one that has no position of its own."""
    if inspect.isfunction(function) or (
        inspect.isbuiltin(function) and function.__text_signature__
    ):
        words = [
            ("" if each.kind <= each.POSITIONAL_OR_KEYWORD else "*")
            + f"{each.name}={REQUIRED if each.default is each.empty else repr(each.default)}"
            for each in inspect.signature(function).parameters.values()
        ]
    else:
        words = _native_arguments(function) or []
    return [word for word in words if not word.startswith("self=")]


def _members(kind):
    """Those of our own classes, and not what GNU Radio gives every block."""
    ours = [base for base in kind.__mro__ if "optipilot" in base.__module__]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(names)


def python_names():
    """Each function, class and member, with its arguments."""
    found = {}
    for prefix, module in ("", op), ("files.", files), ("theory.", theory):
        for name in module.__all__:
            thing = getattr(module, name)
            if not isinstance(thing, type):
                found[prefix + name] = _arguments(thing) if callable(thing) else []
                continue
            found[prefix + name] = _arguments(thing.__init__)
            for member in _members(thing):
                value = getattr(thing, member, None)
                found[f"{prefix}{name}.{member}"] = _arguments(value) if callable(value) else []
    return found


def grc_blocks(folder):
    """What a saved flowgraph names, or leaves to a default."""
    found = {}
    for path in sorted(Path(folder).glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        words = []
        for parameter in block.get("parameters", []):
            words.append(f"{parameter['id']}={parameter.get('default', '')}")
            words += [f"{parameter['id']} may be {each}" for each in parameter.get("options", [])]
        for side in "inputs", "outputs":
            ports = block.get(side, [])
            streams = [port for port in ports if port.get("domain", "stream") == "stream"]
            words += [f"{side} {n}: {port['dtype']}" for n, port in enumerate(streams)]
            words += [f"{side} {port['id']}" for port in ports if port not in streams]
        found[block["id"]] = words
    return found


def commands():
    """Each command's arguments, flags and choices."""
    context, found = click.Context(cli.optipilot), {}
    for name in cli.optipilot.list_commands(context):
        found[name] = words = []
        for parameter in cli.optipilot.get_command(context, name).params:
            if isinstance(parameter, click.Argument):
                words.append(f"argument {sum(word.startswith('argument') for word in words)}")
                continue
            words += parameter.opts + parameter.secondary_opts
            choices = getattr(parameter.type, "choices", [])
            words += [f"{parameter.opts[-1]} {choice}" for choice in choices]
    return found


def key_paths(value, prefix=""):
    """Every key of a JSON value, as `outer.inner`. The entries of a list share their keys."""
    if isinstance(value, list):
        return sorted({path for each in value for path in key_paths(each, prefix)})
    if not isinstance(value, dict):
        return []
    return sorted(
        path for key in value for path in [prefix + key, *key_paths(value[key], f"{prefix}{key}.")]
    )


# Each run is a list of commands that start together. The first prints the JSON.
_STATION = "--antennas 4 --sample-rate 250e3 --address {ipc}/a --feedback {ipc}/c"
_AIR = "air still.npy --station {ipc}/a --user {ipc}/b"
_USER = "user --address {ipc}/b --feedback {ipc}/c"
JSON_RUNS = {
    "track": ["track walk.npy"],
    "track users": ["track walk.npy walk.npy"],
    "track ofdm": ["track paths.npz --antennas 8 --subcarriers 64"],
    "design": ["design --antennas 8 --azimuths-deg=-20,31 --output pilots.npy"],
    "replay": ["replay {released}/periodic_tracker"],
    "link": ["link walk.npy"],
    "bench": ["bench --quick estimate"],
    "user": [f"{_USER} --frames 20", f"base-station {_STATION}", _AIR],
    "base-station": [f"base-station {_STATION} --frames 20", _USER, _AIR],
    "calibrate": [f"calibrate {_STATION} --azimuth-deg 0 --soundings 8 -o gains.json", _USER, _AIR],
}
# Those that release 0.1.0 could not run.
LATER_JSON_RUNS = {
    "report": ["report {released}/one_carrier"],
    "link ofdm": ["link paths.npz paths.npz --antennas 8 --subcarriers 64"],
}
ALL_JSON_RUNS = JSON_RUNS | LATER_JSON_RUNS


def json_keys(run, folder, released):
    """Runs one of ALL_JSON_RUNS in an empty folder, with a name short enough for a socket's."""
    walk, ones = np.load(files.DEMO_WALK)[:20, :8], np.ones((20, 1))
    np.save(folder / "walk.npy", walk)
    np.save(folder / "still.npy", np.ones(4, complex))
    paths = {"path_gain": ones + 0j, "path_azimuth_rad": 0.3 * ones, "path_delay_s": 0 * ones}
    np.savez(folder / "paths.npz", h=walk, **paths)
    first, *others = (
        [sys.executable, "-m", "gnuradio.optipilot"]
        + [word.format(ipc=f"ipc://{folder}", released=released) for word in line.split()]
        for line in ALL_JSON_RUNS[run]
    )
    started = [subprocess.Popen(each, cwd=folder, stdout=subprocess.DEVNULL) for each in others]
    try:
        done = subprocess.run([*first, "--json"], cwd=folder, capture_output=True, timeout=60)
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert done.returncode == 0, done.stderr.decode()
    return key_paths(json.loads(done.stdout))
