# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels, positions and paths of cross-polarised arrays."""

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, CrossPolarization, load_channels, load_positions
from gnuradio.optipilot.files.walks import StoredPaths, WidebandChannels
from gnuradio.optipilot.studies.plane_waves import has_mixed_polarizations

LINE, PANEL = op.ULA(16, polarizations=2), op.UPA(2, 4, polarizations=2)


@pytest.fixture(scope="module")
def halves():
    """Shape (frames, polarisation, position)."""
    return load_channels(CANYON_MOTION, array=LINE).read(0, 20).reshape(20, 2, 16)


FORMS = {
    "halves": (lambda h: h.reshape(20, 32), {"polarizations": 2}),
    "an axis before": (lambda h: h, {"polarizations": 2}),
    "an axis behind": (lambda h: h.swapaxes(1, 2), {"array": LINE}),
    "interleaved": (lambda h: h.swapaxes(1, 2).reshape(20, 32), {"interleaved": True}),
    "named axes": (lambda h: h.transpose(1, 2, 0), {"axes": "polarisation,antenna,frame"}),
    "QuaDRiGa": (
        lambda h: np.stack([h.swapaxes(1, 2).reshape(20, 32).T] * 3, axis=1)[None],
        {"axes": "0,antenna,sum,frame", "interleaved": True},
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_channels_are_read_in_any_order(name, halves, tmp_path):
    arranged, layout = FORMS[name]
    np.save(tmp_path / "h.npy", arranged(halves))
    found = load_channels(tmp_path / "h.npy", **layout)
    expected = halves.reshape(20, 32) / np.sqrt(ref.energy(halves) / 20)
    np.testing.assert_allclose(found.read(0, 20), expected, atol=1e-6)
    assert repr(found.array) == repr(LINE) and not has_mixed_polarizations(found)


def test_the_wrong_order_is_noticed_either_way(halves):
    interleaved = halves.swapaxes(1, 2).reshape(20, 32)
    assert has_mixed_polarizations(load_channels(interleaved, polarizations=2))
    assert has_mixed_polarizations(load_channels(halves.reshape(20, 32), interleaved=True))


def test_fewer_antennas_are_the_first_of_each_polarization(halves):
    fewer = load_channels(halves, polarizations=2).first_antennas(8)
    assert ref.scaled_error_db(fewer.read(0, 1)[0], halves[0, :, :4].ravel()) < -60
    assert repr(fewer.array) == "ULA(4, spacing=0.5, polarizations=2)"


@pytest.mark.parametrize(
    ("shape", "layout", "cause"),
    [
        ((32, 2, 120), {"polarizations": 2}, "--axes"),
        ((9, 8), {"polarization": 2}, "Their number is"),
        ((9, 7), {"polarizations": 2}, "an even number"),
        ((9, 8), {"polarizations": 1, "interleaved": True}, "need two polarisations"),
        ((9, 3, 8), {"axes": "frame,polarization,antenna"}, "one axis of 2"),
        ((9, 2, 8), {"axes": "frame,polarization,antenna", "interleaved": True}, "leave out"),
        ((9, 32), {"array": LINE, "polarizations": 1}, "the array has 2"),
    ],
)
def test_a_contradiction_is_refused(shape, layout, cause):
    with pytest.raises(ValueError, match=cause):
        load_channels(np.ones(shape, complex), **layout)


@pytest.mark.parametrize("order", [np.arange(16), np.arange(16) // 2])
def test_a_file_that_lists_each_position_twice_has_two_polarizations(order, tmp_path):
    np.savetxt(tmp_path / "p.csv", PANEL.positions[order], delimiter=",", header="x,y,z")
    np.testing.assert_allclose(load_positions(tmp_path / "p.csv").positions, PANEL.positions)
    with pytest.raises(ValueError, match="coincide"):
        load_positions(tmp_path / "p.csv", polarizations=1)


@pytest.mark.parametrize(("slant_deg", "ratio_db"), [(45, 8), (-45, 8), (45, 20)])
def test_an_aligned_antenna_hears_the_cross_polar_ratio(slant_deg, ratio_db):
    model = CrossPolarization(ratio_db, np.radians(slant_deg))
    powers = abs(model.jones_vectors(np.arange(50)[None])[0]) ** 2
    np.testing.assert_allclose(ref.db(powers[:, 0] / powers[:, 1]), ratio_db * slant_deg / 45)
    np.testing.assert_allclose(powers.sum(axis=1), 1)


def test_a_turning_antenna_passes_from_one_half_to_the_other():
    model = CrossPolarization(np.inf, np.radians(45), np.radians(-1))
    rows = load_channels(CANYON_MOTION, array=LINE, polarization=model).read(0, 91)
    assert ref.energy(rows[0, 16:]) + ref.energy(rows[90, :16]) < 1e-12


def test_a_path_keeps_its_polarization_when_it_drops_out_or_the_file_sorts_it_anew(rng, tmp_path):
    with np.load(CANYON_MOTION) as whole:
        paths = {key: whole[key][:60, :6] for key in whole if key.startswith("path_")}
    paths["path_gain"][20:25, 1:3] = 0
    order = np.vstack([np.arange(6), np.argsort(rng.random((59, 6)))])
    np.savez(tmp_path / "a.npz", **paths)
    np.savez(tmp_path / "b.npz", **{k: np.take_along_axis(v, order, 1) for k, v in paths.items()})
    a, b = (load_channels(tmp_path / name, array=LINE).read(0, 60) for name in ("a.npz", "b.npz"))
    np.testing.assert_allclose(a, b, atol=1e-6)
    band = WidebandChannels(StoredPaths(tmp_path / "b.npz"), op.Band(16, 1e3), LINE)
    assert ref.scaled_error_db(band.at(59)[8], a[59]) < -60
