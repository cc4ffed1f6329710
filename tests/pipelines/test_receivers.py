"""A receiver beside senders that stop, restart and drift."""

import signal
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from app import SINK, App, Gst, data_of, is_flagged
from support import command, free_port, launch, listing, read_with_gdal

SENSOR = "spectral/x-cube,width=64,bands=16,framerate=100/1"
RTP = "application/x-rtp,media=application,clock-rate=90000,encoding-name=X-GST"
LIVE = "appsrc name=in is-live=true format=time caps=video/x-hsc"
PERIOD = 10 * Gst.MSECOND


def buffers_of(pipeline):
    with App(f"{pipeline} ! {SINK}") as app:
        return [data_of(sample) for sample in app.samples()]


def sensor(count, seed=0):
    return f"hsctestsrc num-buffers={count} seed={seed} ! {SENSOR}"


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("settings", ["", "packet-size=600"])
@pytest.mark.parametrize("encoder", ["hscccsds123enc", "hscbpcpacoenc"])
def test_a_restart_whose_first_packet_is_missed(encoder, settings, seed):
    coding = f"{encoder} key-interval=16 {settings}"
    first, second = (buffers_of(f"{sensor(*run)} ! {coding}") for run in [(200,), (80, seed)])
    with App(f"{LIVE} ! hscdec ! {SINK}") as app:
        for data in first[:-3] + second[4 if settings else 1 :]:
            app.push(data)
        app.end()
        samples = app.samples()
        assert any("is cut" in warning for warning in app.warnings())
    exact = [data_of(sample) for sample in samples if not is_flagged(sample)]
    assert len(exact) > 230 and exact[-64:] == buffers_of(sensor(80, seed))[-64:]


def lateness(arrivals):
    """Takes a line's number and its arrival. Gives how late each came, in seconds."""
    packets = buffers_of(f"{sensor(2000)} ! hscccsds123enc key-interval=10")
    with App(f"{LIVE} ! hscdec ! {SINK}") as app:
        results = []
        for line, arrival in arrivals:
            app.push(packets[0] * (line == 0) + packets[line + 1], int(arrival * Gst.SECOND))
            while is_flagged(sample := app.pull()):
                pass
            due = sample.get_segment().to_running_time(Gst.Format.TIME, sample.get_buffer().pts)
            assert sample.get_buffer().pts == line * PERIOD
            results.append(arrival - due / Gst.SECOND)
    return np.array(results)


@pytest.mark.parametrize("rate", [0.98, 1.02])
def test_a_preview_follows_the_senders_clock(rate):
    late = lateness((n, 1 + n / 100 * rate) for n in range(2000))
    assert late.min() > -0.08 and late.max() < 0.06


ON_TIME = [(n, n / 100) for n in range(100)]
OUTAGES = {
    "restart": [(n, 5 + n / 100) for n in range(200)],
    "longer way": [(n, 3 + n / 100) for n in range(100, 300)],
    "lines lost": [(n, n / 100) for n in range(500, 700)],
    "clock leaps": [(n, n / 100 - 9) for n in range(1000, 1200)],
    "backlog": [(n, max(n / 100, 3 + n / 1000)) for n in range(100, 500)],
}


@pytest.mark.parametrize("outage", OUTAGES)
def test_a_preview_is_on_time_after_an_outage(outage):
    late = lateness(ON_TIME + OUTAGES[outage])
    assert late.min() > -0.02 and np.abs(late[-80:]).max() < 0.02


LINKS = {
    "tcp": ("tcpserversink host=127.0.0.1 port={}", "tcpclientsrc host=127.0.0.1 port={}"),
    "rtp": (
        "rtpgstpay config-interval=1 ! udpsink host=127.0.0.1 port={}",
        f"udpsrc address=127.0.0.1 port={{}} caps={RTP} ! queue ! rtpgstdepay",
    ),
    "srt": (
        "srtsink uri=srt://127.0.0.1:{}?mode=listener wait-for-connection=false",
        "srtsrc uri=srt://127.0.0.1:{}?mode=caller",
    ),
}


@pytest.mark.parametrize(
    ("link", "lines", "parser"),
    [("tcp", 0, ""), ("tcp", 9000, "hscparse !"), ("rtp", 0, ""), ("srt", 0, "")],
)
def test_ctrl_c_is_the_normal_end_of_a_receiver(link, lines, parser):
    port = free_port(socket.SOCK_STREAM if link == "tcp" else socket.SOCK_DGRAM)
    sink, source = (part.format(port) for part in LINKS[link])
    sender = f"hsctestsrc is-live=true lines={lines} ! {SENSOR} ! hscccsds123enc key-interval=8"
    receiver = command(f"{source} ! {parser} hscdec ! hscfilesink location=r.hdr", "-e")
    with App(f"{sender} ! {sink}"), subprocess.Popen(receiver, stdout=subprocess.PIPE) as process:
        while process.poll() is None and not any(p.stat().st_size > 4e4 for p in Path().iterdir()):
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        output = process.communicate(timeout=30)[0].decode()
    assert process.returncode == 0 and ("WARNING" in output) == (lines > 0), output
    assert listing() == ["r.hdr", "r.raw"] and len(read_with_gdal("r.raw")) >= 19


@pytest.mark.parametrize(("share", "words"), [(0, "empty"), (0.5, "cut")])
def test_a_sender_that_hangs_up_is_still_an_error(share, words):
    stream = b"".join(buffers_of(f"{sensor(50)} ! hscccsds123enc"))
    with socket.create_server(("127.0.0.1", 0)) as server:
        source = f"tcpclientsrc host=127.0.0.1 port={server.getsockname()[1]}"
        receiver = command(f"{source} ! hscdec ! hscfilesink location=r.hdr", "-q", "-e")
        with subprocess.Popen(receiver, stderr=subprocess.PIPE) as process:
            with server.accept()[0] as connection:
                connection.sendall(stream[: int(share * len(stream))])
            assert words in process.communicate(timeout=30)[1].decode()
    assert process.returncode != 0


@pytest.mark.parametrize(
    "relay", ["", "hscparse ! queue !", "tee name=t ! queue ! fakesink t. ! queue !"]
)
def test_srt_delivers_the_last_lines(relay):
    address = f"srt://127.0.0.1:{free_port()}"
    with App(f"srtsrc uri={address}?mode=listener ! hscdec ! {SINK}") as receiver:
        launch(
            f"hsctestsrc is-live=true lines=50 ! {SENSOR} ! hscccsds123enc ! {relay}"
            f" srtsink uri={address}?mode=caller"
        )
        assert len(receiver.samples()) == 50
