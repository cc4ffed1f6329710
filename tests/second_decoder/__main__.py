"""Rebuilds the files of a .hsc stream in a folder. It replaces no file that exists."""

import argparse
import sys
from pathlib import Path

from . import DamageError, NotSupportedError, read_scenes, rebuild_files
from .description import Container


def rebuild(stream: Path, folder: Path) -> None:
    scenes = read_scenes(stream.read_bytes())
    files = rebuild_files(scenes)
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        with (folder / name).open("xb") as file:
            file.write(content)
    for number, scene in enumerate(scenes):
        about = scene.description
        if about.source.container == Container.NONE:
            print(
                f"scene {number} has no header: {scene.end_line - scene.first_line} lines,"
                f" {about.bands} bands, {about.width} columns, NumPy type {about.format.str}"
            )


def main() -> None:
    parser = argparse.ArgumentParser(prog="second_decoder", description=__doc__)
    parser.add_argument("stream", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    try:
        rebuild(arguments.stream, arguments.folder)
    except (DamageError, NotSupportedError, OSError) as error:
        sys.exit(f"{arguments.stream}: {error}")


if __name__ == "__main__":
    main()
