"""Compiled code where its cache cannot be written."""

import os
import subprocess
import sys

import pytest

KERNEL = "from optimizers.benchmarks.compiled import compiled\n@compiled()\ndef double(x):\n    return 2 * x\n"


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_package_folder_that_cannot_be_written(tmp_path, home_is_writable):
    # A file in the place of a folder stops root too, which permissions do not.
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    home = tmp_path / "home"
    (home.mkdir if home_is_writable else home.touch)()
    environment = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    printed = subprocess.check_output(
        [sys.executable, "-c", "import kernel; print(kernel.double(21))"],
        cwd=tmp_path,
        env=environment | {"HOME": str(home)},
    )
    assert printed == b"42\n"
    assert any(tmp_path.rglob("*.nbi")) == home_is_writable
