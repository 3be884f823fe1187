# SPDX-License-Identifier: GPL-2.0
"""libFuzzer on each parser: a few seeded inputs, or with FUZZ_SECONDS as many as there is time for.

What it finds becomes a test beside that parser's others.
"""

import os
import re
import struct
import subprocess
from ipaddress import ip_address
from pathlib import Path

import pytest

import foreign
import samples
from conftest import BUILD
from lab import dhcp4o6 as d4
from lab import kea, s46
from test_session_file import AFTR, VALID

TOP = Path(__file__).resolve().parents[2]
SECONDS = os.environ.get("FUZZ_SECONDS")
ENVIRONMENT = {"PATH": os.environ["PATH"]}
SHORT_RUN = ["-seed=1", "-runs=400"]

PREF64 = "pref64 2001:db8:64::/96"
CONFS = [path.read_text() for path in sorted(TOP.glob("docs/examples/*.conf"))] + [
    samples.TABLES["conf"],
    f"mode siit\n{PREF64}\neam 192.0.2.0/24 2001:db8:1::/120\n",
    f"mode 464xlat\nrole br\n{PREF64}\npool 192.0.2.0/28\n",
    f"mode map-t\n{PREF64}\nprefix 2001:db8:12:3400::/56\n{samples.RULE}\n",
    f"mode lw4o6\n{samples.BR}\nprefix auto\ndev wan\n",
    f"mode ds-lite\n{samples.BR}\nlocal 2001:db8::1\n",
]
CONFS = [re.sub(r"#.*\n", "", text) for text in CONFS]
JSONS = [samples.JSON, """{"ietf-softwire-br:br-instances": {"algorithm": {"algo-instance": [
  {"name": "a", "data-plane": "encapsulation", "ea-len": 16, "rule-ipv6-prefix": "2001:db8::/40",
   "rule-ipv4-prefix": "192.0.2.0/24", "forwarding": true, "br-ipv6-addr": "2001:db8:ffff::1",
   "port-set": {"psid-offset": 4, "psid-len": 8}}]}}}""", """
{"ietf-interfaces:interfaces": {"interface": [{"name": "a", "type": "iana-tunnel-type:aplusp",
  "ietf-softwire-ce:br-ipv6-addr": "2001:db8:1::2", "ietf-softwire-ce:softwire-path-mru": 1500,
  "ietf-softwire-ce:binding-ipv6info": "2001:db8::1"}]}}"""]
CSVS = [samples.CSV, 'Title\r\nIP;Port range;B4\r\n"192.0.2.1";1024-2047;2001:db8:1::/56\r\n',
        samples.RULES_CSV]
SNABBS = [samples.SNABB, samples.SNABB.replace("{", """{ /* a comment */
  external-interface { mtu 1460; error-rate-limiting { packets 600; period 2; } }
  internal-interface { mtu 1500; hairpinning false; flow-label "7"; }""", 1)]

BR, DOMAIN = "2001:db8:ffff::1", ("2001:db8::/40", "192.0.2.0/24", 16)
FOUR_RD = (s46.map_rule(*DOMAIN, wkp=True) + s46.br_rule("2001:db8:f:0:300::/80")
           + s46.non_map_rule(1500, hub=True, tclass=32))
OFFERS = [
    s46.option(s46.FOUR_RD, FOUR_RD),
    s46.option(s46.MAP_E, s46.rule(*DOMAIN, s46.ports(4, 0x34, 8)), s46.br(BR)),
    s46.option(s46.MAP_T, s46.rule(*DOMAIN), s46.option(91, s46.prefix6("2001:db8:f::/64"))),
    s46.option(s46.LW4O6, s46.br(BR), s46.bind("192.0.2.18", "2001:db8::/56", s46.ports(0, 1, 6))),
    s46.aftr_name("aftr.example") + s46.priority(96, 64),
    s46.option(1, b"\0\4\5") + d4.servers(BR, "ff05::1:3") + s46.priority(88),
]
ENTRY = "ealen=16,prefix4len=24,prefix6len=40,ipv4prefix=192.0.2.0,ipv6prefix=2001:db8::"
VARIABLES = [f"MAPE=fmr,{ENTRY},offset=4,psidlen=8,psid=0,br={BR}, ", f"LW4O6={ENTRY},br={BR}, ",
             f"MAPT={ENTRY},dmr=2001:db8:f::/64, ", "AFTR=aftr.example\nOPTION_111=00600040",
             f"OPTION_97={FOUR_RD.hex()}"]


def dns_reply(answers, authorities, kind, data):
    """RFC 1035 section 4.1, with one record."""
    return (struct.pack("!6H", 7, 0x8180, 1, answers, authorities, 0) + s46.labels("ipv4only.arpa")
            + struct.pack("!HH3HIH", 28, 1, 0xc00c, kind, 1, 600, len(data)) + data)


def responses(*kinds, **fields):
    found = [d4.response(d4.message(0, kind, **fields), s46.br(BR), d4.hint("2001:db8::/40"))
             for kind in kinds]
    return b"".join(struct.pack("!H", len(one)) + one for one in found)


SEEDS = {
    "conf": CONFS + [samples.CE.encode("utf-16"), samples.CE.encode("utf-32-be")],
    "csv": CSVS,
    "json": JSONS,
    "snabb": SNABBS,
    "jool": [foreign.JOOL_SIIT, foreign.JOOL_NAT64, foreign.JOOL_CE],
    "tayga": [foreign.TAYGA_SIIT, foreign.TAYGA_NAT64],
    "uci": [foreign.UCI_MAP, foreign.UCI_RULES, foreign.UCI_LW4O6, foreign.UCI_DSLITE],
    "detect": [samples.CE, *CSVS, *JSONS, *SNABBS, foreign.TAYGA_SIIT],
    "words": [" ".join(text.split()) for text in CONFS],
    "address": ["192.0.2.1", "2001:db8::1", "1:2:3:4:5:6:7:8", "::ffff:192.0.2.1"],
    "dhcp": [*OFFERS, b"".join(OFFERS)],
    "dhcp4o6": [responses(d4.OFFER, d4.ACK, d4.ACK, d4.NAK, more=more, file=b"\x38\2no\xff")
                for more in ({}, {d4.PORTPARAMS: d4.ports(5, 6), d4.OVERLOAD: b"\3"},
                             {d4.T1: d4.seconds(9), d4.CLIENT_ID: b"\xff\0\0\0a\0\4\5"},
                             {d4.SADDR: ip_address("2001:db8:12:3400:0:c000:212:0").packed})],
    "odhcp6c": [f"PREFIXES=2001:db8:12:3400::/56,600,900\n{text}" for text in VARIABLES],
    # RFC 8415 sections 8 and 21: both identifiers, a status and two times.
    "reply": [bytes.fromhex("07010203 00010003000405 00020003000406 000d00020000"
                            "0020000400001000 0053000400001000") + offer for offer in OFFERS],
    "dns": [dns_reply(1, 0, 28, ip_address("64:ff9b::192.0.0.170").packed),
            dns_reply(1, 0, 28, ip_address("2001:db8:c000:aa::").packed),
            dns_reply(0, 1, 6, bytes(2) + struct.pack("!5I", 1, 2, 3, 4, 5))],
    "kea-map": [f"dev a\noffset 4\n{samples.RULE}\nlease 2001:db8::7 192.0.2.1 br 2001:db8::1\n"
                "lease 2001:db8:1::/56 192.0.2.2 psid 1/6 offset 4 b4 2001:db8::2\n"
                "dhcp4o6 192.0.2.0/24 b4-len 56 psid 1/6 offset 4\n"],
    "kea-leases": [kea.lease_file(kea.lease_row("2001:db8:1::/56", 2000, columns=columns),
                                  kea.lease_row("2001:db8::7", 9000, state=1), columns=columns)
                   for columns in (17, 18)],
    "sessions": [VALID, AFTR],
    # RFC 4861 section 4.2 and RFC 8781 section 4.
    "ra": [struct.pack("!B15xBBH12s", 134, 38, 2, 600, ip_address("64:ff9b::").packed)],
}


@pytest.fixture(scope="module")
def folder():
    """Holds the program, and a dictionary of the words that the parsers know."""
    subprocess.run(["make", "-s", "-j2", "-C", TOP, f"BUILD={os.path.relpath(BUILD, TOP)}",
                    "fuzzer"], env=ENVIRONMENT, check=True, timeout=1800)
    sources = [path for name in ("src/core", "tools/grammar", "tools/provision", "tools/format")
               for path in (TOP / name).glob("*.c")]
    words = {word for path in sources
             for word in re.findall(r'"[\w:=-]{2,60}"', path.read_text(), re.ASCII)}
    (BUILD / "fuzz/words").write_text("".join(f"{word}\n" for word in sorted(words)))
    return BUILD / "fuzz"


@pytest.mark.parametrize("target", SEEDS)
def test_fuzz(target, folder, tmp_path):
    corpus = folder / "corpus" / target if SECONDS else tmp_path
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS[target]):
        (corpus / f"seed-{number}").write_bytes(seed.encode() if isinstance(seed, str) else seed)
    done = subprocess.run(
        [folder / "fuzzer", corpus, f"-dict={folder}/words", "-max_len=8192", "-timeout=60",
         f"-artifact_prefix={folder}/{target}-", "-verbosity=0", "-print_funcs=0",
         "-print_final_stats=1", *([f"-max_total_time={SECONDS}"] if SECONDS else SHORT_RUN)],
        env={**ENVIRONMENT, "FUZZ_TARGET": target, "ASAN_OPTIONS": "quarantine_size_mb=8"},
        stderr=subprocess.PIPE, text=True, errors="backslashreplace")
    assert done.returncode == 0, done.stderr
    runs = int(re.search(r"number_of_executed_units: (\d+)", done.stderr)[1])
    assert runs > len(SEEDS[target])
    print(runs, "inputs", end=" ")
