# SPDX-License-Identifier: GPL-2.0
"""Debian's strongSwan: one charon in a namespace, driven by swanctl, with the kernel's IPsec."""

import contextlib
import os
import socket
from pathlib import Path

from lab import poll

PLUGINS = "random nonce openssl kdf kernel-netlink socket-default vici"


def connection(name, ike="", child=""):
    """Both ends have the connection's name as their identity, by which a responder chooses it."""
    return f"""
        {name} {{
            version = 2
            proposals = aes128-sha256-x25519
            {ike}
            local {{
                auth = psk
                id = {name}
            }}
            remote {{
                auth = psk
                id = {name}
            }}
            children {{
                {name} {{
                    esp_proposals = aes128gcm16
                    {child}
                }}
            }}
        }}"""


class Charon:
    """Starts at once, and is waited for by load(). Its log goes to the test's output."""

    def __init__(self, ns):
        self.ns, self.folder = ns, Path("/tmp", f"{ns.name}.charon")
        self.folder.mkdir()
        self.vici, settings = self.folder / "vici", self.folder / "strongswan.conf"
        settings.write_text(f"""
            charon {{
                load = {PLUGINS}
                retransmit_timeout = 2
                plugins {{
                    vici {{
                        socket = unix://{self.vici}
                    }}
                }}
                filelog {{
                    stderr {{
                        default = 1
                        ike_name = yes
                    }}
                }}
            }}
            swanctl {{
                load = nonce
            }}
            """)
        self.environment = f"env STRONGSWAN_CONF={settings}"
        self.process = ns.spawn(f"{self.environment} charon-systemd")

    def listens(self):
        assert self.process.poll() is None, "charon has ended"
        with socket.socket(socket.AF_UNIX) as sock:
            return not sock.connect_ex(os.fspath(self.vici))

    def swanctl(self, words, **options):
        return self.ns.run(f"{self.environment} swanctl {words} --uri unix://{self.vici}",
                           **options).stdout

    def load(self, *connections, pool=None):
        """The pool of virtual addresses is called `clients`."""
        path = self.folder / "swanctl.conf"
        path.write_text(f"""
            connections {{
                {"".join(connections)}
            }}
            secrets {{
                ike {{
                    secret = only for tests
                }}
            }}
            """ + f"pools {{\nclients {{\naddrs = {pool}\n}}\n}}\n" * bool(pool))
        poll.until(self.listens, "charon to start")
        self.swanctl(f"--load-all --file {path}")

    @contextlib.contextmanager
    def ending(self, name):
        try:
            yield
        finally:
            self.swanctl(f"--terminate --ike {name} --timeout {poll.TIMEOUT}", status=None)

    @contextlib.contextmanager
    def connected(self, name):
        with self.ending(name):
            self.swanctl(f"--initiate --child {name} --timeout {poll.TIMEOUT}")
            yield
