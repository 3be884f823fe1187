# SPDX-License-Identifier: GPL-2.0
"""RFC 8676 data. The examples are those of its appendix A, in the encoding of RFC 7951."""

import json

import pytest

from samples import BINDINGS, BR, CE, JSON, KIND, LWAFTR, MAP_RELAY, RULE

ENTRY = {"binding-ipv6info": "2001:db8::1", "binding-ipv4-addr": "192.0.2.1",
         "port-set": {"psid-offset": 0, "psid": 52, "psid-len": 8}, "br-ipv6-addr": "2001:db8:1::2"}
BINDING = BINDINGS.splitlines(True)[0]
CE_ALGO = {"name": "2001:db8::/40", "br-ipv6-addr": "2001:db8:ffff::1", "ea-len": 16,
           "rule-ipv4-prefix": "192.0.2.0/24", "rule-ipv6-prefix": "2001:db8::/40",
           "forwarding": True}
ALGO = CE_ALGO | {"port-set": {"psid-offset": 6, "psid-len": 8, "psid": 0}}
OTHER_ALGO = ALGO | {"rule-ipv6-prefix": "2001:db9::/40", "rule-ipv4-prefix": "198.51.100.0/24"}
MTUS = {"softwire-num-max": 1 << 24, "softwire-path-mru": 1540, "softwire-payload-mtu": 1500}


def lwaftr(more={}, entries=[ENTRY], copies=1):
    instance = {"name": "4rd", "binding-table": {"binding-entry": entries}} | more
    return {"ietf-softwire-br:br-instances": {"binding": {"bind-instance": [instance] * copies}}}


def relay(*algos):
    return {"ietf-softwire-br:br-instances": {"algorithm": {"algo-instance": list(algos)}}}


def ce(members):
    return {"ietf-interfaces:interfaces": {"interface": [
        {"name": "4rd", "type": "iana-tunnel-type:aplusp"}
        | {f"ietf-softwire-ce:{name}": value for name, value in members.items()}]}}


@pytest.mark.parametrize("conf, document", [
    (f"{KIND}path-mtu 1540\n{BINDING}", lwaftr(MTUS)),
    (f"{KIND}path-mtu 1540\nhairpin off\nicmp-errors off\nicmp-rate 9\nicmp-inbound off\n{BINDING}",
     lwaftr(MTUS | {"enable-hairpinning": False, "icmp-policy": {
         "icmpv4-errors": {"allow-incoming-icmpv4": False, "generate-icmpv4-errors": False},
         "icmpv6-errors": {"generate-icmpv6-errors": False, "icmpv6-rate": 9}}})),
    (f"{MAP_RELAY}{RULE} mesh on\n", relay(ALGO)),
    (f"{MAP_RELAY}rule 2001:db8::/40 192.0.2.0/24 ea-len 8 offset 4 psid 3/2\n",
     relay(ALGO | {"ea-len": 8, "forwarding": False,
                   "port-set": {"psid-offset": 4, "psid-len": 2, "psid": 3}})),
    (f"mode map-e\nrole ce\n{BR}\n{RULE} mesh on\n",
     ce({"algo-instances": {"algo-instance": [CE_ALGO]}})),
    (f"mode lw4o6\nrole ce\n{BR}\nlocal 2001:db8::1\n",
     ce({"br-ipv6-addr": "2001:db8:ffff::1", "binding-ipv6info": "2001:db8::1"})),
    (f"mode lw4o6\nrole ce\n{BR}\nprefix 2001:db8::/56\npath-mtu 1500\n",
     ce({"br-ipv6-addr": "2001:db8:ffff::1", "binding-ipv6info": "2001:db8::/56",
         "softwire-payload-mtu": 1460, "softwire-path-mru": 1500})),
])
def test_both_ways(convert, conf, document):
    written, read = convert(conf, "json"), convert(json.dumps(document))
    assert json.loads(written.out) == document and read.out == conf
    assert "carry over" not in written.err + read.err


def test_what_restconf_wraps_and_adds(convert):
    done = convert(json.dumps({"ietf-restconf:data": lwaftr({"traffic-stat": {"a": [[{}], 1]}})}))
    assert (done.out, done.err) == (KIND + BINDING, "")


def test_the_map_example_as_it_is_printed(convert):
    algo = ALGO | {"port-set": {"psid-offset": 6, "psid-len": 8}}
    algo["encapsulation"] = {"br-ipv6-addr": algo.pop("br-ipv6-addr")}
    assert convert(json.dumps(relay(algo))).out == f"{MAP_RELAY}{RULE} mesh on\n"


@pytest.mark.parametrize("document, warning", [
    (lwaftr({"softwire-num-max": 1024}), "softwire-num-max in bind-instance does not"),
    (lwaftr({"binding-table-versioning": {"version": "7"}}), "binding-table-versioning in"),
    (lwaftr(MTUS | {"softwire-path-mru": 9000}), "softwire-path-mru in"),
    (lwaftr({"softwire-payload-mtu": 576}), "path-mtu 1280 is the nearest"),
    (lwaftr({"icmp-policy": {"icmpv4-errors": {"icmpv4-rate": 1}}}), "icmpv4-rate in"),
    (lwaftr({"icmp-policy": {"icmpv4-errors": {"generate-icmpv4-errors": False}}}), "stays on"),
    (lwaftr(entries=[ENTRY | {"acme:port": 1}] * 3), "'acme:port' in binding-entry"),
    (lwaftr(entries=[ENTRY | {"acme:flag": [None]}]), "'acme:flag' in binding-entry"),
    (lwaftr(entries=[ENTRY | {"@br-ipv6-addr": {"acme:by": "a"}}]), "'@br-ipv6-addr' in"),
    (relay(ALGO, OTHER_ALGO | {"enable": False}), "algo-instance 2 is not enabled"),
    (ce({"br-ipv6-addr": "2001:db8::1"}), "can pass no traffic: ipv4 is not set"),
])
def test_warnings_when_reading(convert, document, warning):
    [found] = convert(json.dumps(document)).err.splitlines()
    assert warning in found and ": warning: " in found


@pytest.mark.parametrize("conf, warning", [
    (f"{LWAFTR}hoplimit 9\nbinding 192.0.2.1 b4 2001:db8::1", "4: warning: hoplimit does not"),
    (LWAFTR + BINDING, "3: warning: br does not carry over to JSON"),
    (KIND + BINDING.replace("/8", "/16"), "3: warning: RFC 8676 allows a psid-len of at most 15"),
    (KIND + BINDING + BINDING.replace("52", "53"), "allows a B4 one binding, and 2001:db8::1 has"),
    (f"{MAP_RELAY}path-mtu 1500\n{RULE}", "4: warning: path-mtu does not"),
    (f"mode map-e\n{CE}", "3: warning: prefix does not"),
])
def test_warnings_when_writing(convert, conf, warning):
    [found] = convert(conf, "json").err.splitlines()
    assert warning in found


def test_prefix_auto_is_left_out(convert):
    done = convert("mode lw4o6\nbr 2001:db8::1\nprefix auto\ndev wan\n", "json")
    assert "prefix does not carry over" in done.err
    assert convert(done.out).out == "mode lw4o6\nrole ce\nbr 2001:db8::1\n"


@pytest.mark.parametrize("conf, error", [
    (CE, "RFC 8676 has no mode 4rd"),
    (MAP_RELAY, "only as rules"),
    ("mode lw4o6\nipv4 192.0.2.18\n", "only as its addresses"),
    (f"{MAP_RELAY}rule 2001:db8::/40 192.0.2.1/32 ea-len 2 psid 1/2", "cannot split a PSID"),
    ("mode map-e\nrule 2001:db8::/40 192.0.2.0/27 ea-len 16 offset 4", "at most 10 bits"),
])
def test_what_the_model_cannot_hold(convert, conf, error):
    done = convert(conf, "json", 1)
    assert error in done.err and not done.out


@pytest.mark.parametrize("document, error", [
    (JSON.replace('"psid": 53', '"psid": 52'),
     "6: binding-entry 2: the ports overlap those of another binding of this address (line 4)"),
    (lwaftr(entries=[ENTRY, ENTRY | {"binding-ipv6info": "2001:db8::2"}]),
     "1: binding-entry 2: the ports overlap those of another binding of this address "
     "(line 1: 192.0.2.1 psid 52/8 b4 2001:db8::1)"),
    (JSON.replace("53", "-53"), "6: binding-entry 2: psid cannot be '-53'; expected 0 to 65535"),
    (JSON.replace("53", '53, "psid": 54'), "6: binding-entry 2: psid was already given (line 6)"),
    (JSON.replace("53", '53, "psid-ofset": 1'), "did you mean psid-offset?"),
    (JSON.replace("binding-table", "binding-tabel"), "did you mean binding-table?"),
    (JSON.replace('8::2"}', r'8::2\u0000x"}'), "binding-ipv6info cannot be '2001:db8::2...'"),
    (JSON.replace("53", "53 x"), "6: binding-entry 2: this is not JSON near "),
    (JSON[:-4], "10: the file ends before the JSON does"),
    (JSON + JSON, "11: this is not JSON near "),
    (lwaftr(entries=[ENTRY | {"port-set": 1}]), "port-set cannot be one value"),
    (lwaftr(entries=[ENTRY | {"binding-ipv4-addr": None}]), "binding-ipv4-addr is missing"),
    (lwaftr({"enable-hairpinning": 1}), "expected true or false"),
    (lwaftr(copies=2), "a device is one bind-instance"),
    (relay(ALGO, OTHER_ALGO | {"br-ipv6-addr": "2001:db8::9"}), "br was already given differently"),
    (relay(ALGO, OTHER_ALGO | {"rule-ipv4-prefix": "10.0.0.1/24"}), "algo-instance 2: the rule's"),
    (relay(ALGO | {"ea-len": 14}), "psid-len cannot be '8'; expected 6, which follows from ea-len"),
    (relay(ALGO | {"dmr-ipv6-prefix": "64:ff9b::/96"}), "map-t"),
    (lwaftr(entries=None), "1: binding-entry is missing its value, which cannot be null"),
    (lwaftr(entries=[ENTRY, None]), "1: binding-entry is missing its value"),
    (lwaftr({"name": None}), "name is missing its value"),
    (lwaftr({"enable-hairpinning": [None]}),
     "enable-hairpinning is missing its value"),
    (lwaftr(entries=[ENTRY | {"port-set": None}]), "port-set is missing its value"),
    (lwaftr(entries=[ENTRY | {"port-set": []}]), "port-set cannot be a list"),
    (lwaftr(entries=[ENTRY | {"port-set": {}}]), "psid-len is missing"),
    (JSON.replace("53", '53, "psid-offset": []'), "psid-offset cannot be a list"),
    (JSON.replace("53", '53, "@psid-offset": 6'), "did you mean psid-offset?"),
    (JSON.replace("]}\n", '], "binding-entry": []}'), "binding-entry was already given (line 8)"),
    (json.dumps(lwaftr()).replace("binding-entry", "binding:entry"),
     "did you mean binding-entry?"),
    (json.dumps(lwaftr()).replace("binding-entry", "softwire:binding-entry"),
     "did you mean binding-entry?"),
    (JSON.replace('    {"port', '/* a\n{"port').replace('::2"},\n    {"b', '::2"},\n/* b */ {"b'),
     "6: a comment is not closed before the next opens in line 9"),
    (ce({"br-ipv6-addr": "2001:db8::1", "binding-ipv6inf": "2001:db8::2"}), "did you mean"),
    ([ENTRY], "1: the JSON is not an object"),
    ('{"data": {"data": {}}}', "data was already given"),
    ('{"data":' + "[" * 1000, "nested too deeply"),
    ('{"' + "a" * 100000, "too long"),
], ids=lambda value: str(value)[-30:])
def test_the_cause_is_named(errors, document, error):
    [found] = errors(document if isinstance(document, str) else json.dumps(document))
    assert found.startswith("a.conf:") and error in found


def test_an_unreadable_enable_is_not_taken_for_false(errors):
    [found] = errors(json.dumps(relay(ALGO | {"enable": "yes"})))
    assert "enable cannot be 'yes'" in found
