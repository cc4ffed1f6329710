"""A long recording: the sender is killed again and again, and the receiver rotates its files."""

import random
import signal
import socket
import subprocess
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import gi
from harness import print_table
from live import BANDS, WIDTH, camera, resident_megabytes

gi.require_version("Gst", "1.0")
from gi.repository import Gst

ENCODER = "hscdpcmenc model=spectral"
RATE = 200
RUNS = 6
UTC = Gst.Caps.from_string("timestamp/x-unix")
RTP_CAPS = "application/x-rtp,media=application,clock-rate=90000,encoding-name=X-GST"


def buffers_of(description: str) -> Iterator[Gst.Buffer]:
    pipeline = Gst.parse_launch(f"{description} ! appsink name=out sync=false max-buffers=4")
    pipeline.set_state(Gst.State.PLAYING)
    while sample := pipeline.get_by_name("out").emit("try-pull-sample", 10 * Gst.SECOND):
        yield sample.get_buffer()
    error = pipeline.get_bus().pop_filtered(Gst.MessageType.ERROR)
    pipeline.set_state(Gst.State.NULL)
    if error:
        raise SystemExit(error.parse_error()[0].message)


def checksum(line: Gst.Buffer) -> int:
    return zlib.crc32(line.extract_dup(0, line.get_size()))


@dataclass
class SenderRun:
    """Times are UTC in nanoseconds."""

    start: int
    killed: int = 2**63
    exact: int = 0
    flagged: int = 0
    end_line: int = 0
    last_time: int = 0


@dataclass
class Ledger:
    """Checks each piece alone as soon as it is closed, and deletes it."""

    folder: Path
    checksums: list[int]
    runs: list[SenderRun] = field(default_factory=list)
    pieces: int = 0

    def check_piece(self, piece: Path) -> None:
        run = None
        for line in buffers_of(f"filesrc location={piece} ! hscdec threads=1 on-error=conceal"):
            if line.has_flags(Gst.BufferFlags.CORRUPTED):
                (run or self.runs[-1]).flagged += 1
                continue
            stamp = line.get_reference_timestamp_meta(UTC)
            taken = stamp.timestamp if stamp else 0
            run = next((run for run in self.runs if run.start < taken < run.killed), None)
            if not run or taken < run.last_time or line.offset < run.end_line:
                raise SystemExit(f"line {line.offset} has no time, a wrong one, or came twice")
            if checksum(line) != self.checksums[line.offset]:
                raise SystemExit(f"line {line.offset} is wrong, and is not flagged")
            run.exact += 1
            run.end_line, run.last_time = line.offset + 1, taken
        piece.unlink()
        self.pieces += 1

    def closed_pieces(self) -> list[Path]:
        return sorted(self.folder.glob("piece-*.hsc"))[:-1]


def launch(description: str) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(["gst-launch-1.0", "-qe", *description.split()])


def measure_recorder(folder: Path, seconds: float) -> None:
    longest = max(1.2 * seconds / RUNS, 1.5)
    # A run may outlast its time by the check of a piece.
    frames = camera(RATE, round(RATE * (longest + min(longest, 10))), False)
    ledger = Ledger(folder, [checksum(line) for line in buffers_of(frames)])
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    receiver = launch(
        f"udpsrc address=127.0.0.1 port={port} buffer-size=4000000 caps={RTP_CAPS} ! rtpgstdepay"
        f" ! hscparse ! multifilesink location={folder}/piece-%05d.hsc sync=false"
        " next-file=max-duration max-file-duration=2000000000 aggregate-gops=true"
    )
    megabytes: list[float] = []
    chance = random.Random(1)
    try:
        time.sleep(min(1, seconds))
        for _ in range(RUNS if seconds > 60 else 2):
            ledger.runs.append(run := SenderRun(time.time_ns()))
            end = time.monotonic() + longest * chance.uniform(0.7, 1)
            sender = launch(
                f"{camera(RATE, len(ledger.checksums), True)} ! hsctovideo ! hscfromvideo utc=true"
                f" ! queue ! {ENCODER} packet-size=8000 ! rtpgstpay mtu=9000 config-interval=1"
                f" ! udpsink host=127.0.0.1 port={port} sync=false"
            )
            try:
                while time.monotonic() < end:
                    for piece in ledger.closed_pieces()[:1]:
                        ledger.check_piece(piece)
                    megabytes.append(resident_megabytes(receiver.pid))
                    time.sleep(0.1)
            finally:
                sender.kill()
                run.killed = time.time_ns()
                sender.wait()
        time.sleep(0.2)
    finally:
        receiver.send_signal(signal.SIGINT)
        receiver.wait(30)
    for piece in sorted(folder.glob("piece-*.hsc")):
        ledger.check_piece(piece)

    runs, sixth = ledger.runs, len(megabytes) // 6
    exact, flagged = sum(run.exact for run in runs), sum(run.flagged for run in runs)
    print_table(
        f"Rotating files of {WIDTH} by {BANDS} at {RATE} lines a second, over RTP,"
        f" for {(runs[-1].killed - runs[0].start) / 1e9:.0f} s",
        [
            "kills",
            "files",
            "exact lines, with their time",
            "flagged",
            "missing",
            "longest time from a last line to its kill, ms",
            "receiver's peak MB in the second sixth, the last",
        ],
        [
            [
                len(runs),
                ledger.pieces,
                exact,
                flagged,
                sum(run.end_line for run in runs) - exact - flagged,
                f"{max(run.killed - max(run.last_time, run.start) for run in runs) / 1e6:.0f}",
                f"{max(megabytes[sixth : 2 * sixth + 1]):.0f}, {max(megabytes[-sixth - 1 :]):.0f}",
            ]
        ],
    )
