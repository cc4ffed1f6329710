"""libhsc keeps the first release's ABI, and its options are the elements' properties."""

import ctypes
import os
import re
import subprocess
from pathlib import Path

import pytest
from app import Gst
from support import ENCODERS

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/golden/release-1/hsc.h"
LIBRARY = ctypes.CDLL(str(Path(os.environ["HSC_BUILD"], "libhsc.so")))
DECLARATIONS = re.sub(r"/\*.*?\*/", "", RELEASED.read_text(), flags=re.S)


def released_facts():
    """Expressions for each constant, and each struct's size and fields."""
    yield from re.findall(r"#define (HSC_(?!API|FORMAT_VERSION)\w+) +\S", DECLARATIONS)
    for body in re.findall(r"typedef enum {(.*?)}", DECLARATIONS, re.S):
        yield from re.findall(r"HSC_\w+", body)
    for body, name in re.findall(r"typedef struct {(.*?)} (\w+);", DECLARATIONS, re.S):
        yield f"sizeof({name})"
        for pointer, plain in re.findall(r"\(\*(\w+)\)\(.*?;|(\w+)(?:\[\w+\])?;", body, re.S):
            yield f"offsetof({name}, {pointer or plain})"
            yield f"sizeof((({name} *)0)->{pointer or plain})"


def values_with(header):
    """The released functions are declared again, which fails if one has changed."""
    functions = "".join(re.findall(r"^HSC_API .*?;", DECLARATIONS, re.S | re.M))
    prints = "".join(
        f'printf("%s %lld\\n", "{fact}", (long long)({fact}));\n' for fact in released_facts()
    )
    Path("facts.c").write_text(
        f'#include <stdio.h>\n#include "{header}"\n{functions}\nint main(void) {{{prints}}}'
    )
    subprocess.run(["cc", "facts.c", "-o", "facts"], check=True)
    return subprocess.check_output(["./facts"], text=True).splitlines()


def test_the_released_interface_is_unchanged():
    released = values_with(RELEASED)
    assert len(released) > 350 and values_with(ROOT / "codecs/hsc.h") == released
    for name in re.findall(r"^HSC_API[^(]*?(\w+)\(", DECLARATIONS, re.M):
        assert hasattr(LIBRARY, name)
    grown = RELEASED.read_text().replace("} HscResources;", "int more; } HscResources;")
    Path("grown.h").write_text(grown)
    assert values_with("grown.h") != released


def test_the_version_is_the_plugins():
    LIBRARY.hsc_version.restype = ctypes.c_char_p
    assert LIBRARY.hsc_version().decode() == Gst.Plugin.load_by_name("hsc").get_version()


@pytest.mark.parametrize("element", [*ENCODERS, "hscdec"])
def test_every_property_is_an_option(element):
    LIBRARY.hsc_options_new.restype = ctypes.c_void_p
    options = ctypes.c_void_p(LIBRARY.hsc_options_new())

    def accepts(name, value):
        return LIBRARY.hsc_options_set(options, name.encode(), str(value).encode(), None) == 0

    count = 0
    for spec in Gst.ElementFactory.make(element.split()[0]).list_properties():
        is_ours = spec.owner_type.name.startswith("GstHsc") and spec.name != "stats"
        if is_ours and hasattr(spec, "enum_class"):
            values = [value.value_nick for value in spec.enum_class.__enum_values__.values()]
        elif is_ours and hasattr(spec, "minimum") and spec.name not in ("memory-limit", "scene"):
            values = [spec.minimum, spec.maximum]
            assert not accepts(spec.name, spec.maximum * 2 + 300), spec.name
        else:
            continue
        assert all(accepts(spec.name, value) for value in values), spec.name
        count += 1
    LIBRARY.hsc_options_free(options)
    assert count >= 5
