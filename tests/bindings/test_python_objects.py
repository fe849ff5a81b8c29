# SPDX-License-Identifier: GPL-3.0-or-later
"""What editors, help(), copy and pickle make of the compiled module."""

import copy
import inspect
import pickle

import numpy as np
import pytest
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, load_channels

COPIES = [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
PUBLIC = [getattr(op, name) for name in op.__all__ if callable(getattr(op, name))]


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_help_shows_a_description_and_true_types(thing):
    function = thing.__init__ if isinstance(thing, type) else thing
    assert inspect.getdoc(thing)
    assert ": object" not in (function.__doc__ or "")


def test_a_signature_has_the_names_and_defaults():
    assert str(inspect.signature(op.ULA)) == "(antennas, spacing=0.5, polarizations=1)"
    assert "array: Array, azimuths: ArrayLike" in op.design_pilots.__doc__


@pytest.mark.parametrize("copied", COPIES)
def test_arrays_and_bands_are_copied(copied):
    for each in op.ULA(8, 0.4), op.UPA(2, 4), op.Array(np.eye(3)), op.Band(64, 15e3, 8, 48):
        assert repr(pickle.loads(pickle.dumps(each, 0))) == repr(each)
        assert (type(copied(each)), repr(copied(each))) == (type(each), repr(each))


def own_pilots(array, estimate, symbols):
    return np.eye(array.antennas)[:, :symbols]


def own_estimator(array, pilots, observations, previous):
    return np.linalg.pinv(pilots.conj().T) @ observations + (
        0 if previous is None else previous / 9
    )


SETTINGS = {
    "usual": {},
    "uncalibrated": {},
    "paper's": {"reacquire_every": 7, "strategy": "minimal"},
    "users": {"users": 2},
    "shifters": {"phase_bits": 3},
    "own": {"strategy": own_pilots, "estimator": own_estimator},
    "band": {"band": op.Band(64, 15e3), "pilot_budget": 16},
    "band on the air": {"band": op.Band(64, 15e3, 8, 48), "pilot_budget": 16},
}


@pytest.mark.parametrize("name", SETTINGS)
def test_a_copied_tracker_goes_on_exactly_as_its_original(name, rng):
    settings = {"pilot_budget": 8} | SETTINGS[name]
    gains = op.random_gains(16) if name == "uncalibrated" else 1
    channels = load_channels(CANYON_MOTION, antennas=16, allow_more=True).read(0, 120) * gains
    original = op.Tracker(op.ULA(16), **settings)
    twin, sent = copy.copy(original), []
    for frame, channel in enumerate(channels):
        twin = COPIES[frame % 3](twin)
        sent.append((original.send(), channel))
        np.testing.assert_array_equal(twin.send(), sent[-1][0])
        if frame < 2:
            continue
        pilots, then = sent[-3]
        seen = pilots.conj().T @ then + 0.03 * rng.normal(size=pilots.shape[1])
        user = frame % settings.get("users", 1)
        found, again = (each.update(seen, pilots, user=user) for each in (original, twin))
        for ours, theirs in (
            (found, COPIES[frame % 3](again)),
            (original.predict(4), twin.predict(4)),
        ):
            for key in "channel", "gains", "azimuths", "elevations", "delays", "predicted_error":
                np.testing.assert_array_equal(getattr(ours, key), getattr(theirs, key))
    assert repr(twin) == repr(original) and "16 antennas" in repr(twin)
    assert name != "uncalibrated" or twin.calibration


def test_a_state_that_does_not_fit_is_refused():
    blank, kind, ((arguments, state, counters), more) = op.Tracker(op.ULA(8)).__reduce__()
    for wrong in state[:-1], state + b"0", op.Tracker(op.ULA(8), users=2).__reduce__()[2][0][1]:
        with pytest.raises(ValueError, match="damaged"):
            blank(*kind).__setstate__(((arguments, wrong, counters), more))


class Named(op.Tracker):
    def __init__(self, name):
        super().__init__(op.ULA(8), pilot_budget=4)
        self.name = name


@pytest.mark.parametrize("copied", COPIES)
def test_a_copy_of_a_subclass_keeps_its_attributes(copied):
    original = Named("north")
    original.update(original.pilots().conj().T @ op.ULA(8).steering([0.3])[:, 0])
    twin = copied(original)
    assert (type(twin), twin.name) == (Named, "north")
    np.testing.assert_array_equal(twin.pilots(), original.pilots())
