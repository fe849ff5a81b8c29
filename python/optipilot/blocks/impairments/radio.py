# SPDX-License-Identifier: GPL-3.0-or-later
"""The path between two radios."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from gnuradio import analog, blocks, filter, gr
from numpy.typing import ArrayLike

from ..._checks import real, reals, whole_number
from ..._types import ComplexArray, RealArray
from .common import REACH, SAMPLE, interpolator, seeded
from .stages import FrontEnd, dropper, front_end, oscillator

_LATEST_ECHO = 256  # samples
_ECHO_DELAY = 2.6
_LARGEST_DELIVERY = 1 << 20

#: "cheap" is an RTL-SDR or HackRF indoors, at 2.45 GHz and 1 MS/s: 20 ppm, and 1 Hz of linewidth.
PRESETS: Mapping[str, Mapping[str, float]] = {
    "cheap": {
        "frequency_offset": 0.049,
        "clock_offset_ppm": 20.0,
        "phase_noise": 0.0025,
        "echo_db": -12.0,
        "image_db": -22.0,
        "dc_db": -5.0,
    }
}


def _amplitude(name: str, level_db: float | None) -> float:
    return 0.0 if level_db is None else 10 ** (real(name, level_db, -300, 300) / 20)


def _periodic(kind: str, every: int, length: int) -> tuple[int, int]:
    every = whole_number(f"{kind}_every", every, 0, 2**62)
    length = whole_number(f"{kind}_length", length, 0, 2**62)
    if length and length >= every:
        raise ValueError(f"{kind}_length is {length}; expected less than {kind}_every, {every}")
    return every, length


def _echoes(echo_db: ArrayLike | None, echo_delay: ArrayLike) -> tuple[RealArray, RealArray]:
    if echo_db is None:
        return np.zeros(0), np.zeros(0)
    levels, delays = reals("echo_db", echo_db).ravel(), reals("echo_delay", echo_delay).ravel()
    if len(levels) != len(delays):
        raise ValueError(f"echo_db has {len(levels)} echoes and echo_delay {len(delays)}")
    for each in delays:
        real("echo_delay", float(each), 0, _LATEST_ECHO)
    return np.array([_amplitude("echo_db", float(each)) for each in levels]), delays


def _delay_stages(delay: float, echoes: ComplexArray, later: RealArray) -> list[gr.basic_block]:
    whole = math.floor(delay)
    stages = []
    if delay != whole or len(echoes):
        times = (
            np.arange(2 * REACH + 1 + math.ceil(max(later, default=0))) - REACH - (delay - whole)
        )
        taps = interpolator(times) + interpolator(times[:, np.newaxis] - later) @ echoes
        stages.append(
            filter.fir_filter_ccc(1, taps) if len(echoes) else filter.fir_filter_ccf(1, taps.real)
        )
        whole -= REACH
    if whole:
        stages.append(blocks.delay(SAMPLE, whole) if whole > 0 else blocks.skiphead(SAMPLE, -whole))
    return stages


def _clock_stages(ppm: float) -> list[gr.basic_block]:
    """The stock resampler is flat to only a quarter of its rate, so it runs at twice ours."""
    resampler_lead = 3
    return [
        filter.interp_fir_filter_ccf(2, interpolator(np.arange(4 * REACH + 1) / 2 - REACH)),
        blocks.skiphead(SAMPLE, 2 * REACH - resampler_lead),
        filter.mmse_resampler_cc(0.0, 2 / (1 + ppm * 1e-6)),
    ]


def _delivery_stages(samples: int) -> list[gr.basic_block]:
    if whole_number("delivery", samples, 0, _LARGEST_DELIVERY) <= 1:
        return []
    stage = blocks.multiply_const_cc(1)
    stage.set_output_multiple(samples)
    return [stage]


def _preset(name: str | None) -> Mapping[str, Any]:
    if name and name not in PRESETS:
        raise ValueError(f"preset is {name!r}; expected {', '.join(PRESETS)} or None")
    return PRESETS[name] if name else {}


class radio_impairments(gr.hier_block2):
    """The path between two radios, on one stream. In the order in which they apply:

    `delay`: in samples, whole or not.
    `echo_db`, `echo_delay`: an echo's level and its samples after the signal, or lists of them.
    `frequency_offset`: in cycles a sample.
    `phase_noise`: the standard deviation of the phase's random step, in radians a sample.
    `clock_offset_ppm`: by how much the receiver's sample clock is fast.
    `drop_every`, `drop_length`: the last `drop_length` of every `drop_every` samples are lost.
    `noise_variance`: of complex white Gaussian noise.
    `tone_db`, `tone_frequency`: a carrier, in cycles a sample.
    `burst_db`, `burst_every`, `burst_length`: more noise, at the end of each period.
    `image_db`, `dc_db`, `swap_iq`: the receiver's I/Q image and DC, and its I and Q swapped.
    `delivery`: samples come out so many at a time, as from a driver.

    The tone, the bursts and DC are relative to `signal_power`. A `preset` fills in what is left
    at its default. A delay, an echo, a clock offset or drops remove all tags, as the air does.
    """

    def __init__(
        self,
        delay: float = 0.0,
        frequency_offset: float = 0.0,
        clock_offset_ppm: float = 0.0,
        phase_noise: float = 0.0,
        drop_every: int = 0,
        drop_length: int = 0,
        noise_variance: float = 0.0,
        seed: int = 1,
        *,
        preset: str | None = None,
        signal_power: float = 1.0,
        echo_db: ArrayLike | None = None,
        echo_delay: ArrayLike = _ECHO_DELAY,
        tone_db: float | None = None,
        tone_frequency: float = 0.11,
        burst_db: float = 10.0,
        burst_every: int = 0,
        burst_length: int = 0,
        image_db: float | None = None,
        dc_db: float | None = None,
        swap_iq: bool = False,
        delivery: int = 0,
    ) -> None:
        usual = _preset(preset)

        def level(name: str, given: Any) -> Any:
            return usual.get(name) if given is None else given

        def offset(name: str, given: float, least: float, most: float) -> Any:
            return real(name, given, least, most) or usual.get(name, 0.0)

        delay = real("delay", delay, 0, 1e9)
        frequency_offset = offset("frequency_offset", frequency_offset, -0.5, 0.5)
        clock_offset_ppm = offset("clock_offset_ppm", clock_offset_ppm, -1e4, 1e4)
        phase_noise = offset("phase_noise", phase_noise, 0, math.pi)
        drop_every, drop_length = _periodic("drop", drop_every, drop_length)
        noise_variance = real("noise_variance", noise_variance, 0, 1e30)
        signal = math.sqrt(real("signal_power", signal_power, 0, 1e30))
        echoes, later = _echoes(level("echo_db", echo_db), echo_delay)
        random = seeded(seed)
        seeds = [int(each) for each in random.integers(1, 2**31, 3)]
        turns = np.exp(2j * np.pi * random.random(3 + len(echoes)))
        faults = FrontEnd(
            complex(signal * _amplitude("tone_db", tone_db) * turns[0]),
            real("tone_frequency", tone_frequency, -0.5, 0.5),
            signal * _amplitude("burst_db", burst_db) * bool(burst_length),
            *_periodic("burst", burst_every, burst_length),
            complex(_amplitude("image_db", level("image_db", image_db)) * turns[1]),
            complex(signal * _amplitude("dc_db", level("dc_db", dc_db)) * turns[2]),
            bool(swap_iq),
        )
        port = gr.io_signature(1, 1, SAMPLE)
        super().__init__("radio_impairments", port, port)

        stages = _delay_stages(delay, echoes * turns[3:], later)
        if frequency_offset or phase_noise:
            stages.append(oscillator(frequency_offset, phase_noise, seeds[0]))
        if clock_offset_ppm:
            stages += _clock_stages(clock_offset_ppm)
        if drop_length:
            stages.append(dropper(drop_every, drop_length))
        if delay or len(echoes) or clock_offset_ppm or drop_length:
            # On a copy: some stock ones move tags by hand, whatever their policy.
            stages.append(blocks.copy(SAMPLE))
            stages[-1].set_tag_propagation_policy(gr.TPP_DONT)
        if noise_variance:
            stages.append(blocks.add_cc())
            noise = analog.noise_source_c(analog.GR_GAUSSIAN, noise_variance**0.5, seeds[1])
            self.connect(noise, (stages[-1], 1))
        if faults:
            stages.append(front_end(faults, seeds[2]))
        stages += _delivery_stages(delivery)
        self.connect(self, *(stages or [blocks.copy(SAMPLE)]), self)
