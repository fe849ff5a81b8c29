# SPDX-License-Identifier: GPL-3.0-or-later
"""Writers of the files that people save, independent of the readers."""

import json
import tarfile

import numpy as np
import pytest
import scipy.io

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def npy(path, values):
    with path.open("wb") as file:
        np.save(file, values)


def npz(path, save=np.savez, **arrays):
    with path.open("wb") as file:
        save(file, **arrays)


def mat(path, options=None, **arrays):
    with path.open("wb") as file:
        scipy.io.savemat(file, arrays, **(options or {}))


def mat73(path, **arrays):
    """As MATLAB lays it out: a text block first, arrays transposed, complex as a compound."""
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            turned = np.ascontiguousarray(np.atleast_2d(values).T)
            if np.iscomplexobj(turned):
                turned = turned.astype(complex).view([("real", "<f8"), ("imag", "<f8")])
            stored = file.create_dataset(name, data=turned, compression="gzip")
            stored.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def sigmf(path, samples, datatype="cf32_le", channels=None, annotations=(), **more):
    top = {"core:datatype": datatype, "core:version": "1.0.0"}
    more |= {"num_channels": channels} if channels else {}
    top |= {f"core:{key}": value for key, value in more.items()}
    whole = {"global": top, "captures": [{"core:sample_start": 0}], "annotations": annotations}
    path.with_suffix(".sigmf-meta").write_text(json.dumps(whole))
    samples.tofile(path.with_suffix(".sigmf-data"))


def sigmf_archive(path, samples, **more):
    sigmf(path, samples, **more)
    with tarfile.open(path, "w") as archive:
        for suffix in (".sigmf-meta", ".sigmf-data"):
            archive.add(path.with_suffix(suffix), f"walk/walk{suffix}")
            path.with_suffix(suffix).unlink()


def pairs(values):
    return np.ascontiguousarray(values, complex).view(float)


def lines(rows, cell="{0.real}{0.imag:+}j", between=","):
    return "".join(between.join(cell.format(value) for value in row) + "\n" for row in rows)


def numbered(text, label=str):
    return "".join(f"{label(k)},{line}\n" for k, line in enumerate(text.splitlines()))
