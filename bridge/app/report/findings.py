"""Results with the reasons why they are undefined or need care."""

import warnings
from collections.abc import Callable
from typing import Any

from bridge.errors import BridgeWarning
from bridge.stats.engine.notes import overheard


class Findings:
    """Computes results of some models, and keeps the reasons that each of them gives."""

    def __init__(self, models: Any) -> None:
        self.models = models
        self.undefined: dict[str, list[str]] = {}
        self.care: dict[str, list[str]] = {}

    def of(self, label: str, statistic: Callable[..., Any], **options: Any) -> Any:
        with warnings.catch_warnings(action="ignore", category=BridgeWarning), overheard() as heard:
            result = statistic(self.models, **options)
        for tally in heard:
            for (code, is_undefined), where in tally.masks.items():
                if where.any():
                    self.add(label, code, undefined=is_undefined)
        return result

    def add(self, label: str, code: str, *, undefined: bool) -> None:
        labels = (self.undefined if undefined else self.care).setdefault(code, [])
        if label not in labels:
            labels.append(label)

    def codes(self, label: str) -> list[str]:
        found = (*self.undefined.items(), *self.care.items())
        return list(dict.fromkeys(code for code, labels in found if label in labels))
