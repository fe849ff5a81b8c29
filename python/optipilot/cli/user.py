# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot user"""

import math
from pathlib import Path
from typing import Any

import click
from gnuradio import gr

from .._native import ULA
from ..blocks.pulse import SAMPLES_PER_SYMBOL
from ..blocks.recorder import recorder
from ..blocks.stations import user_terminal
from ..testbed.air import USER_ADDRESS
from ..testbed.antenna_count import antenna_check
from ..testbed.feedback import report
from ..testbed.radios import RadioSettings, connect_receiver, rate_of
from . import ends, options
from .radio_options import radio_options


def _faults(condition: dict[str, Any]) -> dict[str, Any]:
    """What the receiver is correcting; None where there is nothing."""
    levels = {"dc_db": "dc", "image_db": "image", "tone_db": "tones", "echo_db": "echoes"}
    found = {
        key: 10 * math.log10(condition[name]) if condition[name] > 0 else None
        for key, name in levels.items()
    }
    return {**found, "swapped_iq": condition["swapped"] or None}


@click.command(context_settings={"default_map": {"address": USER_ADDRESS}})
@radio_options
@ends.feedback
@options.feedback_bits
@ends.frames
@ends.record
@ends.child
@options.as_json
def user(
    radio: RadioSettings,
    feedback: str,
    feedback_bits: int,
    frames: int,
    record: Path | None,
    child: bool,
    as_json: bool,
) -> None:
    """Receive a base station's frames, and report their pilots to it.

    With --radio zmq, the samples come from `optipilot air`.
    """
    graph, terminal = gr.top_block(), user_terminal(feedback_bits, payload=False)
    report(graph, terminal, feedback)
    source = connect_receiver(graph, terminal, radio)
    rate, check = rate_of(source, radio), antenna_check(1)
    if radio.radio == "zmq":
        graph.connect(source, check)
    if record:
        tape = recorder(record, ULA(1), 1, rate, radio.frequency)
        graph.connect(source, tape)
        graph.msg_connect(terminal.extractor, "feedback", tape, "feedback")

    def status() -> dict[str, Any]:
        found = terminal.synchronizer
        return {
            "frames": found.counters()["frames"],
            "missed_frames": found.counters()["missed_frames"],
            "preamble_snr_db": found.preamble_snr_db(),
            "frequency_offset_hz": found.frequency_offset() * rate / SAMPLES_PER_SYMBOL,
            "clock_offset_ppm": found.clock_offset_ppm(),
            **_faults(found.condition()),
        }

    def finished() -> bool:
        if not terminal.synchronizer.counters()["frames"] and (theirs := check.other_count()):
            raise ValueError(
                f"{radio.address} carries {theirs} antennas, and a user has one; put `optipilot "
                "air` between"
            )
        return 0 < frames <= int(terminal.encoder.counters()["packets"])

    ends.serve(graph, f"listening; feedback goes to {feedback}", status, finished, child)
    ends.summarise(status(), as_json)
