# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots, beams and stations behind phase shifters."""

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import Collector, source, tag, tags_of
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from shapes import OUTSIDE, SHIPPED, motion, run, tracked_db

ARRAY = op.ULA(64)
HARDWARE = [{}, {"chains": 4}, {"chains": 4, "subarrays": True}]


def is_one_chains(M, bits):
    """One modulus, and phases on the steps."""
    steps = np.angle(M) * 2**bits / (2 * np.pi)
    return np.allclose(abs(M), abs(M.flat[0])) and np.allclose(steps, steps.round(), atol=1e-6)


def rounded(M, bits):
    step = 2 * np.pi / 2**bits
    return np.exp(1j * step * np.round(np.angle(M) / step)) * np.sqrt(ref.energy(M) / M.size)


@pytest.mark.parametrize("strategy", ["robust", "minimal"])
@pytest.mark.parametrize("bits", [1, 2, 3])
def test_the_design_beats_plain_rounding_in_the_bound(strategy, bits, rng):
    losses = []
    for paths in (1, 2, 3, 4, 6) * 2:
        azimuths, gains = ref.separated_azimuths(rng, paths), ref.phases(rng, paths)
        free = op.design_pilots(ARRAY, azimuths, strategy, gains=gains)
        M = op.design_pilots(ARRAY, azimuths, strategy, gains=gains, phase_bits=bits)
        assert is_one_chains(M, bits) and M.shape == free.shape
        assert ref.energy(M) == pytest.approx(1)
        best = op.design_pilots(ARRAY, azimuths, "minimal", gains=gains)
        bounds = [op.crb(ARRAY, each, azimuths, gains) for each in (M, rounded(free, bits), best)]
        losses.append(ref.db(np.divide(bounds[:2], bounds[2])))
    print(
        f"{strategy}, {bits} bits: designed and rounded lose {np.mean(losses, axis=0).round(2)} dB"
    )
    assert all(designed < plain for designed, plain in losses)
    assert bits < 3 or np.mean(losses, axis=0)[0] < 1.2


def test_more_chains_come_nearer_to_the_bound():
    azimuths, gains = np.radians([-20, 5, 31]), np.ones(3)
    one, full, split = (
        op.crb(ARRAY, op.design_pilots(ARRAY, azimuths, phase_bits=3, **each), azimuths, gains)
        for each in HARDWARE
    )
    assert full < split < one
    assert ref.db(full / op.crb(ARRAY, op.design_pilots(ARRAY, azimuths), azimuths, gains)) < 0.1


def test_each_subarray_of_a_symbol_has_one_modulus_and_steps():
    M = op.design_pilots(ARRAY, [0.1, 0.7], phase_bits=2, chains=4, subarrays=True)
    assert all(is_one_chains(part / part[0], 2) for part in M.T.reshape(-1, 16))


@pytest.mark.parametrize("antennas", [1, 3, 7, 12, 30, 64])
@pytest.mark.parametrize("bits", [1, 3])
def test_a_sounding_has_full_rank_for_any_size(antennas, bits):
    M = op.Tracker(op.ULA(antennas), phase_bits=bits).pilots()
    assert is_one_chains(M, bits)
    assert np.linalg.cond(M) < (1.001 if antennas == 64 else 20)


@pytest.mark.parametrize("settings", [{}, {"reacquire_every": 8}, {"strategy": "random"}])
def test_all_of_a_trackers_pilots_can_be_sent(settings, outside_channel):
    sent = []
    run(
        op.Tracker(ARRAY, phase_bits=3, **settings),
        motion("canyon", outside_channel, ARRAY)[:40],
        sent=sent,
    )
    assert all(is_one_chains(M, 3) and ref.energy(M) == pytest.approx(M.shape[1]) for M in sent)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*SHIPPED, *OUTSIDE])
def test_three_bits_on_one_chain_lose_at_most_2_5_db(name, outside_channel):
    channels = motion(name, outside_channel, ARRAY)
    free, three, one = (
        np.mean([tracked_db(ARRAY, channels, seed=seed, phase_bits=bits) for seed in (1, 2, 3)])
        for bits in (None, 3, 1)
    )
    print(f"{name}: {free:.1f} dB, with three bits {three:.1f}, with one {one:.1f}")
    assert three < free + 2.5


@pytest.mark.parametrize("hardware", HARDWARE[1:])
def test_several_chains_force_zeros(hardware, rng):
    channels = ref.noise(rng, (64, 3))
    weights = op.zero_forcing_weights(channels, phase_bits=3, **hardware)
    heard = abs(channels.T @ weights) ** 2
    assert ref.energy(weights) == pytest.approx(1)
    assert np.sum(heard - np.diag(heard.diagonal())) < 1e-10 * heard.sum()


def test_the_bank_applies_each_tag_from_its_own_sample_and_skips_bad_ones():
    def phases(*steps):
        return pmt.init_u8vector(len(steps), steps)

    tags = [
        tag(1, "phases", phases(0, 1, 2, 3)),
        tag(2, "phases", phases(0, 1)),
        tag(3, "phases", phases(0, 1, 2, 4)),
    ]
    graph, bank, sink = gr.top_block(), op.shifter_bank(4, 2, 2, True), blocks.vector_sink_c(4)
    graph.connect(source([[1, 2]] * 4, tags), bank, sink)
    graph.run()
    expected = [[1, 1, 2, 2]] + [[1, 1j, -2, -2j]] * 3
    np.testing.assert_allclose(np.reshape(sink.data(), (4, 4)), expected, atol=1e-6)
    assert bank.counters()["bad_tags"] == 2


@pytest.mark.parametrize("hardware", [{"chains": 1}, *HARDWARE[1:]])
def test_a_station_sends_its_chains_and_their_phases_and_the_link_works(hardware):
    array, chains = op.ULA(16), hardware["chains"]
    gains = np.exp(1j * np.arange(16) ** 2)
    station = op.base_station(
        array,
        256,
        timing="lockstep",
        timeout_s=30,
        frames=60,
        calibration=gains,
        phase_bits=3,
        **hardware,
    )
    graph, kept = gr.top_block(), blocks.vector_sink_c(chains)
    channel = array.steering([0.4, -0.7]) @ [0.8, 0.6j]
    air = op.channel_replay([channel * gains], 55, repeat=True)
    terminal, payload = op.user_terminal(), blocks.vector_sink_c()
    data = blocks.vector_source_c(np.exp(0.5j * np.pi * (np.arange(997) ** 2 % 7 % 4 + 0.5)), True)
    graph.connect(data, station, op.shifter_bank(16, 3, **hardware), air, terminal, payload)
    graph.connect(station, kept)
    graph.msg_connect(terminal, "feedback", station, "feedback")
    phases, estimates = (Collector(graph, station, port) for port in ("phases", "estimate"))
    graph.run()

    assert abs(np.array(kept.data())).max() <= 0.7
    told = [
        (frame["start"] + offset, steps.tolist())
        for frame in phases.messages()
        for offset, steps in zip(
            frame["offsets"], frame["phases"].reshape(len(frame["offsets"]), -1), strict=True
        )
    ]
    assert told == [(offset, steps.tolist()) for offset, steps in tags_of(kept, "phases")]
    assert ref.scaled_error_db(estimates.messages()[-1]["channel"], channel) < -28
    assert np.mean(abs(np.array(payload.data()[-2000:]) ** 4 + 1) ** 2) / 16 < 10**-2.5


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: op.Tracker(ARRAY, phase_bits=9), "phase_bits is 9"),
        (lambda: op.Tracker(ARRAY, chains=2), "without phase_bits"),
        (lambda: op.Tracker(ARRAY, phase_bits=3, chains=5, subarrays=True), "5 equal subarrays"),
        (lambda: op.Tracker(ARRAY, band=op.Band(64, 1e5), phase_bits=3), "all subcarriers alike"),
        (lambda: op.base_station(ARRAY, users=2, phase_bits=3), "a radio chain for each user"),
        (lambda: op.base_station(ARRAY, check_symbols=32, phase_bits=3), "check_symbols is 32"),
    ],
)
def test_shifters_that_cannot_work_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
