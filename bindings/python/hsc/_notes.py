"""What a stream keeps with its lines: times, side data and tags."""

import ctypes
from typing import Any

import numpy as np

from ._library import Note
from ._samples import Array

UTC_CLOCK = "timestamp/x-unix"
_TIME, _DATA, _TAGS = range(3)
_NOT_A_TIME = np.iinfo(np.int64).min


class Notes:
    def __init__(self, first_line: int, line_count: int) -> None:
        self._first_line, self._line_count = first_line, line_count
        self.times: dict[str, Array] = {}
        self.side_data: dict[str, list[bytes | None]] = {}
        self.tags: dict[int, str] = {}
        self.errors: list[BaseException] = []

    def take(self, _user: int, note: Any) -> bool:
        try:
            self._add(note.contents)
        except BaseException as error:  # ctypes would only print it
            self.errors.append(error)
        return not self.errors

    def _add(self, note: Note) -> None:
        name, line = note.name.decode(errors="replace"), note.line - self._first_line
        data = ctypes.string_at(note.data.data, note.data.size)
        if note.kind == _TIME:
            if name not in self.times:
                self.times[name] = np.full(self._line_count, "NaT", "m8[ns]")
            self.times[name].view(np.int64)[line] = note.time if note.time < 2**63 else _NOT_A_TIME
        elif note.kind == _DATA:
            if name not in self.side_data:
                self.side_data[name] = [None] * self._line_count
            self.side_data[name][line] = (self.side_data[name][line] or b"") + data
        elif (text := data.decode(errors="replace")) != next(reversed(self.tags.values()), None):
            self.tags[line] = text
