# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks with a band, and `optipilot track --subcarriers`."""

import json

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import Collector, design, post, source, tag, tags_of
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.blocks.bands import with_guards
from gnuradio.optipilot.files.walks import StoredPaths
from gnuradio.optipilot.studies.classical import usual_budget

BAND = op.Band(16, 120e3, 4)


def frame(offset, number, pilots, length):
    return tag(offset, "frame", {"frame": number, "pilot_length": pilots, "frame_length": length})


def through(items, tags, *chain, vlen=1, chunk=10_000_000):
    graph, sink = gr.top_block(), blocks.vector_sink_c(vlen)
    graph.connect(source(items, tags), *chain, sink)
    graph.run(chunk)
    return np.array(sink.data()), sink


@pytest.mark.parametrize("chunk", [5, 10_000_000])
def test_pilots_go_to_their_elements_and_come_back(chunk):
    items, tags = np.arange(96), [frame(0, 0, 8, 32), frame(32, 1, 20, 48), frame(80, 2, 4, 17)]
    mapper = op.subcarrier_mapper(BAND)
    mapped, sink = through(items, tags, mapper, chunk=chunk)
    assert list(mapped[:18].real) == [8, 0, 9, 1, 10, 2, 11, 3, 12, 4, 13, 5, 14, 6, 15, 7, 16, 17]
    assert list(mapped[32 + BAND.pilot_elements(20)].real) == list(range(32, 52))
    assert [at for at, _ in tags_of(sink, "frame")] == [0, 32, 80]
    assert mapper.counters()["bad_tags"] == 1
    assert np.array_equal(
        through(mapped, tags, op.subcarrier_mapper(BAND, 1, "unmap"), chunk=chunk)[0], items
    )


def test_pilots_that_outnumber_the_occupied_subcarriers_go_on_into_the_next_symbol():
    band, tags = op.Band(16, 120e3, 4, 12), [frame(0, 0, 14, 32), frame(32, 1, 14, 16)]
    mapper = op.subcarrier_mapper(band)
    mapped, _ = through(np.arange(48), tags, mapper)
    assert list(mapped[band.pilot_elements(14)].real) == list(range(14))
    assert sorted(mapped.real) == list(range(48)) and mapper.counters()["bad_tags"] == 1


@pytest.mark.parametrize("chunk", [5, 10_000_000])
def test_the_precoder_aims_each_element_at_its_subcarrier_and_leaves_the_guards_empty(rng, chunk):
    band, responses, delays = op.Band(16, 120e3, 4, 12), ref.noise(rng, (2, 3)), np.array([0, 2.5])
    forecast = {"frame": 0, "horizon": 1.0, "errors": np.zeros(4), "gains": np.ones(2)}
    forecast |= {"rates": np.zeros(2), "dopplers": np.zeros(2), "delays": delays}
    forecast |= {"responses": responses.ravel()}
    precoder, symbols = op.precoder(3, 32, references=2, band=band), ref.phases(rng, 60)
    message = pmt.to_pmt(design(np.ones((3, 5)), channel=responses.sum(axis=0)))
    forecasts = pmt.make_vector(1, pmt.to_pmt(forecast))
    post(precoder, "pilots", pmt.dict_add(message, pmt.intern("forecasts"), forecasts))
    chain = precoder, op.pilot_inserter(3, 32), op.subcarrier_mapper(band, 3)
    sent = through(symbols, [], *chain, vlen=3, chunk=chunk)[0][: 3 * 96].reshape(3, 32, 3)
    occupied = band.pilot_elements(24)
    data = np.setdiff1d(occupied, band.pilot_elements(5))[2:]
    h = (np.exp(-2j * np.pi * np.outer(np.arange(-8, 8) / 16, delays)) @ responses)[data % 16]
    heard = np.sum(sent[:, data] * h, axis=-1) / np.linalg.norm(h, axis=-1)
    np.testing.assert_allclose(heard.ravel(), symbols[:51], atol=1e-5)
    assert not np.delete(sent, occupied, axis=1).any()


def test_a_precoder_refuses_a_frame_of_no_whole_symbols():
    with pytest.raises(ValueError, match="multiple of the 16 subcarriers"):
        op.precoder(4, 100, band=BAND)


def test_the_simulator_equals_delayed_samples_between_stock_ffts(rng):
    azimuths, gains, samples = np.array([-0.4, 0.5]), np.array([0.8, 0.6j]), [1, 4]
    elements, tags = ref.noise(rng, (96, 3)), [frame(0, 0, 4, 48), frame(48, 1, 4, 48)]
    sent, sink = through(elements, tags, op.ofdm_modulator(BAND, 3), vlen=3)
    assert [at for at, _ in tags_of(sink, "frame")] == [0, 60]
    waves = sent.reshape(-1, 3) @ (ref.steering(azimuths, 3) * gains)
    received = sum(np.roll(wave, late) for wave, late in zip(waves.T, samples, strict=True))
    found, sink = through(received, [frame(60, 1, 4, 48)], op.ofdm_demodulator(BAND))
    assert [at for at, _ in tags_of(sink, "frame")] == [48]

    delays = np.array(samples) / BAND.sample_rate
    air = op.channel_simulator(op.ULA(3), azimuths, gains, np.inf, band=BAND, delays=delays)
    assert np.allclose(through(elements, tags, air)[0], found, atol=1e-5)


@pytest.mark.parametrize("chunk", [3, 10_000_000])
@pytest.mark.parametrize(("size", "prefix", "antennas"), [(16, 4, 1), (9, 1, 3), (1030, 71, 19)])
def test_ofdm_symbols_are_numpys_in_any_chunks(rng, size, prefix, antennas, chunk):
    band, elements = op.Band(size, 1e3, prefix), ref.noise(rng, (5, size, antennas))
    waves = np.fft.ifft(np.fft.ifftshift(elements, axes=1), axis=1, norm="ortho")
    waves = np.concatenate([waves[:, -prefix:], waves], axis=1).reshape(-1, antennas)
    given, tags = elements.reshape(-1, antennas), [tag(3 * size - 1, "mine", 1)]
    sent, sink = through(given, tags, op.ofdm_modulator(band, antennas), vlen=antennas, chunk=chunk)
    assert np.allclose(sent, waves.ravel(), atol=1e-5)
    assert tags_of(sink, "mine") == [(2 * (size + prefix), 1)]
    back = through(waves[:-1, 0], [], op.ofdm_demodulator(band), chunk=chunk)[0]
    assert np.allclose(back, given[: 4 * size, 0], atol=1e-5)


def test_designer_and_estimator_meet_the_bound_in_a_flowgraph():
    array, band, azimuths = op.ULA(64), op.Band(256, 120e3), np.radians([-35, -10, 12, 40])
    paths = {"doppler_hz": [300, -200, 90, 50], "delays": [0, 1e-7, 3.3e-7, 5e-7]}
    air = op.channel_simulator(array, azimuths, snr_db=30, band=band, **paths)
    designer = op.pilot_designer(array, azimuths=azimuths + 0.004, band=band)
    inserter, extractor = op.pilot_inserter(64, 512, frames=150), op.pilot_extractor()
    estimator, probe = op.channel_estimator(array, band=band), op.error_probe(array, band=band)
    graph = gr.top_block()
    graph.connect(blocks.null_source(512), designer, inserter, op.subcarrier_mapper(band, 64), air)
    graph.connect(air, op.subcarrier_mapper(band, 1, "unmap"), extractor)
    graph.msg_connect(inserter, "sent", estimator, "sent")
    graph.msg_connect(extractor, "feedback", estimator, "feedback")
    graph.msg_connect(estimator, "estimate", probe, "estimate")
    graph.msg_connect(air, "truth", probe, "truth")
    estimates = Collector(graph, estimator, "estimate")
    graph.run()
    assert probe.counters()["joined"] == 150
    assert probe.nmse_db() == pytest.approx(probe.crb_db(), abs=0.6)
    assert estimates.messages()[0]["delays"] == pytest.approx(paths["delays"], abs=2e-9)


def test_replay_builds_the_band_from_stored_paths(tmp_path):
    stored = {
        "path_gain": [[2j, 0]],
        "path_azimuth_rad": [[np.pi / 6, 0]],
        "path_delay_s": [[1e-6, 0]],
    }
    stored = {key: np.array(value * 2) for key, value in stored.items()}
    stored["path_delay_s"][1, 0] += 1 / BAND.sample_rate
    np.savez(tmp_path / "walk.npz", h=np.ones((2, 2)), **stored)
    air = op.channel_replay(tmp_path / "walk.npz", np.inf, band=BAND)
    seen = through(np.tile([0, 1], (32, 1)), [frame(0, 0, 1, 16), frame(16, 1, 1, 16)], air)[0]
    turn = np.exp(-2j * np.pi * (np.arange(16) - 8) / 16)
    assert np.allclose(seen, -(0.5**0.5) * np.concatenate([np.ones(16), turn]), atol=1e-6)


def tracked_on_an_eighth(command, path, frames=150):
    """The budget is two elements under an eighth, which leaves room for the soundings."""
    budget = usual_budget(64, with_guards(StoredPaths(path).band(256, 120e3))) - 2
    arguments = ["--subcarriers", 256, "--subcarrier-spacing-hz", 120e3, "--json"]
    arguments += ["--pilot-budget", budget]
    result = json.loads(command("track", path, *arguments).stdout)
    assert result["frames"] == frames
    assert result["mean_pilots"] <= result["least_squares_pilots"] / 8
    assert result["least_squares_nmse_db"] < -9.5
    return result["nmse_db"], result["least_squares_nmse_db"]


def test_tracking_beats_the_classical_scheme_by_17_db_on_a_few_moving_paths(command, tmp_path, rng):
    frames = np.arange(150)[:, None]
    gains = [0.8, 0.4, 0.3, 0.2, 0.1] * ref.phases(rng, (150, 5))
    azimuths = np.radians([-35, -10, 12, 14, 40] + frames * [0.02, -0.03, 0.01, 0.02, -0.01])
    delays = 1e-9 * ([0, 100, 330, 60, 500] + frames * [0.1, 0.2, -0.1, 0, 0.1])
    h = [ref.steering(each) @ gain for each, gain in zip(azimuths, gains, strict=True)]
    paths = {"path_gain": gains, "path_azimuth_rad": azimuths, "path_delay_s": delays}
    np.savez(tmp_path / "walk.npz", h=h, **paths)
    tracked, classical = tracked_on_an_eighth(command, tmp_path / "walk.npz")
    print(f"{tracked:.1f} dB against {classical:.1f} dB")
    assert tracked < classical - 17


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "manual_db"),
    [
        ("canyon_corner_28ghz", -26.8),
        ("etoile_los_3p5ghz", -28.3),
        ("florence_nlos_3p5ghz", -19.8),
        ("munich_los_28ghz", -23.7),
    ],
)
def test_the_ray_traced_walks_reach_the_manuals_figures(command, outside_channel, name, manual_db):
    tracked, _ = tracked_on_an_eighth(command, outside_channel(f"sionna_{name}"), 800)
    assert tracked < manual_db + 0.7


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--subcarriers", 256], "has no path_gain"),
        (["--subcarriers", 256, op.files.ROOM_MOTION], "has no path_gain"),
        (["--subcarrier-spacing-hz", 15e3], "need --subcarriers"),
    ],
)
def test_a_refusal_names_its_cause(command, arguments, cause):
    done = command("track", op.files.DEMO_WALK, *arguments, status=2)
    assert cause in done.stderr
