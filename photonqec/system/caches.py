"""The one owner of what a process remembers about circuits between calls."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """Keeps the values that were used last."""

    def __init__(self, most: int) -> None:
        self._most, self._values = most, OrderedDict[Hashable, Value]()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        return self.put(key, self._values[key] if key in self._values else make())

    def put(self, key: Hashable, value: Value) -> Value:
        self._values[key] = value
        self._values.move_to_end(key)
        if len(self._values) > self._most:
            self._values.popitem(last=False)
        return value

    def newest_first(self) -> list[tuple[Any, Value]]:
        return list(reversed(self._values.items()))


@dataclass
class Caches:
    limits: Recent[Any] = field(default_factory=lambda: Recent(256))  # of parts, by their physical triple
    derivations: Recent[Any] = field(default_factory=lambda: Recent(8))
    bulks: Recent[float] = field(default_factory=lambda: Recent(1024))  # how far a structure's symbols swell
    simulators: Recent[Any] = field(default_factory=lambda: Recent(6))

    def clear(self) -> None:
        vars(self).update(vars(Caches()))


CACHES = Caches()
