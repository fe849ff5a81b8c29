# SPDX-License-Identifier: GPL-3.0-or-later
"""One method in a closed loop, held to its pilot budget."""

from types import SimpleNamespace

import numpy as np


def run(method, array, truth, symbols, noise, band=None, delay=1, seed=0, phases=True, **keywords):
    """The predictions, the share of the channel's energy that they gather, and the costs.

    Frames before the first report are free.
    """
    oracle = getattr(method, "oracle", False)
    if oracle:
        keywords["truth"] = truth
    instance = method(array, symbols, noise, band, **keywords)
    random, antennas = np.random.default_rng(seed), array.antennas
    saved, bits, sent, waiting, predictions = 0, 0, 0, {}, []
    for frame, channel in enumerate(truth):
        if frame - delay in waiting:
            spent = instance.update(frame - delay, *waiting.pop(frame - delay)) or 0
            bits += spent * (frame - delay >= delay)
        predictions.append(instance.predict(frame))
        pilots = instance.pilots(frame)
        count = pilots.shape[1]
        most = max(antennas, 16 * symbols)
        assert count <= symbols + (most if frame < delay else saved)
        assert band or count <= max(antennas, symbols)
        saved = min(max(saved + symbols - count, 0), most)
        if count:
            assert abs(np.vdot(pilots, pilots) - count) < 1e-6 * count
            seen = (
                channel[:, band.pilot_elements(count) % band.subcarriers]
                if band
                else channel[:, None]
            )
            heard = np.sum(pilots.conj() * seen, axis=0)
            heard += np.sqrt(noise / 2) * random.standard_normal(2 * count).view(complex)
            turn = random.random() * (phases and not oracle)
            waiting[frame], sent = (
                (pilots, heard * np.exp(2j * np.pi * turn)),
                sent + count * (frame >= delay),
            )
    predictions, start = np.array(predictions), len(truth) // 4
    assert predictions.shape == truth.shape
    return SimpleNamespace(
        instance=instance,
        predictions=predictions,
        sgcs=sgcs(predictions[start:], truth[start:]),
        bits=bits / len(truth),
        pilots=sent / len(truth),
    )


def sgcs(predictions, truth):
    """Over frames and subcarriers, weighted by the channel's energy."""
    energy = np.maximum(np.sum(abs(predictions) ** 2, axis=1), 1e-300)
    gathered = abs(np.sum(predictions.conj() * truth, axis=1)) ** 2 / energy
    return gathered.sum() / max(np.sum(abs(truth) ** 2), 1e-300)
