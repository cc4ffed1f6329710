"""The Python in the manual runs."""

import re
import runpy
from pathlib import Path

import hsc
import pytest
from cubes import ROOT, scene


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/zarr.md", "docs/hdf5.md"])
def test_its_blocks_run_one_after_another(page):
    cube = scene(200, 64, 100)
    Path("scene.hsc").write_bytes(hsc.compress(cube, wavelengths=range(400, 900, 5)))
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)
    assert blocks
    Path("page.py").write_text("\n".join(blocks))
    runpy.run_path("page.py", {"cube": cube, "camera": cube[:9]})
