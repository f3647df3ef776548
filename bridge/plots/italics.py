"""Species in italics within plain text. Mathtext could do it, but would interpret the names."""

import re
from collections.abc import Iterable
from itertools import groupby

from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform

_RANKS = {"subsp", "ssp", "var", "subvar", "f", "sp", "spp", "cf", "aff", "x", "×"}
_WORD = re.compile(r"[^\s.,:;()]+")


def _slanted(text: str, names: list[list[str]]) -> list[bool]:
    """For each character, whether it belongs to a genus or to one of its epithets."""
    found, rest = [False] * len(text), list[str]()
    for match in _WORD.finditer(text):
        word = match[0].partition("…")[0]
        # A word may have been shortened, or broken over two lines.
        cut = "…" in match[0] or text[match.end() : match.end() + 1] == "\n"
        own = [name for name in names if name[0] == word or (cut and name[0].startswith(word))]
        if own and word:
            rest = [part for name in own for part in name]
        elif not any(word in part for part in rest):
            rest = []
        if rest and word not in _RANKS and (own or word.islower()):
            found[match.start() : match.end()] = [True] * len(match[0])
    return found


class _WithSpecies(Text):
    """Laid out as one text, and drawn in runs."""

    names: list[list[str]]

    def runs(self) -> list[list[tuple[str, bool]]]:
        """For each line, its parts and whether they are italic."""
        text, lines = self.get_text(), list[list[tuple[str, bool]]]([[]])
        marks = _slanted(text, self.names)
        # A space goes with the word before it.
        for k in range(1, len(text)):
            marks[k] = marks[k - 1] if text[k] == " " else marks[k]
        pairs = zip(text, marks, strict=True)
        for style, run in groupby(pairs, lambda pair: None if pair[0] == "\n" else pair[1]):
            part = "".join(letter for letter, _ in run)
            if style is None:
                lines += [[] for _ in part]
            else:
                lines[-1].append((part, style))
        return lines

    def draw(self, renderer: RendererBase) -> None:
        lines = self.runs()
        plain = not any(italic for line in lines for _, italic in line)
        if plain or self.get_rotation() or self.get_usetex() or not self.get_visible():
            super().draw(renderer)
            return
        fonts = {False: self.get_fontproperties(), True: self.get_fontproperties().copy()}
        fonts[True].set_style("italic")

        def measure(part: str, italic: bool = False) -> tuple[float, float, float]:
            return renderer.get_text_width_height_descent(part, fonts[italic], False)

        def advance(part: str, italic: bool) -> float:
            # Renderers differ on whether a space at the end has a width.
            return measure(f"|{part}|", italic)[0] - measure("||", italic)[0]

        box, (_, height, descent) = self.get_window_extent(renderer), measure("lp")
        pitch = box.height / len(lines)
        share = {"left": 0, "center": 0.5, "right": 1}[self.get_horizontalalignment()]
        for row, line in enumerate(lines):
            x = box.x0 + share * (box.width - sum(advance(*run) for run in line))
            y = box.y1 - (row + 0.5) * pitch - height / 2 + descent
            for k, (part, italic) in enumerate(line):
                # The first two meet at their anchors, so a viewer's own font cannot part them.
                ends = k == 0 and len(line) > 1
                at = x + advance(part.rstrip(), italic) * ends
                piece = Text(at, y, part.rstrip(), color=self.get_color(), parse_math=False)
                piece.set(fontproperties=fonts[italic], ha="right" if ends else "left")
                piece.set(transform=IdentityTransform(), figure=self.figure, alpha=self.get_alpha())
                piece.draw(renderer)
                x += advance(part, italic)
        self.stale = False


def italicise(texts: Iterable[Text], species: Iterable[str]) -> None:
    """Ranks such as "subsp.", authors and numbers stay upright."""
    names = [words for name in set(species) if (words := _WORD.findall(name))]
    for text in texts if names else []:
        # Titles and legends make their own Text, and take no other.
        text.__class__ = _WithSpecies
        vars(text)["names"] = names
