# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels as simulators and testbeds save them: more axes, containers, NetCDF, polar columns."""

import json

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from gnuradio.optipilot.cli.options import Finite, Hertz
from gnuradio.optipilot.files import load_azimuths, load_calibration, load_channels, load_positions

RNG = np.random.default_rng(5)
H = RNG.normal(size=(12, 8)) + 1j * RNG.normal(size=(12, 8))
OTHER = RNG.normal(size=(12, 8)) + 0j


def assert_clean(path, expected=H, **layout):
    channels = load_channels(path, **layout)
    read = channels.read(0, channels.frames) * np.sqrt(channels.mean_energy)
    np.testing.assert_allclose(read, expected, atol=1e-5)


SIONNA = np.stack([OTHER, H, OTHER], -1)[:, None, None, None, :, None, :]
LAYOUTS = {
    "sionna": (SIONNA, "frame,0,0,0,antenna,0,1"),
    "only the longer axes": (SIONNA, "frames, antennas, subcarrier=1"),
    "quadriga's paths": (np.stack([H.T - OTHER.T, OTHER.T], 1)[None], "0,antenna,sum,frame"),
    "users first": (np.stack([OTHER, H]), "user=-1,frame,antenna"),
    "parts first": (np.stack([H.real, H.imag]), "parts,frame,antenna"),
    "batches of a planar array": (H.reshape(3, 4, 2, 4), "frame,frame,antenna,antenna"),
    "column order": (np.asfortranarray(np.stack([H, OTHER], 1)), "frame,0,antenna"),
}


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat"])
@pytest.mark.parametrize(("values", "axes"), LAYOUTS.values(), ids=LAYOUTS)
def test_axes_choose_the_channel(tmp_path, values, axes, suffix):
    path = tmp_path / f"h{suffix}"
    {
        ".npy": lambda: np.save(path, values),
        ".npz": lambda: np.savez(path, h=values),
        ".mat": lambda: scipy.io.savemat(path, {"h": values}),
    }[suffix]()
    assert_clean(path, axes=axes)


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        (None, r"shape \(12, 1, 1, 1, 8, 1, 3\).*--axes \?,0,0,0,\?,0,\? with"),
        ("frame,antenna", "has 2 words"),
        ("frame,antenna,3", "index 3 of axis 6"),
        ("frame,antenna,subcarrier", "as in subcarrier=0"),
        ("frame,antenna,parts", "2 reals"),
        ("frame,0,0", "no antenna axis"),
    ],
)
def test_a_refusal_shows_the_shape_and_the_flag(tmp_path, axes, cause):
    np.save(tmp_path / "h.npy", SIONNA)
    with pytest.raises(ValueError, match=cause):
        load_channels(tmp_path / "h.npy", axes=axes)


def cell(*entries):
    made = np.empty((1, len(entries)), object)
    for k, entry in enumerate(entries):
        made[0, k] = entry
    return made


CONTAINERS = {
    "struct": ({"run": {"note": "walk", "t": np.arange(12.0), "H": H, "none": []}}, None),
    "nested": ({"a": {"b": {"first": OTHER, "csi": H}}}, "a.b.csi"),
    "beside a struct": ({"csi": H, "setup": {"gains": OTHER}}, None),
    "beside a struct's usual name": ({"pilots": OTHER, "run": {"h": H}}, None),
    "cell of frames": ({"c": cell(*H)}, None),
    "cell of unlike things": ({"c": cell("walk", OTHER[:2], H)}, "c{3}"),
    "struct array": ({"s": np.array([(row, 1.0) for row in H], [("h", "O"), ("t", "O")])}, None),
    "sparse": ({"h": scipy.sparse.csc_matrix(H)}, None),
}


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(("saved", "variable"), CONTAINERS.values(), ids=CONTAINERS)
def test_matlab_containers(tmp_path, saved, variable, packed):
    scipy.io.savemat(tmp_path / "h.mat", saved, do_compression=packed)
    assert_clean(tmp_path / "h.mat", variable=variable)


def test_damaged_containers_are_read_or_refused(tmp_path):
    path, rng, refused = tmp_path / "h.mat", np.random.default_rng(1), 0
    scipy.io.savemat(path, {"s": {"c": cell(*H[:3]), "m": scipy.sparse.csc_matrix(H.real > 1.5)}})
    whole = path.read_bytes()
    for _ in range(400):
        damaged = bytearray(whole)
        damaged[rng.integers(128, len(whole))] = rng.choice([0, 1, 127, 255])
        path.write_bytes(damaged)
        for variable in ("s/c", "s/m"):
            try:
                load_channels(path, variable=variable, antenna_axis=-1)
            except ValueError as error:
                refused += 1
                assert "h.mat" in str(error)
    assert 0 < refused < 800


def matlab_pairs(values):
    return np.ascontiguousarray(values).view([("real", float), ("imag", float)])


def test_cells_and_sparse_matrices_of_matlab_7_3(tmp_path):
    thin = scipy.sparse.csc_matrix(H * (H.real > 0))
    with h5py.File(tmp_path / "h.mat", "w") as file:
        rows = [
            file.create_dataset(f"#refs#/{k}", data=matlab_pairs(row[:, None])).ref
            for k, row in enumerate(H)
        ]
        file.create_dataset("c", data=np.array(rows)[:, None], dtype=h5py.ref_dtype)
        group = file.create_group("m")
        group.attrs["MATLAB_sparse"] = 12
        group.update(data=matlab_pairs(thin.data), ir=thin.indices, jc=thin.indptr)
    assert_clean(tmp_path / "h.mat", variable="c")
    assert_clean(tmp_path / "h.mat", thin.toarray(), variable="m")


def netcdf(path, axes, **variables):
    """As the NetCDF 4 library lays a file out: each dimension is a scale that was never written."""
    with h5py.File(path, "w") as file:
        for key, (values, attributes) in variables.items():
            file[key] = values
            file[key].attrs.update(attributes)
            for k, axis in enumerate(axes):
                if axis not in file:
                    file.create_dataset(axis, values.shape[k : k + 1], "f4").make_scale(
                        "This is a netCDF dimension but not a netCDF variable.         8"
                    )
                file[key].dims[k].attach_scale(file[axis])
    return path


def test_netcdf_names_its_axes_and_packs_its_values(tmp_path):
    parts = np.round(np.stack([H.real.T, H.imag.T], -1) * 1e6).astype("i4")
    path = netcdf(tmp_path / "a.nc", ["antenna", "time", "ri"], csi=(parts, {"scale_factor": 1e-6}))
    assert_clean(path)
    compound = H.view([("re", float), ("im", float)])
    assert_clean(netcdf(tmp_path / "b.nc", ["time", "ant"], csi=(compound, {})))
    netcdf(path, ["antenna", "time", "ri"], csi=(parts, {"_FillValue": parts[2, 3, 0]}))
    with pytest.raises(ValueError, match="frame 3, antenna 2"):
        load_channels(path)
    with pytest.raises(ValueError, match=r"axes \(time, subcarrier\).*--axes"):
        load_channels(netcdf(path, ["time", "subcarrier"], csi=(compound, {})))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", "polar-rad"),
        ("", "polar-deg"),
        ("modulus{0},phase{0}_rad", None),
        ("abs{0},arg{0}", "polar-rad"),
    ],
)
def test_modulus_and_phase(tmp_path, header, columns):
    values = np.stack([abs(H), np.angle(H, deg=columns == "polar-deg")], -1).reshape(12, -1)
    names = header and ",".join(map(header.format, range(8)))
    np.savetxt(tmp_path / "h.csv", values, delimiter=",", header=names, comments="")
    assert_clean(tmp_path / "h.csv", columns=columns)


def test_a_capture_that_counts_from_the_radios_start(tmp_path):
    H.astype(np.complex64).tofile(tmp_path / "h.sigmf-data")
    top = {"core:datatype": "cf32_le", "core:num_channels": 8}
    meta = {"global": top, "captures": [{"core:sample_start": 5000}]}
    (tmp_path / "h.sigmf-meta").write_text(json.dumps(meta))
    assert_clean(tmp_path / "h.sigmf-meta")


@pytest.mark.parametrize("key", ["channel", "Ch", "channel_index", "index"])
def test_a_calibration_in_any_order(tmp_path, key):
    rows = "".join(f"{k},{H[0, k].real},{H[0, k].imag}\n" for k in (2, 0, 3, 1))
    (tmp_path / "gains.csv").write_text(f"{key},real,imag\n{rows}")
    np.testing.assert_allclose(load_calibration(tmp_path / "gains.csv").gains, H[0, :4])


def test_subcarriers_are_not_taken_for_antennas(tmp_path):
    names = ",".join(f"subcarrier_{k}_{part}" for k in range(8) for part in ("re", "im"))
    np.savetxt(tmp_path / "h.csv", H.view(float), delimiter=",", header=names, comments="")
    with pytest.raises(ValueError, match="subcarrier.*--antenna-axis 1"):
        load_channels(tmp_path / "h.csv")
    assert_clean(tmp_path / "h.csv", antenna_axis=1)


def test_a_comma_in_one_number_is_noted(capsys):
    assert Finite(0, 99).convert("10,20", None, None) == 10.2
    assert "read as one number, 10.2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "value"),
    [("1M", 1e6), ("2.45G", 2.45e9), ("2,45 GHz", 2.45e9), ("250kS/s", 25e4), ("-1e3", -1e3)],
)
def test_rates_and_frequencies_take_prefixes(text, value):
    assert Hertz(-1e12, 1e12).convert(text, None, None) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,height\n0,0,0\n0,1,1\n", "'height', and not all of x, y and z"),
        ("x (millimeters),y,z\n0,0,0\n0,1,1\n", "expected wavelengths"),
        ("0.0,0.5\n0.5,0.5\n1.0,0.5\n", "2 antennas or 3"),
    ],
)
def test_positions_that_could_be_misread_are_refused(tmp_path, text, cause):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        load_positions(tmp_path / "p.csv")


@pytest.mark.parametrize("header", ["", "n,x in wavelengths,y,z\n"])
def test_three_numbered_positions(tmp_path, header):
    (tmp_path / "p.csv").write_text(f"{header}0,0,-0.5,0\n1,0,0.0,0\n2,0,0.5,0\n")
    assert load_positions(tmp_path / "p.csv").positions[:, 1].tolist() == [-0.5, 0, 0.5]


@pytest.mark.parametrize("numbers", [np.arange(12), np.full(12, 36)])
@pytest.mark.parametrize("key", ["channel", "rx"])
def test_a_channel_column_beside_all_antennas_is_no_antenna(tmp_path, key, numbers):
    names = ",".join([key, *(f"re{k},im{k}" for k in range(8))])
    rows = np.c_[numbers, H.view(float)]
    np.savetxt(tmp_path / "h.csv", rows, delimiter=",", header=names, comments="")
    assert_clean(tmp_path / "h.csv")
    with pytest.raises(ValueError, match="is text; leave out --axes"):
        load_channels(tmp_path / "h.csv", axes="frame,antenna")


def test_a_flag_gives_the_unit_and_the_header_the_rest(tmp_path):
    rows = [(*at, 12, abs(h), np.angle(h, deg=True)) for at, h in np.ndenumerate(H)]
    names = "frame,antenna,subcarrier,mag,phase"
    np.savetxt(tmp_path / "h.csv", rows, delimiter=",", header=names, comments="")
    assert_clean(tmp_path / "h.csv", columns="polar-deg")
    np.save(tmp_path / "h.npy", np.stack([abs(H), np.angle(H)], -1))
    assert_clean(tmp_path / "h.npy", columns="polar-rad")


def test_a_field_does_not_displace_an_array_beside_its_struct(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"csi": H.real, "setup": {"w": H}})
    assert_clean(tmp_path / "h.mat", H.real)
    scipy.io.savemat(tmp_path / "a.mat", {"az": 10.0, "setup": {"snr": [5, 10, 20]}})
    np.testing.assert_allclose(load_azimuths(tmp_path / "a.mat"), np.radians([10]))


def test_a_cell_keeps_its_axes(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"c": np.r_[cell(*OTHER), cell(*H)]})
    assert_clean(tmp_path / "h.mat", axes="user=1,frame,antenna")


def test_netcdf_integers_that_were_never_written_are_missing(tmp_path):
    values = np.ones((12, 8), "i2")
    values[5, 1] = -32767
    with pytest.raises(ValueError, match="frame 5, antenna 1"):
        load_channels(netcdf(tmp_path / "a.nc", ["time", "antenna"], csi=(values, {})))
