# SPDX-License-Identifier: GPL-2.0
"""tools/hooks/kea-hook keeps an lwAFTR's bindings in step with DHCPv6 leases."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from lab import kea, model, poll
from lab.genl import FRD
from lab.live import LWAFTR, Bound, Events, ctl, lines, reset, table
from lab.rig import DEV
from lab.softwire import BR, REMOTE, encapsulates
from lab.wire import udp

pytestmark = [pytest.mark.once, pytest.mark.slow]

LISTED, RULED, ADDRESS = "2001:db8:aa00:100::/56", "2001:db8:12:3400::/56", "2001:db8:c0:1::77"
MAP = f"""# The first is within no rule.
dev {DEV}
lease {LISTED.upper()}  192.0.2.1 psid 1/6  # a comment
lease {ADDRESS} 192.0.2.2
lease 2001:db8:12:3500::/56 192.0.2.3 b4 2001:db8:12:3500::9 psid 3/6
lease 2001:db8:12:3600::/56 192.0.2.3 psid 64/6
rule 2001:db8::/40 192.0.2.0/24 ea-len 16
"""


def bound(prefix, ipv4, psid, psid_len):
    return Bound(ipv4, psid, psid_len, model.with_iid(model.prefix_bits(prefix), ipv4, psid))


BY_LIST, BY_RULE = bound(LISTED, "192.0.2.1", 1, 6), bound(RULED, "192.0.2.18", 0x34, 8)


@pytest.fixture(scope="module")
def hook():
    with kea.installed_hook(MAP) as path:
        yield path


@pytest.fixture(scope="module")
def any_aftr(module_rig):
    return module_rig(LWAFTR + "route 192.0.2.0/24")


@pytest.fixture
def aftr(any_aftr):
    return reset(any_aftr)


def test_bindings_follow_keas_leases(aftr, hook, netns):
    def then(kind, prefix, event, binding):
        seen = len(events())
        clients.ask(kind, prefix)
        return poll.until(lambda: [b.lifetime for e, b in events()[seen:]
                                   if (e, b[:4]) == (event, binding[:4])], f"event {event}")[0]

    homes, events = netns("homes"), Events(aftr.ns)
    server = kea.start(aftr.ns, homes, hook.parent, hook, {LISTED: 3600, RULED: 2})
    clients = kea.Clients(homes)
    clients.ask(kea.SOLICIT, LISTED)
    assert not table(aftr)

    assert then(kea.REQUEST, LISTED, FRD.EVENT_BINDING_ADD, BY_LIST) == 3600
    encapsulates(aftr, udp(REMOTE, (BY_LIST.ipv4, 1024)), BR, BY_LIST.b4)
    assert then(kea.REQUEST, RULED, FRD.EVENT_BINDING_ADD, BY_RULE) == 2
    for kind in kea.RENEW, kea.REBIND:
        then(kind, LISTED, FRD.EVENT_BINDING_REFRESH, BY_LIST)
    then(kea.RELEASE, LISTED, FRD.EVENT_BINDING_DEL, BY_LIST)
    poll.until(lambda: not table(aftr), "the short lease to end")
    assert {b.lifetime for e, b in events() if e == FRD.EVENT_BINDING_REFRESH} <= {3600, 2}
    server.kill()


def call(aftr, hook, event, **leases):
    """Run the hook as Kea does. Each value is a lease and its valid lifetime."""
    words = []
    for name, (lease, seconds) in leases.items():
        address, _, length = lease.partition("/")
        words += [f"{name}_ADDRESS={address}", f"{name}_PREFIX_LEN={length or 128}",
                  f"{name}_TYPE={'IA_PD' if length else 'IA_NA'}",
                  f"{name}_VALID_LIFETIME={seconds}", f"{name}_HOSTNAME=$(touch {hook}.run)"]
    return aftr.ns.run(["env", "-i", *words, hook, event]).stderr


def test_each_lease_of_a_commit_is_mapped_by_itself(aftr, hook):
    forever = 0xffffffff
    said = call(aftr, hook, "leases6_committed",
                DELETED_LEASES6_AT0=(LISTED, 0),
                LEASES6_AT0=("2001:db8:12:3600::/56", forever),
                LEASES6_AT1=("2001:db9::/56", forever),
                LEASES6_AT2=(RULED, f"x[$(touch {hook}.run)]"),
                LEASES6_AT3=(ADDRESS, forever),
                LEASES6_AT4=("2001:db8:12:3500::/56", forever))
    assert table(aftr) == [Bound("192.0.2.2", 0, 0, ADDRESS),
                           Bound("192.0.2.3", 3, 6, "2001:db8:12:3500::9")]
    [complaint] = said.splitlines()
    assert complaint.startswith("kea-hook: lease 2001:db8:12:3600::/56: ") and "psid" in complaint
    assert not Path(f"{hook}.run").exists()


def test_an_expired_lease_does_not_take_its_successors_binding(aftr, hook):
    ctl(aftr, "binding add", "-",
        lines(BY_LIST._replace(lifetime=3600), BY_RULE._replace(lifetime=600)))
    for prefix in LISTED, RULED:
        assert not call(aftr, hook, "lease6_expire", LEASE6=(prefix, 3600))
    assert [b.b4 for b in table(aftr)] == [BY_LIST.b4]


def test_only_a_missing_rule_or_binding_goes_unreported(aftr, hook, netns):
    assert not call(aftr, hook, "lease6_expire", LEASE6=(RULED, 3600))
    assert not call(aftr, hook, "leases6_committed", DELETED_LEASES6_AT0=(RULED, 0),
                    LEASES6_AT0=("2001:db9::/56", 3600))
    assert "too short" in call(aftr, hook, "leases6_committed",
                               LEASES6_AT0=("2001:db8:12::/48", 3600))
    said = call(SimpleNamespace(ns=netns("no_device")), hook, "leases6_committed",
                DELETED_LEASES6_AT0=(RULED, 0))
    assert said.startswith(f"kea-hook: lease {RULED}: ") and DEV in said
