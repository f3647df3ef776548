import inspect
import re
import shlex

import pytest
from typer.testing import CliRunner

import bridge
from bridge.app.cli import COMMANDS, app
from docs.hooks import reference
from tests.docs.snippets import ROOT, check_arguments


def test_the_api_page_has_every_public_name():
    page = reference.filled((ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
    names = {*bridge.__all__, *(f"plots.{name}" for name in bridge.plots.__all__)}
    assert set(re.findall(r"^### `(\S+)`", page, re.MULTILINE)) == names - {"plots", "__version__"}
    assert "#### `Stack.query`" in page


def test_every_public_name_has_a_docstring():
    things = reference.public()
    for name, thing in list(things.items()):
        things |= {f"{name}.{part}": member for part, member in reference.members(thing).items()}
    assert [name for name, thing in things.items() if not inspect.getdoc(thing)] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_the_examples_in_each_help_are_valid_calls(command):
    text = CliRunner().invoke(app, [command, "--help"]).stdout.replace("\\\n", " ")
    examples = re.findall(rf"^    mpm-bridge {command}\b(.*)", text, re.MULTILINE)
    assert examples
    for arguments in examples:
        check_arguments(command, shlex.split(arguments, comments=True))
