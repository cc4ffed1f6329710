"""Real network elements, on the loopback interface."""

import random
from pathlib import Path

import numpy as np
import pytest
from app import SINK, App, Gst, cube_caps, data_of, is_flagged, lines_of, scene_event
from support import free_port, gdal_wavelengths, launch, smooth_cube

SENSOR = "spectral/x-cube,width=160,bands=40,framerate=400/1"
LINES = 400


@pytest.fixture
def expected():
    launch(f"hsctestsrc lines={LINES} ! {SENSOR} ! filesink location=expected")
    return np.fromfile("expected", "<u2").reshape(LINES, 40, 160)


def check_lines(samples, expected):
    """Returns the numbers of the exact lines."""
    numbers = [sample.get_buffer().offset for sample in samples]
    assert numbers == list(range(numbers[0], LINES))
    exact = [number for number, sample in zip(numbers, samples) if not is_flagged(sample)]
    start = samples[0].get_buffer().pts - numbers[0] * Gst.SECOND // 400
    for number in exact:
        sample = samples[number - numbers[0]]
        assert np.array_equal(lines_of(sample)[0], expected[number])
        assert sample.get_buffer().pts - start == number * Gst.SECOND // 400
    return exact


def pull_to_last_line(app):
    samples = [app.pull()]
    while samples[-1].get_buffer().offset < LINES - 1:
        samples.append(app.pull())
    return samples


def test_a_late_tcp_client_starts_at_the_next_key_unit(expected):
    """The lines are passed on by hand, so that the client joins at a known place."""
    with App(
        f"hsctestsrc lines={LINES} ! {SENSOR} ! hscccsds123enc key-interval=50 ! {SINK}"
    ) as encoder:
        packets = [data_of(sample) for sample in encoder.samples()]
    with App(
        "appsrc name=in caps=video/x-hsc ! tee name=t"
        f" ! queue ! tcpserversink name=server host=127.0.0.1 port=0 sync=false t. ! queue ! {SINK}"
    ) as server:
        for packet in packets[:120]:
            server.push(packet)
            server.pull()
        source = f"tcpclientsrc host=127.0.0.1 port={server['server'].props.current_port}"
        with App(
            f"{source} ! hscdec ! tee name=t ! queue ! {SINK}"
            " t. ! queue ! hscfilesink location=x.hdr"
        ) as client:
            while server["server"].props.num_handles == 0:
                pass
            for packet in packets[120:]:
                server.push(packet)
            samples = pull_to_last_line(client)
            first = samples[0].get_buffer().offset
            assert first in (100, 150)  # the server may still have had older packets queued
            assert check_lines(samples, expected) == list(range(first, LINES))
            assert scene_event(client["out"]).get_value("first-line") == first
            assert samples[0].get_segment().start == samples[0].get_buffer().pts
            server.go(Gst.State.NULL)
            assert not client.messages(Gst.MessageType.WARNING | Gst.MessageType.ERROR)
    assert gdal_wavelengths("x.raw")[-1] == 1000


def send_over_rtp(encoder, loss):
    port = free_port()
    caps = "application/x-rtp,media=application,clock-rate=90000,encoding-name=X-GST"
    sender = App(
        f"hsctestsrc is-live=true lines={LINES} ! {SENSOR} ! hscccsds123enc {encoder}"
        f" ! rtpgstpay config-interval=1 ! identity name=link ! udpsink host=127.0.0.1 port={port}"
    )
    chance = random.Random(1)

    def drop(_, info):
        moment = info.get_buffer().pts
        is_lost = 50 * Gst.MSECOND < moment < 900 * Gst.MSECOND and chance.random() < loss
        return Gst.PadProbeReturn.DROP if is_lost else Gst.PadProbeReturn.OK

    sender["link"].get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, drop)
    with App(
        f"udpsrc address=127.0.0.1 port={port} buffer-size=8000000 caps={caps}"
        f" ! queue max-size-buffers=0 max-size-time=0 ! rtpgstdepay ! hscdec name=decoder ! {SINK}"
    ) as receiver:
        with sender:
            samples = pull_to_last_line(receiver)
        lost = receiver["decoder"].props.stats.get_value("lost-lines")
    assert lost == sum(map(is_flagged, samples))
    return samples


def test_lost_datagrams_cost_lines_until_the_next_key_unit(expected):
    exact = check_lines(send_over_rtp("key-interval=10", 0.01), expected)
    assert LINES / 2 < len(exact) < LINES
    assert all(number % 10 == 0 for number in exact if number - 1 not in exact)


def test_parity_repairs_lost_datagrams(expected):
    samples = send_over_rtp("key-interval=10 packet-size=1380", 0.01)
    assert check_lines(samples, expected) == list(range(LINES))


def test_srt(expected):
    address = f"srt://127.0.0.1:{free_port()}"
    with (
        App(f"srtsrc uri={address}?mode=listener ! hscdec ! {SINK}") as receiver,
        App(
            f"hsctestsrc is-live=true lines={LINES} ! {SENSOR} ! hscccsds123enc"
            f" ! srtsink uri={address}?mode=caller sync=false"
        ),
    ):
        assert check_lines(pull_to_last_line(receiver), expected) == list(range(LINES))


def test_an_application_at_both_ends():
    cube = smooth_cube(30)
    with (
        App(f"appsrc name=in format=time caps={cube_caps(cube)} ! hscccsds123enc ! {SINK}") as near,
        App(f"appsrc name=in ! hscdec ! {SINK}") as far,
    ):
        for number, line in enumerate(cube):
            near.push(line.tobytes(), number * 7_000_001)
            for _ in range(2 if number == 0 else 1):  # the scene's packet comes first
                far.push(data_of(near.pull()))
            sample = far.pull()
            assert np.array_equal(lines_of(sample)[0], line)
            assert sample.get_buffer().pts == number * 7_000_001


def test_a_recording_of_fragments_can_be_made_plain():
    source = f"hsctestsrc lines=30 ! {SENSOR} ! hscccsds123enc"
    launch(f"{source} ! filesink location=plain")
    launch(f"{source} packet-size=500 ! hscparse ! filesink location=joined")
    assert Path("plain").read_bytes() == Path("joined").read_bytes()
