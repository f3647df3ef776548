"""The type of a column of text: pandas 3's `str`, in which missing is NaN, or its nearest kin."""

import numpy as np
import pandas as pd


def _text_type() -> pd.StringDtype:
    try:
        return pd.StringDtype(na_value=np.nan)
    except TypeError:  # pandas 2.2 has it under another name, and only with PyArrow
        try:
            return pd.StringDtype("pyarrow_numpy")
        except ImportError:
            return pd.StringDtype("python")


TEXT = _text_type()
