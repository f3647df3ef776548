"""A docstring, taken apart and put together again in NumPy's layout."""

import inspect
import re
import textwrap
from dataclasses import dataclass, field

_HEADING = re.compile(r"^(Parameters|Returns|Examples)\n-{3,}\n", re.MULTILINE)
_EXAMPLE = re.compile(r"^>>> ", re.MULTILINE)
_ITEM = re.compile(r"^([*\w][*\w, ]*)(?: :.*)?((?:\n+ +.*)+)", re.MULTILINE)
_WIDTH = 96


@dataclass
class Sections:
    text: str = ""
    parameters: dict[str, str] = field(default_factory=dict)
    returns: str = ""
    examples: str = ""

    @property
    def title(self) -> str:
        return " ".join(self.text.split("\n\n")[0].split())

    @property
    def details(self) -> str:
        return self.text.partition("\n\n")[2]

    def sentences_on(self, name: str) -> str:
        """What the prose says of a parameter."""
        sentences = re.split(r"(?<=\.) ", " ".join(self.text.split()))
        return " ".join(each for each in sentences if re.search(rf"`{name}[`=]", each))

    def __str__(self) -> str:
        listed = "\n".join(f"{name}\n{_filled(text, 4)}" for name, text in self.parameters.items())
        parts = {
            "Parameters": listed,
            "Returns": _filled(self.returns, 0),
            "Examples": self.examples,
        }
        headed = (f"{name}\n{'-' * len(name)}\n{part}" for name, part in parts.items() if part)
        return "\n\n".join([self.text, *headed])


def sections(docstring: str | None) -> Sections:
    prose, *rest = _EXAMPLE.split(inspect.cleandoc(docstring or ""), maxsplit=1)
    text, *headed = _HEADING.split(prose)
    parts = dict(zip(headed[::2], headed[1::2], strict=True))
    parameters: dict[str, str] = {}
    listed = parts.get("Parameters", "")
    for names, lines in _ITEM.findall(listed):
        # Paragraphs and lists keep their lines.
        laid_out = re.search(r"\n(\n| +- )", lines.lstrip("\n"))
        meaning = textwrap.dedent(lines).strip() if laid_out else " ".join(lines.split())
        parameters |= {name.strip("* "): meaning for name in names.split(",")}
    # Prose may go on after the list.
    text = "\n\n".join(filter(None, [text.strip(), _ITEM.sub("", listed).strip()]))
    examples = parts.get("Examples", "") + "".join(f">>> {part}" for part in rest)
    return Sections(text, parameters, " ".join(parts.get("Returns", "").split()), examples.strip())


def _filled(text: str, indent: int) -> str:
    margin = " " * indent
    if "\n" in text:
        return textwrap.indent(text, margin)
    return textwrap.fill(
        text, _WIDTH, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False
    )
