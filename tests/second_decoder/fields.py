"""Readers for the notation at the top of format.md, and for the raw bits of maps.md."""

import struct
from typing import Literal

import numpy as np

from .errors import DamageError, require


def unfold(code: int) -> int:
    """Turns 0, 1, 2, 3, ... into 0, -1, 1, -2, ... (dpcm.md, "The spectral model")."""
    return code // 2 if code % 2 == 0 else -(code + 1) // 2


def signed(value: int, bits: int) -> int:
    """Wraps a number to a two's complement integer of that many bits."""
    half = 1 << bits - 1
    return (value + half) % (2 * half) - half


def divide_up(dividend: int, divisor: int) -> int:
    """Gives ceil(dividend / divisor)."""
    return -(-dividend // divisor)


class Fields:
    """Takes fields from the front of a byte string."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def at_end(self) -> bool:
        return self.position == len(self.data)

    def finish(self) -> None:
        require(self.at_end(), "bytes are left after the last field")

    def take(self, size: int) -> bytes:
        require(self.position + size <= len(self.data), "a field is cut short")
        self.position += size
        return self.data[self.position - size : self.position]

    def rest(self) -> bytes:
        return self.take(len(self.data) - self.position)

    def u8(self) -> int:
        return self.take(1)[0]

    def u16(self) -> int:
        return int.from_bytes(self.take(2), "little")

    def u32(self) -> int:
        return int.from_bytes(self.take(4), "little")

    def double(self) -> float:
        return float(struct.unpack("<d", self.take(8))[0])

    def var(self) -> int:
        value = 0
        for shift in range(0, 64, 7):
            byte = self.u8()
            value |= (byte & 0x7F) << shift
            if byte < 0x80 and value < 2**64:
                return value
        raise DamageError("a var has more than 64 bits")

    def block(self) -> bytes:
        return self.take(self.var())


class Bits:
    """Takes bit fields from a byte string.

    With the order "little", bytes are read from their lowest bit up, and a field starts with its
    lowest bit. With "big", both start with the highest bit.
    """

    def __init__(self, data: bytes, order: Literal["little", "big"] = "little") -> None:
        bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)
        self.digits = (bits + ord("0")).tobytes().decode()
        self.order = order
        self.position = 0

    def take(self, count: int) -> int:
        require(0 <= count <= len(self.digits) - self.position, "a bit field is cut short")
        digits = self.digits[self.position : self.position + count]
        self.position += count
        return int("0" + (digits if self.order == "big" else digits[::-1]), 2)

    def unary(self) -> int:
        """Counts the zeros before the next one, and takes both."""
        zeros = self.digits.find("1", self.position) - self.position
        require(zeros >= 0, "a unary number is cut short")
        self.position += zeros + 1
        return zeros

    def finish(self) -> None:
        left = self.digits[self.position :]
        require(len(left) < 8 and "1" not in left, "bits are left after the last field")
