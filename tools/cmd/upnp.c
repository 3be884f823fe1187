// SPDX-License-Identifier: GPL-2.0
/* upnp: the lines of miniupnpd.conf that keep its mappings within a CE's address and ports. */
#include "commands.h"
#include "util/json.h"

static bool frd_upnp_may_map(const struct frd_device *dev, u32 port)
{
	return port && frd_portset_has(&dev->state.self.ports, port) &&
	       !frd_settings_reserved(&dev->cfg.settings, port);
}

/* The first matching rule wins in miniupnpd, so denials leave the owner's own rules in force. */
static void frd_upnp_deny(const struct frd_device *dev, bool json)
{
	for (u32 first = 0, last; first <= 0xffff; first = last + 1) {
		last = first;
		if (frd_upnp_may_map(dev, first))
			continue;
		while (last < 0xffff && !frd_upnp_may_map(dev, last + 1))
			last++;
		if (!json) {
			printf("deny %u-%u 0.0.0.0/0 0-65535\n", first, last);
			continue;
		}
		frd_json_array(NULL);
		frd_json_number(NULL, first);
		frd_json_number(NULL, last);
		frd_json_array_end();
	}
}

static int frd_upnp_check(const struct frd_device *dev)
{
	const char *name = dev->link.name;
	enum frd_peers peers = frd_device_peers(dev);

	if (frd_config_is_br(&dev->cfg))
		return frd_complain("%s: a relay has no ports of its own; expected a CE", name);
	if (peers == FRD_PEERS_BR_ONLY || peers == FRD_PEERS_SESSIONS)
		return frd_complain("%s: the NAT is at the ISP, so no port can be mapped here",
				    name);
	if (!dev->state.self.ipv4_len)
		return frd_complain("%s: it has no IPv4 address yet", name);
	return 0;
}

int frd_cmd_upnp(const struct frd_call *call)
{
	struct frd_device dev;

	if (frd_device_find(call->k, call->args[0], &dev) || frd_upnp_check(&dev))
		return -1;
	if (!call->json) {
		/* miniupnpd's rules name the index, so a new device must make the text differ. */
		printf("# ifindex %u\next_ifname=%s\next_ip=%s\n", dev.link.index, dev.link.name,
		       frd_ipv4_text(dev.state.self.ipv4).s);
		frd_upnp_deny(&dev, false);
		return 0;
	}
	frd_json_object(NULL);
	frd_json_string("ext_ifname", dev.link.name);
	frd_json_string("ext_ip", frd_ipv4_text(dev.state.self.ipv4).s);
	frd_json_array("deny");
	frd_upnp_deny(&dev, true);
	frd_json_array_end();
	frd_json_object_end();
	return 0;
}
