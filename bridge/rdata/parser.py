"""The grammar of R's serialization, after "Serialization Formats" in the "R Internals" manual."""

from collections.abc import Callable
from typing import Any

from bridge import limits
from bridge.rdata import altrep
from bridge.rdata.objects import DTYPES, HAS_ATTRIBUTES, HAS_TAG, NULL_SLOT, Code, RObject, damaged
from bridge.rdata.streams import Stream

Attributes = dict[str, RObject | None]

# Plain integers: looking up a member of an enum is slow.
_PAIRLIST, _CHARACTER, _LIST = int(Code.PAIRLIST), int(Code.CHARACTER), int(Code.LIST)
_S4, _NULL, _REFERENCE = int(Code.S4), int(Code.NULL), int(Code.REFERENCE)
_ALTREP = int(Code.ALTREP)
_NUMBERS = {int(Code[kind.upper()]): kind for kind in DTYPES}

_CELLS = {Code.PAIRLIST, Code.LANGUAGE, Code.CLOSURE, Code.PROMISE, Code.DOTS}
_NAMED_ENVIRONMENTS = {Code.PERSISTENT, Code.PACKAGE, Code.NAMESPACE}
_FIXED_ENVIRONMENTS = {
    Code.BASE_ENVIRONMENT,
    Code.EMPTY_ENVIRONMENT,
    Code.GLOBAL_ENVIRONMENT,
    Code.BASE_NAMESPACE,
}
# What is passed over, with its `typeof`.
_OPAQUE: dict[int, str] = {
    **{
        code: code.name.lower()
        for code in (
            *(_CELLS - {Code.PAIRLIST}),
            *(Code.ENVIRONMENT, Code.SPECIAL, Code.BUILTIN, Code.EXPRESSION, Code.BYTECODE),
            *(Code.EXTERNALPTR, Code.WEAKREF, Code.MISSING_ARGUMENT, Code.UNBOUND),
        )
    },
    **dict.fromkeys(_NAMED_ENVIRONMENTS | _FIXED_ENVIRONMENTS, "environment"),
}
_CALLS_WITH_ATTRIBUTES = {Code.PAIRLIST_WITH_ATTRIBUTES, Code.LANGUAGE_WITH_ATTRIBUTES}
_CALLS = {Code.PAIRLIST, Code.LANGUAGE, *_CALLS_WITH_ATTRIBUTES}

# Repeated blocks are looked up by this many first bytes, and are at most this long.
_PREFIX, _LONGEST_BLOCK = 32, 4096
_MOST_BLOCKS, _LENGTHS_PER_PREFIX = 20_000, 6


class _Repeats:
    """What earlier blocks of bytes were read as. No block is the start of another."""

    def __init__(self) -> None:
        self.lengths: dict[bytes, list[int]] = {}
        self.values: dict[bytes, Any] = {}

    def add(self, prefix: bytes, block: bytes, value: Any) -> None:
        if len(self.values) > _MOST_BLOCKS:
            self.lengths.clear()
            self.values.clear()
        self.values[block] = value
        lengths = self.lengths.setdefault(prefix, [])
        if len(block) not in lengths:
            lengths[:] = [len(block), *lengths[: _LENGTHS_PER_PREFIX - 1]]


class Parser:
    """Reads the items of one stream. It builds data, and passes over code without running it."""

    def __init__(self, stream: Stream, environments: bool = False) -> None:
        self._stream, self._integer = stream, stream.integer
        self._keeps_environments = environments
        self._references: list[RObject] = []
        self._tags: dict[int, str] = {}  # by the word that refers to them
        self._attribute_blocks, self._text_blocks = _Repeats(), _Repeats()
        self._class_blocks = _Repeats()
        self._deepest = limits.limit("nesting")
        self._objects_left = limits.limit("objects")
        self._values_left = limits.limit("expansion")

    def content(self) -> RObject | None:
        """The one item that the stream holds."""
        content = self.item(self._integer())
        self._spend(0)
        return content

    def item(self, flags: int, depth: int = 0) -> RObject | None:
        """The item whose first word, `flags`, has just been read."""
        self._objects_left -= 1
        if self._objects_left < 0 or depth > self._deepest:
            raise limits.exceeded("objects" if self._objects_left < 0 else "nesting")
        code = flags & 0xFF
        value: Any
        if code in _NUMBERS:
            kind = _NUMBERS[code]
            value = self._stream.vector(kind)
        elif code == _CHARACTER:
            kind, value = "character", self._once(self._text_blocks, self._strings, depth)
            self._values_left -= len(value)  # here, so that a repeated block counts each time
        elif code == _LIST:
            # A loop, since a comprehension would slow every call by making closure cells.
            kind, value = "list", []
            for _ in range(self._count()):
                value.append(self.item(self._integer(), depth + 1))
        elif code == _S4:
            return RObject("S4", None, self._slots(depth) if flags & HAS_ATTRIBUTES else {})
        elif code == _ALTREP:
            return self._compact(depth)
        else:
            return self._other(flags, depth)
        if flags & HAS_ATTRIBUTES:
            return RObject(kind, value, self._once(self._attribute_blocks, self._attributes, depth))
        return RObject(kind, value, {})

    def _once(self, repeats: _Repeats, read: Callable[[int], Any], depth: int) -> Any:
        """`read`, unless the same bytes were read before: a database is mostly repetition."""
        stream = self._stream
        data, start = stream.data, stream.position
        prefix = data[start : start + _PREFIX]
        for length in repeats.lengths.get(prefix, ()):
            block = data[start : start + length]
            value = repeats.values.get(block)
            if value is not None:
                stream.position = start + len(block)
                return value
        references, values_left = len(self._references), self._values_left
        value = read(depth)
        size = stream.position - start
        # A block that defines a reference, or is far larger once expanded, counts each time.
        expanded = values_left - self._values_left
        if references == len(self._references) and expanded < size <= _LONGEST_BLOCK:
            repeats.add(prefix, data[start : start + size], value)
        return value

    def _count(self) -> int:
        """The length of a list, if that many items can follow."""
        count = self._stream.length()
        self._stream.require(count, 2)
        if count > self._objects_left:
            raise limits.exceeded("objects")
        return count

    def _spend(self, values: int) -> None:
        self._values_left -= values
        if self._values_left < 0:
            raise limits.exceeded("expansion")

    def _strings(self, depth: int) -> list[str | None]:
        count = self._stream.length()
        self._stream.require(count, 4)
        if count > self._values_left:
            raise limits.exceeded("expansion")
        return self._stream.strings(count)

    def _attributes(self, depth: int) -> Attributes:
        attributes = {}
        while (flags := self._integer()) != _NULL:
            if flags & (0xFF | HAS_ATTRIBUTES | HAS_TAG) != _PAIRLIST | HAS_TAG:
                raise damaged(f"an attribute is missing at byte {self._stream.position:,}")
            name = self._tag(depth)
            attributes[name] = self.item(self._integer(), depth + 1)
        return attributes

    def _slots(self, depth: int) -> Attributes:
        slots = self._attributes(depth)
        for name, slot in slots.items():
            if slot is not None and slot.type == "symbol" and slot.value == NULL_SLOT:
                slots[name] = None
        return slots

    def _tag(self, depth: int) -> str:
        flags = self._integer()
        if flags in self._tags:
            return self._tags[flags]
        tag = self._reference(flags) if flags & 0xFF == _REFERENCE else self.item(flags, depth + 1)
        if tag is None or tag.type != "symbol":
            raise damaged(f"a name is missing at byte {self._stream.position:,}")
        if flags & 0xFF == _REFERENCE and flags >> 8:
            self._tags[flags] = tag.value
        return tag.value

    def _reference(self, flags: int) -> RObject:
        index = flags >> 8 or self._integer()
        if not 0 < index <= len(self._references):
            raise damaged(f"byte {self._stream.position:,} refers to nothing")
        return self._references[index - 1]

    def _next(self, depth: int) -> RObject | None:
        return self.item(self._integer(), depth + 1)

    def _compact(self, depth: int) -> RObject:
        info = self._once(self._class_blocks, self._next, depth)
        vector = altrep.expand(info, self._next(depth), self._spend)
        vector.attributes = self._once(self._attribute_blocks, self._attributes, depth)
        return vector

    def _other(self, flags: int, depth: int) -> RObject | None:
        code = flags & 0xFF
        if code == _NULL:
            return None
        if code == _REFERENCE:
            return self._reference(flags)
        if code == _PAIRLIST:
            return self._pairlist(flags, depth)
        if code == Code.SYMBOL:
            name = self._stream.string(self._integer())
            self._references.append(RObject("symbol", "NA" if name is None else name))
            return self._references[-1]
        if code == Code.STRING:
            return RObject("character", [self._stream.string(flags)])
        if code == Code.ENVIRONMENT and self._keeps_environments:
            return self._environment(depth)
        if code not in _OPAQUE:
            raise damaged(f"byte {self._stream.position:,} has the unknown type {code}")
        self._pass_over(flags, depth)
        return RObject(_OPAQUE[code])

    def _environment(self, depth: int) -> RObject:
        environment = RObject("environment", {})
        self._references.append(environment)
        self._integer()  # whether it is locked
        _, frame, table, _ = (self._next(depth) for _ in range(4))
        for chain in [frame, *(table.value if table and table.type == "list" else ())]:
            if chain is not None and chain.type == "pairlist":
                environment.value.update(zip(chain.names, chain.value, strict=True))
        return environment

    def _pairlist(self, flags: int, depth: int) -> RObject:
        attributes: Attributes = {}
        names, values = [], []
        while flags & 0xFF == _PAIRLIST:
            if flags & HAS_ATTRIBUTES:
                attributes = self._attributes(depth) | attributes
            names.append(self._tag(depth) if flags & HAS_TAG else "")
            values.append(self.item(self._integer(), depth + 1))
            flags = self._integer()
        if flags != _NULL:  # a dotted pair
            names.append("")
            values.append(self.item(flags, depth + 1))
        if any(names):
            limits.spend_text(names)  # four bytes can refer to a name of any length
            attributes["names"] = RObject("character", names)
        return RObject("pairlist", values, attributes)

    def _pass_over(self, flags: int, depth: int) -> None:
        """Code nests without bound, so count the items still to come instead of recursing."""
        pending = self._open(flags, depth)
        while pending:
            pending += self._open(self._integer(), depth) - 1

    def _open(self, flags: int, depth: int) -> int:
        """Read the head of an item that is not kept, and return how many items it holds."""
        self._count_object()
        code, attributes = flags & 0xFF, bool(flags & HAS_ATTRIBUTES)
        if code in _CELLS:
            return attributes + bool(flags & HAS_TAG) + 2
        if code in (Code.LIST, Code.EXPRESSION):
            return self._count() + attributes
        if code == Code.ALTREP:
            return 3
        if code not in _OPAQUE or (code == Code.ENVIRONMENT and self._keeps_environments):
            self.item(flags, depth + 1)
            return 0
        if code in (Code.ENVIRONMENT, Code.EXTERNALPTR, Code.WEAKREF, *_NAMED_ENVIRONMENTS):
            self._references.append(RObject(_OPAQUE[code]))
        if code == Code.ENVIRONMENT:
            self._integer()  # whether it is locked
            return 4  # enclosure, frame, hash table, attributes
        if code == Code.EXTERNALPTR:
            return 2 + attributes
        if code in _NAMED_ENVIRONMENTS:
            self._integer()
            self._spend(len(self._strings(depth)))
        elif code in (Code.SPECIAL, Code.BUILTIN):
            self._stream.characters(self._integer())
        elif code == Code.BYTECODE:
            self._integer()  # how many calls are shared
            self._pass_over_bytecode(depth + 1)
        return attributes

    def _count_object(self) -> None:
        self._objects_left -= 1
        if self._objects_left < 0:
            raise limits.exceeded("objects")

    def _pass_over_bytecode(self, depth: int) -> None:
        """Instructions, then constants, each after a word that says how it is stored."""
        if depth > self._deepest:
            raise limits.exceeded("nesting")
        self._pass_over(self._integer(), depth)
        pending = self._count()
        while pending:
            self._count_object()
            pending -= 1
            code = self._integer()
            if code == Code.SHARED_CALL:
                self._integer()  # its number
                code = self._integer()
            if code == Code.SHARED_CALL_USE:
                self._integer()
            elif code == Code.BYTECODE:
                self._pass_over_bytecode(depth + 1)
            elif code in _CALLS:
                if code in _CALLS_WITH_ATTRIBUTES:
                    self._pass_over(self._integer(), depth)
                self._pass_over(self._integer(), depth)  # the tag
                pending += 2  # the head and the tail, stored like constants
            else:
                self._pass_over(self._integer(), depth)
