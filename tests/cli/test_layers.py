# SPDX-License-Identifier: GPL-2.0
"""tests/vm/layers, on small trees in which every folder has a header."""

import subprocess
from pathlib import Path

import pytest

LAYERS = Path(__file__).parents[1] / "vm/layers"
FOLDERS = ("tools/cmd", "tools/host", "tools/format", "tools/util", "include/uapi", "src/control",
           "src/tunnel", "src/xlat", "src/dev", "src/core")


@pytest.fixture
def layers(tmp_path):
    """Check a tree whose only include is on line 2 of one file. Return the complaints."""
    def run(source, include):
        files = {f"{folder}/a.h": "" for folder in FOLDERS}
        for name, text in {**files, source: f"#include <stdio.h>\n#include {include}\n"}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        done = subprocess.run([LAYERS, "--top", tmp_path, "--tree", source.split("/")[0]],
                              capture_output=True, text=True, timeout=120)
        assert done.returncode == bool(done.stderr)
        return done.stderr.splitlines()
    return run


@pytest.mark.parametrize("folder, good, bad, complaint", [
    ("tools/host", '"util/a.h"', '"cmd/a.h"', "tools/cmd/a.h: tools/cmd is above it"),
    ("tools/host", "<util/a.h>", "<cmd/a.h>", "tools/cmd/a.h: tools/cmd is above it"),
    ("tools/host", '"a.h"', '"format/a.h"', "tools/format/a.h: tools/format is beside it"),
    ("tools/host", '"../util/a.h"', '"../cmd/a.h"', "tools/cmd/a.h: tools/cmd is above it"),
    ("tools/host", '"util/../util/a.h"', '"util/../cmd/a.h"',
     "tools/cmd/a.h: tools/cmd is above it"),
    ("tools/cmd", '"core/a.h"', '"dev/a.h"',
     "src/dev/a.h: src/dev is not among the layers of tools"),
    ("src/core", "<uapi/a.h>", '"dev/a.h"', "src/dev/a.h: src/dev is above it"),
    ("src/xlat", '"dev/a.h"', '"tunnel/a.h"', "src/tunnel/a.h: src/tunnel is beside it"),
    ("src/control", '"../core/a.h"', '"../../tools/util/a.h"',
     "tools/util/a.h: tools/util is not among the layers of src"),
])
def test_an_include_points_only_down(layers, folder, good, bad, complaint):
    assert layers(f"{folder}/b.c", good) == []
    assert layers(f"{folder}/b.c", bad) == [f"{folder}/b.c:2: {folder} may not include {complaint}"]


@pytest.mark.parametrize("good, bad", [
    ("tools/cmd/b.c", "tools/b.c"),
    ("tools/util/b.h", "tools/utils/b.h"),
    ("src/main.c", "src/other.c"),
])
def test_every_file_is_in_a_layer(layers, good, bad):
    assert layers(good, '"core/a.h"') == []
    [complaint] = layers(bad, '"core/a.h"')
    assert complaint.startswith(f"{bad}:1: the file is in no layer")
