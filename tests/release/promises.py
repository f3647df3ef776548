"""Telling an addition to the public surface from a removal or an incompatible change."""

import ast
import re


def broken(old, new):
    """What the surface `old` promised and `new` does not keep, a sentence for each."""
    before, after = _entries(old), _entries(new)
    found = []
    for key, line in before.items():
        if key not in after:
            found.append(f"{_name(key)} is gone")
        elif not _KEEPS.get(key[0], str.__eq__)(line, after[key]):
            found.append(f"{_name(key)} was `{line}` and is now `{after[key]}`")
    for key, line in after.items():
        if key not in before and key[:-1] in before and "(required)" in line:
            found.append(f"{_name(key)} is new and required")
    for command in (key for key in before if key[0] == "Commands" and len(key) == 2):
        was, now = _arguments(before, command), _arguments(after, command)
        if set(was) <= set(now) and now[: len(was)] != was:
            found.append(f"{_name(command)} takes its arguments in another order")
    return found


def _name(key):
    return " ".join(key[1:])


def _entries(text):
    """Each line under its section, the line it is indented below, and its own name."""
    entries, section, parent = {}, "", ""
    for line in filter(None, text.splitlines()):
        if line.startswith("# "):
            section = line[2:]
        elif line.startswith(" "):
            entries[section, parent, line.split()[0]] = line.strip()
        else:
            parent = line if section == "R package" else re.split(r"[(:]| ->", line)[0]
            entries[section, parent] = line
    return entries


def _arguments(entries, command):
    return [key[2] for key in entries if key[:-1] == command and not key[2].startswith("-")]


def _parameters(line):
    """The names taken by position, those taken by keyword, each one's default, and the stars."""
    found = ast.parse(f"def f{line[line.index('(') :]}: pass").body[0].args
    positional = [p.arg for p in (*found.posonlyargs, *found.args)]
    defaults = [None] * (len(positional) - len(found.defaults)) + found.defaults + found.kw_defaults
    names = positional + [p.arg for p in found.kwonlyargs]
    return (
        positional,
        set(names[len(found.posonlyargs) :]),
        {name: d and ast.unparse(d) for name, d in zip(names, defaults, strict=True)},
        {star for star in ("vararg", "kwarg") if getattr(found, star)},
    )


def _keeps_calls(old, new):
    if "(" not in old or "(" not in new:
        return old == new
    positional, named, defaults, stars = _parameters(old)
    now_positional, now_named, now_defaults, now_stars = _parameters(new)
    return (
        (now_positional if "vararg" in stars else now_positional[: len(positional)]) == positional
        and named <= now_named
        and stars <= now_stars
        and all(d is None or now_defaults[name] == d for name, d in defaults.items())
        and all(d is not None or name in defaults for name, d in now_defaults.items())
    )


def _keeps_words(old, new):
    """Flags, statuses, suffixes and choices may grow. A default stays, and so does a free value."""
    (old, _, choices), (new, _, now_choices) = old.partition(" of "), new.partition(" of ")
    (old, _, default), (new, _, now_default) = old.partition(" = "), new.partition(" = ")
    words, now_words = set(old.split()), set(new.split())
    return (
        words - {"(required)"} <= now_words
        and "(required)" not in now_words - words
        and (default == now_default or ("(required)" in words and not default))
        and (
            not now_choices or (bool(choices) and set(choices.split()) <= set(now_choices.split()))
        )
    )


_KEEPS = {
    "Python": _keeps_calls,
    "Commands": _keeps_words,
    "Routes": _keeps_words,
    "Suffixes written": _keeps_words,
}
