"""R's grammar, after the R Language Definition and the help page Syntax."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from bridge import limits

_TOKEN = re.compile(
    r"""(?:[^\S\n]++|\#[^\n]*+)*+(?:
    (?P<number>(?:0[xX][0-9a-fA-F]++(?:\.[0-9a-fA-F]*+)?(?:[pP][-+]?[0-9]++)?
        |(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?)[Li]?)
    |(?P<raw>[rR](?P<quote>["'])(?P<dashes>-{0,9})[(\[{].*?(?:[)\]}](?P=dashes)(?P=quote)|\Z))
    |(?P<name>(?:[^\W\d]|[.\ufffd])[\w.\ufffd]*+)
    |(?P<quoted>`[^`\n]*+`)
    |(?P<text>"(?:[^"\\]++|\\.)*+"?|'(?:[^'\\]++|\\.)*+'?)
    |(?P<mark><<-|->>|:::?|<-|->|:=|[<>=!]=|&&|\|[|>]|\*\*|\[\[|%[^%\n]{0,40}%|.|\Z))""",
    re.X | re.S,
)
_ESCAPE = re.compile(
    r"\\(?:u\{?([0-9a-fA-F]{1,4})\}?|U\{?([0-9a-fA-F]{1,8})\}?|((?:x[0-9a-fA-F]{2}\\?)+)|(.))", re.S
)
# From the loosest to the tightest. Those marked True group from the right.
_LEVELS = (
    ("?", False),
    ("=", True),
    ("<- <<- :=", True),
    ("-> ->>", False),
    ("~", False),
    ("| ||", False),
    ("& &&", False),
    ("not", False),
    ("== != < > <= >=", False),
    ("+ -", False),
    ("* /", False),
    ("% |>", False),
    (":", False),
    ("sign", False),
    ("^ **", True),
)
_BINARY = {op: (k, right) for k, (ops, right) in enumerate(_LEVELS, 1) for op in ops.split()}
_UNARY = {"-": "sign", "+": "sign", "!": "not", "~": "~", "?": "?"}
_ARGUMENT = _BINARY["<-"][0]  # inside a call, = names an argument
_SPELLINGS = {"**": "^", "=": "<-"}


class Node(NamedTuple):
    """`kind` is "number", "text", "name", "call" or "broken".

    As in R, operators and keywords are calls: `value` is the function's name, "" if it has none.
    A broken statement has the names that it may set as `parts`.
    """

    kind: str
    value: Any
    line: int
    parts: tuple["Node | None", ...] = ()
    tags: tuple[str, ...] = ()


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


class _Invalid(Exception):
    pass


def statements(code: str) -> Iterator[Node]:
    """People run scripts line by line, so a faulty statement does not end the reading."""
    parser = _Parser(code)
    while parser.skip("\n", ";").text:
        start = parser.position
        try:
            node = parser.expression(0, 0, inside=False)
            if parser.token.text not in ("\n", ";", ""):
                raise _Invalid
        except _Invalid:
            node = parser.broken(start)
        yield node


def walk(node: Node) -> Iterator[tuple[Node, bool]]:
    """Every node, and whether it is inside a function."""
    pending = [(node, False)]
    while pending:
        node, local = pending.pop()
        yield node, local
        local = local or (node.kind == "call" and node.value == "function")
        pending += [(part, local) for part in reversed(node.parts) if part]


def _tokens(code: str) -> list[_Token]:
    limits.spend("objects", 2 * sum(map(code.count, ",\n(;+-*")))
    tokens, line, most = [], 1, limits.limit("objects")
    for match in _TOKEN.finditer(code):
        kind = str(match.lastgroup)
        tokens.append(_Token(kind, text := match[kind], line))
        line += text.count("\n")
        if len(tokens) > most:
            raise limits.exceeded("objects")
    return tokens


def _unescaped(match: re.Match[str]) -> str:
    if match[3]:
        digits = re.sub(r"[x\\]", "", match[3])
        return bytes.fromhex(digits).decode("utf-8", "replace")
    if match[4]:
        return {"n": "\n", "t": "\t", "r": "\r"}.get(match[4], match[4])
    code = int(match[1] or match[2], 16)
    return chr(code) if code < 0xD800 or 0xE000 <= code < 0x110000 else "\ufffd"


def _content(token: _Token) -> str:
    if token.kind == "raw":
        return token.text[1:].strip("\"'").strip("-")[1:-1]
    return token.text if token.kind == "name" else _ESCAPE.sub(_unescaped, token.text[1:-1])


def _number(text: str) -> float | None:
    try:
        digits = text.removesuffix("L")
        return float.fromhex(digits) if "x" in digits.lower() else float(digits)
    except (ValueError, OverflowError):  # imaginary
        return None


def _call(name: str, line: int, *parts: Node | None) -> Node:
    return Node("call", name, line, parts, ("",) * len(parts))


def _joined(op: str, left: Node, right: Node) -> Node:
    if op in ("->", "->>"):
        return _call("<-" if op == "->" else "<<-", left.line, right, left)
    if op in ("|>", "%>%", "%<>%"):
        right = _call(right.value, right.line) if right.kind == "name" else right
        placed = any(p and p.kind == "name" and p.value in (".", "_") for p in right.parts)
        piped = _call("", left.line, left, right)
        if right.kind == "call" and right.value[:1].isalpha() and not placed:
            piped = Node("call", right.value, left.line, (left, *right.parts), ("", *right.tags))
        return _call("<-", left.line, left, piped) if op == "%<>%" else piped
    return _call(_SPELLINGS.get(op, op), left.line, left, right)


class _Parser:
    def __init__(self, code: str) -> None:
        self.tokens, self.position = _tokens(code), 0
        self.deepest = limits.limit("nesting")

    @property
    def token(self) -> _Token:
        return self.tokens[self.position]

    def skip(self, *marks: str) -> _Token:
        while (token := self.tokens[self.position]).text in marks:
            self.position += 1
        return token

    def take(self, mark: str) -> None:
        if self.skip("\n").text != mark:
            raise _Invalid
        self.position += 1

    def broken(self, start: int) -> Node:
        """Go on to the end of the line, and of the braces that the statement has opened."""
        fault, braces = self.token.line, 0
        names: list[Node] = []
        targets: list[Node] = []
        failed, self.position = self.position, start
        while (token := self.token).text and (
            token.text != "\n" or braces > 0 or self.position < failed
        ):
            braces += (token.text == "{") - (token.text == "}")
            if token.kind == "name":
                names.append(Node("name", token.text, token.line))
            elif token.text in ("<-", "<<-", "="):
                targets, names = [*targets, *names[:2]][-1000:], []
            elif token.text in ("\n", ";"):
                names = []
            self.position += 1
        return Node("broken", fault, self.tokens[start].line, tuple(targets))

    def expression(self, loosest: int, depth: int, *, inside: bool) -> Node:
        """`inside` brackets, the end of a line ends nothing."""
        if depth > self.deepest:
            raise limits.exceeded("nesting")
        left = self.operand(depth + 1, inside)
        while True:
            token = self.skip("\n") if inside else self.token
            op = token.text
            if token.kind != "mark":
                return left
            if op in ("(", "[", "[[", "$", "@", "::", ":::"):
                self.position += 1
                left = self.suffixed(left, op, depth + 1)
                continue
            level, from_right = _BINARY.get("%" if op[1:] and op[0] == "%" else op, (-1, False))
            if level < loosest:
                return left
            self.position += 1
            right = self.expression(level + (not from_right), depth + 1, inside=inside)
            left = _joined(op, left, right)

    def suffixed(self, left: Node, op: str, depth: int) -> Node:
        if op in ("(", "[", "[["):
            parts, tags = self.arguments(")" if op == "(" else "]", depth)
            if op == "[[":
                self.take("]")
            if op == "(" and left.kind in ("name", "text"):
                return Node("call", left.value, left.line, parts, tags)
            return Node("call", "" if op == "(" else op, left.line, (left, *parts), ("", *tags))
        token = self.skip("\n")
        if token.kind not in ("name", "quoted", "text"):
            raise _Invalid
        self.position += 1
        if op[0] == ":":
            return Node("name", _content(token), token.line)
        return _call(op, left.line, left, Node("text", _content(token), token.line))

    def arguments(self, end: str, depth: int) -> tuple[tuple[Node | None, ...], tuple[str, ...]]:
        parts: list[Node | None] = []
        tags: list[str] = []
        while (token := self.skip("\n")).text != end or parts:
            tag, start = "", self.position
            if token.kind in ("name", "quoted", "text"):
                self.position += 1
                if self.skip("\n").text == "=":
                    tag, start = _content(token), self.position + 1
                self.position = start
            is_empty = self.skip("\n").text in (",", end)
            parts.append(None if is_empty else self.expression(_ARGUMENT, depth, inside=True))
            tags.append(tag)
            if self.skip("\n").text == end:
                break
            self.take(",")
        self.position += 1
        return tuple(parts), tuple(tags)

    def operand(self, depth: int, inside: bool) -> Node:
        kind, text, line = token = self.skip("\n")
        if kind == "mark" and text not in ("(", "{", "\\", *_UNARY):
            raise _Invalid
        self.position += 1
        if kind == "number":
            return Node("number", _number(text), line)
        if kind in ("text", "raw"):
            return Node("text", _content(token), line)
        if text in _UNARY:
            level = _BINARY[_UNARY[text]][0]
            return _call(text, line, self.expression(level + 1, depth, inside=inside))
        if text == "(":
            inner = self.expression(0, depth, inside=True)
            self.take(")")
            return _call("(", line, inner)
        if text == "{":
            return self.block(line, depth)
        if text in ("function", "\\", "if", "for", "while", "repeat"):
            return self.construct(text, line, depth, inside)
        if text in ("else", "in"):
            raise _Invalid
        return Node("name", _content(token), line)

    def block(self, line: int, depth: int) -> Node:
        parts = []
        while self.skip("\n", ";").text != "}":
            parts.append(self.expression(0, depth, inside=False))
            if self.token.text not in ("\n", ";", "}"):
                raise _Invalid
        self.position += 1
        return _call("{", line, *parts)

    def construct(self, word: str, line: int, depth: int, inside: bool) -> Node:
        parts: list[Node | None] = []
        if word != "repeat":
            self.take("(")
        if word == "for":
            counter = self.operand(depth + 1, True)
            self.take("in")
            parts.append(_call("<-", line, counter, self.expression(0, depth, inside=True)))
            self.take(")")
        elif word != "repeat":
            parts += self.arguments(")", depth)[0]
        parts.append(self.expression(_BINARY["="][0], depth, inside=inside))
        if word == "if":
            end = self.position
            if self.skip("\n").text == "else":
                self.position += 1
                parts.append(self.expression(_BINARY["="][0], depth, inside=inside))
            else:
                self.position = end
        return _call("function" if word == "\\" else word, line, *parts)
