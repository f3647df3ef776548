"""The page, and the routes that only it calls. Those are no part of /v1, and may change."""
