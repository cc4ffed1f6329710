"""Bare CCSDS 123 streams of independent coders, through the elements, on each instruction set."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from app import Gst
from support import read_with_gdal, same, write_envi

pytestmark = pytest.mark.real("../ccsds123-vectors/*.json")
BARE = "video/x-ccsds123"


@pytest.fixture(params=["scalar", "avx2", "avx512"])
def instruction_set(request, monkeypatch):
    """One that the CPU lacks gives the next below."""
    monkeypatch.setitem(os.environ, "HSC_CPU", request.param)


def play(description, **properties):
    """In this process, which is quicker for so many. Returns the element messages."""
    pipeline = Gst.parse_launch(description)
    for name, value in properties.items():
        Gst.util_set_object_arg(pipeline.get_by_name("coder"), name, str(value))
    pipeline.set_state(Gst.State.PLAYING)
    kinds = Gst.MessageType
    messages = []
    while True:
        wanted = kinds.EOS | kinds.ERROR | kinds.ELEMENT
        message = pipeline.get_bus().timed_pop_filtered(60 * Gst.SECOND, wanted)
        if message.type != kinds.ELEMENT:
            break
        messages.append(message.get_structure().copy())
    pipeline.set_state(Gst.State.NULL)
    assert message.type == kinds.EOS, message.parse_error()
    return messages


def read_case(path, suffix=".raw"):
    case = json.loads(path.read_text())
    dtype = f">{case['sample_type'][0].replace('s', 'i')}{case['raw_bytes_per_sample']}"
    samples = np.fromfile(path.with_suffix(suffix), dtype)
    cube = samples.reshape(case["z_size"], case["y_size"], case["x_size"]).transpose(1, 0, 2)
    return case, cube.astype("<i2") if dtype == ">i1" else cube  # ENVI has no signed bytes


def encode(real, **properties):
    write_envi(read_case(real)[1], interleave="bsq")
    encoder = "hscccsds123enc name=coder"
    play(f"hscfilesrc location=x.hdr ! {encoder} ! {BARE} ! filesink location=s", **properties)
    assert same("s", real.with_suffix(".ccsds"))


def outside_tables(real):
    return {"tables": real} if read_case(real)[0]["needs_tables_from_outside"] else {}


@pytest.mark.usefixtures("instruction_set")
def test_it_decodes_with_no_settings(real):
    lossy = real.with_suffix(".decoded.raw").exists()
    case, expected = read_case(real, ".decoded.raw" if lossy else ".raw")
    source = f"filesrc location={real.with_suffix('.ccsds')}"
    messages = play(
        f"{source} ! hscccsds123dec name=coder ! hscfilesink location=back.hdr",
        **outside_tables(real),
    )
    if case["z_size"] < 65536:
        assert np.array_equal(read_with_gdal("back.raw"), expected)
    else:  # more bands than GDAL opens
        bands_first = case["sample_encoding_order"] == "BSQ"
        axes = (1, 0, 2) if bands_first else (0, 2, 1)
        if not bands_first and case["sub_frame_interleaving_depth"] < 65536:
            axes = (0, 1, 2)
        little = expected.transpose(axes).astype(expected.dtype.newbyteorder("<"))
        assert Path("back.raw").read_bytes() == little.tobytes()

    tables = [message for message in messages if message.has_name("hsc-table")]
    stated = case.get("supplementary_information_tables", [])
    for table, truth in zip(tables, stated, strict=True):
        assert table["table-purpose"] == truth["table_purpose"]
        elements = np.frombuffer(table["elements"].get_data())
        assert np.array_equal(elements, table_values(truth), equal_nan=True)


def table_values(table):
    if table["table_type"] != "float":
        return table["elements"]
    sign, exponent, significand = np.array(table["elements"]).T
    fraction = significand / 2 ** table["significand_bit_depth"] + (exponent > 0)
    values = fraction * 2.0 ** (np.maximum(exponent, 1) - table["exponent_bias"])
    special = np.where(significand == 0, np.inf, np.nan)
    is_special = exponent == 2 ** table["exponent_bit_depth"] - 1
    return np.where(is_special, special, values) * (1 - 2 * sign)


@pytest.mark.usefixtures("instruction_set")
def test_the_properties_give_the_same_bytes(real):
    encoder = Gst.ElementFactory.make("hscccsds123enc")
    properties = {}
    for key, value in read_case(real)[0].items():
        name = key.replace("_", "-")
        if name != "name" and value is not None and encoder.find_property(name):
            properties[name] = json.dumps(value) if isinstance(value, list) else value
    encode(real, **properties)


def test_header_from_gives_the_same_bytes(real):
    encode(real, **{"header-from": real.with_suffix(".ccsds")}, **outside_tables(real))
