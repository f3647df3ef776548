"""The one judge of whether numbers are a model, which part they are, and which way round.

A reader hands `judge` all the square matrices that it found in one file, each as a `Named`, and
gets a `Verdict` for each. A reader with nothing to add, such as metadata, calls `combine` and
`described` in bridge.formats.recognition.grouping instead, which act on the verdicts.
"""

from bridge.stack.judge.records import Named, Verdict
from bridge.stack.judge.verdicts import judge

__all__ = ["Named", "Verdict", "judge"]
