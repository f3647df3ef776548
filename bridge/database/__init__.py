"""Managing databases of models: fetching, checking, selecting, grouping and averaging."""
