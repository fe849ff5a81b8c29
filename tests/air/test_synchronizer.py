# SPDX-License-Identifier: GPL-3.0-or-later
"""The framer's output through an air computed here, and into the synchroniser."""

import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, source, tag, tags_of
from gnuradio import blocks, gr
from gnuradio import optipilot as op

LEAD, LENGTH, PILOTS = 256, 200, 16


def frame_tags(count, first=0, length=LENGTH):
    fields = {"pilot_length": PILOTS, "frame_length": length}
    return [tag(k * length, "frame", {"frame": first + k, **fields}) for k in range(count)]


def framed(items, tags, chunk=10_000_000, **settings):
    antennas = items.shape[1]
    framer, sink = op.air_framer(antennas, **settings), blocks.vector_sink_c(antennas)
    graph = gr.top_block()
    graph.connect(source(items, tags), framer, sink)
    graph.run(chunk)
    return np.reshape(sink.data(), (-1, antennas)), framer, sink


def raised_cosine(t, roll_off=0.35):
    t = t + 1e-7
    return np.sinc(t) * np.cos(np.pi * roll_off * t) / (1 - (2 * roll_off * t) ** 2)


def air(symbols, delay=0.0, frequency=0.0, ppm=0.0):
    """What a matched filter puts out, two samples a symbol."""
    times = (np.arange(2 * len(symbols) + int(delay)) - delay) / (2 + 2e-6 * ppm)
    near = np.rint(times).astype(int)[:, np.newaxis] + np.arange(-16, 17)
    values = np.where((near >= 0) & (near < len(symbols)), symbols[near % len(symbols)], 0)
    shaped = np.sum(values * raised_cosine(times[:, np.newaxis] - near), axis=1)
    return shaped * np.exp(2j * np.pi * frequency * times)


def with_noise(rng, samples, variance):
    spectrum = np.fft.fft(ref.noise(rng, len(samples), variance))
    shape = np.fft.fft(np.roll(raised_cosine(np.arange(len(samples)) / 2 - 20), -40))
    return samples + np.fft.ifft(spectrum * np.sqrt(abs(shape)))


def synchronised(samples, tags=(), chunk=10_000_000):
    graph, block, sink = gr.top_block(), op.synchronizer(), blocks.vector_sink_c()
    graph.connect(source(samples, tags), block, sink)
    graph.run(chunk)
    symbols = np.array(sink.data())
    frames = {
        fields["frame"]: (symbols[at : at + fields["frame_length"]], fields)
        for at, fields in tags_of(sink, "frame")
    }
    return frames, [fields["frame"] for _, fields in tags_of(sink, "lost")], block


def distortion_db(received, sent):
    scale = np.vdot(sent, received) / ref.energy(sent)
    return ref.db(ref.energy(received - scale * sent) / ref.energy(received))


@pytest.fixture
def burst(rng):
    """Twelve frames on one antenna: the symbols given, and those on the air."""
    symbols = ref.phases(rng, (12 * LENGTH, 1))
    return symbols.reshape(12, LENGTH), framed(symbols, frame_tags(12))[0][:, 0]


@pytest.mark.parametrize("level", [1e-20, 1.0, 1e20])
@pytest.mark.parametrize(
    ("delay", "frequency", "ppm"),
    [(0, 0, 0), (41.5, 0.01, 20), (977.27, -0.025, -100), (33.9, 0.0156, 0)],
)
def test_symbols_come_back_free_of_offsets_at_any_level(burst, level, delay, frequency, ppm):
    sent, symbols = burst
    frames, lost, block = synchronised(level * air(symbols, delay, frequency, ppm))
    assert (sorted(frames), lost) == (list(range(12)), [])
    assert max(distortion_db(frames[k][0] / level, sent[k]) for k in range(3, 12)) < -45
    assert block.frequency_offset() == pytest.approx(frequency, abs=2e-6)
    assert block.clock_offset_ppm() == pytest.approx(ppm, abs=3)


@pytest.mark.parametrize("ppm", [-250, 250])
def test_the_clock_is_found_on_long_frames_too(rng, ppm):
    symbols = framed(ref.phases(rng, (4 * 36_000, 1)), frame_tags(4, length=36_000))[0][:, 0]
    frames, lost, block = synchronised(air(symbols, 50, 0, ppm))
    assert (sorted(frames), lost) == ([0, 1, 2, 3], [])
    assert block.clock_offset_ppm() == pytest.approx(ppm, abs=1)


def test_the_result_is_the_same_for_any_chunk_size(burst, rng):
    samples = with_noise(rng, air(burst[1], 17.3, 0.01), 0.01)
    whole, pieces = (synchronised(samples, chunk=chunk)[0] for chunk in (10_000_000, 7))
    assert len(whole) == 12
    assert all(np.allclose(whole[k][0], pieces[k][0], atol=1e-6) for k in whole)


@pytest.mark.parametrize("snr_db", [5, 15, 30])
def test_frames_are_found_and_the_noise_measured_down_to_5_db(burst, rng, snr_db):
    variance = 10 ** (-snr_db / 10)
    frames, _, _ = synchronised(with_noise(rng, air(burst[1], 100.4, -0.01), variance))
    assert len(frames) == 12
    measured = np.mean([fields["noise_variance"] for _, fields in frames.values()])
    assert ref.db(measured / variance) == pytest.approx(0, abs=0.4)


def test_99_frames_in_100_are_found_at_4_db_without_a_lock(rng):
    count, span = 1000, LEAD + 40
    symbols = framed(ref.phases(rng, (40 * count, 1)), frame_tags(count, length=40))[0]
    # Gaps of random length leave no time at which a frame is due.
    pieces = [
        np.pad(air(frame, rng.random(), 0.01), (rng.integers(50, 500), 0))
        for frame in symbols[: count * span].reshape(count, span)
    ]
    frames, _, _ = synchronised(with_noise(rng, np.concatenate([*pieces, np.zeros(500)]), 10**-0.4))
    print(f"{len(frames)} of {count} frames")
    assert len(frames) >= 0.99 * count - 3 * np.sqrt(0.99 * 0.01 * count)  # standard deviations


@pytest.mark.slow
@pytest.mark.parametrize("faults", [{}, {"dc_db": 10, "tone_db": 5}])
def test_noise_alone_gives_no_frame_in_a_hundred_million_samples(faults):
    size, graph, block = gr.sizeof_gr_complex, gr.top_block(), op.synchronizer(True)
    # The simulator's generator is the fastest at hand, and never repeats.
    noise = op.channel_simulator(op.ULA(1), [0.0], snr_db=0)
    graph.connect(blocks.null_source(size), blocks.head(size, 10**8), noise)
    graph.connect(noise, op.radio_impairments(**faults), block, blocks.null_sink(size))
    graph.run()
    assert block.nitems_read(0) >= 10**8 - 64
    assert block.counters()["frames"] == 0


@pytest.mark.parametrize("gap", [1, 300, 912, 2000])
def test_after_lost_samples_it_is_back_within_two_frames(burst, gap):
    sent, symbols = burst
    start = 4 * 2 * (LEAD + LENGTH) + 700
    frames, _, _ = synchronised(np.delete(air(symbols, 10.2, 0.01), np.s_[start : start + gap]))
    back = (start + gap) // (2 * (LEAD + LENGTH)) + 2
    assert max(distortion_db(frames[k][0], sent[k]) for k in range(back, 12)) < -38


@pytest.mark.parametrize("mark", ["rx_time", np.nan, np.inf])
def test_pilots_cut_by_a_known_gap_are_reported_lost(burst, mark):
    samples, at = air(burst[1]), 3 * 2 * (LEAD + LENGTH) + 2 * LEAD + 12
    tags = [tag(at, mark, 0)] if mark == "rx_time" else []
    samples[at] = samples[at] if tags else mark
    graph, extractor = gr.top_block(), op.pilot_extractor()
    graph.connect(source(samples, tags), op.synchronizer(), extractor)
    reports = Collector(graph, extractor, "feedback")
    graph.run()
    assert [(each["frame"], "lost" in each) for each in reports.messages()] == [
        (k, k == 3) for k in range(12)
    ]


def test_once_locked_it_follows_frames_through_a_fade_to_minus_6_db(burst, rng):
    samples, span = air(burst[1], 0.4, 0.01, 20), 2 * (LEAD + LENGTH)
    samples[3 * span - 8 :] *= 10 ** (-26 / 20)
    frames, lost, _ = synchronised(with_noise(rng, samples, 0.01))
    assert (sorted(frames), lost) == (list(range(12)), [])
    assert max(distortion_db(frames[k][0], burst[0][k]) for k in frames) < -0.3


def test_frames_that_vanish_are_reported_lost(burst, rng):
    samples, span = air(burst[1]), 2 * (LEAD + LENGTH)
    samples[5 * span : 8 * span] = 0
    frames, lost, _ = synchronised(with_noise(rng, samples, 0.01))
    assert (lost, len(frames)) == ([5, 6, 7], 9)


@pytest.mark.parametrize("antennas", [1, 2, 3, 4, 5, 8, 13, 64, 100])
def test_the_preamble_reaches_every_direction(antennas):
    symbols = framed(np.zeros((LENGTH, antennas)), frame_tags(1))[0][:LEAD]
    directions = ref.steering(np.arcsin(np.linspace(-1, 1, 2001)), antennas)
    assert np.allclose(abs(symbols), 1)
    assert ref.db(np.mean(abs(symbols @ directions) ** 2, axis=0).min()) > -3


def test_strong_pilots_are_backed_off_unclipped_and_the_user_undoes_it(rng):
    items = ref.noise(rng, 3 * LENGTH, 1.0).reshape(3, LENGTH) * [[0.01], [30], [1e4]]
    symbols, framer, _ = framed(items.reshape(-1, 1), frame_tags(3, first=2**40 - 3), peak=0.5)
    assert abs(symbols).max() <= 0.5
    assert framer.counters()["pilot_backoffs"] == 2
    frames, _, _ = synchronised(air(symbols[:, 0]))
    for sent, (received, _) in zip(items, frames.values(), strict=True):
        assert abs(received[:PILOTS]) == pytest.approx(framer.gain() * abs(sent[:PILOTS]), rel=0.02)
    assert list(frames) == [2**40 - 3, 2**40 - 2, 2**40 - 1]


@pytest.mark.parametrize("chunk", [3, 10_000_000])
def test_the_framer_keeps_tags_silences_nan_and_pads_a_last_frame(chunk):
    items = np.full((2 * LENGTH + 50, 2), 0.5)
    items[LENGTH + 99] = np.nan
    tags = [*frame_tags(3), tag(LENGTH + 7, "mine", 1), tag(30, "frame", "nonsense")]
    symbols, framer, sink = framed(items, tags, chunk)
    bodies = symbols[: 3 * (LEAD + LENGTH)].reshape(3, -1, 2)[:, LEAD:, 0]
    assert list(np.count_nonzero(bodies, axis=1)) == [LENGTH, PILOTS, 50]
    assert tags_of(sink, "mine") == [(2 * LEAD + LENGTH + 7, 1)]
    assert [at for at, _ in tags_of(sink, "frame")] == [k * (LEAD + LENGTH) for k in range(3)]
    assert (framer.counters()["bad_frames"], framer.counters()["bad_tags"]) == (1, 1)


def test_every_frame_of_a_long_outage_is_reported_as_lost(rng):
    symbols = framed(ref.phases(rng, (110 * LENGTH, 1)), frame_tags(110))[0][:, 0]
    symbols[5 * (LEAD + LENGTH) : 105 * (LEAD + LENGTH)] = 0
    frames, lost, _ = synchronised(with_noise(rng, air(symbols, 40.3, 0.002, 20), 1e-4))
    assert sorted(frames) == [*range(5), *range(105, 110)]
    assert lost == list(range(5, 105))
