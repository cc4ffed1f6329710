"""The corrections of a linear map (maps.md, "Values": "Corrections")."""

from collections import deque
from enum import IntEnum

from .codes import read_code_list
from .errors import require
from .fields import Bits, Fields, divide_up, unfold


class Mode(IntEnum):
    NONE = 0
    PER_INDEX = 1
    PER_SAMPLE = 2


class KeyCorrections:
    """The slots last for a key unit. The modes and the codes are those of one packet."""

    def __init__(self, group_count: int) -> None:
        self.slot_count = 1 << min(16, 21 - (group_count - 1).bit_length())
        # For each group and slot: the index that it was last filled for, and the correction.
        self.slots: list[dict[int, tuple[int, int]]] = [{} for _ in range(group_count)]
        self.modes = [0] * group_count
        self.codes: deque[int] = deque()

    def read(self, fields: Fields) -> None:
        start = fields.var()
        require(start <= 2, "a map's corrections start with more than 2")
        if start == 0:
            self.modes = [0] * len(self.modes)
            return
        if start == 2:
            self.slots = [{} for _ in self.slots]
        modes = Bits(fields.take(divide_up(len(self.modes), 4)))
        self.modes = [modes.take(2) for _ in self.modes]
        require(max(self.modes) <= 2, "a correction mode is 3")
        self.codes = deque(read_code_list(fields))

    def forget(self, group: int) -> None:
        self.slots[group].clear()

    def take(self, group: int, index: int) -> int:
        """Gives the correction of the next sample, which has this group and index."""
        if self.modes[group] == Mode.NONE:
            return 0
        if self.modes[group] == Mode.PER_SAMPLE:
            return self.take_code()
        slots, slot = self.slots[group], index % self.slot_count
        if slot not in slots or slots[slot][0] != index:
            slots[slot] = (index, self.take_code())
        return slots[slot][1]

    def take_code(self) -> int:
        require(self.codes, "a map has too few corrections")
        return unfold(self.codes.popleft())

    def finish(self) -> None:
        require(not self.codes, "a map has too many corrections")
