// SPDX-License-Identifier: GPL-2.0
/* DHCPv6 leases, as far as the configuration that they give. */
#include <ctype.h>
#include <unistd.h>

#include "fuzz.h"
#include "provision/dhcp_options.h"
#include "provision/inform.h"
#include "provision/odhcp6c.h"

/* Stands for the answer about the AFTR's name. */
static const struct in6_addr aftr = { .s6_addr = { 0x20, 0x01, 0x0d, 0xb8, [15] = 1 } };

static void follow(struct frd_lease *lease, int refused)
{
	struct frd_draft draft = { .path = "lease" };
	struct frd_config *cfg = &draft.change.cfg;
	const struct frd_service *service = NULL;
	const char *name = lease->offer.aftr_name;

	if (refused) {
		require_printable(lease->offer.message);
	} else {
		for (const char *at = name; *at; at++)
			require(isalnum((u8)*at) || strchr("-_.", *at), "the AFTR is '%s'", name);
		service = frd_lease_choose(lease, &cfg->settings);
	}
	if (service && !frd_service_is_4o6(service) &&
	    !frd_lease_configure(lease, service,
				 service->option == FRD_DHCP_AFTR_NAME ? &aftr : &service->br, cfg))
		require_round_trips(&draft);
	frd_draft_release(&draft);
	frd_offer_release(&lease->offer);
}

void fuzz_dhcp(const u8 *data, size_t size)
{
	struct frd_lease lease = {};

	frd_lease_add_prefix(&lease, "2001:db8:12:3400::/56");
	follow(&lease, frd_options_read(&lease.offer, data, size));
}

void fuzz_reply(const u8 *data, size_t size)
{
	static const struct frd_inform inform = { { 1, 2, 3 }, { 0, 4, 5 }, 3 };
	struct frd_lease lease = {};
	struct frd_reply reply;

	if (frd_reply_read(&inform, data, size, &reply) != FRD_REPLY_SUCCESS)
		return;
	require(!memcmp(data, "\7\1\2\3", 4) && memmem(data, size, "\0\1\0\3\0\4\5", 7),
		"it is not the reply to our request");
	require(reply.refresh >= 600, "the refresh time is %u", reply.refresh);
	frd_lease_add_prefix(&lease, "2001:db8:12:3400::/56");
	follow(&lease, frd_reply_read_offer(&lease.offer, data, size));
}

/* Each line is a variable. */
void fuzz_odhcp6c(const u8 *data, size_t size)
{
	char *text = string_of(data, size), *rest = text, *variables[8 + 1] = {};
	struct frd_lease lease = {};
	char **real = environ;
	size_t count = 0;
	int ret;

	while (rest && count < ARRAY_SIZE(variables) - 1)
		variables[count++] = strdup(strsep(&rest, "\n"));
	environ = variables;
	ret = frd_odhcp6c_read(&lease);
	environ = real;
	follow(&lease, ret);
	while (count--)
		free(variables[count]);
	free(text);
}
