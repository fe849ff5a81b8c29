# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot user"""

from pathlib import Path
from typing import Any

import click
from gnuradio import gr

from .._native import ULA
from ..blocks.pulse import SAMPLES_PER_SYMBOL
from ..blocks.recorder import recorder
from ..blocks.stations import user_terminal
from ..testbed.air import USER_ADDRESS
from ..testbed.feedback import report
from ..testbed.radios import RadioSettings, connect_receiver
from . import ends, options
from .radio_options import radio_options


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
    if record:
        tape = recorder(record, ULA(1), 1, radio.sample_rate, radio.frequency)
        graph.connect(source, tape)
        graph.msg_connect(terminal.extractor, "feedback", tape, "feedback")

    def status() -> dict[str, Any]:
        found = terminal.synchronizer
        return {
            "frames": found.counters()["frames"],
            "missed_frames": found.counters()["missed_frames"],
            "preamble_snr_db": found.preamble_snr_db(),
            "frequency_offset_hz": found.frequency_offset()
            * radio.sample_rate
            / SAMPLES_PER_SYMBOL,
            "clock_offset_ppm": found.clock_offset_ppm(),
        }

    def finished() -> bool:
        return 0 < frames <= int(terminal.encoder.counters()["packets"])

    ends.serve(graph, f"listening; feedback goes to {feedback}", status, finished, child)
    ends.summarise(status(), as_json)
