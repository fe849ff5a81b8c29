# SPDX-License-Identifier: GPL-3.0-or-later
"""Tagger, designer and inserter."""

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import Collector, design, post, source, tag, tags_of, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op


def run(*chain, vlen, chunk=10_000_000):
    graph, sink = gr.top_block(), blocks.vector_sink_c(vlen)
    graph.connect(*chain, sink)
    graph.run(chunk)
    return np.reshape(sink.data(), (-1, vlen)), sink


def test_the_stream_points_its_beam_at_plus_30_degrees_and_not_at_minus_30():
    # A wave leaving at +30° from half-wavelength antennas has a quarter cycle less to travel from
    # each next antenna: it arrives advanced by 1, j, −1, −j, …
    plus, minus = np.tile([1, 1j, -1, -1j], 16), np.tile([1, -1j, -1, 1j], 16)
    stream, _ = run(
        source(np.zeros((4, 64))),
        op.azimuth_tagger(64, [30], "degrees"),
        op.pilot_designer(op.ULA(64), "angle-constrained"),
        op.pilot_inserter(64, 8),
        vlen=64,
    )
    assert abs(np.sum(plus * stream[0])) == pytest.approx(8, rel=1e-5)
    assert abs(np.sum(minus * stream[0])) < 1e-5


@pytest.mark.parametrize(
    ("given", "unit", "reference"),
    [
        ([30, -45], "degrees", "broadside"),
        ([150, 315], "degrees", "broadside"),
        ([60, 135], "degrees", "axis"),
        ([np.pi / 6, -np.pi / 4], "radians", "broadside"),
        ([np.pi / 3, 3 * np.pi / 4], "radians", "axis"),
    ],
)
def test_tags_hold_radians_from_broadside(given, unit, reference):
    _, sink = run(
        source(np.ones(10)), op.azimuth_tagger(1, given, unit, reference, 4), vlen=1, chunk=3
    )
    tags = tags_of(sink, "azimuths")
    assert [offset for offset, _ in tags] == [0, 4, 8]
    np.testing.assert_allclose(tags[2][1], np.radians([30, -45]))


@pytest.mark.parametrize(
    "message",
    [
        30,
        [30.0],
        (30,),
        np.float32([30]),
        {"azimuths": [30]},
        pmt.cons(pmt.intern("angle"), pmt.from_double(30)),
        pmt.cons(pmt.to_pmt({"from": "doa"}), pmt.init_f32vector(1, [30])),
    ],
    ids=range(7),
)
def test_the_tagger_takes_messages_in_any_usual_form_and_skips_bad_ones(message):
    tagger = op.azimuth_tagger(1, unit="degrees")
    for each in (message, "north", [np.nan], {"other": 1}, pmt.PMT_NIL, [1j]):
        post(tagger, "azimuths", each)
    _, sink = run(source(np.ones(4)), tagger, vlen=1)
    [(_, azimuths)] = tags_of(sink, "azimuths")
    np.testing.assert_allclose(azimuths, [np.pi / 6])
    assert tagger.counters()["bad_messages"] == 5


@pytest.mark.parametrize("chunk", [1, 3, 17, 10_000])
def test_frames_follow_the_tags_whatever_the_chunk_size(chunk, rng):
    array, data = op.ULA(8), ref.noise(rng, (40, 8))
    tags = [
        tag(0, "azimuths", [0.1]),
        tag(9, "azimuths", [0.1, -0.5]),
        tag(10, "note", "kept"),
        tag(20, "azimuths", [np.nan]),
        tag(21, "azimuths", "east"),
        tag(28, "azimuths", [0.1, -0.5, 1.0]),
    ]
    designer = op.pilot_designer(array)
    stream, sink = run(source(data, tags), designer, op.pilot_inserter(8, 10), vlen=8, chunk=chunk)

    paths, expected, taken = [1, 1, 2, 2, 3, 3, 3], [], 0
    for count in paths:
        expected += [op.design_pilots(array, [0.1, -0.5, 1.0][:count], power=2 * count).conj().T]
        expected += [data[taken : taken + 10 - 2 * count]]
        taken += 10 - 2 * count
    np.testing.assert_allclose(stream, np.vstack(expected), atol=1e-6)
    assert tags_of(sink, "frame") == [
        (10 * k, {"frame": k, "pilot_length": 2 * count, "frame_length": 10})
        for k, count in enumerate(paths)
    ]
    assert tags_of(sink, "note") == [(14, "kept")]
    assert designer.counters()["bad_tags"] == 2


def test_pilots_longer_than_the_frame_are_refused_and_the_last_good_design_stays(capfd):
    inserter = op.pilot_inserter(4, frame_length=3, frames=2)
    good = np.ones((4, 1))
    for message in (
        design(good),
        design(np.ones((4, 4))),
        design(np.full((4, 1), np.inf)),
        design(np.ones((3, 1))),
        design(np.ones((8, 1)), antennas=8),
        "pilots",
    ):
        post(inserter, "pilots", message)
    stream, _ = run(blocks.null_source(32), inserter, vlen=4)
    np.testing.assert_array_equal(stream[:, 0], [1, 0, 0, 1, 0, 0])
    assert inserter.counters()["bad_messages"] == 5
    assert "4 symbols long and frame_length is 3" in "".join(capfd.readouterr())


def test_a_free_running_frame_does_not_wait_for_a_design():
    inserter = op.pilot_inserter(1, 4)
    stream, _ = run(source(np.arange(8)), inserter, vlen=1)
    np.testing.assert_array_equal(stream.ravel(), np.arange(8))
    assert inserter.counters()["frames_without_pilots"] == 2


def test_a_design_marked_once_is_sent_once_even_when_overtaken():
    inserter = op.pilot_inserter(1, 2, frames=3)
    post(inserter, "pilots", design([[5]], once=True))
    post(inserter, "pilots", design([[1]]))
    stream, _ = run(blocks.null_source(8), inserter, vlen=1)
    np.testing.assert_array_equal(stream.ravel(), [5, 0, 1, 0, 1, 0])


def test_the_designer_follows_messages_and_live_settings():
    graph, designer = gr.top_block(), op.pilot_designer(op.ULA(16), azimuths=[0.2])
    designs = Collector(graph, designer, "pilots")
    graph.start()
    wait_until(lambda: len(designs) == 1)
    post(designer, "azimuths", [0.2, 0.9])
    wait_until(lambda: len(designs) == 2)
    designer.set_strategy("minimal")
    designer.set_symbol_energy(4)
    designer.set_azimuths([0.4])
    wait_until(lambda: len(designs) == 5)
    graph.stop()
    graph.wait()
    assert [len(d["pilots"]) // 16 for d in designs.messages()] == [2, 4, 3, 3, 2]
    assert ref.energy(designs.messages()[-1]["pilots"]) == pytest.approx(8)
