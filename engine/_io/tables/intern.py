"""Number the names in a text without making a Python string of each."""

from typing import NamedTuple

import numpy as np

from ..._runtime.intrinsics import word_at
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Scalar

LENGTH_BITS = 20  # a span is a name's start in the text, and then its length in the lowest bits
LENGTH = (1 << LENGTH_BITS) - 1
MARGIN = 8  # bytes that must come before any name, as a word is read backward from its end
EXACT_UP_TO = 16  # bytes: two words hold the whole of such a name
BATCH = 128  # names whose slots are fetched ahead together
FIRST_SLOTS = 2**19  # so that a table of usual size never has to grow
LINE_FEED = 10


class Table(NamedTuple):
    slots: Array  # a name's number plus 1, or 0 if free; their count is a power of two
    known: Array  # (names, 3): two words and the span
    batch: Array  # (4, BATCH): two words, a slot, and what it holds


def intern(text: Array, spans: list[Array]) -> tuple[Array, bytes]:
    """Number the names, row by row, as they first appear. Return the numbers and the names as lines."""
    codes, count, slots = np.empty((len(spans), len(spans[0])), np.int32), -1, FIRST_SLOTS
    while count < 0:
        table = Table(
            np.zeros(slots, np.int32),
            np.empty((slots // 4 + 2 * BATCH, 3), np.int64),
            np.empty((4, BATCH), np.int64),
        )
        count, slots = number(text, spans[0], spans[-1], codes, table), 8 * slots
    return codes, as_lines(text, table.known[:count, 2].copy())


def as_lines(text: Array, spans: Array) -> bytes:
    lines = np.empty((spans & LENGTH).sum() + len(spans), np.uint8)
    copy_out(text, spans, lines)
    return lines.tobytes()


@kernel
def number(text: Array, first: Array, second: Array, codes: Array, table: Table) -> int:
    """Return how many names there are, or -1 if the table is too small.

    The table is too large for the cache. So each step is done for a batch of names, which then wait
    on memory side by side.
    """
    count, batch, mask, shift = 0, table.batch, len(table.slots) - 1, len(codes) - 1
    for start in range(0, codes.size, BATCH):
        if count > len(table.slots) // 4:
            return -1
        size = min(BATCH, codes.size - start)
        for place in range(size):
            cell = start + place
            one, two = words(text, (second if cell & shift else first)[index(cell >> shift)])
            batch[0, place], batch[1, place], batch[2, place] = (
                one,
                two,
                signed(mixed(mixed(one) ^ two)) & mask,
            )
        for place in range(size):
            batch[3, place] = table.slots[index(batch[2, place])]
        for place in range(size):
            cell, slot, found = start + place, batch[2, place], batch[3, place]
            span = (second if cell & shift else first)[index(cell >> shift)]
            found = found or table.slots[index(slot)]  # it may have been taken within this batch
            while found and not is_same(
                text, table.known[index(found - 1)], batch[0, place], batch[1, place], span
            ):
                slot = (slot + 1) & mask
                found = table.slots[index(slot)]
            if not found:
                table.known[count, 0], table.known[count, 1], table.known[count, 2] = (
                    batch[0, place],
                    batch[1, place],
                    span,
                )
                count += 1
                found = table.slots[index(slot)] = count
            codes[index(cell & shift), index(cell >> shift)] = found - 1
    return count


@step
def mixed(word: Scalar) -> Scalar:
    product = (word ^ word >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    return product ^ product >> np.uint64(29)


@step
def words(text: Array, span: int) -> tuple[Scalar, Scalar]:
    """The last eight bytes of a name, and what comes before them: as it is if short, or else hashed."""
    start, length = span >> LENGTH_BITS, span & LENGTH
    last = word_at(text, start + length - 8) >> np.uint64(8 * max(8 - length, 0))
    rest = word_at(text, start) if length > 8 else np.uint64(0)
    for at in range(start + 8, start + length - 8, 8):
        rest = mixed(rest) ^ word_at(text, at)
    return rest, last


@step
def is_same(text: Array, known: Array, one: int, two: int, span: int) -> bool:
    length = span & LENGTH
    if (known[0] != one) | (known[1] != two) | (known[2] & LENGTH != length):
        return False
    if length > EXACT_UP_TO:
        for at in range(0, length - 8, 8):
            if word_at(text, (span >> LENGTH_BITS) + at) != word_at(text, (known[2] >> LENGTH_BITS) + at):
                return False
    return True


@kernel
def copy_out(text: Array, spans: Array, lines: Array) -> None:
    name = filled = 0
    while filled < len(lines):
        start, length = spans[name] >> LENGTH_BITS, spans[name] & LENGTH
        for at in range(length):
            lines[filled + at] = text[start + at]
        lines[filled + length] = LINE_FEED
        name, filled = name + 1, filled + length + 1
