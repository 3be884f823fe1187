// SPDX-License-Identifier: GPL-2.0
#include "dhcp4.h"

#include <net/if_arp.h>

#define FRD_DHCPV4_QUERY	20
#define FRD_DHCPV4_RESPONSE	21
#define FRD_UNICAST_FLAG	0x80
#define FRD_BOOTREQUEST		1
#define FRD_BOOTREPLY		2
#define FRD_MAGIC_COOKIE	0x63825363
/* RFC 1542 section 2.1. */
#define FRD_BOOTP_MIN		300
#define FRD_ID_TYPE_DUID	255
#define FRD_OVERLOAD_FILE	1
#define FRD_OVERLOAD_SNAME	2
#define FRD_IPV4_LINK_LOCAL	0xa9fe

enum frd_dhcp4_outer_option {
	FRD_OPTION_DHCPV4_MSG = 87,
	FRD_OPTION_BIND_PREFIX = 137,
};

enum frd_dhcp4_option {
	FRD_V4_PAD = 0,
	FRD_V4_REQUESTED_ADDRESS = 50,
	FRD_V4_LEASE_TIME = 51,
	FRD_V4_OVERLOAD = 52,
	FRD_V4_TYPE = 53,
	FRD_V4_SERVER_ID = 54,
	FRD_V4_PARAMETER_LIST = 55,
	FRD_V4_MESSAGE = 56,
	FRD_V4_T1 = 58,
	FRD_V4_T2 = 59,
	FRD_V4_CLIENT_ID = 61,
	FRD_V4_S46_SADDR = 109,
	FRD_V4_PORTPARAMS = 159,
	FRD_V4_END = 255,
};

/* RFC 2131 figure 1. */
struct frd_bootp {
	u8 op, htype, hlen, hops;
	__be32 xid;
	__be16 secs, flags;
	__be32 ciaddr, yiaddr, siaddr, giaddr;
	u8 chaddr[16], sname[64], file[128];
	__be32 cookie;
};

struct frd_portparams {
	u8 offset, psid_len;
	__be16 psid;
};

/* @areas hold the options, in the order of RFC 3396. @failed: @reply's text says what is wrong. */
struct frd_dhcp4_reader {
	struct frd_bytes areas[3];
	struct frd_dhcp4_reply *reply;
	bool failed;
};

void frd_dhcp4_id_init(struct frd_dhcp4_id *id, const char *iface, const u8 *duid, u8 duid_len,
		       const u8 *mac)
{
	u32 hash = 0;
	__be32 iaid;

	while (*iface)
		hash = 31 * hash + (u8)*iface++;
	iaid = htonl(hash);
	*id = (struct frd_dhcp4_id){
		.len = 1 + sizeof(iaid) + duid_len, .option = { FRD_ID_TYPE_DUID },
	};
	memcpy(mempcpy(id->option + 1, &iaid, sizeof(iaid)), duid, duid_len);
	if (!mac)
		return;
	id->hlen = sizeof(id->chaddr);
	memcpy(id->chaddr, mac, id->hlen);
}

static u8 *frd_dhcp4_put(u8 *at, u8 option, const void *body, u8 len)
{
	*at++ = option;
	*at++ = len;
	return mempcpy(at, body, len);
}

/* RFC 2131 table 5, RFC 7618 section 7, and RFC 8539 sections 7.1 to 7.3. */
static u8 *frd_dhcp4_put_lease(u8 *at, const struct frd_dhcp4_query *query)
{
	const struct frd_dhcp4_lease *lease = query->lease;
	const struct frd_portset *set = &lease->ports;
	struct frd_portparams ports = {
		set->offset, set->len, htons(set->psid << (16 - set->len)),
	};
	bool request = query->type == FRD_DHCPREQUEST;

	if (!query->bound)
		at = frd_dhcp4_put(at, FRD_V4_REQUESTED_ADDRESS, &lease->address, 4);
	if (request ? !query->bound : query->type == FRD_DHCPRELEASE)
		at = frd_dhcp4_put(at, FRD_V4_SERVER_ID, &lease->server, 4);
	if (lease->has_ports)
		at = frd_dhcp4_put(at, FRD_V4_PORTPARAMS, &ports, sizeof(ports));
	if (request)
		at = frd_dhcp4_put(at, FRD_V4_S46_SADDR, &lease->source, sizeof(lease->source));
	return at;
}

size_t frd_dhcp4_write(const struct frd_dhcp4_id *id, const struct frd_dhcp4_query *query,
		       u8 bytes[FRD_DHCP4_QUERY_SIZE])
{
	static const u8 wanted[] = { FRD_V4_T1, FRD_V4_T2, FRD_V4_PORTPARAMS };
	const __be16 outer[] = { htons(FRD_DHCP_BR), htons(FRD_OPTION_BIND_PREFIX) };
	struct frd_bootp header = {
		.op = FRD_BOOTREQUEST, .htype = ARPHRD_ETHER, .hlen = id->hlen,
		.xid = htonl(query->xid), .secs = htons(query->secs),
		.ciaddr = query->bound ? query->lease->address : 0,
		.cookie = htonl(FRD_MAGIC_COOKIE),
	};
	u8 message[FRD_DHCP4_QUERY_SIZE] = {}, type = query->type, *at;
	size_t len;

	memcpy(header.chaddr, id->chaddr, id->hlen);
	at = frd_dhcp4_put(mempcpy(message, &header, sizeof(header)), FRD_V4_TYPE, &type, 1);
	at = frd_dhcp4_put(at, FRD_V4_CLIENT_ID, id->option, id->len);
	if (type != FRD_DHCPRELEASE)
		at = frd_dhcp4_put(at, FRD_V4_PARAMETER_LIST, wanted, sizeof(wanted));
	if (query->lease)
		at = frd_dhcp4_put_lease(at, query);
	*at++ = FRD_V4_END;
	len = at - message < FRD_BOOTP_MIN ? FRD_BOOTP_MIN : at - message;

	at = mempcpy(bytes, (u8[]){ FRD_DHCPV4_QUERY, query->unicast ? FRD_UNICAST_FLAG : 0, 0, 0 },
		     FRD_DHCP_HEADER_SIZE);
	if (type != FRD_DHCPRELEASE)
		at = frd_dhcp6_put(at, FRD_DHCP_ORO, outer, sizeof(outer));
	return frd_dhcp6_put(at, FRD_OPTION_DHCPV4_MSG, message, len) - bytes;
}

/* Keeps the first fault. Returns -1. */
__printf(2, 3)
static int frd_dhcp4_refuse(struct frd_dhcp4_reader *r, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (!r->failed)
		vsnprintf(r->reply->text.s, sizeof(r->reply->text.s), format, args);
	va_end(args);
	r->failed = true;
	return -1;
}

/* Joins the parts of @option, and copies up to @size bytes. Returns its whole length, or -1. */
static int frd_dhcp4_find(struct frd_dhcp4_reader *r, u8 option, void *to, size_t size)
{
	bool found = false;
	size_t total = 0;

	for (u32 i = 0; i < ARRAY_SIZE(r->areas); i++) {
		struct frd_bytes area = r->areas[i];
		u8 code, len;

		while (frd_bytes_take(&area, &code, 1) && code != FRD_V4_END) {
			if (code == FRD_V4_PAD)
				continue;
			if (!frd_bytes_take(&area, &len, 1) || !frd_bytes_take(&area, NULL, len))
				return frd_dhcp4_refuse(r, "DHCPv4 option %u is cut short", code);
			if (code != option)
				continue;
			if (total < size)
				memcpy(to + total, area.at - len,
				       len < size - total ? len : size - total);
			total += len;
			found = true;
		}
	}
	return found ? (int)total : -1;
}

/* Whether there is @option, which must have @size bytes. */
static bool frd_dhcp4_get(struct frd_dhcp4_reader *r, u8 option, void *to, int size)
{
	int len = frd_dhcp4_find(r, option, to, size);

	if (len >= 0 && len != size)
		frd_dhcp4_refuse(r, "DHCPv4 option %u has length %d; expected %d", option, len,
				 size);
	return len == size;
}

static u32 frd_dhcp4_get_time(struct frd_dhcp4_reader *r, u8 option)
{
	__be32 field;

	return frd_dhcp4_get(r, option, &field, sizeof(field)) ? ntohl(field) : 0;
}

static void frd_dhcp4_read_ports(struct frd_dhcp4_reader *r, struct frd_dhcp4_lease *lease)
{
	struct frd_portparams field;
	u16 psid;

	lease->has_ports = frd_dhcp4_get(r, FRD_V4_PORTPARAMS, &field, sizeof(field));
	if (!lease->has_ports)
		return;
	psid = field.psid_len ? ntohs(field.psid) : 0;
	if (field.offset > FRD_OFFSET_MAX || field.offset + field.psid_len > 16)
		frd_dhcp4_refuse(r,
				 "DHCPv4 option 159 has offset %u and PSID length %u, which no port can have",
				 field.offset, field.psid_len);
	else if (frd_low_bits(psid, 16 - field.psid_len))
		frd_dhcp4_refuse(r,
				 "DHCPv4 option 159 has PSID 0x%04x, with bits set after its first %u",
				 psid, field.psid_len);
	else
		lease->ports = (struct frd_portset){ psid >> (16 - field.psid_len), field.psid_len,
						     field.offset };
}

static void frd_dhcp4_read_lease(struct frd_dhcp4_reader *r, struct frd_dhcp4_lease *lease)
{
	if (!frd_addr4_unicast(lease->address) ||
	    ntohl(lease->address) >> 16 == FRD_IPV4_LINK_LOCAL)
		frd_dhcp4_refuse(r, "its address %s is not routable",
				 frd_ipv4_text(lease->address).s);
	lease->seconds = frd_dhcp4_get_time(r, FRD_V4_LEASE_TIME);
	if (lease->seconds < FRD_DHCP4_LEASE_MIN)
		frd_dhcp4_refuse(r, "DHCPv4 option 51 gives no lease time of %u seconds or more",
				 FRD_DHCP4_LEASE_MIN);
	lease->t1 = frd_dhcp4_get_time(r, FRD_V4_T1);
	lease->t2 = frd_dhcp4_get_time(r, FRD_V4_T2);
	frd_dhcp4_read_ports(r, lease);
	if (frd_dhcp4_get(r, FRD_V4_S46_SADDR, &lease->source, sizeof(lease->source)) &&
	    !frd_addr6_usable(&lease->source))
		frd_dhcp4_refuse(r, "DHCPv4 option 109 has %s, which is not routable",
				 frd_ipv6_text(&lease->source).s);
}

/* RFC 8539 section 7.4: an invalid option counts as absent. */
static void frd_dhcp4_read_hint(struct frd_bytes body, struct frd_prefix *hint)
{
	struct in6_addr addr = {};
	u8 len;

	if (frd_bytes_take(&body, &len, 1) && len <= 128 &&
	    frd_bytes_take(&body, &addr, (len + 7) / 8) && !body.left)
		*hint = (struct frd_prefix){ frd_prefix_of(addr, len), len };
}

/* Finds the DHCPv4 message among the DHCPv6 options. */
static void frd_dhcp4_read_outer(struct frd_dhcp4_reader *r, struct frd_bytes list,
				 struct frd_bytes *message)
{
	struct frd_dhcp4_lease *lease = &r->reply->lease;
	struct frd_bytes body;
	bool has_br = false;
	struct in6_addr br;
	u16 option;

	while (list.left) {
		if (!frd_dhcp6_next(&list, &option, &body)) {
			frd_dhcp4_refuse(r, "DHCPv6 option %u is cut short", option);
			return;
		}
		if (option == FRD_OPTION_DHCPV4_MSG && message->at)
			frd_dhcp4_refuse(r, "it has DHCPv6 option 87 twice");
		else if (option == FRD_OPTION_DHCPV4_MSG)
			*message = body;
		else if (option == FRD_OPTION_BIND_PREFIX)
			frd_dhcp4_read_hint(body, &lease->hint);
		has_br |= option == FRD_DHCP_BR;
		if (option == FRD_DHCP_BR && frd_bytes_take(&body, &br, sizeof(br)) && !body.left &&
		    frd_addr6_usable(&br) && frd_addr6_any(&lease->br))
			lease->br = br;
	}
	if (has_br && frd_addr6_any(&lease->br))
		frd_dhcp4_refuse(r, "DHCPv6 option 90 is not one routable address");
}

static void frd_dhcp4_set_areas(struct frd_dhcp4_reader *r, const struct frd_bootp *header,
				struct frd_bytes options)
{
	u8 overload;

	r->areas[0] = options;
	if (!frd_dhcp4_get(r, FRD_V4_OVERLOAD, &overload, 1))
		return;
	if (overload & FRD_OVERLOAD_FILE)
		r->areas[1] = (struct frd_bytes){ header->file, sizeof(header->file) };
	if (overload & FRD_OVERLOAD_SNAME)
		r->areas[2] = (struct frd_bytes){ header->sname, sizeof(header->sname) };
}

int frd_dhcp4_read(const struct frd_dhcp4_id *id, u32 xid, const u8 *bytes, size_t len,
		   struct frd_dhcp4_reply *reply)
{
	struct frd_bytes list = { bytes, len }, message = {};
	struct frd_dhcp4_reader r = { .reply = reply };
	u8 type = 0, echo[sizeof(id->option)];
	struct frd_bootp header;
	char text[80] = "";
	int echo_len;

	memset(reply, 0, sizeof(*reply));
	if (!frd_bytes_take(&list, NULL, FRD_DHCP_HEADER_SIZE) || bytes[0] != FRD_DHCPV4_RESPONSE)
		return 0;
	frd_dhcp4_read_outer(&r, list, &message);
	if (!frd_bytes_take(&message, &header, sizeof(header)))
		return frd_dhcp4_refuse(&r, "it has no whole DHCPv4 message in DHCPv6 option 87");
	if (header.op != FRD_BOOTREPLY || header.xid != htonl(xid))
		return 0;
	if (header.cookie != htonl(FRD_MAGIC_COOKIE))
		return frd_dhcp4_refuse(&r, "its DHCPv4 message lacks the magic cookie");
	frd_dhcp4_set_areas(&r, &header, message);
	/* RFC 6842 section 3. */
	echo_len = frd_dhcp4_find(&r, FRD_V4_CLIENT_ID, echo, sizeof(echo));
	if (echo_len >= 0 && (echo_len != id->len || memcmp(echo, id->option, id->len)))
		return 0;

	if (!frd_dhcp4_get(&r, FRD_V4_TYPE, &type, 1))
		return frd_dhcp4_refuse(&r, "DHCPv4 option 53, the message type, is missing");
	if (type != FRD_DHCPOFFER && type != FRD_DHCPACK && type != FRD_DHCPNAK)
		return 0;
	reply->type = type;
	reply->lease.address = header.yiaddr;
	if (!frd_dhcp4_get(&r, FRD_V4_SERVER_ID, &reply->lease.server, 4))
		frd_dhcp4_refuse(&r, "DHCPv4 option 54, the server identifier, is missing");
	if (type != FRD_DHCPNAK)
		frd_dhcp4_read_lease(&r, &reply->lease);
	if (r.failed)
		return -1;
	if (frd_dhcp4_find(&r, FRD_V4_MESSAGE, text, sizeof(text) - 1) > 0)
		snprintf(reply->text.s, sizeof(reply->text.s), "%s", frd_quote(text).s);
	return 1;
}
