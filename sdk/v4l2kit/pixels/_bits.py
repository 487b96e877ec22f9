"""Where the bits of each sample lie in a line of pixels, and a short notation for it."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

ALPHA = "A"
_PADDING = "x"
_FIELD = re.compile(r"([A-Zx])(\d*)")


class Piece(NamedTuple):
    """`bits` bits of a sample, from bit `position` up, stored from bit `shift` of one byte."""

    byte: int
    shift: int
    bits: int
    position: int


class Sample(NamedTuple):
    """One value of one channel."""

    channel: str
    pieces: tuple[Piece, ...]

    @property
    def bits(self) -> int:
        return sum(piece.bits for piece in self.pieces)


@dataclass(frozen=True)
class Packing:
    """A component plane, as the group of bytes that repeats along each of its lines.

    A group covers `pixels` columns and `rows` rows of the picture. `notation` has its words in
    memory order, and the fields of each word from the highest bit down: a channel (A is alpha,
    x is padding) and its bits, 8 unless given. With `mipi`, the top 8 bits of every sample come
    first and the low bits follow, first sample lowest.
    """

    notation: str
    pixels: int = 1
    rows: int = 1
    big_endian: bool = False
    mipi: bool = False

    @cached_property
    def _words(self) -> list[list[tuple[str, int]]]:
        return [
            [(channel, int(bits or 8)) for channel, bits in _FIELD.findall(word)]
            for word in self.notation.split()
        ]

    @cached_property
    def size(self) -> int:
        """The bytes in a group."""
        return sum(bits for word in self._words for _, bits in word) // 8

    @cached_property
    def word_size(self) -> int:
        """The bytes in the machine words that a group is made of; 1 for a stream of bits."""
        size = self.size // len(self._words)
        return size if size in (2, 4) and not self.mipi else 1

    @cached_property
    def channels(self) -> dict[str, list[Sample]]:
        """The samples that a group has of each channel, from left to right."""
        channels: dict[str, list[Sample]] = {}
        for sample in self._mipi_samples() if self.mipi else self._word_samples():
            channels.setdefault(sample.channel, []).append(sample)
        return channels

    def depth(self, channel: str) -> int:
        """The bits in a sample of a channel."""
        return self.channels[channel][0].bits

    def coverage(self, channel: str) -> tuple[int, int]:
        """The rows and columns of the picture that share a sample of a channel."""
        return self.rows, self.pixels // len(self.channels[channel])

    def line_size(self, width: int) -> int:
        """The bytes in a line, without padding."""
        return -(-width // self.pixels) * self.size

    def line_count(self, height: int) -> int:
        """The lines of this plane in a picture of that height."""
        return -(-height // self.rows)

    def _word_samples(self) -> tuple[Sample, ...]:
        samples = []
        start = 0
        for word in self._words:
            low = sum(bits for _, bits in word)
            addresses = range(start, start + low // 8)
            start = addresses.stop
            for channel, bits in word:
                low -= bits
                if channel != _PADDING:
                    order = addresses[::-1] if self.big_endian else addresses
                    samples.append(Sample(channel, _split(order, low, bits)))
        return tuple(samples)

    def _mipi_samples(self) -> tuple[Sample, ...]:
        tail = range(len(self._words), self.size)
        samples = []
        for index, ((channel, bits),) in enumerate(self._words):
            low = bits - 8
            pieces = (Piece(index, 0, 8, low), *_split(tail, index * low, low))
            samples.append(Sample(channel, pieces))
        return tuple(samples)


def _split(addresses: range, low: int, bits: int) -> tuple[Piece, ...]:
    """Cut a field of a word at its byte boundaries. `addresses` starts at the lowest byte."""
    pieces = []
    position = 0
    while position < bits:
        byte, shift = divmod(low + position, 8)
        count = min(8 - shift, bits - position)
        pieces.append(Piece(addresses[byte], shift, count, position))
        position += count
    return tuple(pieces)
