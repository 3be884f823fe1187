// SPDX-License-Identifier: GPL-2.0
/* The state that the devices of one network namespace share. */
#include "dev/netns.h"

unsigned int frd_net_id __read_mostly;

static int __net_init frd_net_init(struct net *net)
{
	struct frd_net *fn = frd_net(net);

	hash_init(fn->endpoints);
	mutex_init(&fn->endpoint_lock);
	INIT_LIST_HEAD(&fn->devices);
	INIT_LIST_HEAD(&fn->running);
	return 0;
}

/* As a pernet subsystem, the state is created before the loopback device and freed after it. */
static struct pernet_operations frd_net_ops = {
	.init		= frd_net_init,
	.id		= &frd_net_id,
	.size		= sizeof(struct frd_net),
};

int frd_netns_register(void)
{
	return register_pernet_subsys(&frd_net_ops);
}

void frd_netns_unregister(void)
{
	unregister_pernet_subsys(&frd_net_ops);
}
