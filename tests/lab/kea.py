# SPDX-License-Identifier: GPL-2.0
"""Debian's Kea, the hook that lets it drive an lwAFTR, and a DHCPv6 client made of bytes."""

import contextlib
import itertools
import json
import os
import select
import shutil
import socket
import struct
import subprocess
import sysconfig
import tempfile
from ipaddress import ip_network
from pathlib import Path

from lab import poll
from lab.netns import veth

RUN_SCRIPT = f"/usr/lib/{sysconfig.get_config_var('MULTIARCH')}/kea/hooks/libdhcp_run_script.so"
CAPABILITIES = "+net_admin,+net_bind_service"

# RFC 8415 sections 7.3 and 21.
SOLICIT, REQUEST, RENEW, REBIND, RELEASE = 1, 3, 5, 6, 8
CLIENT_ID, SERVER_ID, IA_PD, IA_PREFIX = 1, 2, 25, 26
SERVER_MAC = "020000000001"
FOREVER = 0xffffffff

RUNTIME = Path("/run/kea")
# Of a lease file. Kea 2.2 lacks the last.
COLUMNS = ("address duid valid_lifetime expire subnet_id pref_lifetime lease_type iaid prefix_len "
           "fqdn_fwd fqdn_rev hostname hwaddr state user_context hwtype hwaddr_source "
           "pool_id").split()


def subnet(number, prefix, more):
    """Of the link 2001:db8:c0:NUMBER::/64, with one prefix to delegate."""
    address, length = prefix.split("/")
    pool = {"prefix": address, "prefix-len": int(length), "delegated-len": int(length)}
    return {"id": number, "subnet": f"2001:db8:c0:{number}::/64", "pd-pools": [pool], **more}


def config(interfaces, hook, more):
    library = {"library": RUN_SCRIPT, "parameters": {"name": str(hook), "sync": False}}
    return {"Dhcp6": {
        "interfaces-config": {"interfaces": interfaces, "service-sockets-max-retries": 100,
                              "service-sockets-retry-wait-time": 200},
        "lease-database": {"type": "memfile", "persist": False},
        "server-id": {"type": "LL", "htype": 1, "identifier": SERVER_MAC, "persist": False},
        "hooks-libraries": [library] if hook else [],
        "loggers": [{"name": "kea-dhcp6", "severity": "WARN",
                     "output_options": [{"output": "stderr"}]}],
        **more}}


def spawn(ns, folder, configuration, wrapper="", server="kea-dhcp6"):
    name = "kea.json" if server == "kea-dhcp6" else f"{server}.json"
    (folder / name).write_text(json.dumps(configuration))
    return ns.spawn(f"{wrapper} {server} -c {folder}/{name}",
                    env={**os.environ, "KEA_PIDFILE_DIR": folder, "KEA_LOCKFILE_DIR": "none",
                         "KEA_CONTROL_SOCKET_DIR": folder, "KEA_DHCP_DATA_DIR": folder})


@contextlib.contextmanager
def installed_hook(lease_map, wrapper=""):
    """Yield the hook's path, in a folder that Kea's user can reach. wrapper runs its 4rdctl."""
    source = Path(__file__).parents[2] / "tools/hooks/kea-hook"
    map_path = Path("/etc/4rd/kea-hook.map")
    map_path.write_text(lease_map)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, source.name)
        path.write_text(source.read_text().replace(
            "/usr/bin/4rdctl", f"'{wrapper} {os.environ['FRD_BUILD']}/4rdctl'"))
        path.chmod(0o755)
        yield path
    map_path.unlink()


def start(ns, client_ns, folder, hook, lifetimes, more=None):
    """Serve client_ns, as Kea's unit would. lifetimes has the valid lifetime of each prefix."""
    # Kea hears each message once for every link-local address.
    ns.ip(veth(ns, "access", client_ns, "wan"), "link set access addrgenmode none",
          "link set access up", "addr add fe80::1/64 dev access nodad")
    client_ns.ip("link set wan up", "addr add fe80::2/64 dev wan nodad")
    subnets = [subnet(n, prefix, {"valid-lifetime": seconds, "preferred-lifetime": seconds})
               for n, (prefix, seconds) in enumerate(lifetimes.items(), 1)]
    folder.chmod(0o777)
    RUNTIME.mkdir(exist_ok=True)
    shutil.chown(RUNTIME, "_kea")
    return spawn(ns, folder, config(["access"], hook, {
        "expired-leases-processing": {"reclaim-timer-wait-time": 1},
        "shared-networks": [{"name": "access", "interface": "access", "subnet6": subnets}],
        **(more or {}),
    }), f"setpriv --reuid=_kea --regid=_kea --clear-groups --inh-caps={CAPABILITIES} "
        f"--ambient-caps={CAPABILITIES}")


def stop(ns, server):
    """Undo start(), so that another Kea can have the link and the PID file."""
    server.kill()
    server.wait()
    ns.ip("link del access")


def variables(name, lease, seconds=3600, **more):
    """What run_script tells of an address or prefix, in the variables that begin with name."""
    address, _, length = lease.partition("/")
    fields = {"ADDRESS": address, "PREFIX_LEN": length or 128, "VALID_LIFETIME": seconds,
              "TYPE": "IA_PD" if length else "IA_NA", **more}
    return {f"{name}_{field}": str(value) for field, value in fields.items()}


def granted(lease, *args, **more):
    return "leases6_committed", variables("LEASES6_AT0", lease, *args, **more)


def released(lease, *args, **more):
    return "leases6_committed", variables("DELETED_LEASES6_AT0", lease, *args, **more)


def expired(lease, *args, **more):
    return "lease6_expire", variables("LEASE6", lease, *args, **more)


def fork(command, event):
    """Make the process of an event, which runs the command only once communicate() is called."""
    return subprocess.Popen(["/bin/sh", "-c", 'read -r _; exec "$@"', "sh", *command, event[0]],
                            env=event[1], text=True, stdin=subprocess.PIPE,
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def lease_row(lease, expire, seconds=3600, columns=len(COLUMNS), **more):
    address, _, length = lease.partition("/")
    cells = {**dict.fromkeys(COLUMNS, 0), "address": address, "duid": "00:03:00:01:02:07",
             "valid_lifetime": seconds, "expire": expire, "subnet_id": 1,
             "lease_type": 2 if length else 0, "prefix_len": length or 128,
             **dict.fromkeys(("hostname", "hwaddr", "user_context", "hwtype", "hwaddr_source"), ""),
             **more}
    return ",".join(str(cells[name]) for name in COLUMNS[:columns]) + "\n"


def lease_file(*rows, columns=len(COLUMNS)):
    return ",".join(COLUMNS[:columns]) + "\n" + "".join(rows)


def option(code, body):
    return struct.pack("!HH", code, len(body)) + body


class Clients:
    """One requesting router for each prefix, which is also its DUID."""

    def __init__(self, ns):
        self.sock = ns.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self.sock.bind(("::", 546))
        self.servers = "ff02::1:2", 547, 0, ns.ifindex("wan")
        self.transactions = itertools.count(1)

    def ask(self, kind, prefix):
        """Send a message about this prefix until the server answers it."""
        network = ip_network(prefix)
        address = network.network_address.packed
        header = struct.pack("!I", kind << 24 | next(self.transactions))
        wanted = option(IA_PREFIX, struct.pack("!IIB", 0, 0, network.prefixlen) + address)
        message = (header + option(CLIENT_ID, b"\0\4" + address)
                   + option(IA_PD, struct.pack("!III", 1, 0, 0) + wanted))
        if kind not in (SOLICIT, REBIND):
            message += option(SERVER_ID, bytes.fromhex("00030001" + SERVER_MAC))

        # A Solicit may come before Kea listens. Any other, if repeated, would run the hook twice.
        patience = 1 if kind == SOLICIT else poll.TIMEOUT

        def answered():
            self.sock.sendto(message, self.servers)
            while select.select([self.sock], [], [], patience)[0]:
                if (reply := self.sock.recv(2048))[1:4] == header[1:]:
                    return reply

        reply = poll.until(answered, "Kea to answer")
        assert kind == RELEASE or address in reply.replace(b"\0\4" + address, b""), reply
