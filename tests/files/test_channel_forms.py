# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way of saving channels gives the clean file's result, or a question with its flag."""

import json

import numpy as np
import pytest
import saved_forms as save
from gnuradio.optipilot.files import array_names, load_array, load_channels
from saved_forms import lines, numbered, pairs

# Halves, which every number type and spelling below holds exactly.
H = (np.random.default_rng(1).integers(-100, 100, (10, 8)) + 0.5).view(complex)
TIMES = 0.25 * np.arange(10)
CSV = lines(H)
PAIRS, HALVES = lines(pairs(H), "{}"), lines(np.hstack([H.real, H.imag]), "{}")
PAIR_NAMES = ",".join(f"re{n},im{n}" for n in range(4)) + "\n"
LONG = [f"{k},{n},{z.real},{z.imag}\n" for (k, n), z in np.ndenumerate(H)]
POLAR = np.stack([20 * np.log10(abs(H)), np.angle(H, deg=True)], -1).reshape(10, 8)


def assert_clean(channels, h=H):
    expected = h / np.sqrt(np.sum(abs(h) ** 2) / len(h))
    assert (channels.frames, channels.antennas) == h.shape
    np.testing.assert_allclose(channels.read(0, len(h)), expected, atol=1e-6)
    np.testing.assert_allclose(channels.read(3, 2), expected[3:5], atol=1e-6)


BINARY = {
    "plain.npy": lambda p: save.npy(p, H),
    "big-endian.npy": lambda p: save.npy(p, H.astype(">c8")),
    "column-order.npy": lambda p: save.npy(p, np.asfortranarray(H)),
    "singletons.npy": lambda p: save.npy(p, np.asfortranarray(H[None, :, None])),
    "parts-last.npy": lambda p: save.npy(p, pairs(H).reshape(10, 4, 2)),
    "parts-last-column-order.npy": lambda p: save.npy(
        p, np.asfortranarray(pairs(H).reshape(10, 4, 2))
    ),
    "indexed.npy": lambda p: save.npy(p, np.column_stack([np.arange(10), H])),
    "Straße é 1.NPY": lambda p: save.npy(p, H),
    "misnamed.mat": lambda p: save.npy(p, H),
    "any-key.npz": lambda p: save.npz(p, csi=H, times=TIMES, note="walk", carrier=28e9),
    "h-among-others.NPZ": lambda p: save.npz(p, np.savez_compressed, path_gain=2 + H, h=H),
    "beside-a-pickle.npz": lambda p: save.npz(p, notes=np.array({}), walk=H),
    "two-parts.npz": lambda p: save.npz(p, H_real=H.real, H_imag=H.imag),
    "v4.mat": lambda p: save.mat(p, {"format": "4"}, walk=H),
    "v6.MAT": lambda p: save.mat(p, walk=H.astype("c8"), fc=28e9, about={"by": "x"}),
    "v7.mat": lambda p: save.mat(p, {"do_compression": True}, H=H, other=H + 1),
    "v7.3.mat": lambda p: save.mat73(p, walk=H, fc=28e9),
    "pair.sigmf-meta": lambda p: save.sigmf(p, H.astype("c8"), channels=4),
    "pair.sigmf-data": lambda p: save.sigmf(p, H.astype(">c16"), "cf64_be", 4),
    "integers.sigmf-meta": lambda p: save.sigmf(p, (2 * pairs(H)).astype("<i2"), "ci16_le", 4),
    "unsigned.sigmf-meta": lambda p: save.sigmf(p, (pairs(H) + 127.5).astype("u1"), "cu8", 4),
    "archive.SigMF": lambda p: save.sigmf_archive(p, H.astype("c8"), channels=4),
}

TEXT = {
    "1+2j": CSV,
    "1+2i": CSV.replace("j", "i"),
    "(1+2j)": lines(H, " ({0.real:.6e}{0.imag:+.6e}j)", " "),
    "1 + 2i": lines(H, "{0.real}{0.imag:+}i", "   ").replace("5+", "5 + ").replace("5-", "5 - "),
    "1+-2j": lines(H, "{0.real}+{0.imag}j"),
    "(1,2)": "# name: h\n# type: complex matrix\n" + lines(H, "({0.real},{0.imag})", " "),
    "fenced": f"```csv\n{CSV}```\n",
    "tabs": CSV.replace(",", "\t"),
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CSV.replace(",", " ").replace(".", ","),
    "quoted decimal commas": lines(H, '"{0.real}{0.imag:+}j"').replace(".", ","),
    "CRLF and blank rows": "\n" + CSV.replace("\n", "\r\n\r\n,,,\r\n"),
    "trailing commas": CSV.replace("\n", ",\n"),
    "Unicode minus": CSV.replace("-", "−"),
    "title and header": "Walk 3, at 28 GHz\n\nh0,h1,h2,h3\n" + CSV,
    "sorted header": "h10,h11,h8,h9\n" + lines(H[:, [2, 3, 0, 1]]),
    "pandas": ",0,1,2,3\n" + numbered(CSV),
    "pandas without index": "0,1,2,3\n" + CSV,
    "index": numbered(CSV),
    "named dates": "time,h0,h1,h2,h3\n" + numbered(CSV, "2026-01-01 10:00:0{}".format),
    "named pairs": PAIR_NAMES + PAIRS,
    "commented header": "# " + PAIR_NAMES + PAIRS,
    "named halves": "I0,I1,I2,I3,Q0,Q1,Q2,Q3\n" + HALVES,
    "polar": ",".join(f"gain{n} (dB),phase{n} (°)" for n in range(4)) + "\n" + lines(POLAR, "{}"),
    "a row for each value": "frame,antenna,real,imag\n" + "".join(reversed(LONG)),
    "a row for each antenna": "antenna,"
    + ",".join(f"f{k}" for k in range(10))
    + "\n"
    + numbered(lines(H.T)),
}


@pytest.mark.parametrize("name", BINARY)
def test_a_binary_file_needs_no_flag(name, tmp_path):
    BINARY[name](tmp_path / name)
    assert_clean(load_channels(tmp_path / name))


@pytest.mark.parametrize("form", TEXT)
def test_a_text_file_needs_no_flag(form, tmp_path):
    (tmp_path / "h.CSV").write_bytes(TEXT[form].encode())
    assert_clean(load_channels(tmp_path / "h.CSV"))


@pytest.mark.parametrize("encoding", save.ENCODINGS)
def test_text_is_read_in_any_encoding(encoding, tmp_path):
    (tmp_path / "h.dat").write_text("Straße\n" + CSV, encoding)
    assert_clean(load_channels(tmp_path / "h.dat"))


@pytest.mark.parametrize(
    ("write", "flag", "answer"),
    [
        (lambda p: save.npz(p, true=H, guess=H + 1), "--variable", {"variable": "true"}),
        (lambda p: save.mat73(p, true=H, guess=H + 1), "--variable", {"variable": "true"}),
        (lambda p: H.astype("c8").tofile(p), "--antennas", {"antennas": 4}),
        (lambda p: save.sigmf_archive(p, H.astype("c8")), "--antennas", {"antennas": 4}),
        (lambda p: save.npy(p, H.T), "--antenna-axis", {"antenna_axis": 0}),
        (lambda p: save.npy(p, H.T.copy()), "--antenna-axis", {"antennas": 4}),
        (lambda p: p.write_text(PAIRS), "--columns", {"columns": "pairs"}),
        (lambda p: p.write_text(numbered(HALVES)), "--columns", {"columns": "halves"}),
        (
            lambda p: save.mat(p, h=np.column_stack([TIMES, H])),
            "--skip-columns",
            {"skip_columns": 1},
        ),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(write, flag, answer, tmp_path):
    write(tmp_path / "walk")
    with pytest.raises(ValueError, match=flag):
        load_channels(tmp_path / "walk")
    assert_clean(load_channels(tmp_path / "walk", **answer))


@pytest.mark.parametrize(
    "shape",
    [(800, 64), (40, 64), (64, 64), (8, 64), (1, 86), (500, 86), (1, 4096), (3, 4096), (86,)],
)
def test_an_ordinary_shape_is_frames_by_antennas(shape, tmp_path):
    save.npy(tmp_path / "h.npy", np.full(shape, 1j))
    channels = load_channels(tmp_path / "h.npy")
    assert (channels.frames, channels.antennas) == (1, *shape)[-2:]


@pytest.mark.parametrize("shape", [(64, 800), (64, 40), (64, 1024), (8, 5000), (86, 1), (2560,)])
def test_an_odd_shape_is_asked_about(shape, tmp_path):
    save.npy(tmp_path / "h.npy", np.full(shape, 1j))
    with pytest.raises(ValueError, match="--antenna"):
        load_channels(tmp_path / "h.npy")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("axis", [0, 1])
def test_pieces_join_up_in_either_order(order, axis, rng, tmp_path):
    h = rng.normal(size=(5000, 32)).view(complex)
    save.npy(tmp_path / "h.npy", np.array(h if axis else h.T, order=order))
    assert_clean(load_channels(tmp_path / "h.npy", antenna_axis=axis), h)


@pytest.mark.parametrize("write", [save.npz, save.mat, save.mat73])
def test_a_companion_array_comes_back_as_it_was_saved(write, tmp_path):
    write(tmp_path / "walk", h=H, path_gain=H[:, :3], path_delay_s=H.real)
    assert set(array_names(tmp_path / "walk")) == {"h", "path_gain", "path_delay_s"}
    np.testing.assert_array_equal(load_array(tmp_path / "walk", "path_gain"), H[:, :3])


@pytest.mark.parametrize("name", ["sionna_munich_los_28ghz", "cdl_c_28ghz", "measured_radar_86"])
def test_outside_data_needs_no_flag(name, outside_channel):
    assert_clean(load_channels(outside_channel(name)), np.load(outside_channel(name))["h"])


def test_track_gives_one_result_for_each_form(command, tmp_path):
    def nmse_db(*arguments):
        return json.loads(command("track", *arguments, "--json").stdout)["nmse_db"]

    save.npy(tmp_path / "clean.npy", H[:, :3])
    H[:, :3].astype("c8").tofile(tmp_path / "sink")
    save.mat(tmp_path / "two.mat", true=H.T, guess=H.T + 1)
    clean = nmse_db("clean.npy")
    assert nmse_db("sink", "--antennas=3") == clean
    assert nmse_db("two.mat", "--variable=true", "--antenna-axis=0", "--antennas=3") == clean
