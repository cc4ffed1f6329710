"""A camera over a network: its delay over TCP, and what survives a loss of datagrams."""

import random
import resource
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import gi
from harness import print_table

gi.require_version("Gst", "1.0")
from gi.repository import Gst

Gst.init(None)

WIDTH, BANDS, RATE = 1024, 224, 330


def camera(rate: int, lines: int, live: bool) -> str:
    caps = f"spectral/x-cube,width={WIDTH},bands={BANDS},framerate={rate}/1"
    return f"hsctestsrc name=camera is-live={live} num-buffers={lines} ! {caps}"


def watch(element: Gst.Element, keep: Callable[[Gst.Buffer], object]) -> None:
    """Calls `keep` with each buffer that leaves the element, and drops it if that says False."""

    def probe(_: Gst.Pad, info: Gst.PadProbeInfo) -> Gst.PadProbeReturn:
        dropped = keep(info.get_buffer()) is False
        return Gst.PadProbeReturn.DROP if dropped else Gst.PadProbeReturn.OK

    element.get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, probe)


def has_ended(pipeline: Gst.Pipeline, timeout: int) -> bool:
    kinds = Gst.MessageType.EOS | Gst.MessageType.ERROR
    message = pipeline.get_bus().timed_pop_filtered(timeout, kinds)
    if message and message.type == Gst.MessageType.ERROR:
        raise SystemExit(message.parse_error()[0].message)
    return message is not None


def resident_megabytes(process: int | str = "self") -> float:
    return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


@dataclass(frozen=True)
class Run:
    rate: int
    lines: int
    delays: list[float]  # in milliseconds
    megabytes: list[float]  # once a second

    @property
    def kept_up(self) -> bool:
        """A backlog would have grown to the end."""
        return statistics.median(self.delays[-self.rate // 4 :]) < 100


def send_over_tcp(encoder: str, decoder: str, rate: int, seconds: float) -> Run:
    """A delay runs from the moment that a line is due, so it counts a camera that falls behind."""
    lines = round(rate * seconds)
    sender = Gst.parse_launch(
        f"{camera(rate, lines, True)} ! queue ! {encoder}"
        " ! tcpserversink name=server host=127.0.0.1 port=0 sync=false"
    )
    sender.set_state(Gst.State.PAUSED)
    server = sender.get_by_name("server")
    receiver = Gst.parse_launch(
        f"tcpclientsrc host=127.0.0.1 port={server.props.current_port}"
        f" ! {decoder} name=decoder ! fakesink"
    )
    first_due: list[float] = []
    delays: list[float] = []

    def note_start(_: Gst.Buffer) -> None:
        if not first_due:
            first_due.append(time.monotonic())

    def note_arrival(line: Gst.Buffer) -> None:
        if not line.has_flags(Gst.BufferFlags.CORRUPTED):
            delays.append(1e3 * (time.monotonic() - first_due[0] - line.offset / rate))

    watch(sender.get_by_name("camera"), note_start)
    watch(receiver.get_by_name("decoder"), note_arrival)
    receiver.set_state(Gst.State.PLAYING)
    while server.props.num_handles == 0:
        time.sleep(0.01)
    sender.set_state(Gst.State.PLAYING)
    megabytes = []
    while not has_ended(sender, Gst.SECOND):
        megabytes.append(resident_megabytes())
    megabytes.append(resident_megabytes())
    deadline = time.monotonic() + 10
    while len(delays) < lines and time.monotonic() < deadline:
        time.sleep(0.01)
    receiver.set_state(Gst.State.NULL)
    sender.set_state(Gst.State.NULL)
    return Run(rate, lines, delays, megabytes)


def measure_live(encoder: str, seconds: float) -> None:
    rate = RATE
    while not (run := send_over_tcp(encoder, "hscdec", rate, seconds)).kept_up and rate > 30:
        rate = round(0.85 * rate)
    peer = send_over_tcp("gdppay crc-header=false", "gdpdepay", rate, seconds / 6)
    rows = []
    for name, result in ((encoder, run), ("uncompressed, with gdppay", peer)):
        percentiles = statistics.quantiles(result.delays, n=100)
        early, late = result.megabytes[len(result.megabytes) // 6], result.megabytes[-1]
        rows.append(
            [
                name,
                result.lines,
                result.lines - len(result.delays),
                f"{percentiles[49]:.1f}",
                f"{percentiles[98]:.1f}",
                f"{early:.0f}, {late:.0f}",
            ]
        )
    print_table(
        f"A camera of {WIDTH} by {BANDS} at {rate} lines a second, over TCP",
        ["link", "lines", "lost", "median delay, ms", "99th percentile", "MB early, at the end"],
        rows,
    )


def highest_rate(encoder: str, decoder: str, seconds: float) -> int:
    """To within 5%, by bisection. A rate is held if no line is lost and no backlog grows."""
    low, high = 100.0, 6400.0
    while high / low > (1.05 if seconds >= 1 else 9):
        rate = round((low * high) ** 0.5)
        run = send_over_tcp(encoder, decoder, rate, seconds)
        low, high = (rate, high) if len(run.delays) == run.lines and run.kept_up else (low, rate)
    return round(low)


def measure_line_rate(seconds: float) -> None:
    links = {"hscdpcmenc model=spectral": "hscdec", "gdppay crc-header=false": "gdpdepay"}
    rates = [highest_rate(encoder, decoder, seconds) for encoder, decoder in links.items()]
    print_table(
        f"The highest line rate of {WIDTH} by {BANDS}, from a camera over TCP to decoded lines",
        ["link", "lines a second", "against uncompressed"],
        [[name, rate, f"{rate / rates[-1]:.2f}"] for name, rate in zip(links, rates)],
    )


def lose_datagrams(encoder: str, lines: int, loss: float) -> list[str]:
    """Returns the bits a sample on the link, and the share of exact lines."""
    pipeline = Gst.parse_launch(
        f"{camera(RATE, lines, False)} ! {encoder} name=encoder ! rtpgstpay ! identity name=link"
        " ! rtpgstdepay ! hscdec name=decoder on-error=conceal ! fakesink"
    )
    chance = random.Random(1)
    # The first datagram has the caps, which a real receiver is given beforehand.
    watch(
        pipeline.get_by_name("link"),
        lambda data: data.pts in (0, Gst.CLOCK_TIME_NONE) or chance.random() >= loss,
    )
    pipeline.set_state(Gst.State.PLAYING)
    has_ended(pipeline, Gst.CLOCK_TIME_NONE)
    bits = pipeline.get_by_name("encoder").props.stats.get_value("bits-per-sample")
    exact = pipeline.get_by_name("decoder").props.stats.get_value("lines")
    pipeline.set_state(Gst.State.NULL)
    return [f"{bits:.2f}", f"{exact / lines:.1%}"]


def measure_loss(encoder: str, lines: int) -> None:
    rows = []
    for settings in ("", "key-interval=1", "packet-size=1380 redundancy=3", "packet-size=1380"):
        bits, share = lose_datagrams(f"{encoder} {settings}", lines, 0.01)
        rows.append(
            [
                settings or "none",
                bits,
                share,
                lose_datagrams(f"{encoder} {settings}", lines, 0.04)[1],
            ]
        )
    print_table(
        f"Exact lines of {WIDTH} by {BANDS} over RTP, of {lines}",
        ["encoder settings", "bits", "1% of datagrams lost", "4% lost"],
        rows,
    )
