"""Remembering what was worked out from things that never change."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Memo(Generic[Key, Value]):
    """Unlike `lru_cache`, it lets the work use a connection that is no part of the key."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: dict[Key, Value] = {}

    def get(self, key: Key, work_out: Callable[[], Value]) -> Value:
        value = self._values.get(key)
        if value is None:
            value = work_out()
            if len(self._values) >= self._size:
                self._values.clear()
            self._values[key] = value
        return value
