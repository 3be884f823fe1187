# SPDX-License-Identifier: GPL-2.0
"""Fixtures for any folder's conftest.py."""

import contextlib
import subprocess

import pytest

from lab.netns import Netns
from lab.rig import Rig


@contextlib.contextmanager
def namespaces():
    """Yield a function that makes namespaces, and delete them all afterwards."""
    with contextlib.ExitStack() as stack:
        yield lambda label="ns": stack.enter_context(contextlib.closing(Netns(label)))


@pytest.fixture
def netns():
    with namespaces() as make:
        yield make


@pytest.fixture(scope="module")
def module_netns():
    with namespaces() as make:
        yield make


@pytest.fixture
def rig(netns):
    """rig(conf) makes a Rig for this test alone."""
    return lambda conf, **options: Rig(netns("dut"), conf, **options)


@pytest.fixture(scope="module")
def module_rig(module_netns):
    """The same for a whole file, whose tests then leave its configuration alone."""
    return lambda conf, **options: Rig(module_netns("dut"), conf, **options)


@pytest.fixture(scope="module")
def br_netfilter():
    """For one file alone, since it changes every bridge, unless the kernel has it built in."""
    subprocess.run(["modprobe", "br_netfilter"], check=True)
    yield
    subprocess.run(["rmmod", "br_netfilter"], capture_output=True)
