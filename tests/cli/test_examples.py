# SPDX-License-Identifier: GPL-2.0
"""The draft03 example files give what their comments say."""

import re
from pathlib import Path

import pytest

from lab import model

EXAMPLES = Path(__file__).parents[2] / "docs/examples"


@pytest.mark.parametrize("offset, psid_len, ranges", [(4, 8, 15), (6, 6, 63)])
def test_draft03(calc, offset, psid_len, ranges):
    text = (EXAMPLES / f"draft03-offset{offset}.conf").read_text()
    ipv4, psid, ipv6 = re.search(r"gives (\S+), PSID (\w+) and .* (\S+)\.\n", text).groups()
    psid = int(psid, 16)
    ce = calc(re.sub(r"#.*", "", text))
    assert (ce["ipv4"], ce["psid"], ce["ipv6"]) == (ipv4, psid, ipv6)
    assert ipv6 == model.with_iid(model.prefix_bits("2001:db8:12:3400::/56"), ipv4, psid, True)
    assert [port for first, last in ce["ports"] for port in range(first, last + 1)] == \
        model.ports_map(psid, psid_len, offset)
    assert len(ce["ports"]) == ranges and f"{ranges} ranges of 16" in text
