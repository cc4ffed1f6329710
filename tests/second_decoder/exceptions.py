"""The samples that a map sends as they are (maps.md, "Values": "Exceptions")."""

from .codes import read_number_list
from .errors import require
from .fields import Fields


def read_exceptions(fields: Fields, width: int, sample_count: int) -> dict[int, int]:
    """Gives each exception's bits by its position among the arranged samples."""
    lists = [read_number_list(fields) for _ in range(4)]
    require(len({len(numbers) for numbers in lists}) == 1, "the exceptions' lists differ in length")
    exceptions = {}
    end = bits = 0
    for gap, length_less_1, echoes, changed_bits in zip(*lists):
        start = end + gap
        end = start + length_less_1 + 1
        bits ^= changed_bits
        require(end + echoes * width <= sample_count, "an exception lies outside its packet")
        for row in range(echoes + 1):
            for position in range(start, end):
                exceptions[position + row * width] = bits
    return exceptions
