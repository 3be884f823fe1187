# SPDX-License-Identifier: GPL-2.0
"""4rdctl without the module: nothing here needs root or changes the host."""

import json
import os
import subprocess
from pathlib import Path

import pytest

BUILD = Path(os.environ.get("FRD_BUILD", Path(__file__).parents[2] / "build")).resolve()


@pytest.fixture
def ctl(tmp_path):
    """Run 4rdctl in an empty folder, and assert its exit status. Text is split at spaces."""
    def run(words, status=0, stdout=subprocess.PIPE, **options):
        words = words.split() if isinstance(words, str) else words
        done = subprocess.run([BUILD / "4rdctl", *words], cwd=tmp_path, stdout=stdout,
                              stderr=subprocess.PIPE, timeout=120, **options)
        done.out = (done.stdout or b"").decode(errors="surrogateescape")
        done.err = done.stderr.decode(errors="surrogateescape")
        assert done.returncode == status, done.out + done.err
        return done
    return run


@pytest.fixture
def calc(ctl):
    return lambda words: json.loads(ctl("calc -j " + words).out)


@pytest.fixture
def check(ctl, tmp_path):
    """Check text or bytes as the file a.conf, and return the JSON report."""
    def run(content, status=0):
        data = content.encode() if isinstance(content, str) else content
        (tmp_path / "a.conf").write_bytes(data)
        return json.loads(ctl("-j check a.conf", status).stdout)
    return run


@pytest.fixture
def errors(ctl, tmp_path):
    """Check a file that must be refused, and return the lines of standard error."""
    def run(content):
        data = content.encode() if isinstance(content, str) else content
        (tmp_path / "a.conf").write_bytes(data)
        done = ctl("check a.conf", 1)
        assert not done.out
        return done.stderr.decode().splitlines()
    return run


@pytest.fixture
def build():
    return BUILD


@pytest.fixture
def convert(ctl):
    """Convert text or bytes from standard input, whose format is left to be detected."""
    def run(content, to="conf", status=0):
        data = content.encode() if isinstance(content, str) else content
        return ctl(f"convert --to {to} -", status, input=data)
    return run


@pytest.fixture
def imported(ctl, tmp_path):
    """Convert another tool's file, named "in". What is converted must pass check."""
    def run(source, text, status=0):
        (tmp_path / "in").write_text(text)
        done = ctl(f"convert --from {source} in", status)
        if status:
            assert not done.out
        else:
            ctl("check -", input=done.stdout)
        done.lines = set(done.out.splitlines())
        done.having = lambda word: {line for line in done.lines if line.split()[0] == word}
        done.errors = [line for line in done.err.splitlines() if ": warning: " not in line]
        return done
    return run
