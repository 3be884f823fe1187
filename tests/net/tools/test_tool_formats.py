# SPDX-License-Identifier: GPL-2.0
"""load and up with each format: what is replaced, and what the device keeps."""

import json

import pytest

from test_tool_commands import CE, HEADER, LWAFTR, RULE, Device

pytestmark = pytest.mark.once

BEFORE = f"{LWAFTR}hoplimit 9\nhairpin off\nbinding 198.51.100.1 b4 2001:db8::9\n"
BINDING = "binding 192.0.2.1 psid 52/8 b4 2001:db8::1"
CSV = "ipv4,psid,psid_len,b4\n192.0.2.1,52,8,2001:db8::1\n"
RULES_CSV = "ipv6_prefix,ipv4_prefix,ea_len\n2001:db8::/40,192.0.2.0/24,16\n"
JSON = json.dumps({"ietf-softwire-br:br-instances": {"binding": {"bind-instance": [{
    "name": "a", "softwire-payload-mtu": 1500, "softwire-path-mru": 1540,
    "binding-table": {"binding-entry": [{
        "binding-ipv6info": "2001:db8::1", "binding-ipv4-addr": "192.0.2.1",
        "port-set": {"psid": 52, "psid-len": 8}}]}}]}}})
SNABB = """softwire-config { internal-interface { hairpinning false; } binding-table { softwire {
    ipv4 192.0.2.1; psid 52; b4-ipv6 2001:db8::1; br-address 2001:db8:1::2;
    port-set { psid-length 8; } } } }"""


@pytest.fixture
def dev(netns):
    return Device(netns())


@pytest.mark.parametrize("text, after, warning", [
    (LWAFTR + BINDING, BINDING, ""),
    (CSV, f"hoplimit 9\nhairpin off\n{BINDING}", ""),
    (JSON, f"path-mtu 1540\nhoplimit 9\n{BINDING}",
     "-: warning: d0 loses hairpin off; the file leaves it at its default\n"),
    (SNABB, "path-mtu 1500\nhoplimit 9\nhairpin off\nicmp-rate 100\nfrag-pieces 20\n"
            f"{BINDING} br 2001:db8:1::2", ""),
], ids=["conf", "csv", "json", "snabb"])
def test_load(dev, text, after, warning):
    dev.load(BEFORE)
    assert dev.load(text).stderr == warning
    assert dev.save() == f"{HEADER}{LWAFTR}{after}\n"


def test_a_file_with_nothing_in_it_leaves_the_table(dev):
    dev.load(BEFORE)
    for text in ("", "ipv4,b4\n", JSON[:-1]):
        dev.load(text, 1)
    assert dev.save() == HEADER + BEFORE


def test_a_table_needs_an_lwaftr_or_a_new_device(dev):
    assert dev.load(CSV, 1).stderr.startswith("-:2: neither the binding nor the device has a br")
    dev.ctl("set d0 br 2001:db8:ffff::1")
    dev.load(CSV)
    assert dev.save() == f"{HEADER}{LWAFTR}{BINDING}\n"
    dev.load(CE)
    assert "the device is not" in dev.load(CSV, 1).stderr


def test_a_ce_keeps_its_prefix_and_offset(dev):
    conf = "mode map-e\nrole ce\n" + CE.replace(RULE, f"{RULE} offset 4")
    dev.load(conf)
    dev.load(dev.ctl("convert --to json -", conf).stdout.replace("ffff::1", "ffff::2"))
    assert dev.save() == HEADER + conf.replace("ffff::1", "ffff::2")


@pytest.mark.parametrize("kind", [
    "mode 4rd\nrole br\nbr 2001:db8:ffff::1\n",
    "mode map-e\nrole ce\nbr 2001:db8:ffff::1\nprefix 2001:db8:12:ef00::/56\n",
    "mode map-t\nrole br\nhairpin off\npref64 2001:db8:64::/96\n",
], ids=["4rd", "map-e", "map-t"])
def test_a_table_of_rules_replaces_only_the_rules(dev, kind):
    dev.load(f"{kind}rule 2001:db9::/40 198.51.100.0/24 ea-len 16")
    assert not dev.load(RULES_CSV).stderr
    assert dev.save() == f"{HEADER}{kind}{RULE}\n"


def test_a_table_of_rules_needs_a_mode_with_rules(dev):
    assert "br is not set" in dev.load(RULES_CSV).stderr
    assert dev.save() == f"{HEADER}mode map-e\nrole br\n{RULE}\n"
    for mode, part in ("map-e", "offset 4"), ("4rd", "suffix 1/4"):
        dev.load(f"mode {mode}\nrole br\n{RULE} {part}")
        assert dev.load(RULES_CSV, 1).stderr.startswith(f"-:2: {part.split()[0]} is missing, and")
    dev.load(BEFORE)
    assert "mode lw4o6 has none" in dev.load(RULES_CSV, 1).stderr
    assert dev.save() == HEADER + BEFORE


def test_up_names_the_device_without_the_suffix(netns, tmp_path):
    ns, path = netns(), tmp_path / "aftr0.csv"
    path.write_text("ipv4,b4,br\n192.0.2.1,2001:db8::1,2001:db8:ffff::1\n")
    ns.run(f"4rdctl up {path}")
    ns.run("4rdctl set aftr0 hoplimit 9")
    ns.run(f"4rdctl up {path}")
    assert "hoplimit 9" in ns.run("4rdctl save aftr0").stdout
    assert "192.0.2.1 dev aftr0" in ns.ip("route")
    ns.run(f"4rdctl down {path}")
    assert "aftr0" not in ns.ip("link")
