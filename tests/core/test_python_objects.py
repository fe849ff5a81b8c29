# SPDX-License-Identifier: GPL-3.0-or-later
"""What editors, help(), copy and pickle make of the compiled module."""

import copy
import inspect
import pickle

import numpy as np
import pytest
from gnuradio import optipilot as op

COPIES = [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
PUBLIC = [getattr(op, name) for name in op.__all__ if callable(getattr(op, name))]


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_help_shows_a_description_and_true_types(thing):
    function = thing.__init__ if isinstance(thing, type) else thing
    assert inspect.getdoc(thing)
    assert ": object" not in (function.__doc__ or "")


def test_a_signature_has_the_names_and_defaults():
    assert str(inspect.signature(op.ULA)) == "(antennas, spacing=0.5)"
    assert "array: Array, azimuths: ArrayLike" in op.design_pilots.__doc__


@pytest.mark.parametrize("copied", COPIES)
def test_arrays_and_bands_are_copied(copied):
    for each in op.ULA(8, 0.4), op.UPA(2, 4), op.Array(np.eye(3)), op.Band(64, 15e3, 8, 48):
        assert (type(copied(each)), repr(copied(each))) == (type(each), repr(each))


@pytest.mark.parametrize("copied", COPIES)
@pytest.mark.parametrize("band", [None, op.Band(64, 15e3)])
def test_a_new_tracker_and_its_estimates_are_copied(copied, band, rng):
    first = op.Tracker(op.ULA(8), 1e-3, "minimal", 12, band=band)
    seen = rng.normal(size=first.pilots().shape[1]) + 0j
    second = copied(first)
    found, again = first.update(seen), copied(second.update(seen))
    for name in "channel", "gains", "azimuths", "elevations", "delays", "predicted_error":
        np.testing.assert_array_equal(getattr(found, name), getattr(again, name))
    assert "8 antennas, minimal pilots" in repr(first)


def test_a_tracker_that_has_run_is_not_copied_as_a_new_one():
    tracker = op.Tracker(op.ULA(8))
    tracker.send()
    with pytest.raises(TypeError, match="has run"):
        copy.copy(tracker)
