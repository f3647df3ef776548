"""Telling a script from a table, and its language, whatever the name of the file."""

import re

_NAME = r"[A-Za-z.][\w.$]*+(?:\[[^\n=<]{0,80}\]|\([^\n=<]{0,80}\))?"
_CONSTRUCTORS = r"(?:\w++::)?(?:matrix2?|Matrix|array|rbind|cbind|structure|list|data\.frame|new)\("
_SIGNS = {
    "Python": r"import \w[\w.]*+(?: as \w++)?[ \t]*+$|from [\w.]++ import |\w++ *+= *+np\.\w++\(",
    "R": (
        rf"```++ *+\{{? *+[rR]\b|<<.{{0,200}}>>=|(?:> )?\(?{_NAME}[ \t]*+<<?-\s*+[\w.:]++ ?\("
        rf"|{_NAME}[ \t]*+<-[ \t]*+[-\d.]++[ \t]*+(?:#.*+)?$|(?:library|require|setwd)\([\w\"']"
        rf"|(?:{_NAME}[ \t]*+=\s*+)?{_CONSTRUCTORS}|{_NAME}[ \t]*+=[ \t]*+(?:c|t|function)\("
    ),
    "MATLAB": (
        r"[A-Za-z][\w.]*+(?:[({][^\n=]{0,80}[)}])?[ \t]*+=[ \t]*+"
        r"(?:(?:\.\.\.\s*+)?\[(?![^\n\]]*+\][,;\t]{2})(?![\w.]++\])|(?:zeros|ones|eye|diag|eig)\()"
        r"|[A-Za-z]\w*+\(\d++, *+\d++\) *+=[^\n;]++;[ \t]*+(?:%.*+)?$"
        r"|function +(?:\[.{0,200}\]|\w++) *+[=(]"
    ),
}
_PATTERNS = {
    language: re.compile(rf"(?m)^[ \t]*+(?:{signs})") for language, signs in _SIGNS.items()
}
# Code in the middle of a line may as well be a note in a cell, so it does not count under a header.
_MIDLINE = {
    "R": re.compile(rf"<-\s*+{_CONSTRUCTORS}"),
    "MATLAB": re.compile(r"[;,] ?\w++ *+= *+\["),
}
_HEADER = re.compile(r"(?![#%]|clear|close|clc|format)[^\n=<,;\t]*+[,;\t][^\n=<]*+\n")
_SUFFIXES = {".r": "R", ".rmd": "R", ".qmd": "R", ".rnw": "R", ".m": "MATLAB", ".py": "Python"}
# Under a script's suffix, far less is needed. Bare numbers are still a table.
_ANY_CODE = re.compile(r"(?m)^(?![ \t]*+[#%])[^\n=(\[<]*+[=(\[<]")
# Nothing but numbers in brackets, which text.delimited reads in more spellings than MATLAB does.
_STRINGS = re.compile(
    r"(?:\s*+(?:\w++\s*+=\s*+)?\[(?:[-+−\d.,;\seE]++|(?i:nan?|inf))*+\]\s*+;?)++\s*+"
)
_ARITHMETIC = re.compile(r"[\d.][-+]|[-+]\s")
SEARCHED = 2**19


def _are_strings(text: str) -> bool:
    closed = text + "]" if len(text) >= SEARCHED and text.count("[") > text.count("]") else text
    if not _STRINGS.fullmatch(closed) or _ARITHMETIC.search(text[:SEARCHED]):
        return False
    names = re.findall(r"\b(\w++)\s*+=", text[:SEARCHED])
    return len(set(names)) == len(names)


def language_of(text: str, suffix: str = "") -> str | None:
    """The name of the language, or None for text that is no script."""
    stated = _SUFFIXES.get(suffix.lower())
    if stated != "MATLAB" and _are_strings(text):
        return None
    text = text[:SEARCHED].replace("\r", "\n")
    if stated and _PATTERNS[stated].search(text):
        return stated
    shown = (language for language, pattern in _PATTERNS.items() if pattern.search(text))
    found = next(shown, None)
    if not found and not _HEADER.match(text):
        found = next((language for language, sign in _MIDLINE.items() if sign.search(text)), None)
    if stated and (found == "MATLAB" or (not found and _ANY_CODE.search(text))):
        return stated
    return found
