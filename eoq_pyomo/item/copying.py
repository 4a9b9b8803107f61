"""Copies a newly built block onto many empty ones, far sooner than Pyomo builds or clones them."""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from functools import cache, partial
from itertools import repeat, starmap
from operator import setitem
from types import BuiltinFunctionType, FunctionType, MemberDescriptorType, NoneType, SimpleNamespace
from typing import Any

from pyomo.core.base.global_set import GlobalSetBase

_SHARED = (NoneType, int, float, str, type, Enum, BuiltinFunctionType, GlobalSetBase)
_BASES = (list, set, dict, SimpleNamespace, object)
_PLACE = ("_component", "_index")
"""The attributes that say where in its model a block is."""
_AT_ONCE = 100
"""Copies made together. More would scatter each one over memory, and slow down later walks."""


class NotCopyable(Exception):
    """The block holds something whose state is out of sight, such as a closure."""


def copy_block(original: Any, blocks: Sequence[Any]) -> None:
    """Give each empty block its own copy of all that ``original`` holds.

    The original must refer to no component outside itself. If this raises ``NotCopyable``, the
    blocks are still empty.
    """
    for start in range(0, len(blocks), _AT_ONCE):
        _Copier(original, blocks[start : start + _AT_ONCE]).run()


class _Copier:
    """Visits each object once, and makes all its copies in one call: one for each block."""

    def __init__(self, original: Any, blocks: Sequence[Any]) -> None:
        self._original, self._blocks = original, blocks
        self._copies: dict[int, Sequence[Any]] = {id(original): blocks}
        self._unfilled: list[Any] = []

    def run(self) -> None:
        state = {
            name: self._copies_of(value)
            for name, value in _state(self._original).items()
            if name not in _PLACE
        }
        while self._unfilled:
            self._fill(self._unfilled.pop())
        for name, values in state.items():
            _each(object.__setattr__, self._blocks, repeat(name), values)

    def _copies_of(self, value: Any) -> Sequence[Any]:
        if id(value) not in self._copies:
            self._copies[id(value)] = self._make(value)
        return self._copies[id(value)]

    def _rows(self, values: Iterable[Any]) -> Iterable[tuple[Any, ...]]:
        """For each block, its copies of some values."""
        columns = list(map(self._copies_of, values))
        return zip(*columns, strict=True) if columns else repeat((), len(self._blocks))

    def _make(self, value: Any) -> Sequence[Any]:
        """Mutable objects start out empty, as they may refer to each other in circles."""
        kind, count = type(value), len(self._blocks)
        if _is_shared(value):
            return [value] * count
        if isinstance(value, tuple):
            return list(map(partial(tuple.__new__, kind), self._rows(value)))
        if kind is weakref.ref:
            return list(map(weakref.ref, self._copies_of(value())))
        if kind is partial and not value.keywords:
            return list(starmap(partial, self._rows((value.func, *value.args))))
        # Not the class's own __new__: Pyomo's choose a class by their arguments.
        base: Any = next(each for each in kind.__mro__ if each in _BASES)
        if base in (list, set, dict) and kind is not base:
            raise NotCopyable(kind.__name__)
        self._unfilled.append(value)
        try:
            return list(map(base.__new__, repeat(kind, count)))
        except TypeError:  # a type with state of its own in C
            raise NotCopyable(kind.__name__) from None

    def _fill(self, value: Any) -> None:
        copies = self._copies[id(value)]
        if type(value) is list:
            _each(list.extend, copies, self._rows(value))
        elif type(value) is set:
            _each(set.update, copies, self._rows(value))
        elif type(value) is dict:
            if not all(map(_is_shared, value)):
                raise NotCopyable("a key")
            for key, entry in value.items():
                entries = self._copies_of(entry)
                # Pyomo's sets and maps of components know each by its id.
                is_id = type(key) is int and key in self._copies
                keys = map(id, self._copies[key]) if is_id else repeat(key)
                _each(setitem, copies, keys, entries)
        else:
            for name, attribute in _state(value).items():
                _each(object.__setattr__, copies, repeat(name), self._copies_of(attribute))


def _each(function: Callable[..., Any], *arguments: Iterable[Any]) -> None:
    deque(map(function, *arguments), maxlen=0)


def _is_shared(value: Any) -> bool:
    if type(value) in (tuple, frozenset):
        return all(map(_is_shared, value))
    if type(value) is FunctionType:
        return value.__closure__ is None
    return type(value) is object or isinstance(value, _SHARED)


@cache
def _slots(kind: type) -> list[str]:
    return [
        name
        for base in kind.__mro__
        for name, member in vars(base).items()
        if isinstance(member, MemberDescriptorType) and name != "__dict__"
    ]


def _state(value: Any) -> dict[str, Any]:
    kind: type = type(value)
    slots = {name: getattr(value, name) for name in _slots(kind) if hasattr(value, name)}
    return slots | getattr(value, "__dict__", {})
