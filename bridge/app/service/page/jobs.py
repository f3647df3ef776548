"""What a worker does for the page. The server imports this too, so its imports are late."""

from typing import Any

ACTIONS: dict[str, Any] = {}
