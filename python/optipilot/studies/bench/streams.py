# SPDX-License-Identifier: GPL-3.0-or-later
"""The two stations beside their limits and their stock peers, and their closed loop."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from ..._types import RealArray
from ...blocks import pulse
from ...blocks.stations import user_terminal
from . import stock
from .graphs import SAMPLE_RATE, Loop, frame_samples, settled, station_rate
from .measure import Effort, Row, compare, interleave, median

_ANTENNAS, _USERS = (4, 8, 16, 64), (1, 4)


def _case(antennas: int, users: int) -> str:
    return f"{antennas} antennas, {users} user{'s' * (users > 1)}"


def _frames(effort: Effort, antennas: int) -> int:
    return effort.of(8000 // max(antennas // 16, 1))


def station_rows(effort: Effort) -> Iterator[Row]:
    for antennas in _ANTENNAS:
        frames = _frames(effort, antennas)
        samples = frames * frame_samples()
        one, four, ports, timed, tagged, shaper, copy, *peers = interleave(
            effort,
            *(partial(station_rate, frames, antennas, users) for users in _USERS),
            partial(station_rate, frames, antennas, 1, streams=True),
            partial(station_rate, frames, antennas, 1, streams=True, timed=True),
            partial(station_rate, frames // 2 + 1, antennas, 1, streams=True, tagged=True),
            partial(stock.pulse_filter_rate, samples // 4),
            partial(stock.copy_rate, samples, antennas),
            *(partial(stock.transmitter_rate, samples // 8, antennas, users) for users in _USERS),
        )
        small, large = 1 if antennas <= 8 else None, 0.5 if antennas == 64 else None
        name = _case(antennas, 1)
        yield compare(name, "MS/s", one, "one pulse filter", shaper, at_least=small)
        yield compare(name, "MS/s", one, "a copy", copy, at_least=large)
        yield compare(name, "MS/s", one, "stock blocks", peers[0])
        yield compare(f"{name}, a port each", "MS/s", ports, "vectors", one)
        yield compare(f"{name}, timed for a USRP", "MS/s", timed, "vectors", one, at_least=0.85)
        yield compare(f"{name}, through a Burst Tagger", "MS/s", tagged, "vectors", one)
        name = _case(antennas, 4)
        yield compare(name, "MS/s", four, "1 user", one, at_least=1 / 2.5)
        yield compare(name, "MS/s", four, "a copy", copy)
        yield compare(name, "MS/s", four, "stock blocks", peers[1])


def terminal_rows(effort: Effort) -> Iterator[Row]:
    """It has one antenna, and the station's only change how many pilots it reports."""
    samples = effort.of(4000) * frame_samples()

    def terminal_rate(antennas: int, users: int) -> float:
        return stock.rate_on(settled(antennas, users)[1], [user_terminal()], samples)

    cases, capture = list(product(_ANTENNAS, _USERS)), settled(8, 1)[1]
    matched, copy, peer, *rates = interleave(
        effort,
        lambda: stock.rate_through([pulse.matched_filter()], samples),
        lambda: stock.copy_rate(4 * samples, 1),
        lambda: stock.rate_on(capture, stock.receiver(), samples),
        *(partial(terminal_rate, *case) for case in cases),
    )
    for case, rate in zip(cases, rates, strict=True):
        yield compare(_case(*case), "MS/s", rate, "one matched filter", matched, at_least=0.5)
        if case == (8, 1):
            yield compare(_case(*case), "MS/s", rate, "a copy", copy)
            yield compare(_case(*case), "MS/s", rate, "stock blocks", peer)


def loop_rows(effort: Effort) -> Iterator[Row]:
    """Both ends and the simulated air share the machine, as they do not on a testbed."""

    def run(frames: int, antennas: int, users: int = 1, **settings: Any) -> RealArray:
        return Loop(max(effort.of(frames), 100), antennas, users, **settings).probed()

    for antennas, users in product(_ANTENNAS, _USERS):
        frames, name = 2000 // users, _case(antennas, users)
        samples = effort.of(frames) * frame_samples()
        loop, copy, peer = interleave(
            effort,
            partial(run, frames, antennas, users),
            partial(stock.copy_rate, samples, antennas),
            partial(stock.link_rate, samples // 4, antennas, users),
        )
        yield compare(name, "MS/s", loop[:, 0], "a copy", copy)
        yield compare(name, "MS/s", loop[:, 0], "stock, open loop", peer)
        yield Row(f"{name}, reports used", median(loop[:, 1]), "%")
        yield Row(f"{name}, age, p50", median(loop[:, 2]), "frames")

    paced, lockstep = interleave(
        effort,
        partial(run, 4000, 8, throttled=True),
        partial(run, 1000, 8, timing="lockstep", timeout_s=3600),
    )
    name = f"8 antennas at {SAMPLE_RATE / 1e6:g} MS/s"
    yield Row(name, median(paced[:, 0]), "MS/s")
    yield Row(f"{name}, reports used", median(paced[:, 1]), "%", at_least=90)
    yield Row(f"{name}, reports skimmed", median(paced[:, 4]), "%")
    yield Row(f"{name}, age, p50", median(paced[:, 2]), "frames", at_most=4)
    yield Row(f"{name}, age, p99", median(paced[:, 3]), "frames")
    yield Row("8 antennas in lockstep", 1e6 * median(lockstep[:, 0]) / frame_samples(), "frames/s")
