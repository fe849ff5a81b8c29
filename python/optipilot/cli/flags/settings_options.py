# SPDX-License-Identifier: GPL-3.0-or-later
"""The options for TrackerSettings and StationSettings, and the commands that take each."""

from collections import defaultdict
from functools import partial
from typing import Any

import click
from click import IntRange

from ..._settings import StationSettings
from ...blocks.stations import CHECK_SYMBOLS, MODULATIONS
from .. import options
from ..options import FRAME_COUNT, PILOT_BUDGET, Finite
from ..topics import ARRAY, CALIBRATION, FRAMES, PACKETS, RADIO, TRACKING, USERS, TopicOption
from .groups import Decorator, is_given, names_of, option_group

DATA_SYMBOLS, SENDING_SYMBOLS = 128, 2048  # in a frame of `link` with a full sounding

_DEFAULTS = StationSettings().keywords()
_OPTIONS: dict[str, list[Decorator]] = defaultdict(list)  # for each command


def _add_option(topic: str, flag: str, commands: str, kind: Any, text: str, **more: Any) -> None:
    """The flag spells its setting's name. `replay` has no defaults but the recorded ones."""
    name = flag.partition("/")[0].removeprefix("--").replace("-", "_")
    form = {"default": _DEFAULTS[name], "help": text, "topic": topic, **more}
    form |= {"is_flag": True} if kind is bool else {"type": kind}
    for command in commands.split():
        own = {"default": None, "help": text.partition("  [")[0]} if command == "replay" else {}
        _OPTIONS[command].append(click.option(flag, cls=TopicOption, **form | own))


_STATIONS = "link base-station"
_TRACKERS = f"track replay {_STATIONS}"
_SHIFTERS = f"design track {_STATIONS}"
_TRANSMITTERS = "base-station calibrate"
_TIMING, _LENGTH = click.Choice(["free-running", "lockstep"]), IntRange(1, 2**20)


_add = partial(_add_option, TRACKING)
_add(
    "--strategy",
    f"design {_TRACKERS}",
    options.Strategy(),
    "How pilots are designed. `random` ones show what designing is worth.",
)
_add(
    "--estimator",
    f"sweep {_TRACKERS}",
    str,
    "Your own, in place of the tracker's.",
    metavar="FILE.py:NAME",
)
_add(
    "--compare",
    _STATIONS,
    options.Strategies(),
    "Strategies that take turns, such as robust,minimal,mine.py:my_pilots. An entry may also be "
    "an estimator, or STRATEGY+ESTIMATOR.",
)
_add(
    "--patience-s",
    _STATIONS,
    Finite(1e-3, 1e6),
    "For your own function, before the tracker's result stands in; 5 in a lockstep `link`.",
)
_add(
    "--pilot-budget",
    f"replay {_STATIONS}",
    PILOT_BUDGET,
    "Mean pilot symbols a frame; for OFDM, at least 8 resource elements.  [default: 3/4 of the "
    "antennas, and 16 at most; for OFDM, 48, or 12 a user]",
    default=None,
)
_add(
    "--pilot-budget",
    "track",
    PILOT_BUDGET,
    "Mean pilots a frame.  [default: 16, or 10 for each of several users, but at most 3/4 of the "
    "antennas; for OFDM, an eighth of the classical scheme's]",
    default=None,
)
_add("--pilot-budget", "demo", PILOT_BUDGET, "Mean pilots a frame.")
_add(
    "--reacquire-every",
    _TRACKERS,
    FRAME_COUNT,
    "Frames from one full sounding to the next.  [default: the tracker decides]",
)
_add(
    "--reacquire-every",
    "demo",
    FRAME_COUNT,
    "Frames from one full sounding to the next, in the paper's workflow.",
    default=4,
)
_add("--noise-variance", "replay", Finite(0, 1e30), "Of one observation.")

_add = partial(_add_option, USERS)
_add("--users", "base-station", IntRange(1, 16), "That may join, numbered from 0.")

_add = partial(_add_option, ARRAY)
_add("--phase-bits", _SHIFTERS, IntRange(1, 8), "Steer with phase shifters of so many bits.")
_add("--chains", _SHIFTERS, IntRange(1, 64), "Radio chains before those.  [default: 1]")
_add("--subarrays", _SHIFTERS, bool, "Each chain reaches only its own antennas.")

_add = partial(_add_option, CALIBRATION)
_add(
    "--self-calibration/--no-self-calibration",
    f"track {_STATIONS}",
    bool,
    "Learn the antennas' gains while tracking, if they differ.",
)
_add("--calibration", "base-station", options.PATH, "A saved one, if the radios keep their phases.")
_add("--check-every", "base-station", IntRange(0), "Frames between calibration checks; 0 for none.")

_add = partial(_add_option, FRAMES)
_add(
    "--frame-length",
    f"air {_TRANSMITTERS}",
    _LENGTH,
    "Symbols of pilots and data; for OFDM, a multiple of the subcarriers.  [default: 1024, or 14 "
    "OFDM symbols]",
)
_add(
    "--frame-length",
    "link",
    _LENGTH,
    f"In symbols.  [default: a sounding, the checks and {DATA_SYMBOLS}; with --send, "
    f"{SENDING_SYMBOLS}]",
)
_add("--frames", "base-station user", IntRange(0, 2**40), "Stop after these; 0 runs until Ctrl-C.")
_add(
    "--check-symbols",
    _STATIONS,
    IntRange(0, 1024),
    "In each frame, to measure the error; 0 for none.",
    default=CHECK_SYMBOLS,
)
_add(
    "--timing",
    "base-station",
    _TIMING,
    "Lockstep waits for each frame's feedback, which only zmq allows.",
)
_add(
    "--timing",
    "link",
    _TIMING,
    "Free-running never waits for feedback, like a radio, and measures the delay.",
    default="lockstep",
)
_add("--timeout-s", "base-station", Finite(1e-3, 1e6), "For a report, in lockstep.")

_add = partial(_add_option, PACKETS)
_add(
    "--modulation",
    _STATIONS,
    click.Choice((*MODULATIONS, "none"), case_sensitive=False),
    "Of the packets: qpsk, 16qam or 64qam at rate 1/2, or with a rate from qpsk-1/16 to 64qam-5/6. "
    "auto adapts both to each user. With none, the data is random QPSK, which costs no processor "
    "time.",
    metavar="NAME",
    default="qpsk",
)

_add = partial(_add_option, RADIO)
_add(
    "--buffer-length",
    "base-station",
    IntRange(512, 65536),
    "A sixth of the samples that wait. Longer is faster, and makes the estimates older.",
)
_add("--full-scale", _TRANSMITTERS, Finite(0, 1, min_open=True), "The largest modulus of a sample.")
_add(
    "--headroom-db",
    f"air link {_TRANSMITTERS}",
    Finite(0, 60),
    "Peak over mean power. The preamble has the peak, so more reaches further. With under about "
    "6 dB, the data must back off, and arrives below the stated SNR.",
)

for _command in "track", "demo", "base-station":
    _OPTIONS[_command].append(options.seed)
for _command in _STATIONS.split():
    _OPTIONS[_command].append(options.feedback_delay())


def _checked(given: dict[str, Any]) -> StationSettings:
    settings = StationSettings.of_options(given)
    shifters = settings.tracker.shifters
    if not shifters and (shifters.chains or shifters.subarrays):
        raise ValueError("--chains and --subarrays need --phase-bits")
    if settings.tracker.compare and is_given("strategy"):
        raise ValueError("--compare names the strategies; leave out --strategy")
    if settings.delay != 1 and settings.timing != "lockstep":
        raise ValueError(
            "--feedback-delay needs --timing lockstep; a free-running loop has a delay of its own"
        )
    has_no_checks = shifters and not is_given("check_symbols")
    return settings.changed(check_symbols=0) if has_no_checks else settings


def station_options(command: str) -> Decorator:
    """Add the command's options, and hand it one `settings: StationSettings` in their place."""
    return option_group("settings", _OPTIONS[command], _checked)


def tracker_options(command: str) -> Decorator:
    """Add the command's options, and hand it one `tracker: TrackerSettings` in their place."""
    return option_group("tracker", _OPTIONS[command], lambda given: _checked(given).tracker)


#: Hands `replay` the `changes` to the recorded settings: those options that were given.
replay_options = option_group(
    "changes", _OPTIONS["replay"], lambda given: {k: v for k, v in given.items() if v is not None}
)


def option_values(command: str, values: dict[str, Any]) -> dict[str, Any]:
    """Those that the command has an option for, which its JSON repeats."""
    return {name: values.get(name) for name in names_of(_OPTIONS[command])}
