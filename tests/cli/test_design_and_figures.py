# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
import reference as ref
import scipy.io
from gnuradio import optipilot as op


def test_design_prints_its_figures_and_saves_every_format(command, tmp_path):
    printed = command("design", "--antennas", 64, "--azimuths-deg=-20,5,31").stdout
    azimuths = np.radians([-20, 5, 31])
    M = op.design_pilots(op.ULA(64), azimuths)
    assert "6 symbols" in printed
    assert f"{ref.fisher_crb(ref.jacobian(azimuths, 1), M):.4f} σ²/P" in printed
    stem = tmp_path / "optipilot-pilots"
    np.testing.assert_allclose(np.load(f"{stem}.npy"), M, atol=1e-12)
    np.testing.assert_allclose(scipy.io.loadmat(f"{stem}.mat")["pilots"], M, atol=1e-12)
    on_air = np.fromfile(f"{stem}.cf32", np.complex64).reshape(6, 64)
    np.testing.assert_allclose(on_air, M.conj().T, atol=1e-7)
    assert (tmp_path / "optipilot-beams.png").exists()


def test_one_steered_beam_has_no_peaks(command):
    arguments = "design --azimuths-deg 12 --strategy angle-constrained --power 4 --json"
    result = json.loads(command(*arguments.split()).stdout)
    assert [result["length"], result["crb"], result["papr_db"]] == pytest.approx(
        [1, 0.25, 0], abs=1e-9
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--azimuths-deg=1,x", "'x'"),
        ("--azimuths-deg=1 --output p.txt", "p.txt"),
        ("--azimuths-deg=1 --antennas 0", "antennas is 0"),
        ("--azimuths-deg=1 --gains 1,1j", "gains has 2"),
    ],
)
def test_a_refused_design_writes_nothing(arguments, cause, command, tmp_path):
    assert cause in command("design", *arguments.split(), status=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_figures_draws_the_pictures_that_the_docs_show(command, tmp_path, root):
    command("figures", "--draws", 10, "--output", "drawn")
    names = sorted(path.name for path in (tmp_path / "drawn").iterdir())
    assert all((root / "docs" / "figures" / name).exists() for name in names)
    assert len(names) == 3
