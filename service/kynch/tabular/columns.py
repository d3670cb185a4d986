"""A column of cells, packed so that a million of them are quick to read and small to hold.

Cells that differ only in their digits have the same *shape*: `95,5` and `97,0` are both `00,0`.
A column has few shapes, so each is parsed once, and its digits are then cut out of all its
cells together.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, count

import numpy as np
from numpy.typing import NDArray

from kynch.errors import TooLarge
from kynch.science.arrays import Booleans, Floats, Integers
from kynch.tabular.cells import tidy
from kynch.tabular.limits import MAX_SPELLINGS

_END = b"\0"
_SPACES = b" \t\r\n\x1a"
_ZEROED = bytes.maketrans(b"123456789", b"0" * 9)
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\xa0\u2009\u202f\u3000\u2212\u2013\u2019\ufeff\u200b", "    --'  "
)
# Few enough for the arrays in between to stay in the cache.
_BYTES_AT_ONCE = 2**17
_CELLS_AT_ONCE = 2**15
_FEW = 16
_EXACT_DIGITS = 15


def pack(cells: Sequence[str]) -> bytes:
    """Cells as UTF-8, each followed by a zero byte. Packed runs may be joined end to end."""
    text = "\0".join(cells)
    if text.count("\0") >= len(cells):
        text = "\0".join(cell.replace("\0", "") for cell in cells)
    return text.encode(errors="replace") + _END if cells else b""


@dataclass(frozen=True)
class Column:
    packed: bytes

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Column":
        return cls(pack(list(cells)))

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, index: int) -> str:
        return tidy(self.packed[self._starts[index] : self._starts[index + 1] - 1].decode())

    def take(self, keep: Booleans) -> "Column":
        if _FEW * np.count_nonzero(keep) < len(keep):
            # One tag among hundreds must not cost a pass over every byte.
            rows = np.flatnonzero(keep)
            lengths = self._starts[rows + 1] - self._starts[rows]
            shifts = np.repeat(self._starts[rows] - (np.cumsum(lengths) - lengths), lengths)
            characters = np.frombuffer(self.packed, np.uint8)
            return Column(characters[shifts + np.arange(len(shifts))].tobytes())
        kept = np.repeat(keep, np.diff(self._starts))
        return Column(np.frombuffer(self.packed, np.uint8)[kept].tobytes())

    def sample(self, step: int) -> "Column":
        """Every `step`th cell."""
        bounds = zip(self._starts[:-1:step].tolist(), self._starts[1::step].tolist(), strict=True)
        return Column(b"".join(self.packed[start:end] for start, end in bounds))

    def at(self, indices: Integers) -> "Column":
        cells = self.packed.split(_END)
        return Column(b"".join(cells[index] + _END for index in indices.tolist()))

    def filled_from(self, other: "Column") -> "Column":
        """This column, with the other's cells in place of its empty ones."""
        wanted = self.blank() & ~other.blank()
        if not wanted.any():
            return self
        cells, others = self.packed.split(_END), other.packed.split(_END)
        for index in np.flatnonzero(wanted).tolist():
            cells[index] = others[index]
        return Column(_END.join(cells))

    def blank(self) -> Booleans:
        """Which cells hold nothing but spaces."""
        bare = self.packed.translate(None, _SPACES)
        if bare[:1] != _END and _END * 2 not in bare:
            return np.zeros(bare.count(_END), np.bool_)
        return np.equal(np.diff(Column(bare)._starts), 1)

    def categories(self, clean: Callable[[str], str] = tidy) -> tuple[list[str], Integers]:
        """The distinct texts in order of appearance, and for each cell which of them it is."""
        raw, codes = _distinct(self.packed)
        numbering: defaultdict[str, int] = defaultdict(count().__next__)
        merged = np.array([numbering[clean(text.decode())] for text in raw], dtype=np.int64)
        return list(numbering), merged[codes]

    def shapes(self) -> Iterator["Shape"]:
        """The cells grouped by shape, with full-width digits and odd spaces made plain."""
        plain = self
        if not self.packed.isascii():
            plain = Column(self.packed.decode().translate(_PLAIN).encode())
        patterns, codes = _distinct(plain.packed.translate(_ZEROED))
        if len(patterns) > MAX_SPELLINGS:
            raise TooLarge(f"A column of numbers or times may hold {MAX_SPELLINGS:,} other texts.")
        order = np.argsort(codes, kind="stable")
        bounds = np.concatenate(([0], np.cumsum(np.bincount(codes)))).tolist()
        characters = np.frombuffer(plain.packed, np.uint8)
        for code, pattern in enumerate(patterns):
            for first in range(bounds[code], bounds[code + 1], _CELLS_AT_ONCE):
                rows = order[first : min(first + _CELLS_AT_ONCE, bounds[code + 1])]
                yield Shape(pattern.decode(), rows, characters, plain._starts[rows].astype(int))

    @cached_property
    def _starts(self) -> NDArray[np.signedinteger]:
        """Where each cell begins and the last ends. In 64 bits it would outweigh the cells."""
        characters = np.frombuffer(self.packed, np.uint8)
        kind: type[np.signedinteger] = np.int32 if len(characters) < 2**31 else np.int64
        starts = np.zeros(self.packed.count(_END) + 1, kind)
        done = 1
        for first in range(0, len(characters), _BYTES_AT_ONCE):
            ends = np.flatnonzero(characters[first : first + _BYTES_AT_ONCE] == 0)
            starts[done : done + len(ends)] = ends + first + 1
            done += len(ends)
        return starts


@dataclass(frozen=True)
class Shape:
    """The cells at `rows`, which all read as `pattern` once every digit is made a zero."""

    pattern: str
    rows: Integers
    _characters: NDArray[np.uint8]
    _starts: Integers

    def example(self) -> str:
        """The first of the cells."""
        start = self._starts[0]
        return self._characters[start : start + len(self.pattern.encode())].tobytes().decode()

    def integers(self, start: int, end: int) -> Integers:
        """The number that each cell has between two places of the pattern."""
        return self._integer(self._offsets(start, end))

    def floats(self, start: int, end: int, *, decimal: str, grouping: str) -> Floats:
        """The same for a number with a sign, marks or an exponent."""
        text = self.pattern[start:end]
        if text.count("0") <= _EXACT_DIGITS and "e" not in text.lower():
            # Both numbers are exact, so their quotient is the float nearest to the decimal.
            digits = self._integer(compress(self._offsets(start, end), (c == "0" for c in text)))
            scale = 10.0 ** text.partition(decimal)[2].count("0")
            return digits / (-scale if text.startswith("-") else scale)
        offsets = list(compress(self._offsets(start, end), (c not in grouping for c in text)))
        letters = np.empty((len(self.rows), len(offsets)), np.uint8)
        for place, offset in enumerate(offsets):
            letters[:, place] = self._characters[offset:][self._starts]
        letters[letters == ord(decimal)] = ord(".")
        with np.errstate(over="ignore"):
            return letters.view(f"S{len(offsets)}").ravel().astype(np.float64)

    def _integer(self, offsets: Iterable[int]) -> Integers:
        total = np.zeros(len(self.rows), np.int64)
        for offset in offsets:
            total *= 10
            total += self._characters[offset:][self._starts] - ord("0")
        return total

    def _offsets(self, start: int, end: int) -> range:
        first = len(self.pattern[:start].encode())
        return range(first, first + end - start)


def _distinct(packed: bytes) -> tuple[list[bytes], Integers]:
    numbering: defaultdict[bytes, int] = defaultdict(count().__next__)
    codes = [np.empty(0, np.int64)]
    start = 0
    while start < len(packed):
        end = packed.index(_END, min(start + _BYTES_AT_ONCE, len(packed) - 1))
        cells = packed[start:end].split(_END)
        codes.append(np.fromiter(map(numbering.__getitem__, cells), np.int64, len(cells)))
        start = end + 1
    return list(numbering), np.concatenate(codes)
