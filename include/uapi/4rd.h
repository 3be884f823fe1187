/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The netlink contract of the 4rd driver. Numbers are never reused or
 * reordered, and a reader skips attributes that it does not know.
 *
 * Addresses are in network byte order and integers in host byte order. A
 * "list" is a nest of FRD_A_LIST_ITEM nests. Every command, and each event
 * group, needs CAP_NET_ADMIN in the device's network namespace; a change also
 * needs it in the namespace of the underlay. A refused change alters nothing
 * and carries an extended ack.
 */
#ifndef _UAPI_4RD_H
#define _UAPI_4RD_H

#include <linux/types.h>

#define FRD_LINK_KIND		"4rd"
#define FRD_GENL_NAME		"4rd"
#define FRD_GENL_VERSION	1
#define FRD_GENL_GROUP_EVENTS	"events"
#define FRD_GENL_GROUP_MAPPINGS	"mappings"

#define FRD_RULES_MAX		4096
#define FRD_LINK_RULES_MAX	32	/* of each table, in IFLA_INFO_DATA */
#define FRD_BINDINGS_MAX	(1 << 24)
#define FRD_BINDING_BRS_MAX	1024	/* distinct FRD_A_BINDING_BR values */
#define FRD_LIFETIME_MAX	0x7fffffff
#define FRD_RESERVES_MAX	64
#define FRD_ROUTES_MAX		256
#define FRD_FASTPATHS_MAX	16	/* in each of FASTPATH and XDP */
#define FRD_BR_NAME_MAX		127	/* bytes, without the NUL */
#define FRD_EAMS_MAX		65536
#define FRD_POOLS_MAX		256
#define FRD_POOL_ADDRESSES_MAX	65536	/* in all pools together */
#define FRD_STATICS_MAX		4096
#define FRD_DELETIONS_MAX	64	/* in each of EAMS_DEL, POOLS_DEL and STATICS_DEL */
#define FRD_SESSIONS_MAX	(1 << 24)
#define FRD_SUBSCRIBERS_MAX	64	/* prefixes in SUBSCRIBERS */
#define FRD_BLOCKS_MAX		256	/* port blocks of one subscriber */
#define FRD_DEMAND_PACKETS_MAX	64	/* queued while waiting for an address */
#define FRD_DEMAND_BYTES_MAX	(1 << 18) /* memory of that queue */
#define FRD_TIMEOUT_MAX		600

/**
 * struct frd_refusal - the NLMSGERR_ATTR_COOKIE of an error that one setting has caused
 * @setting: which, as an enum frd_setting
 * @item: for a list setting, the item's place in the resulting list, from 1; else 0
 *
 * NLMSGERR_ATTR_OFFS cannot say this, since the setting may have come in an earlier message.
 */
struct frd_refusal {
	__u32 setting;
	__u32 item;
};

/**
 * enum frd_cmd - generic netlink commands
 * @FRD_CMD_UNSPEC: unused
 * @FRD_CMD_GET: IFINDEX, or a dump of all devices. Replies with IFINDEX,
 *	IFNAME, SETTINGS (only those that were given), STATE and COUNTERS.
 * @FRD_CMD_SET: IFINDEX and any of RESET, CLEAR, SETTINGS, RULES_DEL and RULES,
 *	and the like for EAMS, POOLS and STATICS, applied in that order as one
 *	change. Items are appended to a list setting, but a route replaces the one
 *	to the same prefix. A rule replaces the one with the same IPv6 prefix, or
 *	with EXCLUSIVE is refused if that one differs. An eam, pool or static that
 *	conflicts with another is refused.
 * @FRD_CMD_RULE_GET: dump, IFINDEX. Each reply holds RULES. NLM_F_DUMP_INTR is
 *	set if the rules change during the dump.
 * @FRD_CMD_BINDING_GET: dump, IFINDEX. Each reply holds BINDINGS, in no order,
 *	as they were when the dump began. Optional filters: BINDING, with IPV4 or
 *	B4 or both, and PORT, which must be in the binding's port set.
 * @FRD_CMD_BINDING_ADD: IFINDEX, BINDING. Adding an existing binding replaces its
 *	lifetime. With NLM_F_ECHO, replies with the previous BINDING, if any.
 * @FRD_CMD_BINDING_DEL: as FRD_CMD_BINDING_ADD, but B4 and BR are optional.
 * @FRD_CMD_LOAD_BEGIN: SETTINGS. Starts a staged configuration, which belongs to
 *	the sending socket and replaces any that the socket had. It is discarded when
 *	the socket closes, or when the contents of a later step are refused.
 * @FRD_CMD_LOAD_ADD: RULES, EAMS, POOLS, STATICS, BINDINGS. Adds them to the staged
 *	configuration; repeatable.
 * @FRD_CMD_LOAD_COMMIT: IFINDEX. Replaces the device's configuration with the staged one.
 *	It is refused if PARTS is not the number of FRD_CMD_LOAD_ADD that were
 *	accepted, or with ESTALE if GENERATION is not the device's. A sender that
 *	does not wait for each acknowledgment must give PARTS. Only a load may name
 *	a DEV, FASTPATH or XDP interface that does not exist yet.
 * @FRD_CMD_EVENT: multicast only: IFINDEX, IFNAME, EVENT, and BINDING where
 *	the event is about one. The events of a mapping or a port block have TIME and
 *	SESSION, and go only to the group FRD_GENL_GROUP_MAPPINGS.
 * @FRD_CMD_EXPLAIN: IFINDEX, PACKET. Replies with VERDICT, and with the BINDING
 *	or the single rule in RULES that matches the remote subscriber's address and port.
 * @FRD_CMD_EAM_GET: as FRD_CMD_RULE_GET, with EAMS in order of address.
 * @FRD_CMD_POOL_GET: as FRD_CMD_EAM_GET, with POOLS.
 * @FRD_CMD_STATIC_GET: as FRD_CMD_EAM_GET, with STATICS.
 * @FRD_CMD_SESSION_GET: dump, IFINDEX of a PLAT or AFTR. Each reply holds SESSIONS. A session
 *	that exists throughout the dump appears exactly once. Optional filter: SESSION,
 *	with INNER or any of the attributes from PROTOCOL to REMOTE_PORT.
 * @FRD_CMD_DEMAND: IFINDEX, STEP and, unless that is DONE, TIMEOUT. Tells the kernel
 *	that user space starts or has finished acquiring or releasing an address; packets
 *	are queued in between. Refused with EBUSY if the device's state does not allow STEP.
 * @FRD_CMD_XDP_ATTACH: IFINDEX, XDP_IFINDEX, XDP_PROG_FD. Gives the device the program of
 *	4rd_xdp.h that user space has attached, in native mode, to an interface that the
 *	setting XDP names. It replaces an earlier one for that interface. The device lets go of
 *	the program, which then passes every frame, when the setting no longer names the
 *	interface or when either of the two is deleted or moved.
 * @FRD_CMD_SESSION_ADD: IFINDEX, SESSIONS as FRD_CMD_SESSION_GET gives them. If one is
 *	malformed, none is added. Otherwise each is added unless the configuration, a limit or
 *	another mapping forbids it; one that exists is left as it is. Replies with ADDED, which
 *	includes those, and with COUNTERS, which has the number left out for each drop reason.
 */
enum frd_cmd {
	FRD_CMD_UNSPEC,
	FRD_CMD_GET,
	FRD_CMD_SET,
	FRD_CMD_RULE_GET,
	FRD_CMD_BINDING_GET,
	FRD_CMD_BINDING_ADD,
	FRD_CMD_BINDING_DEL,
	FRD_CMD_LOAD_BEGIN,
	FRD_CMD_LOAD_ADD,
	FRD_CMD_LOAD_COMMIT,
	FRD_CMD_EVENT,
	FRD_CMD_EXPLAIN,
	FRD_CMD_EAM_GET,
	FRD_CMD_POOL_GET,
	FRD_CMD_STATIC_GET,
	FRD_CMD_SESSION_GET,
	FRD_CMD_DEMAND,
	FRD_CMD_XDP_ATTACH,
	FRD_CMD_SESSION_ADD,
};

/*
 * Top-level attributes. IFLA_INFO_DATA uses the same numbers. It accepts what FRD_CMD_SET
 * accepts, and reports SETTINGS, STATE and the first entries of RULES, EAMS and POOLS, in at
 * most 2 KiB. It omits RESERVE and ROUTE if the list settings have more than 42 items
 * together, or as few as 36 if routes have a METRIC. Unprivileged users can dump links, so it
 * also omits whatever identifies a subscriber: STATICS, SUBSCRIBERS, EAMS for a single address,
 * and a BR's rules with EA_LEN 0.
 */
enum {
	FRD_A_UNSPEC,
	FRD_A_PAD,
	FRD_A_IFINDEX,		/* u32 */
	FRD_A_IFNAME,		/* string */
	FRD_A_SETTINGS,		/* nest of FRD_A_SET_* */
	FRD_A_RESET,		/* u64: bit N returns setting N to its default */
	FRD_A_RULES,		/* list of FRD_A_RULE_* */
	FRD_A_RULES_DEL,	/* list of FRD_A_RULE_*; only IPV6 and IPV6_LEN are read */
	FRD_A_BINDING,		/* nest of FRD_A_BINDING_* */
	FRD_A_BINDINGS,		/* list of FRD_A_BINDING_* */
	FRD_A_STATE,		/* nest of FRD_A_STATE_* */
	FRD_A_COUNTERS,		/* nest of u64, typed by enum frd_counter */
	FRD_A_EVENT,		/* u32: enum frd_event */
	FRD_A_EXCLUSIVE,	/* flag */
	FRD_A_PARTS,		/* u32 */
	FRD_A_GENERATION,	/* u32: as in FRD_A_STATE_GENERATION */
	FRD_A_PORT,		/* u16 */
	FRD_A_PACKET,		/* nest of FRD_A_PACKET_* */
	FRD_A_VERDICT,		/* nest of FRD_A_VERDICT_* */
	FRD_A_CLEAR,		/* u64: bit N empties the table in attribute N */
	FRD_A_EAMS,		/* list of FRD_A_EAM_* */
	FRD_A_EAMS_DEL,		/* list of FRD_A_EAM_*; the IPv6 prefix is optional */
	FRD_A_POOLS,		/* list of FRD_A_POOL_* */
	FRD_A_POOLS_DEL,	/* list of FRD_A_POOL_*; without ports, any ports match */
	FRD_A_STATICS,		/* list of FRD_A_STATIC_* */
	FRD_A_STATICS_DEL,	/* list of FRD_A_STATIC_*; IPV4 and PORT4 are optional */
	FRD_A_SESSION,		/* nest of FRD_A_SESSION_* */
	FRD_A_SESSIONS,		/* list of FRD_A_SESSION_* */
	FRD_A_TIME,		/* u64: nanoseconds since 1970, UTC */
	FRD_A_STEP,		/* u32: enum frd_demand_step */
	FRD_A_TIMEOUT,		/* u32: seconds until an acquire or release times out */
	FRD_A_XDP_IFINDEX,	/* u32 */
	FRD_A_XDP_PROG_FD,	/* u32 */
	FRD_A_ADDED,		/* u32: number of sessions */
	__FRD_A_MAX
};

#define FRD_A_MAX (__FRD_A_MAX - 1)

#define FRD_A_LIST_ITEM 1

enum frd_mode_id {
	FRD_MODE_4RD,
	FRD_MODE_LW4O6,
	FRD_MODE_MAP_E,
	FRD_MODE_DS_LITE,
	FRD_MODE_MAP_T,
	FRD_MODE_464XLAT,
	FRD_MODE_SIIT,
	FRD_MODE_4RD_U,
	__FRD_MODE_MAX
};

enum frd_role {
	FRD_ROLE_CE,
	FRD_ROLE_BR,
};

enum frd_iid {
	FRD_IID_RFC7597,
	FRD_IID_DRAFT03,
};

enum frd_frag_id {
	FRD_FRAG_ID_KEEP,
	FRD_FRAG_ID_PORTSET,
};

enum frd_zero_checksum {
	FRD_ZERO_CHECKSUM_FILL,
	FRD_ZERO_CHECKSUM_DROP,
};

/*
 * Who may send to a carrier NAT's mapping: anyone, or only addresses that it has sent to
 * (endpoint-independent or address-dependent filtering, RFC 4787 section 5).
 */
enum frd_filtering {
	FRD_FILTERING_NONE,
	FRD_FILTERING_ADDRESS,
};

enum frd_uid_option {
	FRD_UID_KEEP,
	FRD_UID_ADD,
	FRD_UID_STRIP,
};

/* A running CE with ON_DEMAND "has an address" while its configuration is complete. */
enum frd_demand_state {
	FRD_DEMAND_OFF,
	FRD_DEMAND_DORMANT,	/* no address, and no need of one */
	FRD_DEMAND_WANTED,	/* a packet is waiting for an address */
	FRD_DEMAND_ACQUIRING,
	FRD_DEMAND_BACKOFF,	/* acquiring failed; packets are refused for a while */
	FRD_DEMAND_ACTIVE,
	FRD_DEMAND_IDLE,	/* the address is unused; packets still pass */
	FRD_DEMAND_RELEASING,
};

enum frd_demand_step {
	FRD_STEP_DONE,
	FRD_STEP_ACQUIRE,	/* from WANTED or ACQUIRING */
	FRD_STEP_RELEASE,	/* from IDLE or RELEASING */
};

/* The sentence in FRD_A_STATE_MISSING, for programs. More values may be added. */
enum frd_missing {
	FRD_MISSING_OTHER,
	FRD_MISSING_DEV,	/* the interface that DEV names does not exist */
	FRD_MISSING_RULE,	/* no rule matches the CE's prefix */
};

#define FRD_TCLASS_INHERIT	0x100
#define FRD_FLOWLABEL_AUTO	0x100000

/*
 * Settings are u32 unless marked. A "switch" is a u32 that is 0 for off or 1 for on. A change that
 * gives BR or BR_NAME, or resets BR, first resets both.
 */
enum frd_setting {
	FRD_A_SET_UNSPEC,
	FRD_A_SET_MODE,		/* enum frd_mode_id */
	FRD_A_SET_ROLE,		/* enum frd_role */
	FRD_A_SET_BR,		/* in6_addr */
	FRD_A_SET_PREFIX,	/* in6_addr, with PREFIX_LEN; ::/0 means DEV's prefix */
	FRD_A_SET_PREFIX_LEN,
	FRD_A_SET_LOCAL,	/* in6_addr; within ::/64, an interface ID for PREFIX */
	FRD_A_SET_IPV4,		/* be32 */
	FRD_A_SET_PSID,		/* right-aligned, together with PSID_LEN */
	FRD_A_SET_PSID_LEN,
	FRD_A_SET_OFFSET,
	FRD_A_SET_IID,		/* enum frd_iid */
	FRD_A_SET_DEV,		/* string: a name in the underlay's namespace */
	FRD_A_SET_PATH_MTU,
	FRD_A_SET_HOPLIMIT,
	FRD_A_SET_TCLASS,	/* 0-255 or FRD_TCLASS_INHERIT */
	FRD_A_SET_FLOWLABEL,	/* 20 bits or FRD_FLOWLABEL_AUTO */
	FRD_A_SET_NAT,		/* switch */
	FRD_A_SET_RESERVE,	/* list of FRD_A_RANGE_* */
	FRD_A_SET_MSS_CLAMP,	/* switch */
	FRD_A_SET_FRAG_ID,	/* enum frd_frag_id */
	FRD_A_SET_HAIRPIN,	/* switch */
	FRD_A_SET_ICMP_ERRORS,	/* switch */
	FRD_A_SET_ICMP_RATE,	/* errors per second */
	FRD_A_SET_ICMP_INBOUND,	/* switch */
	FRD_A_SET_FRAG_MEMORY,	/* bytes */
	FRD_A_SET_FRAG_TIMEOUT,	/* seconds */
	FRD_A_SET_FRAG_PIECES,	/* maximum fragments per datagram */
	FRD_A_SET_ROUTE,	/* list of FRD_A_ROUTE_*, kept for user space */
	FRD_A_SET_FASTPATH,	/* list of FRD_A_FASTPATH_* */
	FRD_A_SET_BINDING_COUNTERS, /* switch */
	FRD_A_SET_PREF64,	/* in6_addr, with PREF64_LEN */
	FRD_A_SET_PREF64_LEN,
	FRD_A_SET_PREF64_AUTO,	/* switch: PREF64 is what user space discovered */
	FRD_A_SET_LOWEST_MTU,	/* IPv6 size that packets without DF are fragmented to */
	FRD_A_SET_FRAG_HEADER,	/* switch */
	FRD_A_SET_ZERO_CHECKSUM, /* enum frd_zero_checksum */
	FRD_A_SET_BOGON_FILTER,	/* switch */
	FRD_A_SET_ICMP_SOURCE4,	/* be32 */
	FRD_A_SET_ICMP_SOURCE6,	/* in6_addr */
	FRD_A_SET_MAX_SESSIONS,
	FRD_A_SET_QUOTA,	/* maximum mappings per subscriber */
	FRD_A_SET_QUOTA_PREFIX,	/* prefix length that identifies a subscriber */
	FRD_A_SET_FILTERING,	/* enum frd_filtering */
	FRD_A_SET_UDP_TIMEOUT,	/* seconds */
	FRD_A_SET_TCP_TIMEOUT,	/* seconds, once established */
	FRD_A_SET_TCP_TRANS_TIMEOUT, /* seconds, while opening or closing */
	FRD_A_SET_ICMP_TIMEOUT,	/* seconds */
	FRD_A_SET_UID_OPTION,	/* enum frd_uid_option */
	FRD_A_SET_ON_DEMAND,	/* idle seconds, or 0 for off */
	FRD_A_SET_FWMARK,	/* mark of the IPv6 packets; 0 inherits the IPv4 packet's */
	FRD_A_SET_XDP,		/* list of FRD_A_FASTPATH_* */
	FRD_A_SET_BR_NAME,	/* string: BR is what user space has resolved this to */
	FRD_A_SET_PORT_BLOCK,	/* ports in a block, or 0 for off */
	FRD_A_SET_PORT_HOLD,	/* seconds for which a freed port is not reused */
	FRD_A_SET_MAX_HELD_PORTS,
	FRD_A_SET_MAPPING_RATE,	/* new mappings per second and subscriber, or 0 for off */
	FRD_A_SET_DETERMINISTIC, /* switch: RFC 7422 */
	FRD_A_SET_SUBSCRIBERS,	/* list of FRD_A_PREFIX_*; if empty, everyone is served */
	FRD_A_SET_ICMP_REFUSALS, /* switch: an lwB4 sends ICMP 3/13 */
	__FRD_A_SET_MAX
};

#define FRD_A_SET_MAX (__FRD_A_SET_MAX - 1)

enum {
	FRD_A_RANGE_UNSPEC,
	FRD_A_RANGE_FIRST,	/* u16 */
	FRD_A_RANGE_LAST,	/* u16 */
	__FRD_A_RANGE_MAX
};

#define FRD_A_RANGE_MAX (__FRD_A_RANGE_MAX - 1)

enum {
	FRD_A_ROUTE_UNSPEC,
	FRD_A_ROUTE_IPV4,	/* be32 */
	FRD_A_ROUTE_LEN,	/* u8 */
	FRD_A_ROUTE_METRIC,	/* u32; optional */
	__FRD_A_ROUTE_MAX
};

#define FRD_A_ROUTE_MAX (__FRD_A_ROUTE_MAX - 1)

enum {
	FRD_A_PREFIX_UNSPEC,
	FRD_A_PREFIX_IPV6,	/* in6_addr */
	FRD_A_PREFIX_LEN,	/* u8 */
	__FRD_A_PREFIX_MAX
};

#define FRD_A_PREFIX_MAX (__FRD_A_PREFIX_MAX - 1)

enum {
	FRD_A_FASTPATH_UNSPEC,
	FRD_A_FASTPATH_IFNAME,	/* string */
	__FRD_A_FASTPATH_MAX
};

#define FRD_A_FASTPATH_MAX (__FRD_A_FASTPATH_MAX - 1)

enum {
	FRD_A_RULE_UNSPEC,
	FRD_A_RULE_IPV6,	/* in6_addr */
	FRD_A_RULE_IPV6_LEN,	/* u8 */
	FRD_A_RULE_IPV4,	/* be32 */
	FRD_A_RULE_IPV4_LEN,	/* u8 */
	FRD_A_RULE_EA_LEN,	/* u8; the rest are optional */
	FRD_A_RULE_OFFSET,	/* u8 */
	FRD_A_RULE_PSID,	/* u16, right-aligned */
	FRD_A_RULE_PSID_LEN,	/* u8 */
	FRD_A_RULE_SUFFIX,	/* u64, right-aligned */
	FRD_A_RULE_SUFFIX_LEN,	/* u8 */
	FRD_A_RULE_MESH,	/* u8: switch */
	FRD_A_RULE_PAD,
	FRD_A_RULE_BR,		/* in6_addr: the BR of a CE under this rule */
	__FRD_A_RULE_MAX
};

#define FRD_A_RULE_MAX (__FRD_A_RULE_MAX - 1)

enum {
	FRD_A_BINDING_UNSPEC,
	FRD_A_BINDING_IPV4,	/* be32 */
	FRD_A_BINDING_B4,	/* in6_addr; the rest are optional */
	FRD_A_BINDING_PSID,	/* u16, right-aligned */
	FRD_A_BINDING_PSID_LEN,	/* u8 */
	FRD_A_BINDING_OFFSET,	/* u8 */
	FRD_A_BINDING_BR,	/* in6_addr */
	FRD_A_BINDING_LIFETIME,	/* u32: seconds left; absent if it never expires */
	FRD_A_BINDING_PAD,
	/* u64, in a dump while BINDING_COUNTERS is on. RX is from the B4. */
	FRD_A_BINDING_RX_PACKETS,
	FRD_A_BINDING_RX_BYTES,
	FRD_A_BINDING_TX_PACKETS,
	FRD_A_BINDING_TX_BYTES,
	__FRD_A_BINDING_MAX
};

#define FRD_A_BINDING_MAX (__FRD_A_BINDING_MAX - 1)

enum {
	FRD_A_EAM_UNSPEC,
	FRD_A_EAM_IPV4,		/* be32 */
	FRD_A_EAM_IPV4_LEN,	/* u8 */
	FRD_A_EAM_IPV6,		/* in6_addr */
	FRD_A_EAM_IPV6_LEN,	/* u8 */
	__FRD_A_EAM_MAX
};

#define FRD_A_EAM_MAX (__FRD_A_EAM_MAX - 1)

/* The pool 0.0.0.0/0 is `pool auto`: the source address of the host's default route. */
enum {
	FRD_A_POOL_UNSPEC,
	FRD_A_POOL_IPV4,	/* be32 */
	FRD_A_POOL_LEN,		/* u8 */
	FRD_A_POOL_FIRST,	/* u16: the lowest port; by default 1024, or 61001 on the host */
	FRD_A_POOL_LAST,	/* u16: the highest; by default 65535 */
	__FRD_A_POOL_MAX
};

#define FRD_A_POOL_MAX (__FRD_A_POOL_MAX - 1)

enum {
	FRD_A_STATIC_UNSPEC,
	FRD_A_STATIC_PROTOCOL,	/* u8: IPPROTO_TCP, IPPROTO_UDP or IPPROTO_ICMP */
	FRD_A_STATIC_IPV6,	/* in6_addr */
	FRD_A_STATIC_PORT6,	/* u16 */
	FRD_A_STATIC_IPV4,	/* be32: 0 for the address of `pool auto` */
	FRD_A_STATIC_PORT4,	/* u16 */
	FRD_A_STATIC_INNER,	/* be32: only on an AFTR, the host behind the B4 at IPV6 */
	__FRD_A_STATIC_MAX
};

#define FRD_A_STATIC_MAX (__FRD_A_STATIC_MAX - 1)

/* RFC 6146 section 3.5.2.1. */
enum frd_tcp_state {
	FRD_TCP_CLOSED,
	FRD_TCP_V4_INIT,
	FRD_TCP_V6_INIT,
	FRD_TCP_ESTABLISHED,
	FRD_TCP_V4_FIN,
	FRD_TCP_V6_FIN,
	FRD_TCP_BOTH_FIN,
	FRD_TCP_TRANS,
};

/*
 * A session of a PLAT or AFTR. For an ICMP echo, the port is the identifier. On an AFTR, IPV6 is
 * the B4, and PORT6 is the port of INNER. A mapping has only INNER and the attributes up to PORT4.
 * A port block is for every protocol, and has only IPV6, IPV6_LEN, IPV4, PORT4 and PORT4_LAST.
 */
enum {
	FRD_A_SESSION_UNSPEC,
	FRD_A_SESSION_PROTOCOL,	/* u8: IPPROTO_TCP, IPPROTO_UDP or IPPROTO_ICMP */
	FRD_A_SESSION_IPV6,	/* in6_addr */
	FRD_A_SESSION_IPV6_LEN,	/* u8: in a filter or a block; by default 128 */
	FRD_A_SESSION_PORT6,	/* u16 */
	FRD_A_SESSION_IPV4,	/* be32 */
	FRD_A_SESSION_PORT4,	/* u16 */
	FRD_A_SESSION_REMOTE,	/* be32 */
	FRD_A_SESSION_REMOTE_PORT, /* u16: not for ICMP */
	FRD_A_SESSION_STATE,	/* u32: enum frd_tcp_state; only for TCP */
	FRD_A_SESSION_EXPIRES,	/* u32: seconds left in this state */
	FRD_A_SESSION_STATIC,	/* flag: the mapping is a static one */
	FRD_A_SESSION_INBOUND,	/* flag: the session was opened from the IPv4 side */
	FRD_A_SESSION_INNER,	/* be32: only on an AFTR, the host behind the B4 */
	FRD_A_SESSION_UNCONFIRMED, /* flag: with INBOUND, the remote host has sent only SYNs */
	FRD_A_SESSION_PORT4_LAST, /* u16: a block's last port */
	__FRD_A_SESSION_MAX
};

#define FRD_A_SESSION_MAX (__FRD_A_SESSION_MAX - 1)

/* What the device derived. Attributes are u32 unless marked. */
enum {
	FRD_A_STATE_UNSPEC,
	FRD_A_STATE_MISSING,	/* string: why there is no carrier; else absent */
	FRD_A_STATE_IPV6,	/* in6_addr: this end of the tunnel */
	FRD_A_STATE_IPV4,	/* be32: a CE's public address or prefix */
	FRD_A_STATE_IPV4_LEN,
	FRD_A_STATE_PSID,
	FRD_A_STATE_PSID_LEN,
	FRD_A_STATE_OFFSET,	/* absent for the four-range sets of mode 4rd */
	FRD_A_STATE_PATH_MTU,
	FRD_A_STATE_NAT,	/* switch */
	FRD_A_STATE_RULES,	/* number of rules */
	FRD_A_STATE_BINDINGS,	/* number of bindings */
	FRD_A_STATE_FRAG_BYTES,	/* memory held for reassembly */
	FRD_A_STATE_TABLE_KIB,	/* memory of the binding table */
	FRD_A_STATE_PAD,
	FRD_A_STATE_FAST_PACKETS, /* u64: taken by the fast path so far */
	FRD_A_STATE_GENERATION,	/* changes with any setting, rule or binding */
	FRD_A_STATE_TIMED,	/* number of bindings with a lifetime */
	FRD_A_STATE_EAMS,	/* number of EAMs */
	FRD_A_STATE_POOLS,	/* number of pools */
	FRD_A_STATE_STATICS,	/* number of statics */
	FRD_A_STATE_SESSIONS,	/* number of sessions; this and the next 3 only on a carrier NAT */
	FRD_A_STATE_MAPPINGS,	/* number of mappings with a session */
	FRD_A_STATE_SUBSCRIBERS, /* number of subscribers with a session */
	FRD_A_STATE_HELD_SYNS,	/* number of SYNs held for a simultaneous open */
	FRD_A_STATE_DEMAND,	/* enum frd_demand_state; absent while that is off */
	FRD_A_STATE_DORMANT,	/* string: what a CE with ON_DEMAND lacks, if anything */
	FRD_A_STATE_RESERVES,	/* number of RESERVE items */
	FRD_A_STATE_ROUTES,	/* number of ROUTE items */
	FRD_A_STATE_MISSING_KIND, /* enum frd_missing; only with MISSING */
	FRD_A_STATE_XDP_ACTIVE,	/* bit N: item N of XDP, from 0, gives the device frames */
	FRD_A_STATE_BR,		/* in6_addr: a CE's BR, from its rule or the setting */
	FRD_A_STATE_HELD_PORTS,	/* number of freed ports that are held back; with SESSIONS */
	FRD_A_STATE_BLOCKS,	/* number of port blocks in use; with SESSIONS */
	FRD_A_STATE_POOL_HOST,	/* be32: the first pool address that is the host's own, if any */
	__FRD_A_STATE_MAX
};

#define FRD_A_STATE_MAX (__FRD_A_STATE_MAX - 1)

/* An IPv4 packet that is not a fragment. For an ICMP echo, both ports are the identifier. */
enum {
	FRD_A_PACKET_UNSPEC,
	FRD_A_PACKET_SADDR,	/* be32 */
	FRD_A_PACKET_DADDR,	/* be32 */
	FRD_A_PACKET_PROTOCOL,	/* u8; the rest are optional */
	FRD_A_PACKET_SPORT,	/* u16 */
	FRD_A_PACKET_DPORT,	/* u16 */
	FRD_A_PACKET_LENGTH,	/* u16 */
	FRD_A_PACKET_DF,	/* flag */
	FRD_A_PACKET_REMOTE,	/* in6_addr: IPv6 source, for a received packet */
	FRD_A_PACKET_LOCAL,	/* in6_addr: its IPv6 destination; by default a valid one */
	__FRD_A_PACKET_MAX
};

#define FRD_A_PACKET_MAX (__FRD_A_PACKET_MAX - 1)

/* Every attribute but REASON is present only where it applies. */
enum {
	FRD_A_VERDICT_UNSPEC,
	FRD_A_VERDICT_REASON,	/* u32: a drop of enum frd_counter, or 0 to pass */
	FRD_A_VERDICT_LOCAL,	/* in6_addr: this end of the tunnel */
	FRD_A_VERDICT_REMOTE,	/* in6_addr: the remote end of the tunnel */
	FRD_A_VERDICT_OWNER,	/* in6_addr: the subscriber that the tables give */
	FRD_A_VERDICT_IFNAME,	/* string: the interface that IPv6 leaves by */
	FRD_A_VERDICT_MTU,	/* u32: the largest IPv4 packet that the path carries */
	FRD_A_VERDICT_FRAGMENTED, /* flag: the packet is sent as IPv6 fragments */
	FRD_A_VERDICT_NAT,	/* flag: assumes that NAT first rewrote the source */
	__FRD_A_VERDICT_MAX
};

#define FRD_A_VERDICT_MAX (__FRD_A_VERDICT_MAX - 1)

enum frd_event {
	FRD_EVENT_UNSPEC,
	FRD_EVENT_CONFIG,	/* settings, rules or everything changed */
	FRD_EVENT_BINDING_ADD,
	FRD_EVENT_BINDING_DEL,
	FRD_EVENT_REFUSED,	/* ICMPv6 1/5 from the BR; at most one a second */
	FRD_EVENT_BINDING_REFRESH,
	FRD_EVENT_BINDING_EXPIRE,
	FRD_EVENT_MAPPING_ADD,	/* not for a static, or a port in a block or deterministic range */
	FRD_EVENT_MAPPING_DEL,
	FRD_EVENT_DEMAND,	/* the state has become FRD_DEMAND_WANTED */
	FRD_EVENT_DEMAND_FAILED, /* the state has become FRD_DEMAND_BACKOFF */
	FRD_EVENT_IDLE,		/* the state has become FRD_DEMAND_IDLE */
	FRD_EVENT_BLOCK_ADD,	/* a subscriber has taken a port block */
	FRD_EVENT_BLOCK_DEL,	/* its last port has been freed, and is no longer held back */
};

/* The counters' names are in src/core/counters.c, and their meanings in the manual. */
enum frd_counter {
	FRD_C_NONE,		/* padding in FRD_A_COUNTERS */
	FRD_C_RX_PACKETS,
	FRD_C_RX_BYTES,
	FRD_C_RX_DROPPED,
	FRD_C_TX_PACKETS,
	FRD_C_TX_BYTES,
	FRD_C_TX_DROPPED,
	FRD_C_HAIRPINNED,
	FRD_C_FRAGMENTED,
	FRD_C_FRAGMENTS_TAKEN,
	FRD_C_REASSEMBLED,
	FRD_C_ICMP_SENT,
	FRD_C_ICMP_SUPPRESSED,
	FRD_C_TUNNEL_ERRORS,
	FRD_C_NAT_MAPPINGS,
	FRD_C_DROP_UNCONFIGURED,
	FRD_C_DROP_NOT_IPV4,
	FRD_C_DROP_MALFORMED,
	FRD_C_DROP_CHECKSUM,
	FRD_C_DROP_NOT_UNICAST,
	FRD_C_DROP_NO_PORT,
	FRD_C_DROP_NO_OWNER,
	FRD_C_DROP_SOURCE_UNOWNED,
	FRD_C_DROP_SOURCE_SPOOFED,
	FRD_C_DROP_SOURCE_INSIDE,
	FRD_C_DROP_WRONG_BR,
	FRD_C_DROP_NOT_FOR_US,
	FRD_C_DROP_NOT_FROM_US,
	FRD_C_DROP_LOOP,
	FRD_C_DROP_ICMP_MISMATCH,
	FRD_C_DROP_ICMP_POLICY,
	FRD_C_DROP_TOO_BIG,
	FRD_C_DROP_NO_ROUTE,
	FRD_C_DROP_UNDERLAY,
	FRD_C_DROP_IPSEC_POLICY,
	FRD_C_DROP_ECN,
	FRD_C_DROP_NO_MEMORY,
	FRD_C_DROP_FRAG_INVALID,
	FRD_C_DROP_FRAG_DUPLICATE,
	FRD_C_DROP_FRAG_OVERLAP,
	FRD_C_DROP_FRAG_TIMEOUT,
	FRD_C_DROP_FRAG_MEMORY,
	FRD_C_DROP_FRAG_PIECES,
	FRD_C_DROP_NAT_EXHAUSTED,
	FRD_C_DROP_NAT_UNSOLICITED,
	FRD_C_DROP_UNTRANSLATABLE,
	FRD_C_DROP_BOGON,
	FRD_C_DROP_ZERO_CHECKSUM,
	FRD_C_NAT_PROBES,
	FRD_C_NAT_EVENTS_LOST,
	FRD_C_DROP_NAT_QUOTA,
	FRD_C_DROP_NAT_SESSION_QUOTA,
	FRD_C_DROP_NAT_MAX_SESSIONS,
	FRD_C_DROP_NAT_INBOUND_LIMIT,
	FRD_C_DROP_NAT_FILTERED,
	FRD_C_DROP_NAT_NO_MAPPING,
	FRD_C_DROP_NAT_SYN_HELD,
	FRD_C_DROP_NAT_SYN_LIMIT,
	FRD_C_DEMAND_HELD,
	FRD_C_DROP_DEMAND_FULL,
	FRD_C_DROP_DEMAND_FAILED,
	FRD_C_UID_ADDED,
	FRD_C_UID_NO_ROOM,
	FRD_C_UID_STRIPPED,
	FRD_C_UID_MALFORMED,
	FRD_C_XDP_PACKETS,
	FRD_C_NAT_BLOCKS,
	FRD_C_DROP_NAT_RATE,
	__FRD_C_MAX
};

#endif /* _UAPI_4RD_H */
