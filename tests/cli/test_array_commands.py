# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays in files, blocks, commands and recordings."""

import json

import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, source, tags_of
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.cli.flags.array_options import chosen_array
from gnuradio.optipilot.files import CANYON_MOTION, Recording, load_channels, load_positions
from gnuradio.optipilot.studies.plane_waves import likelier_array
from scipy.io import savemat
from shapes import SHAPES, scrambled

POINTS = SHAPES["irregular cloud"].positions[:5]

pytestmark = pytest.mark.slow


def rows(points, pattern="{},{},{}"):
    return "".join(pattern.format(*each, n=n) + "\n" for n, each in enumerate(points.tolist()))


FORMS = {
    "plain.txt": rows(POINTS, "{} {} {}"),
    "header.csv": "x,y,z\n" + rows(POINTS),
    "shuffled.csv": "antenna,Z (λ),X (λ),Y (λ)\n" + rows(POINTS, "{n},{2},{0},{1}"),
    "numbered.csv": rows(POINTS, "{n},{},{},{}"),
    "commas.csv": "x;y;z\n" + rows(POINTS, "{};{};{}").replace(".", ","),
    "rows.npy": lambda path: np.save(path, POINTS),
    "matlab.mat": lambda path: savemat(path, {"positions": POINTS.T, "fc": 28e9}),
    "apart.npz": lambda path: np.savez(path, **dict(zip("xyz", POINTS.T, strict=True))),
}


@pytest.fixture
def short_walk(tmp_path):
    with np.load(CANYON_MOTION) as whole:
        np.savez(tmp_path / "walk.npz", **{k: whole[k][:120] for k in whole if whole[k].ndim == 2})
    return "walk.npz"


@pytest.mark.parametrize("name", FORMS)
def test_positions_are_read_in_any_form(name, tmp_path):
    form, path = FORMS[name], tmp_path / name
    form(path) if callable(form) else path.write_text(form)
    np.testing.assert_allclose(load_positions(path).positions, POINTS - POINTS.mean(axis=0))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0\n0.5\n1\n1.5\n", "header x,y,z"),
        ("1 0\n2 0.5\n3 1\n4 1.5\n", "may only number the antennas"),
        ("x_mm,y_mm\n0,0\n5,0\n", "expected wavelengths"),
        ("x,y,z\n0,0,0\n0,0,0\n0,0,0\n", "coincide"),
        ("x,y,z\n0,0,0\n0,inf,0\n", "not finite"),
        ("y\n" + "".join(f"{n / 2}\n" for n in range(4097)), "4,097 antennas"),
    ],
    ids=["one column", "numbered", "millimetres", "three times", "infinite", "many"],
)
def test_a_bad_file_of_positions_is_refused(text, cause, command, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    assert cause in command("track", CANYON_MOTION, "--array", "a.csv", status=2).stderr


@pytest.mark.parametrize("name", ["spaces.txt", "commas.csv", "transposed.npy"])
def test_two_coordinates_are_the_face_of_a_planar_array(name, tmp_path, capsys):
    points, path = op.UPA(2, 4).positions, tmp_path / name
    if name.endswith("npy"):
        np.save(path, points[:, 1:].T)
    else:
        path.write_text(rows(points, "{1} {2}" if name.endswith("txt") else "{1},{2}"))
    np.testing.assert_allclose(chosen_array(str(path), None, 0.5).positions, points)
    assert "read as y and z" in capsys.readouterr().err


def planar_waves(order, rng, noise_variance, sines=((0.3, -0.1), (-0.5, 0.3), (0.7, 0.4))):
    """Three plane waves on 4 rows and 8 columns."""
    row, column = np.mgrid[:4, :8]
    phases = [(column * u + row * v).ravel(order) for u, v in sines]
    h = ref.noise(rng, (20, 3)) @ np.exp(1j * np.pi * np.array(phases))
    return h + ref.noise(rng, h.shape, noise_variance)


@pytest.mark.parametrize("noise_variance", [1e-9, 0.01])
def test_only_antennas_in_column_order_suggest_another_array(noise_variance, rng):
    def suggested(h):
        return likelier_array(load_channels(h, array=op.UPA(4, 8)))

    assert suggested(planar_waves("F", rng, noise_variance)).rows == 8
    for sines in rng.uniform(-0.7, 0.7, (8, 3, 2)):
        assert suggested(planar_waves("C", rng, noise_variance, sines)) is None
    assert suggested(ref.noise(rng, (20, 32))) is None


def test_track_names_the_array_that_reads_matlabs_order(command, rng, tmp_path):
    np.save(tmp_path / "h.npy", planar_waves("F", rng, 1e-3))
    assert "--array 8x4" in command("track", "h.npy", "--array", "4x8", "--json").stderr


def test_a_file_of_paths_alone_is_played_on_a_ula(rng, tmp_path):
    gains, azimuths = ref.noise(rng, (10, 6)), rng.uniform(-1, 1, (10, 6))
    np.savez(path := tmp_path / "rays.npz", path_gain=gains, path_azimuth_rad=azimuths)
    turns = 0.4 * np.multiply.outer(np.sin(azimuths), np.arange(4))
    h = np.einsum("fp,fpn->fn", gains, np.exp(2j * np.pi * turns))
    played = load_channels(path, antennas=4, allow_more=True, spacing=0.4)
    np.testing.assert_allclose(played.read(0, 10), h / np.sqrt(ref.energy(h) / 10), atol=1e-5)
    assert load_channels(path, variable="path_gain").antennas == 6
    with pytest.raises(ValueError, match="--antennas for a ULA, or --array"):
        load_channels(path)
    np.savez(path, path_gain=gains, path_azimuth_deg=azimuths)
    with pytest.raises(ValueError, match=r"needs .* path_azimuth_rad"):
        load_channels(path, antennas=4, allow_more=True)


def test_paths_played_on_a_ula_are_the_files_own_channel():
    played, stored = load_channels(CANYON_MOTION, array=op.ULA(64)), load_channels(CANYON_MOTION)
    assert ref.energy(played.read(0, 800) - stored.read(0, 800)) < 800 * 10**-2.6
    with pytest.raises(ValueError, match="the array has 16 antennas, and channels has 8"):
        load_channels(np.ones((3, 8), complex), array=op.UPA(4, 4))


def test_elevations_pass_from_a_tag_through_design_and_estimate_to_a_replay(command, tmp_path):
    array, azimuths, elevations = op.UPA(4, 4), [0.4, -0.5], [0.3, -0.6]
    graph, estimator, probe = gr.top_block(), op.channel_estimator(array), op.error_probe(array)
    inserter, extractor = op.pilot_inserter(16, 32, frames=200), op.pilot_extractor()
    channel = op.channel_simulator(array, azimuths, elevations=elevations)
    tagger = op.azimuth_tagger(16, azimuths, elevations=elevations)
    data = blocks.null_source(16 * gr.sizeof_gr_complex)
    graph.connect(data, tagger, op.pilot_designer(array), inserter, channel, extractor)
    graph.msg_connect(inserter, "sent", estimator, "sent")
    graph.msg_connect(extractor, "feedback", estimator, "feedback")
    graph.msg_connect(channel, "truth", probe, "truth")
    for listener in (probe, op.recorder(tmp_path / "run", array)):
        graph.msg_connect(estimator, "estimate", listener, "estimate")
    estimates = Collector(graph, estimator, "estimate")
    graph.run()
    np.testing.assert_allclose(estimates.messages()[-1]["elevations"], elevations, atol=0.05)
    assert probe.nmse_db() == pytest.approx(probe.crb_db(), abs=0.6)
    assert repr(Recording(tmp_path / "run").array) == repr(array)
    assert json.loads(command("replay", "run", "--json").stdout)["identical"] == 200


def test_the_uplink_gives_both_angles(rng):
    array, graph, sink = op.UPA(4, 8), gr.top_block(), blocks.vector_sink_c(32)
    paths = op.UPA(4, 8, 0.45).steering([0.5], [-0.3])
    snapshots = (paths @ ref.noise(rng, (1, 64)) + ref.noise(rng, (32, 64), 1e-4)).T
    graph.connect(source(snapshots), op.uplink_azimuth_estimator(array, 0.9), sink)
    graph.run()
    [(_, found)] = tags_of(sink, "azimuths")
    np.testing.assert_allclose([found["azimuths"], found["elevations"]], [[0.5], [-0.3]], atol=0.01)


def test_track_takes_an_array_and_shifters_and_counts_the_beams_loss(command, short_walk):
    done = command(
        "track", short_walk, "--array", "4x8", "--phase-bits", 3, "--plot", "a.png", "--json"
    )
    result = json.loads(done.stdout)
    assert "two sides" in done.stderr
    assert result["antennas"] == 32 and result["in_use_nmse_db"] < -22
    assert 0.2 < result["beamforming_loss_db"] < 1.5


def test_track_says_what_it_learnt_and_saves_it(command, tmp_path):
    np.save(tmp_path / "h.npy", load_channels(CANYON_MOTION).read(0, 150) * scrambled(64, 1))
    assert "unknown offset" in command("track", "h.npy").stdout
    said = command("track", "h.npy", "--anchor-deg=-5", "--save-calibration", "gains.json").stdout
    assert "gains were learnt" in said and "offset" not in said
    assert op.files.load_calibration(tmp_path / "gains.json").error_db < -8


def test_design_gives_the_shifters_loss_against_the_optimum(command):
    words = "design --array 4x4 --azimuths-deg=-20,31 --elevations-deg=10,-25 --json".split()
    best = json.loads(command(*words, "--strategy", "minimal").stdout)
    shifted = json.loads(command(*words, "--phase-bits", 3).stdout)
    assert shifted["loss_db"] == pytest.approx(ref.db(shifted["crb"] / best["crb"]))
    assert shifted["papr_db"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "more",
    ["--phase-bits 3", "--array-phase-deg 180 --anchor-deg 0", "--subcarriers 64"],
    ids=["shifters", "uncalibrated", "OFDM"],
)
def test_a_link_on_an_irregular_array_replays_and_reports(more, command, short_walk, tmp_path):
    np.save(tmp_path / "a.npy", SHAPES["nearly planar"].positions)
    words = ["link", short_walk, "--array", "a.npy", "--record", "run", "--json", *more.split()]
    result = json.loads(command(*words).stdout)
    assert result["frames_detected"] == 120 and result["in_use_nmse_db"] < -14
    assert json.loads(command("replay", "run", "--json").stdout)["identical"] == 120
    command("report", "run", "-o", "run.html")
    assert "Elevation spectrum" in (tmp_path / "run.html").read_text()
