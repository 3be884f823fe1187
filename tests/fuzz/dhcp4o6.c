// SPDX-License-Identifier: GPL-2.0
/* DHCPv4-responses, through the client's states, as far as the configuration that they give. */
#include "fuzz.h"
#include "provision/dhcp4_client.h"
#include "provision/softwire.h"

static struct frd_lease dhcp6;
static u32 queries;

static bool count_query(const u8 *bytes, size_t len)
{
	require(len <= FRD_DHCP4_QUERY_SIZE && bytes[0] == 20, "a query of %zu bytes", len);
	return ++queries;
}

static bool place(struct frd_dhcp4_lease *lease)
{
	static const struct frd_delegations none;
	struct frd_draft draft = { .path = "lease" };
	struct frd_config *cfg = &draft.change.cfg;
	bool usable = frd_softwire_choose_prefix(&dhcp6, &cfg->settings, &none, lease) &&
		      !frd_softwire_configure(&dhcp6.offer, lease, cfg);

	if (usable) {
		lease->source = cfg->self.ipv6;
		require(frd_prefix6_has(&dhcp6.prefixes[0].addr, 56, &lease->source),
			"the tunnel has left the prefix");
		require(cfg->self.ipv4 == lease->address && cfg->self.ports.len == lease->ports.len,
			"the device has other ports than the lease");
	}
	frd_draft_release(&draft);
	return usable;
}

static void report(const char *what, const char *detail)
{
	require_printable(*detail ? detail : what);
}

static u32 zero(void)
{
	return 0;
}

/* Each message follows its length, in two bytes. After an odd length, the next timer fires. */
void fuzz_dhcp4o6(const u8 *data, size_t size)
{
	static const struct frd_dhcp4_ops ops = { count_query, place, report, zero };
	struct frd_bytes input = { data, size };
	struct frd_dhcp4_client c = {};
	u64 now = 1, due;
	u16 len;

	if (!dhcp6.prefix_count)
		frd_lease_add_prefix(&dhcp6, "2001:db8:12:3400::/56");
	frd_dhcp4_id_init(&c.id, "a", (const u8 *)"\0\4\5", 3, NULL);
	frd_dhcp4_discover(&c, now);
	frd_dhcp4_tick(&c, &ops, now);
	while (frd_bytes_take_u16(&input, &len)) {
		size_t taken = len < input.left ? len : input.left;
		/* A block of its own, so that a read past its end is seen. */
		u8 *message = malloc(taken);

		frd_bytes_take(&input, message, taken);
		frd_dhcp4_receive(&c, &ops, message, taken, now);
		free(message);
		due = frd_dhcp4_tick(&c, &ops, now);
		require(due > now && (!c.held || due <= c.expires), "the next timer is wrong");
		if (len % 2) {
			now = due;
			frd_dhcp4_tick(&c, &ops, now);
		}
	}
	frd_dhcp4_release(&c, &ops);
}
