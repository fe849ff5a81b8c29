# SPDX-License-Identifier: GPL-3.0-or-later
"""The codebooks' SGCS on CDL-C. Run as a script, it prints the manual's table."""

import numpy as np
from gnuradio import optipilot as op
from gnuradio.optipilot import channels
from gnuradio.optipilot.baselines.etype2 import EnhancedType2
from gnuradio.optipilot.baselines.panel import Panel
from gnuradio.optipilot.baselines.type1 import Type1

ARRAY, BAND, SUBBANDS = op.UPA(2, 8, polarizations=2), op.Band(624, 15e3), 13
PANEL = Panel(ARRAY)
CODEBOOKS = {
    "Type I, with subbands": Type1(PANEL, SUBBANDS),
    "combination 3 in 90 bits": EnhancedType2(PANEL, 3, SUBBANDS, most_bits=90),
    **{f"combination {number}": EnhancedType2(PANEL, number, SUBBANDS) for number in range(1, 9)},
}
HALF_WAVELENGTH = 0.5 * 299_792_458 / 3.5e9


def eigenvectors(seed, user_antennas, **model):
    """Each subband's strongest. Frames half a wavelength apart stand for the user's antennas."""
    motion = {"speed_mps": 1.0, "frame_s": HALF_WAVELENGTH, "carrier_hz": 3.5e9}
    drawn = channels.draw("cdl-c", ARRAY, user_antennas, band=BAND, seed=seed, **motion, **model)
    blocks = np.asarray(drawn[:])[:, 6::12].reshape(user_antennas, SUBBANDS, 4, 32)
    samples = blocks.transpose(1, 3, 0, 2).reshape(SUBBANDS, 32, -1)
    return np.linalg.svd(samples, full_matrices=False)[0][:, :, :1]


def sgcs(codebook, drops):
    """For each drop."""
    gathered = [np.sum(v[:, :, 0].T.conj() * codebook.quantize(v)[0], axis=0) for v in drops]
    return np.mean(abs(np.array(gathered)) ** 2, axis=1)


if __name__ == "__main__":
    columns = [
        [eigenvectors(seed, antennas, delay_spread_s=spread, **aim) for seed in range(200)]
        for antennas, aim in ((1, {}), (4, {}), (4, {"azimuth": 0.0}))
        for spread in (30e-9, 300e-9)
    ]
    worst = 0
    for name, codebook in CODEBOOKS.items():
        cells = [sgcs(codebook, drops) for drops in columns]
        worst = max(worst, *(cell.std() / np.sqrt(len(cell)) for cell in cells))
        print("|", name, "|", codebook.bits, *(f"| {cell.mean():.2f}" for cell in cells), "|")
    print(f"The largest standard error is {worst:.3f}.")
