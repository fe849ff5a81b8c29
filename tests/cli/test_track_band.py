# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot track over a band, and the common phase of its reports."""

import json

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot.studies.tracking import TrackSettings, track

FRAMES, RATE = 90, 64 * 120e3
AZIMUTHS = np.radians([[-20, 31], [5, -45]])


def save_user(folder, user):
    """Two paths 2.4 samples apart, which turn against each other. Returns the true channels."""
    gains = [1, 0.7] * np.exp(2j * np.pi * np.outer(np.arange(FRAMES), [0, 0.02]))
    steering, delays = ref.steering(AZIMUTHS[user], 8), np.array([0, 2.4])
    paths = {"path_azimuth_rad": AZIMUTHS[user], "path_delay_s": delays / RATE}
    paths = {key: np.tile(row, (FRAMES, 1)) for key, row in paths.items()}
    np.savez(folder / f"{user}.npz", h=gains @ steering.T, path_gain=gains * steering[0], **paths)
    tones = np.exp(-2j * np.pi * np.outer(np.arange(-32, 32) / 64, delays))
    h = (gains[:, None] * tones) @ steering.T
    return h / np.sqrt(ref.energy(h) / (FRAMES * 64))


def received_share(in_use, h):
    beams = in_use / np.linalg.norm(in_use, axis=-1, keepdims=True)
    return ref.energy(np.sum(beams.conj() * h, axis=-1)) / ref.energy(h)


def test_the_saved_channels_of_a_band_give_the_printed_figures(command, tmp_path):
    h = save_user(tmp_path, 0)
    options = "--subcarriers", 64, "--pilot-budget", 16, "--feedback-delay", 8, "--json"
    done = command("track", "0.npz", *options, "-o", "out.npz", "--plot", "out.png")
    result, saved = json.loads(done.stdout), dict(np.load(tmp_path / "out.npz"))
    assert (
        saved["subcarriers"].tolist()
        == op.base_station(op.ULA(8), band=op.Band(64, 120e3)).band.probes
    )
    h = h[:, saved["subcarriers"]]
    assert saved["estimates"].shape == saved["in_use"].shape == (FRAMES, 16, 8)
    assert not saved["in_use"][:8].any() and saved["in_use"][8:].any(axis=2).all()
    received = received_share(saved["in_use"][50:], h[50:])
    expected = {
        "nmse_db": ref.db(ref.energy(saved["estimates"] - h) / ref.energy(h)),
        "in_use_nmse_db": ref.db(1 - received),
        "beamforming_loss_db": -ref.db(received),
        "predicted_in_use_nmse_db": ref.db(
            16 * saved["in_use_error"][50:].sum() / ref.energy(h[50:])
        ),
        "mean_pilots": saved["pilot_lengths"].mean(),
        "occupied": 48,
    }
    assert {key: result[key] for key in expected} == pytest.approx(expected, abs=0.02)
    assert result["in_use_nmse_db"] < -20 and result["nmse_db"] < -20  # unpredicted, −7 dB
    assert saved["pilot_lengths"][50:].mean() <= 16
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_two_users_share_a_band_and_each_has_its_loss(command, tmp_path):
    h = np.array([save_user(tmp_path, user) for user in (0, 1)])
    options = "--subcarriers", 64, "--feedback-delay", 4, "-o", "out.npz", "--json"
    result = json.loads(command("track", "0.npz", "1.npz", *options).stdout)
    saved = dict(np.load(tmp_path / "out.npz"))
    h, in_use = h[:, 50:, saved["subcarriers"]], saved["in_use"][:, 50:]
    for user, used, own in zip(result["users"], in_use, h, strict=True):
        loss_db = -ref.db(received_share(used, own))
        assert user["beamforming_loss_db"] == pytest.approx(loss_db, abs=1e-4) and loss_db < 0.05
    rates = []
    for true in np.moveaxis(h, 0, 2).reshape(-1, 2, 8):
        weights = true.conj().T @ np.linalg.inv(true @ true.conj().T + 0.02 * np.eye(2))
        powers = abs(true @ (weights / np.linalg.norm(weights, axis=0))) ** 2 / 2
        rates.append(np.log2(1 + powers.diagonal() / (powers[[0, 1], [1, 0]] + 0.01)).sum())
    assert result["in_use_perfect_sum_rate"] == pytest.approx(np.mean(rates), abs=1e-3)
    assert min(result["in_use_sum_rate"], result["separate_sum_rate"]) > 0.95 * np.mean(rates)


@pytest.mark.parametrize(("subcarriers", "occupied"), [(4, 4), (8, 4)])
def test_a_band_too_narrow_for_the_usual_guards_runs(command, tmp_path, subcarriers, occupied):
    save_user(tmp_path, 0)
    result = json.loads(command("track", "0.npz", "--subcarriers", subcarriers, "--json").stdout)
    assert result["occupied"] == occupied and result["nmse_db"] < -15


@pytest.mark.parametrize("random_phase", [True, False])
def test_each_report_has_a_new_phase_which_the_error_leaves_out(tmp_path, random_phase):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def estimate(array, pilots, observations, previous):\n"
        "    channel = np.linalg.pinv(pilots.conj().T) @ observations\n"
        f"    with open({str(tmp_path / 'phases')!r}, 'a') as file:\n"
        "        print(np.angle(channel.sum()), file=file)\n"
        "    return channel\n"
    )
    own = {"strategy": "least-squares", "estimator": f"{tmp_path}/mine.py:estimate"}
    channels = op.files.load_channels(np.ones((200, 8), complex))
    result = track(channels, TrackSettings().changed(**own, random_phase=random_phase))
    phasors = np.exp(1j * np.loadtxt(tmp_path / "phases"))
    coherence = abs(np.vdot(phasors[1:], phasors[:-1])) / 199
    assert coherence == pytest.approx(0 if random_phase else 1, abs=0.2)
    assert result.nmse_db == pytest.approx(ref.db(8e-3), abs=0.3)
