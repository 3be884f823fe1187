// SPDX-License-Identifier: GPL-2.0
/* Applies a BR's ICMP policy to the errors that the stack generates about the BR's traffic. */
#include "path/icmp_policy.h"

#include "dev/netns.h"
#include "packet/icmp_limit.h"

/* Whether an error that leaves by another interface is about a BR's packet, and not the host's. */
static bool frd_is_about_relayed(const struct frd_packet *quoted)
{
	const struct frd_pools *pools = &quoted->cfg->pools;
	struct frd_packet error = *quoted;

	if (!frd_pools_host(pools, quoted->flow.saddr))
		return frd_config_serves(quoted->cfg, quoted->flow.daddr) &&
		       !frd_pools_host(pools, quoted->flow.daddr);
	error.flow = frd_flow_of_error(&quoted->flow);
	return !frd_cgn_check_flow(&error.flow) && !quoted->fd->ops->find_session(&error, false);
}

bool frd_stack_error_allowed(const struct sk_buff *skb, const struct nf_hook_state *state)
{
	unsigned int hlen = ip_hdrlen(skb);
	struct frd_packet quoted;
	struct icmphdr icmp;
	struct frd_dev *fd;
	struct iphdr iph;

	if (skb_copy_bits(skb, hlen, &icmp, sizeof(icmp)) ||
	    !icmp_is_err(icmp.type) ||
	    frd_parse_quote(skb, hlen + sizeof(icmp), &iph, &quoted.flow))
		return true;
	/* A hairpinned packet leaves by its input interface, which triggers a bogus redirect. */
	if (icmp.type == ICMP_REDIRECT)
		return !frd_is_device(state->out);

	list_for_each_entry_rcu(fd, &frd_net(state->net)->running, running_node) {
		bool allowed;

		frd_packet_init(&quoted, fd);
		if (!frd_config_is_br(quoted.cfg) ||
		    (state->out != fd->dev && !frd_is_about_relayed(&quoted)))
			continue;
		local_bh_disable();
		allowed = frd_icmp4_allow(&quoted, skb,
					  icmp.type == ICMP_DEST_UNREACH &&
					  icmp.code == ICMP_FRAG_NEEDED);
		local_bh_enable();
		return allowed;
	}
	return true;
}
