"""Assertions that many tests share."""

import numpy as np
import pytest

import bridge


def printed(values, text):
    """The values round to the digits printed."""
    words = text.split()
    decimals = [len(word.partition(".")[2]) for word in words]
    found = [round(float(x), d) for x, d in zip(np.ravel(values), decimals, strict=True)]
    assert found == [float(word) for word in words]


def undefined(reason, statistic, models, **options):
    """The result is all NaN, and the warning says why."""
    with pytest.warns(bridge.BridgeWarning, match=f"undefined: [^;]*{reason}"):
        assert np.isnan(statistic(models, **options)).all()
