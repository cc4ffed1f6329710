"""Where a scene's pixels are on a map, from ENVI's `map info`."""

import math
import re

Transform = tuple[float, float, float, float, float, float]


def transform_of(map_info: str | None) -> Transform | None:
    """As GDAL gives it: the corner of the pixel at a column c and a line l is at
    x = t[0] + c * t[1] + l * t[2] and y = t[3] + c * t[4] + l * t[5]."""
    try:
        items = (map_info or "").split(",")[1:7]
        column, line, east, north, width, height = map(float, items)
        rotation = re.search(r"rotation\s*=\s*([^,\s]+)", map_info or "", re.I)
        degrees = float(rotation[1]) if rotation else 0
    except ValueError:
        return None
    east, north = east - (column - 1) * width, north + (line - 1) * height
    if abs(degrees) == 180:  # to GDAL that is a flip
        return east, width, 0, north, 0, height
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return east, width * cosine, width * sine, north, height * sine, -height * cosine
