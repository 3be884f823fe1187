# SPDX-License-Identifier: GPL-2.0
"""RFC 4884's extensions in translated ICMP errors."""

from lab import multipart, wire
from lab.multipart import MPLS
from lab.rfc7915 import with_id
from lab.sites import on
from lab.translators import ALL

DATA = wire.filler(1400)


def check(error, kind, datagram, available, extension=MPLS):
    """The datagram's first `available` bytes came in the error, and are rounded either way."""
    field, rest = multipart.parse(error)
    assert (error.icmp, rest) == (kind, extension) and wire.intact(error) and len(field) >= 128
    if isinstance(error, wire.Packet4):
        datagram = with_id(datagram, error.quote.id)
    known = datagram[:min(available, len(field))]
    assert field == known.ljust(len(field), b"\0")
    assert len(known) > min(available, len(datagram)) - 8


@on(*ALL)
def test_extension_follows_a_datagram_field_of_the_new_length(xlat):
    flow = xlat.flow()
    for data, size in (b"data", 128), (DATA, 128), (DATA, 136), (DATA, 152), (DATA, 400):
        for four, six in ((11, 0), (3, 0)), ((3, 3), (1, 4)):
            [left], [entered], counters = xlat.exchange(
                multipart.error(flow.error_entering, four, flow.left(data), size),
                multipart.error(flow.error_leaving, six, flow.entered(data), size))
            check(entered, six, flow.leaving(data, ttl=63), size + 20)
            check(left, four, flow.returned(data), size - 20)
            assert counters == {"rx_packets": 1, "tx_packets": 1}


@on("siit")
def test_extension_is_left_out_where_icmpv6_has_no_length(xlat):
    flow = xlat.flow()
    quote = flow.leaving(DATA, ttl=63)[:148]
    xlat.translates(*((multipart.error(flow.error_entering, four, flow.left(DATA), 128, rest=rest),
                       flow.error_entered(six, quote, rest6))
                      for four, rest, six, rest6 in (((3, 4), 1400, (2, 0), 1420),
                                                     ((3, 2), 0, (4, 1), 6),
                                                     ((12, 0), 9 << 24, (4, 0), 6))))


@on("siit")
def test_long_message_keeps_within_each_versions_limit(xlat):
    """The extension may be cut short or left out, but not what 128 bytes quoted."""
    flow = xlat.flow()
    for size, extension in (128, MPLS + DATA[:1200]), (1016, MPLS + DATA[:300]), (1016, MPLS):
        [left], [entered], _ = xlat.exchange(
            multipart.error(flow.error_entering, (11, 0), flow.left(DATA), size, extension),
            multipart.error(flow.error_leaving, (3, 0), flow.entered(DATA), size, extension))
        for error, limit in (left, 576), (entered, 1280):
            field, rest = multipart.parse(error)
            assert len(error) <= limit and len(field) >= 108 and wire.intact(error)
            assert extension.startswith(rest) and (rest or extension != MPLS)


@on("siit")
def test_datagram_field_longer_than_icmpv4_can_state(xlat):
    """255 words are 1,020 bytes."""
    flow = xlat.flow()
    left = xlat.passes(multipart.error(flow.error_leaving, (3, 0), flow.entered(DATA), 1200))
    check(left, (11, 0), flow.returned(DATA), len(multipart.parse(left)[0]))
