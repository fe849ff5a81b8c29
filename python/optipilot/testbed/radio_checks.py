# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a radio, runs its end of a link for a while, and says what is wrong and what to do."""

import math
import re
from collections.abc import Iterator
from time import monotonic

from gnuradio import blocks, gr

from .._doctor import Finding
from .._native import ULA, schedule_of
from .._settings import StationSettings
from ..blocks.stations import BaseStation, user_terminal
from ..studies.running import running
from .radios import RadioSettings, connect_receiver, connect_transmitter, radio_for, rate_of
from .settings import RATE_TOLERANCE

_SILENT = 1e-8  # of full scale: far below a converter's last bit
_START_S = 2.5  # for the stream to start, and its buffers to fill
_COUNT_TOLERANCE = 0.05  # samples move in blocks, so a count over seconds is no finer
_SLOW_HOST = (
    "lower --sample-rate, close other programs, and set the processor's governor to performance"
)


def examine_radio(
    settings: RadioSettings, antennas: int | None, seconds: float
) -> Iterator[Finding]:
    """With `antennas` it runs a base station whose samples are all but zero, and else a user."""
    graph, role = gr.top_block(), f"transmit on {antennas} channels" if antennas else "receive"
    station = gaps = None
    try:
        if antennas:
            silent = StationSettings(streams=True, full_scale=_SILENT, modulation="qpsk")
            station = BaseStation(ULA(antennas), silent)
            block = connect_transmitter(graph, station, antennas, settings)
        else:
            block = connect_receiver(graph, user_terminal(payload=False, packets=True), settings)
            gaps = blocks.tag_debug(gr.sizeof_gr_complex, "", "rx_time")
            gaps.set_display(False)
            gaps.set_save_all(True)
            graph.connect(block, gaps)
    except ValueError as error:
        cause, *advice = re.split("; (?!expected)", str(error), maxsplit=1)
        yield Finding(
            "PROBLEM", cause, advice[0] if advice else "check --device-args and the cables"
        )
        return
    yield Finding("ok", f"it opens to {role}, at {settings.frequency:.10g} Hz")
    yield from _locks(radio_for(settings).locks(block))
    rate = rate_of(block, settings)
    yield _rate(settings.sample_rate, rate)

    def state() -> tuple[float, int, int]:
        """The host's time, and the samples and the faults so far."""
        if station:
            return monotonic(), block.nitems_read(0), schedule_of(station.framer).faults()
        assert gaps  # a source tags its first sample, and the first after each loss
        return monotonic(), block.nitems_written(0), max(gaps.num_tags() - 1, 0)

    try:
        with running(graph) as ended:
            ended.wait(_START_S)
            before = state()
            ended.wait(seconds)
            elapsed, samples, faults = (b - a for a, b in zip(before, state(), strict=True))
    except ValueError as error:
        yield Finding(
            "PROBLEM", f"the stream failed: {error}", "check --stream-args and the cables"
        )
        return
    kind, cure = "overflows", _SLOW_HOST
    if station:
        kind = "underflows" if radio_for(settings).is_timed else "long gaps (short ones go unseen)"
        cure += ", or raise --lead-s"
    yield _stream(samples / elapsed / rate, int(faults), seconds, kind, cure)


def _locks(locks: dict[str, bool]) -> Iterator[Finding]:
    cure = "check the 10 MHz cable and its level, or choose --clock-source internal"
    unlocked = [name for name, is_locked in locks.items() if not is_locked]
    yield from (Finding("PROBLEM", f"{name} is not locked", cure) for name in unlocked)
    if not locks:
        yield Finding("note", "its driver does not tell whether the clock is locked")
    elif not unlocked:
        yield Finding("ok", f"locked: {', '.join(locks)}")


def _rate(asked: float, real: float) -> Finding:
    if math.isclose(asked, real, rel_tol=RATE_TOLERANCE):
        return Finding("ok", f"it makes {real:.10g} samples a second")
    return Finding(
        "note",
        f"it makes {real:.10g} samples a second, and not {asked:.10g}",
        f"give both ends --sample-rate {real:.10g}",
    )


def _stream(share: float, faults: int, seconds: float, kind: str, cure: str) -> Finding:
    seen = f"in {seconds:g} s, {share:.0%} of the samples moved, with {faults} {kind}"
    if share == 0:
        return Finding(
            "PROBLEM", f"no samples moved in {seconds:g} s", "check the cables and --stream-args"
        )
    if faults or share < 1 - _COUNT_TOLERANCE:
        return Finding("PROBLEM", f"the host does not sustain the rate: {seen}", cure)
    if share > 1 + _COUNT_TOLERANCE:
        return Finding(
            "PROBLEM", f"the radio runs faster than it says: {seen}", "choose another --sample-rate"
        )
    return Finding("ok", f"the host sustains the rate: {seen}")
