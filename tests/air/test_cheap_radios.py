# SPDX-License-Identifier: GPL-3.0-or-later
"""A Base Station's frames through the faults of cheap receivers, which are computed here."""

from functools import cache

import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, design, source, tag, tags_of
from gnuradio import blocks, gr
from gnuradio import optipilot as op

QAM = (np.arange(-3, 4, 2)[:, None] + 1j * np.arange(-3, 4, 2)).ravel() / np.sqrt(10)
CHANNEL, PILOTS, SETTLING = ref.steering([0.4], 8)[:, 0], 8, 8
PPM = 2.45e9 * 1e-6 / 1e6  # cycles a sample, at 2.45 GHz and 1 MS/s


@cache
def on_the_air(frames, length):
    """The samples at a mean power of 1, each frame's payload, and the pilots' true values."""
    payload = np.random.default_rng(1).choice(QAM, (frames, length - PILOTS - 16))
    pilots = op.design_pilots(op.ULA(8), [0.0], "least-squares", power=8)
    steer = tag(0, "pilots", design(pilots, channel=CHANNEL.astype(np.complex64)))
    graph, station = gr.top_block(), op.base_station(op.ULA(8), length)
    station.msg_disconnect(station.tracker, "pilots", station.precoder, "pilots")
    sink = blocks.vector_sink_c(8)
    graph.connect(source(payload.ravel(), [steer]), station, sink)
    graph.run()
    samples = np.reshape(sink.data(), (-1, 8)) @ CHANNEL * np.sqrt(2) / station.framer.gain()
    return np.pad(samples, (500, 500)), payload, pilots.conj().T @ CHANNEL


def late(x, samples):
    return np.fft.ifft(np.fft.fft(x) * np.exp(-2j * np.pi * samples * np.fft.fftfreq(len(x))))


def wave(x, frequency):
    return np.exp(2j * np.pi * frequency * np.arange(len(x)))


def level(decibels):
    return 10 ** (decibels / 20) * np.exp(0.7j)


class Reception:
    def __init__(self, rng, frames=40, length=1024, ppm=1, hertz=0, echo=None, after=lambda x: x):
        """`hertz` is the linewidth, and `echo` a level in dB and a delay in samples."""
        x, payload, self.pilots = on_the_air(frames, length)
        x = late(x, 0.37) + (level(echo[0]) * late(x, 0.37 + echo[1]) if echo else 0)
        wander = np.cumsum(rng.normal(0, np.sqrt(2 * np.pi * hertz / 1e6), len(x)))
        x = x * wave(x, ppm * PPM) * np.exp(1j * wander) + ref.noise(rng, len(x), 2e-3)
        graph, self.terminal, sink = gr.top_block(), op.user_terminal(), blocks.vector_sink_c()
        graph.connect(source(after(x)), self.terminal, sink)
        reports = Collector(graph, self.terminal.extractor, "feedback")
        graph.run()
        symbols, starts = (
            np.array(sink.data()),
            {f["frame"]: at for at, f in tags_of(sink, "frame")},
        )
        assert set(starts) >= set(range(SETTLING, frames))
        got = np.array([symbols[starts[k] :][: payload.shape[1]] for k in range(SETTLING, frames)])
        self.wrong = np.mean(QAM[abs(got[..., None] - QAM).argmin(-1)] != payload[SETTLING:])
        self.evm_db = ref.db(np.mean(abs(got - payload[SETTLING:]) ** 2))
        self.reports = [each for each in reports.messages() if SETTLING <= each["frame"] < frames]

    def pilot_errors(self):
        """Each report's error for one symbol after the best scale, and the error that it states."""
        seen = np.array([each["observations"] for each in self.reports])
        left = seen - np.outer(seen @ self.pilots.conj() / ref.energy(self.pilots), self.pilots)
        stated = np.array([each["noise_variance"] for each in self.reports])
        return np.sum(abs(left) ** 2, 1) / (PILOTS - 1), stated


def cheap(x):
    return x + level(-22) * x.conj() + level(-5)


FAULTS = {
    "100 ppm": ({"ppm": 100}, -28),
    "-100 ppm": ({"ppm": -100}, -28),
    "DC": ({"after": lambda x: x + level(0)}, -28),
    "DC on the carrier": ({"ppm": 0, "after": lambda x: x + level(-5)}, -28),
    "image": ({"after": lambda x: x + level(-18) * x.conj()}, -27),
    "swapped": ({"after": lambda x: 1j * x.conj()}, -28),
    "tone": ({"after": lambda x: x + level(3) * wave(x, 0.083)}, -25),
    "tone beside DC": ({"after": lambda x: x + level(-10) * wave(x, 6e-4) + level(-5)}, -20),
    "echo": ({"echo": (-6, 2.2)}, -23),
    "late echo": ({"echo": (-8, 9.3)}, -23),
    "phase noise": ({"hertz": 1}, -26),
    "phase noise, long frames": ({"hertz": 1, "length": 20_000, "frames": 12}, -26),
    "all at once": ({"ppm": 20, "hertz": 1, "echo": (-12, 2.6), "after": cheap}, -25),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_payload_and_pilots_come_through(rng, fault):
    settings, most_evm_db = FAULTS[fault]
    heard = Reception(rng, **settings)
    true, stated = heard.pilot_errors()
    excess_db = ref.db(true.mean() / stated.mean())
    print(
        f"{fault}: EVM {heard.evm_db:.1f} dB, {heard.wrong:.2%} wrong, pilots {excess_db:+.1f} dB"
    )
    assert heard.wrong < 0.01
    assert heard.evm_db < most_evm_db
    assert abs(excess_db) < 3
    assert heard.terminal.synchronizer.condition()["swapped"] == (fault == "swapped")


@pytest.mark.parametrize("hertz", [7.8e3, -15.6e3, 17.4e3, 31.25e3, 62.5e3, -125e3, 250e3])
def test_the_stated_offset_is_the_true_one(rng, hertz):
    found = Reception(rng, ppm=hertz / 1e6 / PPM).terminal.synchronizer.frequency_offset()
    assert found * 5e5 == pytest.approx(hertz, abs=5)


def test_a_burst_on_the_pilots_shows_in_their_noise(rng):
    def hit(x):
        for frame in range(10, 40, 3):
            x[500 + 2560 * frame + 524 :][:40] += ref.noise(rng, 40, 4.0)
        return x

    true, stated = Reception(rng, after=hit).pilot_errors()
    assert np.sum(true > 30 * np.median(true)) == 10
    assert np.all(true < 10 * stated)
