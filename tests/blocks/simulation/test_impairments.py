# SPDX-License-Identifier: GPL-3.0-or-later
"""Radio and array impairments, against signals that are known at any instant."""

import numpy as np
import pytest
from flowgraphs import source, tag, tags_of, wait_until
from gnuradio import blocks, gr
from gnuradio.optipilot.blocks.impairments import array_impairments, radio_impairments, random_gains


def through(block, items, tags=(), chunk=10_000_000):
    shape = np.shape(items)[1:]
    graph, sink = gr.top_block(), blocks.vector_sink_c(*shape)
    graph.connect(source(items, tags), block, sink)
    graph.run(chunk)
    return np.reshape(sink.data(), (-1, *shape)), sink


def tones(times):
    """Fills the band of a root-raised cosine of roll-off 0.35 at two samples a symbol."""
    frequencies = np.linspace(-0.3375, 0.3375, 16)
    return np.exp(2j * np.pi * (times[..., None] * frequencies + np.arange(16) ** 2 / 7)).sum(-1)


def error_db(got, expected):
    return 10 * np.log10(np.sum(abs(got - expected) ** 2) / np.sum(abs(expected) ** 2))


def test_neutral_settings_change_nothing():
    items = tones(np.arange(400.0)).astype(np.complex64)
    for block, given in (radio_impairments(), items), (array_impairments(4), items.reshape(-1, 4)):
        got, sink = through(block, given, [tag(7, "mark", 1)])
        assert np.array_equal(got, given)
        assert tags_of(sink, "mark") == [(7, 1)]


@pytest.mark.parametrize(("delay", "ppm"), [(5, 0), (0.5, 0), (8.25, 0), (0, 200), (37.3, -20)])
def test_delay_and_clock_offset_resample_with_little_distortion(delay, ppm):
    block = radio_impairments(delay, clock_offset_ppm=ppm)
    got, sink = through(block, tones(np.arange(20_000.0)), [tag(100, "mark", 1)])
    step = float(np.float32(1 / (1 + ppm * 1e-6)))  # the stock resampler's ratio is a float
    error = error_db(got[60:], tones(np.arange(len(got)) * step - delay)[60:])
    print(f"delay {delay}, {ppm} ppm: {error:.1f} dB")
    assert error < (-56 if ppm else -82)
    assert not sink.tags()


def test_a_running_stream_is_held_back_by_fewer_than_32_samples():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    block = radio_impairments(0.5, 0.01, 20, 0.01, 10**6, 10, 0.1)
    # The second input never delivers, so the stream stays open after 1,000 samples.
    gate, silent = blocks.stream_mux(8, [1000, 1]), blocks.copy(8)
    silent.set_enabled(False)
    graph.connect(blocks.null_source(8), gate, block, sink)
    graph.connect(blocks.null_source(8), silent, (gate, 1))
    graph.start()
    try:
        wait_until(lambda: len(sink.data()) > 1000 - 32, 10)
    finally:
        graph.stop()
        graph.wait()
    assert len(sink.data()) <= 1000


def test_the_frequency_offset_is_exact_after_ten_million_samples():
    graph, sink, skipped = gr.top_block(), blocks.vector_sink_c(), 10**7
    block = radio_impairments(frequency_offset=-0.00512345678)
    ones = blocks.vector_source_c([1] * 4096, True)
    graph.connect(ones, block, blocks.skiphead(8, skipped), blocks.head(8, 100), sink)
    graph.run()
    expected = np.exp(-2j * np.pi * 0.00512345678 * (skipped + np.arange(100)))
    np.testing.assert_allclose(sink.data(), expected, atol=1e-6)


def test_phase_noise_is_a_random_walk_with_the_given_step():
    got, _ = through(radio_impairments(phase_noise=0.02), np.ones(50_000))
    assert np.std(np.angle(got[1:] / got[:-1])) == pytest.approx(0.02, rel=0.02)
    assert np.std(np.angle(got[25:] / got[:-25])) == pytest.approx(0.1, rel=0.06)


def test_noise_has_the_given_variance():
    got, _ = through(radio_impairments(noise_variance=0.25), np.ones(50_000))
    assert np.mean(abs(got - 1) ** 2) == pytest.approx(0.25, rel=0.02)


def test_the_end_of_each_period_is_dropped():
    got, _ = through(radio_impairments(drop_every=100, drop_length=30), np.arange(1000), chunk=7)
    assert got.real.tolist() == [n for n in range(1000) if n % 100 < 70]


def test_the_seed_decides_the_output_whatever_the_chunks():
    def run(seed, chunk):
        block = radio_impairments(3.3, 0.005, 20, 0.01, 500, 9, 0.01, seed)
        return through(block, tones(np.arange(3000.0)), chunk=chunk)[0][:2900]

    np.testing.assert_allclose(run(0, 10_000), run(0, 37), atol=1e-4)
    assert error_db(run(0, 10_000), run(1, 10_000)) > -30


def test_each_antenna_gets_its_own_skew_and_gain_and_tags_stay():
    skew, gains = np.array([0, 0.4, -1.7, 3]), random_gains(4)
    times = np.arange(2000.0)[:, None] + 50 * np.arange(4)
    block = array_impairments(4, gains, skew, clip_level=100)
    got, sink = through(block, tones(times), [tag(0, "mark", 1), tag(501, "mark", 2)])
    assert error_db(got[20:], (gains * tones(times - skew))[20 : len(got)]) < -60
    assert tags_of(sink, "mark") == [(0, 1), (501, 2)]


def test_i_and_q_are_clipped_before_the_newest_gains():
    block = array_impairments(2, [5, 5], clip_level=1)
    block.set_gains([2, 1j])
    got, _ = through(block, [[3 + 0.5j, -0.25 - 7j]])
    assert got.tolist() == [[2 + 1j, 1 - 0.25j]]


def test_random_gains_fill_their_range():
    gains = random_gains(4096, 3.0, seed=5)
    levels = 20 * np.log10(abs(gains))
    assert (levels.min(), levels.max()) == pytest.approx((-3, 3), abs=0.02)
    assert abs(gains.mean()) < 0.05
    assert np.array_equal(gains, random_gains(4096, 3.0, seed=5))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: radio_impairments(delay=-1), "delay is -1"),
        (lambda: radio_impairments(frequency_offset=1e3), "frequency_offset is 1000"),
        (lambda: radio_impairments(noise_variance=np.nan), "noise_variance is nan"),
        (lambda: radio_impairments(drop_length=5), "less than drop_every"),
        (lambda: array_impairments(4, gains=[1, 1]), "gains has shape"),
        (lambda: array_impairments(2, skew=[0, 99]), r"skew\[1\] is 99"),
        (lambda: array_impairments(2, clip_level=0), "clip_level is 0"),
    ],
)
def test_a_bad_setting_is_refused_by_name(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_echoes_arrive_at_their_levels_and_delays():
    times = np.arange(3000.0)
    got, _ = through(radio_impairments(1.5, echo_db=[-6, -20], echo_delay=[2.6, 11]), tones(times))
    rays = np.transpose([tones(times[60 : len(got)] - 1.5 - late) for late in (0, 2.6, 11)])
    gains = np.linalg.lstsq(rays, got[60:], rcond=None)[0]
    assert 20 * np.log10(abs(gains)) == pytest.approx([0, -6, -20], abs=0.01)
    assert error_db(got[60:], rays @ gains) < -75


def test_tone_image_and_dc_have_their_levels_in_any_chunks():
    times = np.arange(4000.0)
    faults = {
        "signal_power": 4,
        "tone_db": -10,
        "tone_frequency": 0.2,
        "image_db": -22,
        "dc_db": -5,
    }
    got, pieces = (
        through(radio_impairments(**faults), np.exp(0.1j * np.pi * times), chunk=chunk)[0]
        for chunk in (10**7, 77)
    )
    lines = 20 * np.log10(abs(np.fft.fft(got)[[200, -200, 0, 800, -800]]) / len(got))
    assert lines == pytest.approx([0, -22, 1.02, -3.98, -25.98], abs=0.01)
    assert np.array_equal(got, pieces)


def test_bursts_swapped_parts_and_deliveries():
    bursts = through(
        radio_impairments(burst_every=100, burst_length=20, burst_db=3), np.zeros(20_000)
    )[0].reshape(-1, 100)
    assert not bursts[:, :80].any()
    assert np.mean(abs(bursts[:, 80:]) ** 2) == pytest.approx(2, rel=0.05)
    assert list(through(radio_impairments(swap_iq=True), [1 + 2j])[0]) == [2 + 1j]
    assert len(through(radio_impairments(delivery=2**17), np.ones(300_000))[0]) == 2**18


def test_the_preset_fills_in_what_is_left_at_its_default():
    spelled = {"frequency_offset": 0.049, "clock_offset_ppm": 20, "phase_noise": 0.0025}
    both = (
        radio_impairments(preset="cheap", dc_db=-9),
        radio_impairments(**spelled, echo_db=-12, image_db=-22, dc_db=-9),
    )
    np.testing.assert_allclose(
        *(through(each, tones(np.arange(900.0)))[0] for each in both), atol=1e-5
    )
    with pytest.raises(ValueError, match="preset is 'dear'"):
        radio_impairments(preset="dear")
