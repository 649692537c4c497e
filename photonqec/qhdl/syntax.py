"""Parses QHDL text into entities and their netlists."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn, TypeVar

from photonqec.circuit.document import Value
from photonqec.errors import PhotonQECError, located, quoted, suggestion
from photonqec.expressions.names import NAME_PATTERN, parameter_name
from photonqec.expressions.numeric import as_written

_KEYWORD_TEXT = "architecture begin complex component end entity fieldmode generic in int is lossy_fieldmode map of"
KEYWORDS = frozenset(f"{_KEYWORD_TEXT} open out port real signal".split())
_TOKEN = re.compile(
    rf"(?P<skip>\s+|--[^\n]*)|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<name>{NAME_PATTERN})|(?P<sign>:=|=>|<=|[-+−:;,()])|(?P<other>.)"
)
Item = TypeVar("Item")


class Token(NamedTuple):
    kind: str  # "name", "number", "end of file", or the keyword or sign itself
    text: str
    line: int


def fault(line: int, message: str) -> PhotonQECError:
    return PhotonQECError(f"line {line}: {message}")


@dataclass
class Interface:
    """An entity's or a component's declaration. A generic with no default maps to None."""

    name: str
    line: int
    generics: dict[str, Value | None] = field(default_factory=dict)
    ports: dict[str, str] = field(default_factory=dict)  # name -> "in" or "out"

    def named(self, direction: str) -> list[str]:
        return [name for name, way in self.ports.items() if way == direction]


@dataclass
class Instance:
    label: str
    type: str
    line: int
    generics: list[tuple[str | None, Value]]  # None for an entry given by position
    ports: list[tuple[str | None, Token]]


@dataclass
class Entity:
    interface: Interface
    components: dict[str, Interface] = field(default_factory=dict)
    signals: dict[str, bool] = field(default_factory=dict)  # name -> whether it is lossy
    instances: list[Instance] = field(default_factory=list)
    assignments: list[tuple[Token, Token]] = field(default_factory=list)  # target, source
    has_architecture: bool = False


def _tokens(text: str) -> Iterator[Token]:
    line = 1
    for match in _TOKEN.finditer(unicodedata.normalize("NFC", text)):
        kind, word = str(match.lastgroup), match[0].replace("−", "-")
        if kind == "other":
            raise fault(line, f"the character {quoted(word)} is not QHDL. Remove it, or start a comment with --.")
        if kind != "skip":
            yield Token(word.lower() if kind == "sign" or word.lower() in KEYWORDS else kind, word, line)
        line += word.count("\n")
    yield Token("end of file", "", line)


def parse_entities(text: str) -> dict[str, Entity]:
    return _Parser(text).file()


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens, self.position = list(_tokens(text)), 0

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def accept(self, *kinds: str) -> Token | None:
        if self.peek().kind not in kinds:
            return None
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, *kinds: str) -> Token:
        return self.accept(*kinds) or self.unexpected(kinds)

    def unexpected(self, kinds: tuple[str, ...]) -> NoReturn:
        token = self.peek()
        found = quoted(token.text) if token.text else "the end of the file"
        wanted = " or ".join(f"a {kind}" if kind in ("name", "number") else quoted(kind) for kind in kinds)
        ambiguous = token.kind == "," and self.peek(-1).kind == self.peek(1).kind == "number"
        cure = " A comma in a number is ambiguous: write decimals with a point." if ambiguous else ""
        raise fault(token.line, f"expected {wanted}, but found {found}.{cure}")

    def listed(self, item: Callable[[], Item], separator: str) -> list[Item]:
        items = [item()]
        while self.accept(separator) and self.peek().kind != ")":
            items.append(item())
        return items

    def bracketed(self, item: Callable[[], Item], separator: str) -> list[Item]:
        self.expect("(")
        items = [] if self.peek().kind == ")" else self.listed(item, separator)
        self.expect(")")
        return items

    def names(self) -> list[Token]:
        names = self.listed(lambda: self.expect("name"), ",")
        self.expect(":")
        return names

    def closing(self, keyword: str, name: str) -> None:
        self.expect("end")
        self.accept(keyword)
        if (token := self.accept("name")) and token.text != name:
            raise fault(token.line, f"this ends {quoted(token.text)}, but {quoted(name)} is open. Make them agree.")
        self.expect(";")

    def file(self) -> dict[str, Entity]:
        entities: dict[str, Entity] = {}
        while not (entities and self.accept("end of file")):
            if self.expect("entity", "architecture").kind == "entity":
                name = self.expect("name")
                self.expect("is")
                _add(entities, name, Entity(self.interface(name, "entity")))
            else:
                self.architecture(entities)
        return entities

    def interface(self, name: Token, keyword: str) -> Interface:
        interface = Interface(name.text, name.line)
        for section, group in (("generic", self.generic_group), ("port", self.port_group)):
            if self.accept(section):
                self.bracketed(lambda group=group: group(interface), ";")  # type: ignore[misc]
                self.expect(";")
        self.closing(keyword, name.text)
        return interface

    def generic_group(self, interface: Interface) -> None:
        names = self.names()
        self.expect("int", "real", "complex")
        default = self.number() if self.accept(":=") else None
        for name in names:
            _add(interface.generics, name._replace(text=_generic(name)), default)

    def port_group(self, interface: Interface) -> None:
        names, direction = self.names(), self.expect("in", "out").kind
        self.expect("fieldmode")
        for name in names:
            _add(interface.ports, name, direction)

    def real(self) -> int | float:
        sign = self.accept("+", "-")
        token = self.expect("number")
        value = float(token.text) * (-1 if sign and sign.kind == "-" else 1)
        if not abs(value) < 1e300:
            raise fault(token.line, f"{quoted(token.text)} is too large. Write a finite number.")
        return as_written(value)

    def number(self) -> Value:
        if not self.accept("("):
            return self.real()
        real = self.real()
        self.expect(",")
        imaginary = self.real()
        self.expect(")")
        return f"{real!r} + {imaginary!r}*i".replace("+ -", "- ") if imaginary else real

    def value(self) -> Value:
        negative = self.peek().kind == "-" and self.peek(1).kind == "name" and self.accept("-")
        name = self.accept("name")
        return self.number() if name is None else ("-" if negative else "") + _generic(name)

    def architecture(self, entities: dict[str, Entity]) -> None:
        name = self.expect("name")
        self.expect("of")
        owner = self.expect("name")
        self.expect("is")
        if owner.text not in entities:
            raise fault(owner.line, f"no entity {quoted(owner.text)} comes before. {suggestion(owner.text, entities)}")
        entity = entities[owner.text]
        if entity.has_architecture:
            raise fault(owner.line, f"{owner.text} has a second architecture. Keep one.")
        entity.has_architecture = True
        while (kind := self.expect("component", "signal", "begin").kind) != "begin":
            if kind == "component":
                component = self.expect("name")
                self.accept("is")
                _add(entity.components, component, self.interface(component, "component"))
                continue
            signals, lossy = self.names(), self.expect("fieldmode", "lossy_fieldmode").kind != "fieldmode"
            self.expect(";")
            for signal in signals:
                _add(entity.signals, signal, lossy, entity.interface.ports)
        labels: dict[str, None] = {}
        while label := self.accept("name"):
            if self.expect(":", "<=").kind == ":":
                _add(labels, label, None)
                entity.instances.append(self.instance(label))
            else:
                entity.assignments.append((label, self.expect("name")))
                self.expect(";")
        self.closing("architecture", name.text)

    def instance(self, label: Token) -> Instance:
        kind = self.expect("name")
        generics = self.mapping("generic", self.value)
        ports = self.mapping("port", lambda: self.expect("name", "open"))
        named = [(name and _generic(Token("name", name, label.line)), value) for name, value in generics]
        return Instance(label.text, kind.text, kind.line, named, ports)

    def mapping(self, keyword: str, actual: Callable[[], Item]) -> list[tuple[str | None, Item]]:
        def entry() -> tuple[str | None, Item]:
            formal = self.expect("name").text if self.peek(1).kind == "=>" else None
            self.accept("=>") if formal else None
            return formal, actual()

        entries = []
        if self.accept(keyword):
            self.expect("map")
            entries = self.bracketed(entry, ",")
        self.accept(";")
        return entries


def _generic(token: Token) -> str:
    with located(f"line {token.line}"):
        return parameter_name(token.text)


def _add(known: dict[str, Item], name: Token, value: Item, others: dict[str, str] | None = None) -> None:
    if name.text in known or name.text in (others or ()):
        raise fault(name.line, f"the name {quoted(name.text)} is declared twice. Rename one.")
    known[name.text] = value
