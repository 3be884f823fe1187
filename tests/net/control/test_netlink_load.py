# SPDX-License-Identifier: GPL-2.0
"""A whole configuration is staged over many messages, and takes effect at once or never."""

from errno import ENODEV, ENOENT

import pytest

from lab.genl import FRD, Genl, Refused, attr, nest, u32
from lab.isp import example
from lab.messages import binding, settings, snapshot
from lab.rig import DEV
from lab.softwire import BR, REMOTE, encapsulates
from lab.wire import udp

OLD, OLD_B4 = ("192.0.2.1", 1024), "2001:db8:1::1"
NEW, NEW_B4 = ("192.0.2.2", 1024), "2001:db8:2::1"
AFTR = f"mode lw4o6\nrole br\nbr {BR}\nroute 192.0.2.0/24\nbinding 192.0.2.1 psid 1/6 b4 {OLD_B4}"

EVERY_WORD = f"""
mode 4rd
role ce
br {BR}
prefix 2001:db8:12:3400::/56
dev v6
path-mtu 1400
hoplimit 9
tclass 32
flowlabel 7
nat on
reserve 4928-4930
reserve 4935
mss-clamp off
frag-id keep
icmp-errors off
icmp-rate 5
route 198.51.100.0/24
rule 2001:db8::/40 192.0.2.0/24 ea-len 16
rule 2001:db8:100::/40 203.0.113.1/32 ea-len 4 psid 2/2 suffix 5/3 mesh off
"""
# Too many for one message, in either direction.
MANY_BINDINGS = f"mode lw4o6\nrole br\nbr {BR}\n" + "".join(
    f"binding 198.18.0.{i // 64} psid {i % 64}/6 offset {i // 64 % 7} b4 2001:db8:1::{i + 1:x}"
    f"{' br 2001:db8:ffff::2' * (i % 2)}\n" for i in range(2000))


@pytest.fixture(scope="module")
def any_aftr(module_rig):
    return module_rig(AFTR)


@pytest.fixture
def aftr(any_aftr):
    stage(any_aftr.genl, OLD[0], OLD_B4)
    commit(any_aftr.genl)
    return any_aftr


def add(genl, ipv4, b4):
    genl.request(FRD.CMD_LOAD_ADD,
                 nest(FRD.A_BINDINGS, binding(ipv4, 1, 6, b4, kind=FRD.A_LIST_ITEM)))


def stage(genl, ipv4, b4):
    genl.request(FRD.CMD_LOAD_BEGIN, settings(mode=FRD.MODE_LW4O6, role=FRD.ROLE_BR, br=BR))
    add(genl, ipv4, b4)


def commit(genl):
    genl.request(FRD.CMD_LOAD_COMMIT, u32(FRD.A_IFINDEX, genl.ns.ifindex(DEV)))


def nothing_to_commit(aftr, genl):
    with pytest.raises(Refused, match="no load") as caught:
        commit(genl)
    assert caught.value.errno == ENOENT
    encapsulates(aftr, udp(REMOTE, OLD), BR, OLD_B4)
    aftr.drops("drop_no_owner", udp(REMOTE, NEW))


def test_load_takes_effect_at_its_own_sockets_commit(aftr):
    loader = Genl(aftr.ns)
    stage(loader, NEW[0], NEW_B4)
    nothing_to_commit(aftr, aftr.genl)
    commit(loader)
    encapsulates(aftr, udp(REMOTE, NEW), BR, NEW_B4)
    aftr.drops("drop_no_owner", udp(REMOTE, OLD))


def test_closed_socket_abandons_its_load(aftr):
    ports = range(1 << 30, (1 << 30) + 40)  # more than may be under way at once
    for port in ports:
        loader = Genl(aftr.ns, port)
        stage(loader, NEW[0], NEW_B4)
        loader.sock.close()
    nothing_to_commit(aftr, Genl(aftr.ns, ports[-1]))


def test_failed_step_abandons_the_load(aftr):
    stage(aftr.genl, NEW[0], NEW_B4)
    with pytest.raises(Refused, match="overlap"):
        add(aftr.genl, NEW[0], OLD_B4)
    nothing_to_commit(aftr, aftr.genl)


def fastpaths(*names):
    return nest(FRD.A_SET_FASTPATH, *(
        nest(FRD.A_LIST_ITEM, attr(FRD.A_FASTPATH_IFNAME, f"{name}\0".encode())) for name in names))


@pytest.mark.parametrize("setting, blamed", [
    (lambda name: attr(FRD.A_SET_DEV, f"{name}\0".encode()), (FRD.A_SET_DEV, 0)),
    (lambda name: fastpaths("v4", name, "later"), (FRD.A_SET_FASTPATH, 2)),
], ids=["dev", "fastpath"])
def test_refused_commit_names_the_setting_and_item(aftr, setting, blamed):
    def load(name):
        aftr.genl.request(FRD.CMD_LOAD_BEGIN, nest(FRD.A_SETTINGS, setting(name)))
        aftr.genl.request(FRD.CMD_LOAD_COMMIT, u32(FRD.A_IFINDEX, aftr.ns.ifindex(DEV)))

    with pytest.raises(Refused) as refused:
        load(DEV)
    assert (refused.value.errno, refused.value.refusal) == (ENODEV, blamed)
    load("v6")


def test_bad_line_is_named_and_changes_nothing(aftr, tmp_path):
    before, path = snapshot(aftr), tmp_path / "bad.conf"
    path.write_text(f"{AFTR}\nbinding 192.0.2.2 psid 464/8 b4 {NEW_B4}\n")
    complaint = aftr.ns.run(f"4rdctl load {DEV} {path}", status=1).stderr
    assert complaint.startswith(f"{path}:6: ") and "psid" in complaint and "255" in complaint
    assert snapshot(aftr) == before


@pytest.mark.parametrize("conf", [EVERY_WORD, MANY_BINDINGS, example("lwb4-1")],
                         ids=["every word", "many bindings", "lwb4"])
def test_load_reads_back_what_save_prints(aftr, conf):
    aftr.ns.run(f"4rdctl load {DEV} -", conf)
    loaded, saved = snapshot(aftr), aftr.ns.run(f"4rdctl save {DEV}").stdout
    assert [len(table) for table in loaded[1:]] == [conf.count("\nrule "), conf.count("\nbinding ")]
    stage(aftr.genl, NEW[0], NEW_B4)
    commit(aftr.genl)
    aftr.ns.run(f"4rdctl load {DEV} -", saved)
    assert snapshot(aftr) == loaded
