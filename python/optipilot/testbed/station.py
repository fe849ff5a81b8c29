# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station with its payload, its radio and its feedback link."""

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._native import Array, shifter_bank
from .._settings import Shifters
from ..blocks.calibration import calibrator
from ..blocks.stations import base_station
from ..files.calibration import Calibration, load_calibration, nothing_learnt, save_calibration
from .feedback import listen
from .radios import RadioSettings, connect_transmitter, rate_of

_RECONNECT_S = 0.3  # ZeroMQ's peers look for us every 0.1 to 0.2 s


class Station(gr.top_block):
    """`settings` are those of the base_station `block`. Without packets, it sends random QPSK.

    Any phase shifters are simulated, so that the radio gets what the antennas carry.
    """

    def __init__(self, array: Array, feedback: str, radio: RadioSettings, **settings: Any) -> None:
        super().__init__("station")
        self._array, self._lockstep = array, settings.get("timing") == "lockstep"
        self._radio, self._streams = radio, radio.radio != "zmq"
        self.block = base_station(array, streams=self._streams, **settings)
        self._output: gr.basic_block = self.block
        if settings.get("phase_bits"):
            shifters = Shifters(*(settings[key] for key in Shifters().keywords()))
            self._output = shifter_bank(array.antennas, **shifters.keywords())
            self.connect(self.block, self._output)
        self._calibration = settings.get("calibration")
        self.sample_rate = radio.sample_rate  # the radio's own, once it is open
        if not self.block.sender:
            users = settings.get("users", 1)
            symbols = np.exp(0.5j * np.pi * (np.random.default_rng(1).integers(0, 4, 65521) + 0.5))
            self.connect(
                blocks.vector_source_c(
                    np.resize(symbols, len(symbols) * users).tolist(), True, users
                ),
                self.block,
            )
        listen(self, self.block, feedback)

    def tell(self, listener: gr.basic_block, only_scores: bool = False) -> None:
        """Connect a recorder or a scoreboard."""
        self.msg_connect(self.block, "score", listener, "score")
        if not only_scores:
            for port, heard in (
                ("sent", "sent"),
                ("reports", "feedback"),
                ("estimate", "estimate"),
            ):
                self.msg_connect(self.block, port, listener, heard)

    def tap(self, sink: gr.basic_block) -> None:
        """Give `sink` the antennas' samples too, as vectors."""
        if not self._streams:
            self.connect(self._output, sink)
            return
        join = blocks.streams_to_vector(gr.sizeof_gr_complex, self._array.antennas)
        for antenna in range(self._array.antennas):
            self.connect((self.block, antenna), (join, antenna))
        self.connect(join, sink)

    def open(self) -> Any:
        """Returns the radio's block. Call it last: a USRP's first sample is due a second later."""
        antennas = self._array.antennas
        sink = connect_transmitter(
            self, self._output, antennas, self._radio, paced=not self._lockstep
        )
        self.sample_rate = rate_of(sink, self._radio)
        if isinstance(self._calibration, Path):
            stored = load_calibration(self._calibration)
            self.block.corrector.set_calibration(stored.at_rate(self.sample_rate))
        time.sleep(_RECONNECT_S)
        return sink

    def calibrate_at(
        self, azimuth_deg: float, soundings: int, output: Path | None, elevation_deg: float = 0.0
    ) -> calibrator:
        """Measure against a user there, and apply the result. Call it after `open`."""
        azimuth = math.radians(azimuth_deg)
        meter = calibrator(
            self._array,
            azimuth,
            soundings,
            output,
            sample_rate=self.sample_rate,
            elevation=math.radians(elevation_deg),
        )
        for port, heard in (("sent", "sent"), ("reports", "feedback"), ("applied", "applied")):
            self.msg_connect(self.block, port, meter, heard)
        for port in ("calibration", "sound"):
            self.msg_connect(meter, port, self.block, port)
        return meter

    def save_learnt(self, path: Path) -> None:
        """The tracker's self-calibration, on top of the calibration that the station began with."""
        ones = np.ones(self._array.antennas, complex)
        learnt = self.block.tracker.calibration() or nothing_learnt(len(ones))
        first = load_calibration(self._calibration) if self._calibration else Calibration(ones)
        gains = learnt.gains * first.gains
        save_calibration(
            path, replace(learnt, gains=gains, skew=first.skew, sample_rate=first.sample_rate)
        )

    def status(self) -> dict[str, Any]:
        counters, silence = self.block.tracker.counters(), self.block.tracker.silence()
        return {
            "frames": self.block.inserter.counters()["frames"],
            "frame_places": self.block.framer.places(),
            "frame_samples": self.block.framer.frame_samples(),
            "users": self.block.tracker.users(),
            "estimates": counters["joined"],
            "lost": counters["lost"],
            "skipped": counters["skipped"],
            "function_faults": counters["function_faults"],
            "slow_functions": counters["slow_functions"],
            "corrupt": self.block.decoder.counters()["corrupt"],
            "state": self.block.tracker.state(),
            "silent_frames": silence[0],
            "silent_s": silence[1],
            "calibration_fits": self.block.monitor.fits(),
            "azimuths_deg": (np.degrees(self.block.tracker.azimuths()).round(1) + 0.0).tolist(),
            "elevations_deg": (np.degrees(self.block.tracker.elevations()).round(1) + 0.0).tolist(),
        }
