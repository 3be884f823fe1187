# SPDX-License-Identifier: GPL-2.0
"""RFC 7915 sections 4.2 to 4.4 and 5.2 to 5.4: ICMP that is translated, and that is made."""

import pytest

from lab import wire
from lab.domain import INTERNET, STRANGER
from lab.rfc7915 import (ERRORS_TO_4, ERRORS_TO_6, ESP, POINTERS_TO_4, POINTERS_TO_6, cut, dccp,
                         embed, message, ping, transport, udp_lite)
from lab.rig import CORE_ROUTER
from lab.sites import on
from lab.translators import ALL, DUMMY, NO_NAT, PREF64, RELAYS, zero_checksum
from lab.wire import CHAINS, extended

DATA = wire.filler(9000)
ID = 0x1234
PORT4, EXPIRED4, TOO_BIG4 = (3, 3), (11, 0), (3, 4)
PORT6, EXPIRED6, TOO_BIG6 = (1, 4), (3, 0), (2, 0)


def silent(xlat, pairs):
    """Those that become None are dropped without an answer."""
    xlat.translates(*pairs, drop_untranslatable=sum(after is None for _, after in pairs))


def errors(flow, *data, keep=None, **header):
    """An error each way, whose quote has `keep` bytes after its IP header."""
    def quote(form):
        packet = form(*data, ttl=9, **header)
        return packet[:None if keep is None else len(packet) - len(packet.payload) + keep]

    return [(flow.error_entering(PORT4, quote(flow.left)),
             flow.error_entered(PORT6, quote(flow.leaving))),
            (flow.error_leaving(PORT6, quote(flow.entered)),
             flow.error_left(PORT4, quote(flow.returned)))]


@on("siit")
def test_every_icmpv4_type_and_code(xlat):
    flow = xlat.flow()
    kinds = [(kind, 0) for kind in (*range(1, 45), 128, 129, 255) if kind != wire.ECHO]
    kinds += [(3, code) for code in (*range(1, 18), 255)] + [(11, 1), (12, 1), (12, 2), (12, 3)]
    rests = {TOO_BIG4: (1400, 1420), (3, 2): (0, 6)}
    about, quote, pairs = flow.left(), flow.leaving(ttl=63), []
    for kind in kinds:
        rest, rest6 = rests.get(kind, (0, 0))
        pairs.append((flow.error_entering(kind, about, rest),
                      kind in ERRORS_TO_6 and flow.error_entered(ERRORS_TO_6[kind], quote, rest6)
                      or None))
    silent(xlat, pairs)


@on("siit")
def test_every_icmpv6_type_and_code(xlat):
    flow = xlat.flow()
    kinds = [(kind, 0) for kind in (*range(6), 100, 127, *range(130, 162), 255)]
    kinds += [(1, code) for code in (*range(1, 9), 255)] + [(3, 1), (4, 1), (4, 2), (4, 3)]
    rests = {TOO_BIG6: (1400, 1380), (4, 1): (6, 0)}
    about, quote, pairs = flow.entered(), flow.returned(), []
    for kind in kinds:
        rest, rest4 = rests.get(kind, (0, 0))
        pairs.append((flow.error_leaving(kind, about, rest),
                      kind in ERRORS_TO_4 and flow.error_left(ERRORS_TO_4[kind], quote, rest4)
                      or None))
    silent(xlat, pairs)


@on("siit")
def test_every_pointer(xlat):
    flow = xlat.flow()
    about, quote = flow.left(), flow.leaving(ttl=63)
    silent(xlat, [(flow.error_entering((12, code), about, at << 24),
                   flow.error_entered((4, 0), quote, POINTERS_TO_6[at])
                   if at in POINTERS_TO_6 else None)
                  for code in (0, 2) for at in (*range(22), 255)])
    about, quote = flow.entered(), flow.returned()
    silent(xlat, [(flow.error_leaving((4, 0), about, at),
                   flow.error_left((12, 0), quote, POINTERS_TO_4[at] << 24)
                   if at in POINTERS_TO_4 else None)
                  for at in (*range(42), 0x106, 0x6000000)])


@on(*ALL)
def test_quoted_packet_is_translated_but_for_its_hop_limit(xlat):
    for flow in map(xlat.flow, (wire.udp, wire.tcp, ping)):
        if flow.build is ping:
            # A NAT has to have seen the reply that is quoted.
            xlat.check_both_ways(flow)
        xlat.translates(*errors(flow, DATA[:101], tos=0xb9), *errors(flow, DATA[:1400], keep=8),
                        *errors(flow, DATA[:1400], keep=301))


@on("siit")
def test_quote_may_end_anywhere_in_the_transport_header(xlat):
    """Half a checksum cannot be corrected, so that length is left out."""
    xlat.translates(*(pair for keep in (*range(8, 17), 18, 19, 20)
                      for pair in errors(xlat.flow(wire.tcp), DATA[:50], keep=keep)))


@on("siit")
def test_quotes_of_other_protocols(xlat):
    xlat.translates(*(pair for build in (dccp, udp_lite, transport(ESP, b"spi."))
                      for pair in errors(xlat.flow(build))))


@on(*NO_NAT)
def test_quoted_zero_checksum_stays(xlat):
    flow = xlat.flow()
    xlat.translates((flow.error_entering(PORT4, zero_checksum(flow.left())),
                     flow.error_entered(PORT6, zero_checksum(flow.leaving(ttl=63)))),
                    (flow.error_leaving(PORT6, zero_checksum(flow.entered())),
                     flow.error_left(PORT4, zero_checksum(flow.returned()))))


@on(*NO_NAT)
def test_options_and_extension_headers_are_left_out_of_both_headers(xlat):
    flow = xlat.flow()
    down, up = errors(flow)
    about = flow.left(ttl=9)
    pairs = [(flow.error_entering(PORT4, about.but(options=inner)).but(options=outer), down[1])
             for inner in (b"", b"\x01" * 4, b"\x01" * 40) for outer in (b"", b"\x01" * 40)]
    for name in "hop-by-hop", "long options", "spent routing":
        error = flow.error_leaving(PORT6, extended(flow.entered(ttl=9), CHAINS[name]))
        pairs += [(error, up[1]), (extended(error, CHAINS[name]), up[1])]
    xlat.translates(*pairs)


@on("siit", "clat")
def test_quoted_ipv4_fragment_gets_a_fragment_header(xlat):
    flow, data = xlat.flow(), DATA[:900]
    xlat.translates(*((flow.error_entering((11, 1), four), flow.error_entered((3, 1), six))
                      for four, six in zip(cut(flow.left(data), 400, ID),
                                           cut(flow.leaving(data, ttl=63), 400, ID))))


@on(*ALL)
def test_long_errors_are_cut_to_what_each_version_allows(xlat):
    """RFC 4443 section 2.4, and RFC 1812 section 4.3.2.3."""
    flow, data = xlat.flow(), DATA[:1400]
    about, quote = flow.left(data), flow.leaving(data, ttl=63)
    xlat.translates(*((flow.error_entering(PORT4, about[:size]),
                       flow.error_entered(PORT6, quote[:min(size + 20, 1232)]))
                      for size in (548, 1211, 1212, 1213, 1428)))
    about, quote = flow.entered(data), flow.returned(data)
    xlat.translates(*((flow.error_leaving(PORT6, about[:size]),
                       flow.error_left(PORT4, quote[:min(size - 20, 548)]))
                      for size in (567, 568, 569, 1232)))


@on("siit")
def test_fragmented_error_is_reassembled(xlat):
    for sent, expected in errors(xlat.flow(), DATA[:300]):
        [left] = sum(xlat.exchange(*cut(sent, 200, ID)[::-1])[:2], [])
        assert left.icmp == expected.icmp and left.quote[20:] == expected.quote[20:]
        assert wire.intact(left)


@on("siit", "clat")
def test_error_about_an_error_is_dropped(xlat):
    flow = xlat.flow()
    down, up = errors(flow)
    outcome = xlat.exchange(flow.error_entering(PORT4, up[1]), flow.error_leaving(PORT6, down[1]))
    assert outcome == ([], [], {"drop_untranslatable": 2})
    xlat.translates(down, up)


@on(*RELAYS)
def test_damaged_errors_are_dropped(xlat):
    flow = xlat.flow()
    down, up = errors(flow)
    four, six = flow.left(), flow.entered()
    bad = [flow.error_entering(PORT4, quote) for quote in (
        b"", four[:19], b"\x65" + four[1:], b"\x44" + four[1:], b"\x4f" + four[1:])]
    bad += [flow.error_leaving(PORT6, quote) for quote in (
        b"", six[:39], b"\x40" + six[1:], extended(six, CHAINS["long options"])[:100],
        extended(six, CHAINS["atomic fragment"])[:47])]
    xlat.translates(down, up, *((packet, None) for packet in bad),
                    *((sent.corrupt(len(sent) - 2), None) for sent, _ in (down, up)),
                    drop_malformed=len(bad), drop_checksum=2)


@on("siit")
@pytest.mark.parametrize("mtu4, mtu6", [(1500, 1500), (1400, 9000), (9000, 1400), (9000, 9000)])
def test_mtu_in_an_error_is_adjusted_and_bounded_by_both_links(xlat, mtu4, mtu6):
    flow = xlat.flow()
    four, six = flow.left(DATA)[:100], flow.entered(DATA)[:120]
    with xlat.link_mtu(v4=mtu4, v6=mtu6), xlat.settings(path_mtu=mtu6):
        outcome = xlat.exchange(
            *(flow.error_entering(TOO_BIG4, four, mtu) for mtu in (68, 1260, 1261, 1492, 65535)),
            *(flow.error_leaving(TOO_BIG6, six, mtu) for mtu in (1280, 1492, 65536 + 1300)))
    assert [(error.icmp, error.word(44), error.word(46)) for error in outcome.v6] == [
        (TOO_BIG6, 0, max(1280, min(mtu + 20, mtu6, mtu4 + 20)))
        for mtu in (68, 1260, 1261, 1492, 65535)]
    assert [(error.icmp, error.word(24), error.mtu) for error in outcome.v4] == [
        (TOO_BIG4, 0, min(mtu - 20, mtu4, mtu6 - 20)) for mtu in (1280, 1492, 65536 + 1300)]


@on("siit")
def test_router_that_gives_no_mtu_gets_the_next_plateau(xlat):
    """RFC 1191 section 7, by the quoted Total Length."""
    flow = xlat.flow()
    plateaus = {1300: 1260, 1492: 1260, 1493: 1492, 2002: 1492, 2003: 2002, 4353: 4352, 8900: 8166}
    with xlat.link_mtu(v4=9000, v6=9000), xlat.settings(path_mtu=9000):
        sent = xlat.exchange(*(flow.error_entering(TOO_BIG4, flow.left(DATA[:length - 28])[:28])
                               for length in plateaus)).v6
    assert [error.word(46) for error in sent] == [mtu + 20 for mtu in plateaus.values()]


@on("siit")
def test_mtu_allows_for_a_quoted_fragment_header(xlat):
    flow = xlat.flow()
    about = cut(flow.entered(DATA[:3000]), 1448, ID)[0]
    assert xlat.passes(flow.error_leaving(TOO_BIG6, about[:500], 1400)).mtu == 1372


@on(*ALL)
def test_error_from_an_ipv6_router_gets_a_substitute_source(xlat):
    """RFC 6791."""
    flow = xlat.flow()
    error = flow.error_leaving(EXPIRED6, flow.entered(), src=CORE_ROUTER)
    xlat.translates((error, flow.error_left(EXPIRED4, flow.returned(), src=DUMMY)))
    with xlat.settings(icmp_source4=0x070707c6):
        xlat.translates((error, flow.error_left(EXPIRED4, flow.returned(), src="198.7.7.7")))


@on("siit")
def test_error_from_an_ipv4_router_keeps_its_source(xlat):
    flow, router = xlat.flow(), "203.0.113.254"
    xlat.translates((message(router, flow.far[0], EXPIRED4, flow.left()),
                     message(embed(PREF64, router), flow.far6, EXPIRED6, flow.leaving(ttl=63),
                             ttl=63)))


@on(*ALL)
def test_last_hop_is_answered_in_the_senders_version(xlat):
    for flow in map(xlat.flow, (wire.udp, wire.tcp)):
        down, up = flow.entering(ttl=1), flow.leaving(ttl=1)
        [four], [six], _ = xlat.exchange(down, up)
        assert (four.icmp, four.dst, four.quote) == (EXPIRED4, flow.near[0], down)
        assert (six.icmp, six.dst, six.quote) == (EXPIRED6, flow.far6, up)
        assert wire.intact(four) and wire.intact(six)


@on(*RELAYS)
def test_no_error_is_made_about_an_error(xlat):
    (down, _), (up, _) = errors(xlat.flow())
    assert xlat.exchange(down.but(ttl=1), up.but(ttl=1))[:2] == ([], [])


@on("siit")
def test_source_that_cannot_be_translated_is_told_so_unless_errors_are_off(xlat):
    flow = xlat.flow()
    packet = wire.udp((STRANGER, 7), (embed(PREF64, INTERNET), 9))
    [error] = xlat.drops("drop_source_unowned", packet)
    assert (error.icmp, error.dst, error.quote) == ((1, 1), STRANGER, packet)
    assert wire.intact(error)
    with xlat.settings(icmp_errors=0):
        xlat.translates((packet, None), *errors(flow), drop_source_unowned=1, icmp_suppressed=1)
        assert xlat.exchange(flow.entering(ttl=1), flow.leaving(ttl=1))[:2] == ([], [])


@on(*RELAYS)
def test_icmp_from_the_internet_can_be_kept_out(xlat):
    flow = xlat.flow(ping)
    (down, _), up = errors(xlat.flow())
    with xlat.settings(icmp_inbound=0):
        xlat.translates((flow.entering(), None), (down, None), up, (flow.leaving(), flow.left()),
                        drop_icmp_policy=2)
