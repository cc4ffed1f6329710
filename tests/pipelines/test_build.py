"""A CUDA toolkit that cannot build the kernels does not stop the build."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def configure(release, *options):
    Path("nvcc").write_text(
        "#!/bin/sh\n"
        f'[ "$1" = --version ] && echo "Cuda compilation tools, release {release}, V" && exit\n'
        "echo 'In file included from' >&2; echo 'error: unsupported GNU version' >&2; exit 1\n"
    )
    Path("nvcc").chmod(0o755)
    return subprocess.run(
        ["meson", "setup", "build", ROOT, "-Dplugin=false", "-Dtests=false", *options],
        env=os.environ | {"PATH": f"{Path.cwd()}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.parametrize(
    ("release", "words"), [("11.8", "need 12.0 or later"), ("12.2", "unsupported GNU version")]
)
@pytest.mark.parametrize("wish", ["auto", "enabled"])
def test_the_reason_is_given(release, words, wish):
    result = configure(release, f"-Dcuda={wish}")
    assert words in result.stdout
    assert (result.returncode == 0) == ("CPU only" in result.stdout) == (wish == "auto")
