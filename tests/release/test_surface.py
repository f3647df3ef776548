from tests.release.surface import SNAPSHOT, surface


def test_the_public_names_commands_and_routes_are_as_promised():
    """A line that changes or goes breaks someone's script. One that is added is a new promise."""
    remedy = "If this is meant, run: python -m tests.release.surface"
    assert surface().splitlines() == SNAPSHOT.read_text("utf-8").splitlines(), remedy
