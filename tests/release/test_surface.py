import pytest

from tests.release.promises import broken
from tests.release.surface import RELEASED, SNAPSHOT, surface

PROMISED = RELEASED.read_text("utf-8")


@pytest.fixture(scope="module")
def today():
    return surface()


def test_nothing_released_has_gone_or_changed(today):
    assert broken(PROMISED, today) == []


def test_every_addition_is_listed(today):
    remedy = "An addition is a new promise. If it is meant, run: python -m tests.release.surface"
    assert today.splitlines() == SNAPSHOT.read_text("utf-8").splitlines(), remedy


def edited(old, new):
    assert old in PROMISED
    return PROMISED.replace(old, new, 1)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("bridge.bind(stacks)", "bridge.bind(stacks)\nbridge.bound(models)"),
        ("bind(stacks)", "bind(stacks, *, names=None)"),
        ("bind(stacks)", "bind(stacks=())"),
        ("summary(models, *, add=())", "summary(models, *, start=0, add=())"),
        ("summary(models, *, add=())", "summary(models, add=())"),
        ("    --runs = 5000", "    --runs -n = 5000\n    --quiet = False"),
        ("    --initial (required)", "    --initial"),
        ("mpm-bridge doctor", "mpm-bridge doctor\nmpm-bridge compute\n    NAME (required)"),
        ("POST /v1/info -> 200", "GET /v1/new -> 200\nPOST /v1/info -> 200 204"),
        ("of json csv rds\n", "of json xlsx csv rds\n"),
        ("models: .csv", "models: .csv .ods"),
        ("absent_stage", "absent_stage\nanother_reason"),
        ("export(read_stack)", "export(mpm_lambda)\nexport(read_stack)"),
    ],
)
def test_an_addition_breaks_nothing(old, new):
    assert broken(PROMISED, edited(old, new)) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("bridge.bind(stacks)\n", ""),
        ("bind(stacks)", "bind(models)"),
        ("bind(stacks)", "bind(stacks, /)"),
        ("bind(stacks)", "bind(*, stacks)"),
        ("bind(stacks)", "bind(stacks, *, names)"),
        ("write_zarr(models, path)", "write_zarr(path, models)"),
        ("summary(models, *, add=())", "summary(models)"),
        ("summary(models, *, add=())", "summary(models, *, add)"),
        ("level=0.95", "level=0.9"),
        ("(stack, *criteria)", "(stack, first=None, *criteria)"),
        (", **options)", ")"),
        ("Stack.sizes", "Stack.sizes(self)"),
        ("BridgeError: ValueError", "BridgeError: Exception"),
        ("    --runs = 5000", "    --runs = 1000"),
        ("    --runs = 5000\n", ""),
        ("    --output -o\n", "    --output\n"),
        ("    --seed", "    --seed (required)"),
        ("    --seed", "    --seed\n    --years (required)"),
        ("    --add (repeatable)", "    --add"),
        ("FILE (required)\n    OUT (required)", "OUT (required)\n    FILE (required)"),
        ("/v1/info -> 200 400", "/v1/info -> 200"),
        ("of json csv rds\n", "of json csv\n"),
        ("    name\n", "    name of a b\n"),
        ("models: .csv", "models:"),
        ("absent_stage\n", ""),
        ("export(read_stack)\n", ""),
    ],
)
def test_a_removal_or_change_is_found(old, new):
    assert len(broken(PROMISED, edited(old, new))) == 1
