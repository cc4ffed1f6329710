"""Sequences of codes (dpcm.md), and the lists that maps.md builds from them ("The map block")."""

from .errors import require
from .fields import Bits, Fields, divide_up, unfold

RUN = 32


def read_sequence(data: bytes, count: int) -> list[int]:
    """Decodes the `count` codes of "Sequences of codes"."""
    fields = Fields(data)
    packed = Bits(fields.take(fields.u32()))
    quotients = Bits(fields.block())
    changes = Bits(fields.rest())
    codes = []
    run_class = 2
    for _ in range(divide_up(count, RUN)):
        run_class += unfold(changes.unary())
        require(0 <= run_class <= 17, "a run's class is outside 0 to 17")
        codes += read_run(run_class, packed, quotients)
    for part in (packed, quotients, changes):
        part.finish()
    return codes[:count]


def read_run(run_class: int, packed: Bits, quotients: Bits) -> list[int]:
    if run_class == 0:
        return [0] * RUN
    if run_class == 1:
        mask = packed.take(8)
        return [quotients.unary() if mask >> i // 4 & 1 else 0 for i in range(RUN)]
    k = run_class - 2
    if k < 8:
        remainders = [packed.take(k) for _ in range(RUN)]
    else:
        low_bytes = [packed.take(8) for _ in range(RUN)]
        remainders = [(packed.take(k - 8) << 8) + byte for byte in low_bytes]
    return [((quotients.unary() << k) + remainder) % 2**16 for remainder in remainders]


def read_code_list(fields: Fields) -> list[int]:
    """Reads a "list of codes"."""
    count = fields.var()
    return read_sequence(fields.block(), count) if count else []


def read_number_list(fields: Fields) -> list[int]:
    """Reads a "list of numbers"."""
    count = fields.var()
    if count <= 8:
        return [fields.var() for _ in range(count)]
    codes = read_sequence(fields.block(), count)
    raw = Bits(fields.block())
    numbers = []
    length = 0
    for code in codes:
        length += unfold(code)
        require(0 <= length <= 64, "a number's length is outside 0 to 64 bits")
        numbers.append((1 << length - 1) + raw.take(length - 1) if length else 0)
    raw.finish()
    return numbers
