# SPDX-License-Identifier: GPL-3.0-or-later
"""Damaged files, false sizes, limits and outputs."""

import io
import os
import pickle
import struct
import sys
import tracemalloc
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
import saved_forms as save
from gnuradio.optipilot.files import load_azimuths, load_calibration, load_channels
from gnuradio.optipilot.files.output import replacing

H = np.random.default_rng(1).normal(size=(10, 8)).view(complex)


@contextmanager
def allocating_at_most(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


def npy_header(shape):
    file = io.BytesIO()
    described = {"descr": "<c8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, described)
    return file.getvalue()


def sparse_npy(path, frames, antennas):
    path.write_bytes(npy_header((frames, antennas)) + np.complex64(1j).tobytes())
    os.truncate(path, path.stat().st_size + 8 * (frames * antennas - 1))


def zipped(path, shape, megabytes):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("h.npy", npy_header(shape) + bytes(megabytes << 20))


def patched_mat(path, old, new):
    save.mat(path, h=H)
    head, _, tail = path.read_bytes().rpartition(struct.pack("<II", *old))
    path.write_bytes(head + struct.pack("<II", *new) + tail)


def unwritten_hdf5(path, **options):
    with pytest.importorskip("h5py").File(path, "w") as file:
        file.create_dataset("h", (10**6, 64), "c8", **options)


FAR = [{"core:sample_start": 0, "core:sample_count": 10**12}]


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda p: p.write_bytes(npy_header((10**6, 64)) + bytes(80)), "states shape"),
        (lambda p: p.write_bytes(npy_header((1, 4)) + bytes(80)), "states shape"),
        (lambda p: p.write_bytes(b"\x93NUMPY\x02\x00\xff\xff\xff\xff"), "states a header"),
        (lambda p: zipped(p, (10**6, 64), 1), "states shape"),
        (lambda p: zipped(p, (65 << 11, 64), 65), "states 68,157,568 bytes and stores"),
        (lambda p: patched_mat(p, (10, 4), (10**7, 4)), "states shape"),
        (lambda p: patched_mat(p, (9, 320), (9, 2**31)), "states shape"),
        (lambda p: patched_mat(p, (9, 320), (99, 320)), "states shape"),
        (unwritten_hdf5, "not all of them were written"),
        (lambda p: unwritten_hdf5(p, chunks=(64, 64)), "not all of them were written"),
        (lambda p: save.sigmf_archive(p, H, datatype="cf64_le", annotations=FAR), "describes"),
        (lambda p: save.sigmf_archive(p, H, channels=10**9), "not a whole number"),
        (lambda p: save.sigmf_archive(p, H.astype("c8"), channels=4, sha512="0"), "sha512"),
        (lambda p: sparse_npy(p, 5000, 4097), "the limit is 4096"),
        (lambda p: sparse_npy(p, 10**8 + 1, 1), "the limit is 100,000,000"),
        (lambda p: np.random.default_rng(1).normal(size=999).tofile(p), "no sense as complex64"),
        (lambda p: p.write_text("1j,2j,3j\n1j,2j\n1j,2j,3j\n"), "line 2"),
        (lambda p: p.write_text("1j,x,3j\n1j,2j,3j\n"), "line 1 .* 'x'"),
        (lambda p: p.write_text("1,000;2.5\n3;4\n"), "thousands"),
        (lambda p: p.write_text("h0,h1,h2\n1j,2j,\n1j,3j,\n"), "names 3 columns"),
        (lambda p: p.touch(), "empty"),
        (lambda p: p.mkdir(), "folder"),
        (os.mkfifo, "not a regular file"),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_allocated(write, cause, tmp_path):
    write(tmp_path / "h")
    with allocating_at_most(2), pytest.raises(ValueError, match=cause):
        load_channels(tmp_path / "h")


class MakesFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize("load", [load_channels, load_azimuths, load_calibration])
@pytest.mark.parametrize(
    "write", [save.npy, lambda p, v: save.npz(p, h=v), lambda p, v: p.write_bytes(pickle.dumps(v))]
)
def test_a_pickle_is_never_loaded(load, write, tmp_path):
    write(tmp_path / "h", np.array([MakesFolder(tmp_path / "ran")]))
    with pytest.raises(ValueError, match="pickled"):
        load(tmp_path / "h")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "write",
    [
        lambda p: save.npy(p, H),
        lambda p: save.npz(p, np.savez_compressed, h=H),
        lambda p: save.mat(p, h=H),
        lambda p: save.mat(p, {"do_compression": True}, h=H),
        lambda p: save.mat(p, {"format": "4"}, h=H),
        lambda p: p.write_text("frame,re0,im0\n" + save.numbered("1.5,2\n" * 4)),
    ],
)
def test_damage_anywhere_gives_finite_values_or_a_value_error(write, rng, tmp_path):
    write(path := tmp_path / "h.mat")
    clean = np.fromfile(path, np.uint8)
    for _ in range(60):
        damaged = clean[: rng.choice([len(clean), rng.integers(1, len(clean))])].copy()
        damaged[rng.integers(min(len(damaged), 200), size=2)] = rng.integers(256, size=2)
        damaged.tofile(path)
        with suppress(ValueError):
            assert np.isfinite(load_channels(path).read(0, 10)).all()


def test_without_h5py_the_message_says_what_to_install(monkeypatch, tmp_path):
    save.mat73(tmp_path / "h.mat", h=H)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="install python3-h5py"):
        load_channels(tmp_path / "h.mat")


def test_a_million_frames_are_neither_loaded_nor_mapped(tmp_path):
    sparse_npy(tmp_path / "long.npy", 10**6, 8)
    with allocating_at_most(8):
        channels = load_channels(tmp_path / "long.npy")
    assert channels.read(0, 1)[0, 0] == pytest.approx(1000j)
    assert "long.npy" not in Path("/proc/self/maps").read_text()


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / ("x" * 250)).write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_an_output_never_replaces_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="pipe"), replacing(tmp_path / "pipe"):
        pass


@pytest.mark.parametrize(
    "arguments",
    ["track h --antennas=4097", "design --azimuths-deg=0:64:1", "figures --draws=10001"],
)
def test_an_option_beyond_its_limit_is_refused(arguments, command, tmp_path):
    refusal = command(*arguments.split(), status=2).stderr
    assert any(limit in refusal for limit in ("4096", "64", "10000"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(("row", "column"), [(0, 6), (3, 6), (9, 7), (3, 2)])
def test_empty_cells_are_named_wherever_they_are(separator, row, column, tmp_path):
    cells = [[f"{value:.3f}" for value in each] for each in H.view(float)]
    cells[row][column : column + 2] = [""] * len(cells[row][column : column + 2])
    header = [f"{part}{k}" for k in range(4) for part in ("re", "im")]
    (tmp_path / "h.csv").write_text("\n".join(map(separator.join, [header, *cells])))
    with pytest.raises(ValueError, match=f"line {row + 2} .* empty cell in column {column + 1}"):
        load_channels(tmp_path / "h.csv")


@pytest.mark.parametrize("variable", ["packets", None])
@pytest.mark.parametrize(
    ("odd", "cause"), [(H[:2], r"has shape \(2, 4\)"), ("lost", "has no numbers")]
)
def test_the_entry_of_a_cell_that_differs_is_named(variable, odd, cause, tmp_path):
    packets = np.empty((20, 1), object)
    for k in range(20):
        packets[k, 0] = odd if k == 14 else H[:1]
    save.mat(tmp_path / "log.mat", packets=packets)
    with pytest.raises(ValueError, match=rf"differ: packets\{{15\}} {cause}, .* \(1, 4\)"):
        load_channels(tmp_path / "log.mat", variable=variable)


def test_a_struct_that_is_named_lists_its_fields(tmp_path):
    save.mat(tmp_path / "log.mat", run={"up": H, "down": H})
    with pytest.raises(ValueError, match=r"is a struct .* run/up .* run/down"):
        load_channels(tmp_path / "log.mat", variable="run")
