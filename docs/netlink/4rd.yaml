# SPDX-License-Identifier: ((GPL-2.0 WITH Linux-syscall-note) OR BSD-3-Clause)
name: 4rd
protocol: genetlink-legacy
uapi-header: 4rd.h
c-family-name: frd-genl-name
c-version-name: frd-genl-version
version: 1
max-by-define: true

doc: |
  IPv4 over IPv6: 4rd, 4rd-u, MAP-E, lw4o6, DS-Lite, MAP-T, 464XLAT and SIIT. Devices are made with
  rtnetlink, as link kind "4rd", whose IFLA_INFO_DATA has the attributes of the set "device". A
  refused change alters nothing and carries an extended ack. include/uapi/4rd.h says more about
  each command. That header has one FRD_A_LIST_ITEM for the item of every list, and numbers the
  set "counters" with enum frd_counter; generated C needs a name for each.

definitions:
  - { type: const, name: rules-max, value: 4096 }
  - { type: const, name: link-rules-max, value: 32 }
  - { type: const, name: bindings-max, value: 16777216 }
  - { type: const, name: binding-brs-max, value: 1024 }
  - { type: const, name: lifetime-max, value: 0x7fffffff }
  - { type: const, name: reserves-max, value: 64 }
  - { type: const, name: routes-max, value: 256 }
  - { type: const, name: fastpaths-max, value: 16 }
  - { type: const, name: br-name-max, value: 127 }
  - { type: const, name: eams-max, value: 65536 }
  - { type: const, name: pools-max, value: 256 }
  - { type: const, name: pool-addresses-max, value: 65536 }
  - { type: const, name: statics-max, value: 4096 }
  - { type: const, name: deletions-max, value: 64 }
  - { type: const, name: sessions-max, value: 16777216 }
  - { type: const, name: subscribers-max, value: 64 }
  - { type: const, name: blocks-max, value: 256 }
  - { type: const, name: demand-packets-max, value: 64 }
  - { type: const, name: demand-bytes-max, value: 262144 }
  - { type: const, name: timeout-max, value: 600 }
  - { type: const, name: tclass-inherit, value: 0x100 }
  - { type: const, name: flowlabel-auto, value: 0x100000 }
  -
    type: enum
    name: mode
    enum-name: frd-mode-id
    name-prefix: frd-mode-
    entries: [ 4rd, lw4o6, map-e, ds-lite, map-t, 464xlat, siit, 4rd-u ]
  -
    type: enum
    name: role
    enum-name: frd-role
    name-prefix: frd-role-
    entries: [ ce, br ]
  -
    type: enum
    name: iid
    enum-name: frd-iid
    name-prefix: frd-iid-
    entries: [ rfc7597, draft03 ]
  -
    type: enum
    name: frag-id
    enum-name: frd-frag-id
    name-prefix: frd-frag-id-
    entries: [ keep, portset ]
  -
    type: enum
    name: zero-checksum
    enum-name: frd-zero-checksum
    name-prefix: frd-zero-checksum-
    entries: [ fill, drop ]
  -
    type: enum
    name: filtering
    enum-name: frd-filtering
    name-prefix: frd-filtering-
    entries: [ none, address ]
  -
    type: enum
    name: uid-option
    enum-name: frd-uid-option
    name-prefix: frd-uid-
    entries: [ keep, add, strip ]
  -
    type: enum
    name: tcp-state
    enum-name: frd-tcp-state
    name-prefix: frd-tcp-
    entries: [ closed, v4-init, v6-init, established, v4-fin, v6-fin, both-fin, trans ]
  -
    type: enum
    name: demand-state
    enum-name: frd-demand-state
    name-prefix: frd-demand-
    entries: [ "off", dormant, wanted, acquiring, backoff, active, idle, releasing ]
  -
    type: enum
    name: demand-step
    enum-name: frd-demand-step
    name-prefix: frd-step-
    entries: [ done, acquire, release ]
  -
    type: enum
    name: missing
    enum-name: frd-missing
    name-prefix: frd-missing-
    entries: [ other, dev, rule ]
  -
    type: struct
    name: refusal
    doc: The cookie in the extended ack of an error that one setting has caused.
    members:
      - { name: setting, type: u32, doc: Its number in the set "settings". }
      - { name: item, type: u32, doc: "For a list, the place of the item, from 1; else 0." }
  -
    type: enum
    name: event
    enum-name: frd-event
    name-prefix: frd-event-
    entries: [ unspec, config, binding-add, binding-del, refused, binding-refresh, binding-expire,
               mapping-add, mapping-del, demand, demand-failed, idle, block-add, block-del ]
  -
    type: enum
    name: counter
    enum-name: frd-counter
    name-prefix: frd-c-
    entries: [ none, rx-packets, rx-bytes, rx-dropped, tx-packets, tx-bytes, tx-dropped, hairpinned,
               fragmented, fragments-taken, reassembled, icmp-sent, icmp-suppressed, tunnel-errors,
               nat-mappings, drop-unconfigured, drop-not-ipv4, drop-malformed, drop-checksum,
               drop-not-unicast, drop-no-port, drop-no-owner, drop-source-unowned,
               drop-source-spoofed, drop-source-inside, drop-wrong-br, drop-not-for-us,
               drop-not-from-us, drop-loop, drop-icmp-mismatch, drop-icmp-policy, drop-too-big,
               drop-no-route, drop-underlay, drop-ipsec-policy, drop-ecn, drop-no-memory,
               drop-frag-invalid, drop-frag-duplicate, drop-frag-overlap, drop-frag-timeout,
               drop-frag-memory, drop-frag-pieces, drop-nat-exhausted, drop-nat-unsolicited,
               drop-untranslatable, drop-bogon, drop-zero-checksum, nat-probes, nat-events-lost,
               drop-nat-quota, drop-nat-session-quota, drop-nat-max-sessions,
               drop-nat-inbound-limit, drop-nat-filtered, drop-nat-no-mapping, drop-nat-syn-held,
               drop-nat-syn-limit, demand-held, drop-demand-full, drop-demand-failed, uid-added,
               uid-no-room, uid-stripped, uid-malformed, xdp-packets, nat-blocks, drop-nat-rate ]

attribute-sets:
  -
    name: device
    name-prefix: frd-a-
    doc: The top level of every message.
    attributes:
      - { name: pad, type: pad }
      - { name: ifindex, type: u32 }
      - { name: ifname, type: string }
      - { name: settings, type: nest, nested-attributes: settings }
      - { name: reset, type: u64, doc: Bit N returns setting N to its default. }
      - { name: rules, type: nest, nested-attributes: rule-list }
      - { name: rules-del, type: nest, nested-attributes: rule-list,
          doc: Only ipv6 and ipv6-len are read. }
      - { name: binding, type: nest, nested-attributes: binding }
      - { name: bindings, type: nest, nested-attributes: binding-list }
      - { name: state, type: nest, nested-attributes: state }
      - { name: counters, type: nest, nested-attributes: counters }
      - { name: event, type: u32, enum: event }
      - { name: exclusive, type: flag, doc: A rule may not replace a different one. }
      - { name: parts, type: u32, doc: How many load-add were sent. }
      - { name: generation, type: u32, doc: As in state. }
      - { name: port, type: u16 }
      - { name: packet, type: nest, nested-attributes: packet }
      - { name: verdict, type: nest, nested-attributes: verdict }
      - { name: clear, type: u64, doc: Bit N empties the table in attribute N. }
      - { name: eams, type: nest, nested-attributes: eam-list }
      - { name: eams-del, type: nest, nested-attributes: eam-list,
          doc: The IPv6 prefix is optional. }
      - { name: pools, type: nest, nested-attributes: pool-list }
      - { name: pools-del, type: nest, nested-attributes: pool-list,
          doc: "Without ports, whatever they are." }
      - { name: statics, type: nest, nested-attributes: static-list }
      - { name: statics-del, type: nest, nested-attributes: static-list,
          doc: The IPv4 end is optional. }
      - { name: session, type: nest, nested-attributes: session }
      - { name: sessions, type: nest, nested-attributes: session-list }
      - { name: time, type: u64, doc: "Nanoseconds since 1970, UTC." }
      - { name: step, type: u32, enum: demand-step }
      - { name: timeout, type: u32, doc: "Seconds, after which the turn ends by itself." }
      - { name: xdp-ifindex, type: u32 }
      - { name: xdp-prog-fd, type: u32 }
      - { name: added, type: u32, doc: How many sessions. }
  -
    name: rule-list
    name-prefix: frd-a-rule-list-
    attributes:
      - { name: item, type: nest, nested-attributes: rule, multi-attr: true }
  -
    name: binding-list
    name-prefix: frd-a-binding-list-
    attributes:
      - { name: item, type: nest, nested-attributes: binding, multi-attr: true }
  -
    name: eam-list
    name-prefix: frd-a-eam-list-
    attributes:
      - { name: item, type: nest, nested-attributes: eam, multi-attr: true }
  -
    name: pool-list
    name-prefix: frd-a-pool-list-
    attributes:
      - { name: item, type: nest, nested-attributes: pool, multi-attr: true }
  -
    name: static-list
    name-prefix: frd-a-static-list-
    attributes:
      - { name: item, type: nest, nested-attributes: static, multi-attr: true }
  -
    name: session-list
    name-prefix: frd-a-session-list-
    attributes:
      - { name: item, type: nest, nested-attributes: session, multi-attr: true }
  -
    name: range-list
    name-prefix: frd-a-range-list-
    attributes:
      - { name: item, type: nest, nested-attributes: range, multi-attr: true }
  -
    name: route-list
    name-prefix: frd-a-route-list-
    attributes:
      - { name: item, type: nest, nested-attributes: route, multi-attr: true }
  -
    name: prefix-list
    name-prefix: frd-a-prefix-list-
    attributes:
      - { name: item, type: nest, nested-attributes: prefix, multi-attr: true }
  -
    name: fastpath-list
    name-prefix: frd-a-fastpath-list-
    attributes:
      - { name: item, type: nest, nested-attributes: fastpath, multi-attr: true }
  -
    name: settings
    name-prefix: frd-a-set-
    doc: A switch is 0 or 1. Replies have only the settings that were given.
    attributes:
      - { name: mode, type: u32, enum: mode }
      - { name: role, type: u32, enum: role }
      - { name: br, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: prefix, type: binary, display-hint: ipv6, checks: { exact-len: 16 },
          doc: "With a length of 0, it follows the prefix of dev." }
      - { name: prefix-len, type: u32 }
      - { name: local, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: ipv4, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: psid, type: u32, doc: Right-aligned. }
      - { name: psid-len, type: u32 }
      - { name: offset, type: u32 }
      - { name: iid, type: u32, enum: iid }
      - { name: dev, type: string, doc: A name in the underlay's namespace. }
      - { name: path-mtu, type: u32 }
      - { name: hoplimit, type: u32 }
      - { name: tclass, type: u32, doc: "0 to 255, or tclass-inherit." }
      - { name: flowlabel, type: u32, doc: "20 bits, or flowlabel-auto." }
      - { name: nat, type: u32, doc: A switch. }
      - { name: reserve, type: nest, nested-attributes: range-list }
      - { name: mss-clamp, type: u32, doc: A switch. }
      - { name: frag-id, type: u32, enum: frag-id }
      - { name: hairpin, type: u32, doc: A switch. }
      - { name: icmp-errors, type: u32, doc: A switch. }
      - { name: icmp-rate, type: u32, doc: Errors a second. }
      - { name: icmp-inbound, type: u32, doc: A switch. }
      - { name: frag-memory, type: u32, doc: Bytes. }
      - { name: frag-timeout, type: u32, doc: Seconds. }
      - { name: frag-pieces, type: u32, doc: Fragments in one datagram. }
      - { name: route, type: nest, nested-attributes: route-list, doc: Kept for user space. }
      - { name: fastpath, type: nest, nested-attributes: fastpath-list }
      - { name: binding-counters, type: u32, doc: A switch. }
      - { name: pref64, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: pref64-len, type: u32 }
      - { name: pref64-auto, type: u32, doc: "A switch: pref64 is what user space discovered." }
      - { name: lowest-mtu, type: u32, doc: Packets without DF are cut to this IPv6 size. }
      - { name: frag-header, type: u32, doc: A switch. }
      - { name: zero-checksum, type: u32, enum: zero-checksum }
      - { name: bogon-filter, type: u32, doc: A switch. }
      - { name: icmp-source4, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: icmp-source6, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: max-sessions, type: u32 }
      - { name: quota, type: u32, doc: Mappings of one subscriber. }
      - { name: quota-prefix, type: u32, doc: The length of one subscriber's prefix. }
      - { name: filtering, type: u32, enum: filtering }
      - { name: udp-timeout, type: u32, doc: Seconds. }
      - { name: tcp-timeout, type: u32, doc: "Seconds, once established." }
      - { name: tcp-trans-timeout, type: u32, doc: "Seconds, while opening or closing." }
      - { name: icmp-timeout, type: u32, doc: Seconds. }
      - { name: uid-option, type: u32, enum: uid-option }
      - { name: on-demand, type: u32, doc: "Idle seconds, or 0 for off." }
      - { name: fwmark, type: u32, doc: "Of the IPv6 packets sent, or 0 for the IPv4 packet's." }
      - { name: xdp, type: nest, nested-attributes: fastpath-list }
      - { name: br-name, type: string, doc: User space resolves it to br. }
      - { name: port-block, type: u32, doc: "Ports in a block, or 0 for off." }
      - { name: port-hold, type: u32, doc: Seconds for which a freed port is not reused. }
      - { name: max-held-ports, type: u32 }
      - { name: mapping-rate, type: u32,
          doc: "One subscriber's new mappings a second, or 0 for off." }
      - { name: deterministic, type: u32, doc: "A switch: RFC 7422." }
      - { name: subscribers, type: nest, nested-attributes: prefix-list,
          doc: "If it is empty, everyone is served." }
      - { name: icmp-refusals, type: u32, doc: "A switch: an lwB4 sends ICMP 3/13." }
  -
    name: range
    name-prefix: frd-a-range-
    doc: Ports that NAT leaves free.
    attributes:
      - { name: first, type: u16 }
      - { name: last, type: u16 }
  -
    name: route
    name-prefix: frd-a-route-
    doc: An IPv4 prefix.
    attributes:
      - { name: ipv4, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: len, type: u8 }
      - { name: metric, type: u32, doc: Optional. A later item for the prefix replaces it. }
  -
    name: prefix
    name-prefix: frd-a-prefix-
    doc: An IPv6 prefix.
    attributes:
      - { name: ipv6, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: len, type: u8 }
  -
    name: fastpath
    name-prefix: frd-a-fastpath-
    doc: An interface at whose ingress packets are taken.
    attributes:
      - { name: ifname, type: string }
  -
    name: rule
    name-prefix: frd-a-rule-
    doc: A mapping rule. What follows ea-len is optional.
    attributes:
      - { name: ipv6, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: ipv6-len, type: u8 }
      - { name: ipv4, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: ipv4-len, type: u8 }
      - { name: ea-len, type: u8 }
      - { name: offset, type: u8 }
      - { name: psid, type: u16, doc: Right-aligned. }
      - { name: psid-len, type: u8 }
      - { name: suffix, type: u64, doc: Right-aligned. }
      - { name: suffix-len, type: u8 }
      - { name: mesh, type: u8, doc: A switch. }
      - { name: pad, type: pad }
      - { name: br, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
  -
    name: binding
    name-prefix: frd-a-binding-
    doc: |
      A subscriber of an lwAFTR. What follows b4 is optional. The counters are in a dump while
      binding-counters is on, and rx is from the B4.
    attributes:
      - { name: ipv4, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: b4, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: psid, type: u16, doc: Right-aligned. }
      - { name: psid-len, type: u8 }
      - { name: offset, type: u8 }
      - { name: br, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: lifetime, type: u32, doc: "Seconds left. Without it, for ever." }
      - { name: pad, type: pad }
      - { name: rx-packets, type: u64 }
      - { name: rx-bytes, type: u64 }
      - { name: tx-packets, type: u64 }
      - { name: tx-bytes, type: u64 }
  -
    name: eam
    name-prefix: frd-a-eam-
    doc: An explicit address mapping.
    attributes:
      - { name: ipv4, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: ipv4-len, type: u8 }
      - { name: ipv6, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: ipv6-len, type: u8 }
  -
    name: pool
    name-prefix: frd-a-pool-
    doc: |
      Public addresses of a PLAT or AFTR. 0.0.0.0/0 is "pool auto", the source address of the
      host's default route.
    attributes:
      - { name: ipv4, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: len, type: u8 }
      - { name: first, type: u16, doc: "The lowest port, by default 1024, or 61001 on the host." }
      - { name: last, type: u16, doc: "The highest, by default 65535." }
  -
    name: static
    name-prefix: frd-a-static-
    doc: A fixed binding of a PLAT or AFTR. An ipv4 of 0 is the address of "pool auto".
    attributes:
      - { name: protocol, type: u8, doc: "IPv4's number for TCP, UDP or ICMP." }
      - { name: ipv6, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: port6, type: u16 }
      - { name: ipv4, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: port4, type: u16 }
      - { name: inner, type: u32, byte-order: big-endian, display-hint: ipv4,
          doc: "Only on an AFTR, the host behind the B4 at ipv6." }
  -
    name: session
    name-prefix: frd-a-session-
    doc: |
      A session of a PLAT or AFTR. An echo's port is its ID. On an AFTR, ipv6 is the B4, and port6
      is the port of inner. A mapping has only inner and the attributes up to port4. A port block
      has only ipv6, ipv6-len, ipv4, port4 and port4-last.
    attributes:
      - { name: protocol, type: u8, doc: "IPv4's number for TCP, UDP or ICMP." }
      - { name: ipv6, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: ipv6-len, type: u8, doc: In a filter or a block. By default 128. }
      - { name: port6, type: u16 }
      - { name: ipv4, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: port4, type: u16 }
      - { name: remote, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: remote-port, type: u16, doc: Not for ICMP. }
      - { name: state, type: u32, enum: tcp-state, doc: Only for TCP. }
      - { name: expires, type: u32, doc: Seconds left in this state. }
      - { name: static, type: flag, doc: A static gave the mapping. }
      - { name: inbound, type: flag, doc: It was opened from IPv4. }
      - { name: inner, type: u32, byte-order: big-endian, display-hint: ipv4,
          doc: "Only on an AFTR, the host behind the B4." }
      - { name: unconfirmed, type: flag, doc: "With inbound, the remote host has sent only SYNs." }
      - { name: port4-last, type: u16, doc: A block's last port. }
  -
    name: state
    name-prefix: frd-a-state-
    doc: What the device derived.
    attributes:
      - { name: missing, type: string, doc: "Why there is no carrier, if so." }
      - { name: ipv6, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: ipv4, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: ipv4-len, type: u32 }
      - { name: psid, type: u32 }
      - { name: psid-len, type: u32 }
      - { name: offset, type: u32, doc: Absent for the four-range sets of mode 4rd. }
      - { name: path-mtu, type: u32 }
      - { name: nat, type: u32, doc: A switch. }
      - { name: rules, type: u32, doc: How many. }
      - { name: bindings, type: u32, doc: How many. }
      - { name: frag-bytes, type: u32, doc: Held for reassembly now. }
      - { name: table-kib, type: u32, doc: Memory of the binding table. }
      - { name: pad, type: pad }
      - { name: fast-packets, type: u64, doc: Taken by the fast path so far. }
      - { name: generation, type: u32, doc: "Changes with any setting, rule or binding." }
      - { name: timed, type: u32, doc: How many bindings have a lifetime. }
      - { name: eams, type: u32, doc: How many. }
      - { name: pools, type: u32, doc: How many. }
      - { name: statics, type: u32, doc: How many. }
      - { name: sessions, type: u32, doc: How many. This and the next three are a carrier NAT's. }
      - { name: mappings, type: u32, doc: How many have a session. }
      - { name: subscribers, type: u32, doc: How many have a session. }
      - { name: held-syns, type: u32, doc: How many wait for a simultaneous open. }
      - { name: demand, type: u32, enum: demand-state, doc: Absent while it is off. }
      - { name: dormant, type: string, doc: "What a CE with on-demand lacks, if anything." }
      - { name: reserves, type: u32, doc: How many. }
      - { name: routes, type: u32, doc: How many. }
      - { name: missing-kind, type: u32, enum: missing, doc: "The same as missing, for programs." }
      - { name: xdp-active, type: u32, doc: "Bit N: item N of xdp gives the device frames." }
      - { name: br, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: held-ports, type: u32, doc: How many freed ports are held back. }
      - { name: blocks, type: u32, doc: How many port blocks are in use. }
      - { name: pool-host, type: u32, byte-order: big-endian, display-hint: ipv4,
          doc: "The first pool address that is the host's own, if any." }
  -
    name: packet
    name-prefix: frd-a-packet-
    doc: An IPv4 packet that is not a fragment. An echo's ports are both its ID.
    attributes:
      - { name: saddr, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: daddr, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: protocol, type: u8 }
      - { name: sport, type: u16 }
      - { name: dport, type: u16 }
      - { name: length, type: u16 }
      - { name: df, type: flag }
      - { name: remote, type: binary, display-hint: ipv6, checks: { exact-len: 16 },
          doc: "It comes out of the tunnel, from here." }
      - { name: local, type: binary, display-hint: ipv6, checks: { exact-len: 16 },
          doc: "To here, and by default to the right address." }
  -
    name: verdict
    name-prefix: frd-a-verdict-
    doc: All but reason are there only where they apply.
    attributes:
      - { name: reason, type: u32, enum: counter, doc: "A drop, or none to pass." }
      - { name: local, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: remote, type: binary, display-hint: ipv6, checks: { exact-len: 16 } }
      - { name: owner, type: binary, display-hint: ipv6, checks: { exact-len: 16 },
          doc: "The far subscriber, by the tables." }
      - { name: ifname, type: string, doc: The interface that IPv6 leaves by. }
      - { name: mtu, type: u32, doc: The largest IPv4 packet that fits there. }
      - { name: fragmented, type: flag, doc: It crosses in IPv6 fragments. }
      - { name: nat, type: flag, doc: Its source was first taken to be mapped. }
  -
    name: counters
    name-prefix: frd-a-counters-
    doc: Numbered as the enum counter is.
    attributes:
      - { name: none, type: pad, value: 0 }
      - { name: rx-packets, type: u64 }
      - { name: rx-bytes, type: u64 }
      - { name: rx-dropped, type: u64 }
      - { name: tx-packets, type: u64 }
      - { name: tx-bytes, type: u64 }
      - { name: tx-dropped, type: u64 }
      - { name: hairpinned, type: u64 }
      - { name: fragmented, type: u64 }
      - { name: fragments-taken, type: u64 }
      - { name: reassembled, type: u64 }
      - { name: icmp-sent, type: u64 }
      - { name: icmp-suppressed, type: u64 }
      - { name: tunnel-errors, type: u64 }
      - { name: nat-mappings, type: u64 }
      - { name: drop-unconfigured, type: u64 }
      - { name: drop-not-ipv4, type: u64 }
      - { name: drop-malformed, type: u64 }
      - { name: drop-checksum, type: u64 }
      - { name: drop-not-unicast, type: u64 }
      - { name: drop-no-port, type: u64 }
      - { name: drop-no-owner, type: u64 }
      - { name: drop-source-unowned, type: u64 }
      - { name: drop-source-spoofed, type: u64 }
      - { name: drop-source-inside, type: u64 }
      - { name: drop-wrong-br, type: u64 }
      - { name: drop-not-for-us, type: u64 }
      - { name: drop-not-from-us, type: u64 }
      - { name: drop-loop, type: u64 }
      - { name: drop-icmp-mismatch, type: u64 }
      - { name: drop-icmp-policy, type: u64 }
      - { name: drop-too-big, type: u64 }
      - { name: drop-no-route, type: u64 }
      - { name: drop-underlay, type: u64 }
      - { name: drop-ipsec-policy, type: u64 }
      - { name: drop-ecn, type: u64 }
      - { name: drop-no-memory, type: u64 }
      - { name: drop-frag-invalid, type: u64 }
      - { name: drop-frag-duplicate, type: u64 }
      - { name: drop-frag-overlap, type: u64 }
      - { name: drop-frag-timeout, type: u64 }
      - { name: drop-frag-memory, type: u64 }
      - { name: drop-frag-pieces, type: u64 }
      - { name: drop-nat-exhausted, type: u64 }
      - { name: drop-nat-unsolicited, type: u64 }
      - { name: drop-untranslatable, type: u64 }
      - { name: drop-bogon, type: u64 }
      - { name: drop-zero-checksum, type: u64 }
      - { name: nat-probes, type: u64 }
      - { name: nat-events-lost, type: u64 }
      - { name: drop-nat-quota, type: u64 }
      - { name: drop-nat-session-quota, type: u64 }
      - { name: drop-nat-max-sessions, type: u64 }
      - { name: drop-nat-inbound-limit, type: u64 }
      - { name: drop-nat-filtered, type: u64 }
      - { name: drop-nat-no-mapping, type: u64 }
      - { name: drop-nat-syn-held, type: u64 }
      - { name: drop-nat-syn-limit, type: u64 }
      - { name: demand-held, type: u64 }
      - { name: drop-demand-full, type: u64 }
      - { name: drop-demand-failed, type: u64 }
      - { name: uid-added, type: u64 }
      - { name: uid-no-room, type: u64 }
      - { name: uid-stripped, type: u64 }
      - { name: uid-malformed, type: u64 }
      - { name: xdp-packets, type: u64 }
      - { name: nat-blocks, type: u64 }
      - { name: drop-nat-rate, type: u64 }

operations:
  name-prefix: frd-cmd-
  enum-name: frd-cmd
  list:
    -
      name: get
      doc: One device, or all.
      attribute-set: device
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex ]
        reply:
          attributes: [ ifindex, ifname, settings, state, counters ]
      dump:
        reply:
          attributes: [ ifindex, ifname, settings, state, counters ]
    -
      name: set
      doc: Applies reset, clear, settings, and each table's deletions and additions, as one change.
      attribute-set: device
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, reset, clear, settings, rules-del, rules, exclusive, eams-del, eams,
                        pools-del, pools, statics-del, statics ]
    -
      name: rule-get
      doc: The rules. NLM_F_DUMP_INTR is set if they change meanwhile.
      attribute-set: device
      flags: [ uns-admin-perm ]
      dump:
        request:
          attributes: [ ifindex ]
        reply:
          attributes: [ ifindex, ifname, rules ]
    -
      name: binding-get
      doc: |
        The bindings as they were when the dump began, in no order. A binding with ipv4 or b4 or
        both keeps those that match, and port those that own this port.
      attribute-set: device
      flags: [ uns-admin-perm ]
      dump:
        request:
          attributes: [ ifindex, binding, port ]
        reply:
          attributes: [ ifindex, ifname, bindings ]
    -
      name: binding-add
      doc: |
        Adds a binding, or sets its lifetime anew. There is a reply only with NLM_F_ECHO, and only
        if a binding was there, which it holds.
      attribute-set: device
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, binding ]
        reply:
          attributes: [ ifindex, ifname, binding ]
    -
      name: binding-del
      doc: Deletes a binding, whose b4 and br may be left out. Replies as binding-add does.
      attribute-set: device
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, binding ]
        reply:
          attributes: [ ifindex, ifname, binding ]
    -
      name: load-begin
      doc: Starts a configuration that belongs to the sending socket.
      attribute-set: device
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ settings ]
    -
      name: load-add
      doc: Adds to the socket's configuration.
      attribute-set: device
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ rules, eams, pools, statics, bindings ]
    -
      name: load-commit
      doc: |
        Makes the socket's configuration the whole of the device's. It is refused if parts is
        wrong, or with ESTALE if generation is not the device's. Only a load may name a dev,
        fastpath or xdp interface that does not exist yet.
      attribute-set: device
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, parts, generation ]
    -
      name: event
      doc: |
        A change, or a refusal by the relay. The events of a mapping or a port block go to the group
        mappings instead.
      attribute-set: device
      mcgrp: events
      event:
        attributes: [ ifindex, ifname, event, binding, time, session ]
    -
      name: explain
      doc: What the device would do with a packet, and by which binding or rule.
      attribute-set: device
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, packet ]
        reply:
          attributes: [ ifindex, ifname, verdict, binding, rules ]
    -
      name: eam-get
      doc: As rule-get, in order of address.
      attribute-set: device
      flags: [ uns-admin-perm ]
      dump:
        request:
          attributes: [ ifindex ]
        reply:
          attributes: [ ifindex, ifname, eams ]
    -
      name: pool-get
      doc: As rule-get, in order of address.
      attribute-set: device
      flags: [ uns-admin-perm ]
      dump:
        request:
          attributes: [ ifindex ]
        reply:
          attributes: [ ifindex, ifname, pools ]
    -
      name: static-get
      doc: As rule-get, in order of address.
      attribute-set: device
      flags: [ uns-admin-perm ]
      dump:
        request:
          attributes: [ ifindex ]
        reply:
          attributes: [ ifindex, ifname, statics ]
    -
      name: session-get
      doc: |
        The sessions of a PLAT or AFTR. One that lasts through the dump is there exactly once. A
        session with inner or any of protocol to remote-port keeps those that match.
      attribute-set: device
      flags: [ uns-admin-perm ]
      dump:
        request:
          attributes: [ ifindex, session ]
        reply:
          attributes: [ ifindex, ifname, sessions ]
    -
      name: demand
      doc: |
        Begins or ends the turn of an on-demand service, during which packets wait. It is refused
        with EBUSY if the device's state does not call for that turn.
      attribute-set: device
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, step, timeout ]
    -
      name: xdp-attach
      doc: |
        Gives the device the program of 4rd_xdp.h that user space has attached, in native mode, to
        an interface that the setting xdp names. It replaces an earlier one for that interface.
      attribute-set: device
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, xdp-ifindex, xdp-prog-fd ]
    -
      name: session-add
      doc: |
        Adds sessions as session-get gives them. If one is malformed, none is added. Otherwise each
        is added unless the configuration, a limit or another mapping forbids it, and one that
        exists is left as it is. The reply's added includes those, and its counters have the number
        left out for each drop reason.
      attribute-set: device
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, sessions ]
        reply:
          attributes: [ ifindex, ifname, added, counters ]

mcast-groups:
  list:
    - { name: events, c-define-name: frd-genl-group-events }
    - { name: mappings, c-define-name: frd-genl-group-mappings }
