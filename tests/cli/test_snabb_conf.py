# SPDX-License-Identifier: GPL-2.0
"""Snabb's configuration. Names and defaults are those of the model snabb-softwire-v3."""

import pytest

from samples import BINDINGS, KIND, SNABB


def with_settings(text):
    return SNABB.rstrip()[:-1] + text + "\n}\n"


def test_snabbs_defaults_are_written_out(convert):
    done = convert(SNABB)
    assert done.out == f"{KIND}path-mtu 1500\nicmp-rate 100\nfrag-pieces 20\n{BINDINGS}"
    assert not done.err


def test_settings(convert):
    both = ("generate-icmp-errors false; error-rate-limiting { packets 7; period 3; }"
            "reassembly { max-fragments-per-packet '40'; }")
    done = convert(with_settings(f"""name "a }} \\" b";
        external-interface {{ {both} allow-incoming-icmp false; }}
        internal-interface {{ {both} mtu /* jumbo */ 9000; hairpinning false; flow-label 5; }}"""))
    assert done.out == (f"{KIND}path-mtu 9000\nflowlabel 5\nhairpin off\nicmp-errors off\n"
                        f"icmp-rate 3\nicmp-inbound off\nfrag-pieces 40\n{BINDINGS}")
    assert not done.err


@pytest.mark.parametrize("text, warning", [
    ("instance { device a; queue { id 0; } } instance { device b; }", "instance in"),
    ("external-interface { mtu 576; }", "mtu in external-interface"),
    ('external-interface { ingress-filter "ip" + " and udp"; }', "ingress-filter in"),
    ("internal-interface { vlan-tag 4; }", "'vlan-tag' in internal-interface"),
    ("internal-interface { allow-incoming-icmp false; }", "allow-incoming-icmp in internal"),
    ("internal-interface { mtu 1000; }", "path-mtu 1280 is the nearest"),
    ("internal-interface { reassembly { max-packets 1; } }", "max-packets in reassembly"),
    ("internal-interface { error-rate-limiting { packets 1; } }", "icmp-rate takes the larger"),
    ("internal-interface { generate-icmp-errors false; }", "stays on"),
])
def test_what_does_not_carry_over(convert, text, warning):
    [found] = convert(with_settings(text)).err.splitlines()
    assert found.startswith("-:10: warning: ") and warning in found


def test_a_leading_zero_is_octal(convert):
    text = with_settings("internal-interface { mtu 03000; }")
    done = convert(text.replace("52", "010").replace("53", "0x10").replace("h 8", "h 010"))
    assert "psid 8/8 " in done.out and "psid 16/8 " in done.out and "path-mtu 1536" in done.out


def test_reserved_ports_become_the_offset(convert):
    done = convert(SNABB.replace("length 8;", "length 8; reserved-ports-bit-count 4;"))
    assert "psid 52/8 offset 4 b4" in done.out and done.err.count("becomes offset") == 1


@pytest.mark.parametrize("text, error", [
    (SNABB.replace("53", "52"), "5: softwire 2: the ports overlap those of another binding of "
                                "this address (line 3)"),
    (SNABB.replace("53;", "53; br 1;"), "5: softwire 2: softwire has no member 'br'"),
    (SNABB.replace("length 0;", "length 0"), "8: softwire 3: 'psid-length' is not terminated"),
    (SNABB.rstrip()[:-1], "9: the file ends inside a statement"),
    (SNABB.replace("53", "058"), "5: softwire 2: psid cannot be '058'; expected octal digits"),
    (SNABB.replace("psid 53", "padding 0 psid 53"), "5: softwire 2: 'padding' is not terminated"),
    (SNABB.replace("53;", "'5''3';"), "5: softwire 2: 'psid' is not terminated"),
    (SNABB.replace("53;", r'"5\3";'), r"5: softwire 2: psid cannot be '5\3'"),
    (SNABB.replace("53;", "53; a:1;"), "5: softwire 2: softwire has no member 'a:1'"),
    (SNABB.replace("psid 0;", "").replace("psid-length 0;", ""),
     "7: softwire 3: psid-length is missing"),
    (SNABB.replace("8; } }", "8; } } /* a").replace("0; } }", "0; } } /* b */"),
     "4: a comment is not closed before the next opens in line 8"),
    (with_settings("internal-interface { hairpining false; }"),
     "10: internal-interface has no member 'hairpining'"),
    (SNABB + "}", "11: this } closes nothing"),
    (with_settings('name "a;'), "10: a quote is not closed"),
    (with_settings("internal-interface { error-rate-limiting { period x; } }"),
     "10: period cannot be 'x'"),
], ids=lambda value: value[-30:])
def test_the_cause_is_named(errors, text, error):
    [found] = errors(text)
    assert found.startswith(f"a.conf:{error}")
