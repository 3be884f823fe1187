# SPDX-License-Identifier: GPL-2.0
"""An Isp that provisions its CEs with Kea, and offers MAP-E, lw4o6 and DS-Lite.

The core runs Kea and a name server. The relay is a MAP-E BR, an lwAFTR, and, with the kernel's own
ip6_tunnel, an AFTR without NAT. The server answers HTTP with the client's address and port.
"""

import contextlib
import json
import os
import socket
import struct
import threading
from ipaddress import IPv6Address
from pathlib import Path

from lab import kea, model, poll, s46
from lab.isp import CE_WANS, RELAY_WAN, SERVER, Isp

HOOKS = Path(__file__).parents[2] / "tools/hooks"
PREFIX, NEXT_PREFIX = "2001:db8:12:3400::/56", "2001:db8:13:3500::/56"
MAP_BR, LW_BR, NAME_SERVER = "2001:db8:ffff::1", "2001:db8:ffff::2", "2001:db8:c0:1::1"
AFTR_NAME = "aftr.isp.example"
LW_PORT_SETS = (("203.0.113.7", 1), ("203.0.113.7", 2))
AAAA, NXDOMAIN = 28, 3


def tunnel_address(ipv4, psid=0):
    return model.with_iid(model.prefix_bits(PREFIX), ipv4, psid)


def map_e():
    return [{"name": "s46-cont-mape"},
            {"space": "s46-cont-mape-options", "name": "s46-br", "data": MAP_BR},
            {"space": "s46-cont-mape-options", "name": "s46-rule",
             "data": "0, 16, 24, 192.0.2.0, 2001:db8::/40"}]


def map_t(ipv4, dmr):
    return [{"name": "s46-cont-mapt"},
            {"space": "s46-cont-mapt-options", "name": "s46-dmr", "data": dmr},
            {"space": "s46-cont-mapt-options", "name": "s46-rule",
             "data": f"0, 16, 24, {ipv4}, 2001:db8::/40"}]


def lw4o6(ipv4, psid):
    return [{"name": "s46-cont-lw"},
            {"space": "s46-cont-lw-options", "name": "s46-br", "data": LW_BR},
            {"space": "s46-cont-lw-options", "name": "s46-v4v6bind", "data": f"{ipv4}, {PREFIX}"},
            {"space": "s46-v4v6bind-options", "name": "s46-portparams", "data": f"0, {psid}/6"}]


def ds_lite():
    return [{"name": "aftr-name", "data": AFTR_NAME}]


def priority(*codes):
    return [{"code": 111, "csv-format": False, "data": s46.priority(*codes)[4:].hex()}]


@contextlib.contextmanager
def replaced(path, text):
    """Give one of the guest's files this text for a while."""
    path = Path(path)
    old = path.read_text() if path.exists() else None
    path.write_text(text)
    try:
        yield
    finally:
        path.unlink() if old is None else path.write_text(old)


def serve(ns, sock, answer):
    """Call answer() until the namespace closes."""
    def loop():
        with contextlib.suppress(OSError, struct.error):
            while True:
                answer()

    def stop():
        # This wakes a waiting UDP socket too, although it reports an error.
        with contextlib.suppress(OSError):
            sock.shutdown(socket.SHUT_RDWR)
        thread.join()

    thread = threading.Thread(target=loop, daemon=True)
    thread.start()
    ns.cleanup.callback(stop)


class Provider(Isp):
    """Kea has one prefix for all the CEs. hook is its script, if it has one."""

    def __init__(self, netns, folder, ces=1, hook=None):
        super().__init__(netns, None, *[None] * ces)
        self.folder, self.ce, self.lan = folder, self.ces[0], self.lans[0]
        self.aftr_addresses, self.aftr_ttl = [RELAY_WAN], 0
        self.hook = hook
        # Kea 2.6 refuses a control socket in a folder of any other mode.
        folder.chmod(0o750)
        self.kea = kea.spawn(self.core, folder, self.kea_config())
        self.equip_relay()
        self.equip_ce()
        self.ce.cleanup.callback(self.ce.kill_all)
        self.start_name_server()
        self.start_web_server()
        for prefix in PREFIX, NEXT_PREFIX:
            self.delegate(prefix, 0)

    def kea_config(self, options=(), prefix=PREFIX, renew=600, valid=3600,
                   name_server=NAME_SERVER):
        links = [f"ce{i}" for i in range(len(self.ces))]
        return kea.config(links, self.hook, {
            "control-socket": {"socket-type": "unix", "socket-name": f"{self.folder}/kea.sock"},
            "renew-timer": renew, "rebind-timer": valid - 1,
            "preferred-lifetime": valid, "valid-lifetime": valid,
            # The highest preference spares the client a wait for other servers.
            "option-data": [{"name": "preference", "data": "255", "always-send": True},
                            {"name": "dns-servers", "data": name_server}, *options],
            "subnet6": [kea.subnet(n, prefix, {"interface": link})
                        for n, link in enumerate(links, 1)]})

    def equip_relay(self):
        self.relay.up("map0", f"mode map-e\nrole br\nbr {MAP_BR}\npath-mtu 1500\n"
                              "rule 2001:db8::/40 192.0.2.0/24 ea-len 16\n")
        self.relay.up("lw0", f"mode lw4o6\nrole br\nbr {LW_BR}\n" + "".join(
            f"binding {ipv4} psid {psid}/6 b4 {tunnel_address(ipv4, psid)}\n"
            for ipv4, psid in LW_PORT_SETS))
        self.relay.ip(f"link add aftr0 up type ip6tnl mode ipip6 local {RELAY_WAN} "
                      f"remote {tunnel_address('192.0.0.2')} encaplimit none",
                      "route add 192.168.1.0/24 dev aftr0")

    def equip_ce(self):
        # dhclient-script deletes permanent addresses, so this one is made like SLAAC's.
        for ce, address in zip(self.ces, CE_WANS):
            ce.ip(f"addr change {address}/64 dev wan nodad valid_lft 9999 preferred_lft 9999")
        tool = f"{os.environ['FRD_BUILD']}/4rdctl"
        for path, text in {
            "/etc/dhcp/dhclient-exit-hooks.d/4rd":
                (HOOKS / "dhclient-hook").read_text().replace("/usr/bin/4rdctl", tool),
            "/etc/dhcp/dhclient-4rd.conf": (HOOKS / "dhclient-4rd.conf").read_text(),
            "/etc/resolv.conf": f"nameserver {NAME_SERVER}\n",
        }.items():
            self.ce.cleanup.enter_context(replaced(path, text))

    def start_name_server(self, address=(NAME_SERVER, 53)):
        def answer():
            query, client = sock.recvfrom(512)
            header = struct.unpack_from("!H", query)
            question = query[12:query.index(0, 12) + 5]
            known = question == s46.labels(AFTR_NAME) + struct.pack("!HH", AAAA, 1)
            records = [struct.pack("!HHHIH", 0xc00c, AAAA, 1, self.aftr_ttl, 16)
                       + IPv6Address(aftr).packed for aftr in self.aftr_addresses if known]
            flags = 0x8580 | (0 if records else NXDOMAIN)
            sock.sendto(struct.pack("!6H", *header, flags, 1, len(records), 0, 0) + question
                        + b"".join(records), client)

        sock = self.core.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        sock.bind(address)
        serve(self.core, sock, answer)

    def start_web_server(self):
        def answer():
            connection, (address, port) = sock.accept()
            with connection:
                connection.recv(4096)
                connection.sendall(f"HTTP/1.0 200 OK\r\n\r\n{address} {port}".encode())

        sock = self.server.socket()
        sock.bind((SERVER, 80))
        sock.listen()
        serve(self.server, sock, answer)

    def offer(self, options, **terms):
        """Have Kea answer with these from now on."""
        request = {"command": "config-set", "arguments": self.kea_config(options, **terms)}
        with socket.socket(socket.AF_UNIX) as control:
            poll.until(lambda: self.kea.poll() is not None
                       or not control.connect_ex(f"{self.folder}/kea.sock"), "Kea to start")
            control.settimeout(poll.TIMEOUT)
            control.sendall(json.dumps(request).encode())
            with control.makefile() as file:
                reply = json.load(file)
        assert reply["result"] == 0, reply

    def curl(self):
        """The LAN host's address and port, as the server sees them."""
        address, port = self.lan.run(f"curl -sS -m {poll.TIMEOUT} http://{SERVER}/").stdout.split()
        return address, int(port)
