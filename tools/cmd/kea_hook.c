// SPDX-License-Identifier: GPL-2.0
/* kea hook: one event of Kea's run_script library, which comes in the environment. */
#include <linux/genetlink.h>
#include <stdint.h>

#include "grammar/describe.h"
#include "grammar/write.h"
#include "kea.h"
#include "kea/index.h"
#include "kea/order.h"
#include "kea/state.h"
#include "util/scan.h"

/* A binding with all but this many seconds of its lifetime left has only just been added. */
#define FRD_KEA_FRESH 60

/* @source is where a DHCPv4 event's query came from, or all zero. */
struct frd_kea_hook {
	const struct frd_call *call;
	struct frd_kea_args args;
	struct frd_kea_map map;
	struct frd_kea_order order;
	struct in6_addr source;
	bool dhcp4;
};

enum frd_kea_action { FRD_KEA_GRANT, FRD_KEA_DELETE, FRD_KEA_EXPIRE };

static const char *frd_kea_variable(const char *lease, const char *field)
{
	char name[64];

	snprintf(name, sizeof(name), "%s_%s", lease, field);
	return getenv(name) ?: "";
}

/* False unless the variables that begin with @name are those of a lease. */
static bool frd_kea_lease_from_env(const char *name, bool dhcp4, struct frd_kea_lease *lease,
				   u64 *cltt)
{
	const char *address = frd_kea_variable(name, "ADDRESS"), *end;
	const char *state = frd_kea_variable(name, "STATE");
	u64 len = 128, seconds;

	lease->addr = frd_kea_mapped(0);
	end = dhcp4 ? frd_scan_ipv4(address, &lease->addr.s6_addr32[3]) :
		      frd_scan_ipv6(address, &lease->addr);
	lease->is_prefix = !strcmp(frd_kea_variable(name, "TYPE"), "IA_PD");
	if (lease->is_prefix && !frd_kea_number(frd_kea_variable(name, "PREFIX_LEN"), 128, &len))
		return false;
	if (!end || *end ||
	    !frd_kea_number(frd_kea_variable(name, "VALID_LIFETIME"), UINT32_MAX, &seconds))
		return false;
	lease->len = len;
	lease->seconds = seconds;
	/* Kea commits a declined address as a new lease, whose lifetime is its probation. */
	lease->held = seconds && (!*state || !strcmp(state, "default"));
	if (!frd_kea_number(frd_kea_variable(name, "CLTT"), INT64_MAX, cltt))
		*cltt = 0;
	return true;
}

/* @data is a binding, which takes the lifetime of the one listed with its ports. */
static int frd_kea_read_lifetime(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[__FRD_A_MAX], *item = NULL;
	struct frd_binding *binding = data, listed;

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	while ((item = frd_attr_next_item(tb[FRD_A_BINDINGS], item))) {
		frd_attr_get_binding(item, &listed);
		if (listed.ports.psid == binding->ports.psid)
			binding->lifetime = listed.lifetime;
	}
	return 0;
}

/* Whether @binding is in place, and too young to be that of a lease of @seconds that is over. */
static bool frd_kea_is_fresh(struct frd_kernel *k, const struct frd_link *link,
			     struct frd_binding binding, u32 seconds)
{
	struct frd_binding filter = { .ipv4 = binding.ipv4, .b4 = binding.b4 };

	binding.lifetime = 0;
	frd_attr_put_binding(frd_device_request(k, FRD_CMD_BINDING_GET, link), FRD_A_BINDING,
			     &filter);
	return !frd_nl_dump_once(&k->generic, frd_kea_read_lifetime, &binding) &&
	       binding.lifetime && binding.lifetime + FRD_KEA_FRESH > seconds;
}

/* @expired is the lifetime of a lease whose expiry has no known place among its events, or 0. */
static void frd_kea_unbind(struct frd_kea_hook *hook, const struct frd_binding *binding,
			   u32 expired)
{
	struct frd_kernel *k = hook->call->k;
	struct frd_link link;
	int ret;

	if (frd_link_find(k, hook->map.dev, &link) || frd_family_resolve(k) ||
	    (expired && frd_kea_is_fresh(k, &link, *binding, expired)))
		return;
	frd_attr_put_binding(frd_device_request(k, FRD_CMD_BINDING_DEL, &link), FRD_A_BINDING,
			     binding);
	ret = frd_nl_talk(&k->generic, NULL, NULL);
	frd_device_result(k, &link, ret == -ENOENT ? 0 : ret);
}

/* A DHCPv4 lease keeps its address when its B4 is renumbered. */
static void frd_kea_evict(struct frd_kea_hook *hook, const struct frd_binding *binding)
{
	struct frd_binding any = { .ipv4 = binding->ipv4, .ports = binding->ports };
	struct frd_kernel *k = hook->call->k;
	struct frd_link link;

	if (!frd_link_lookup(k, hook->map.dev, &link) && !frd_family_resolve(k) &&
	    !frd_kea_is_fresh(k, &link, *binding, 0))
		frd_kea_unbind(hook, &any, 0);
}

static void frd_kea_print(const struct frd_binding *binding, bool add, bool json)
{
	if (json) {
		frd_json_object(NULL);
		frd_json_string("action", add ? "add" : "del");
		frd_describe_binding_keys(binding);
		frd_json_object_end();
	} else {
		fputs(add ? "add " : "del ", stdout);
		frd_write_binding(stdout, binding, '\n');
	}
}

static void frd_kea_bind(struct frd_kea_hook *hook, const struct frd_binding *binding)
{
	if (hook->args.print)
		frd_kea_print(binding, true, hook->call->json);
	else
		frd_binding_add_one(hook->call->k, hook->map.dev, binding);
}

static void frd_kea_apply(struct frd_kea_hook *hook, const struct frd_kea_lease *lease, u64 cltt,
			  bool expired)
{
	struct frd_binding binding;
	struct frd_kea_lease next;
	enum frd_kea_turn turn;
	struct frd_error err;
	int found = hook->dhcp4 ?
		    frd_kea_map_find_4o6(&hook->map, lease, &hook->source, &binding, &err) :
		    frd_kea_map_find(&hook->map, lease, &binding, &err);

	if (found < 0)
		frd_complain("%s:%u: %s", hook->call->draft->path, binding.tag,
			     frd_error_text(&err).s);
	if (found <= 0)
		return;
	turn = frd_kea_order_take(&hook->order, lease, cltt);
	if (turn == FRD_KEA_OVERTAKEN)
		return;
	if (lease->held) {
		if (!hook->dhcp4)
			frd_kea_order_claim(&hook->order, &binding, lease);
		else if (!hook->args.print)
			frd_kea_evict(hook, &binding);
		frd_kea_bind(hook, &binding);
		return;
	}

	binding.lifetime = 0;
	if (hook->args.print)
		frd_kea_print(&binding, false, hook->call->json);
	else
		frd_kea_unbind(hook, &binding,
			       expired && turn == FRD_KEA_FIRST ? lease->seconds : 0);
	/* The run of another lease for these ports may have found them still taken. */
	if (frd_kea_order_successor(&hook->order, &binding, &next) &&
	    frd_kea_map_find(&hook->map, &next, &binding, &err) > 0)
		frd_kea_bind(hook, &binding);
}

/* Kea's log is all that shows a failure, so each message begins with the lease. */
static void frd_kea_follow(struct frd_kea_hook *hook, const char *name, enum frd_kea_action action)
{
	char label[sizeof(struct frd_text) + 32], *program = program_invocation_short_name;
	struct frd_kea_lease lease;
	u64 cltt;

	if (!frd_kea_lease_from_env(name, hook->dhcp4, &lease, &cltt))
		return;
	lease.held &= action == FRD_KEA_GRANT;
	snprintf(label, sizeof(label), "kea-hook: lease %s", frd_kea_lease_text(&lease).s);
	program_invocation_short_name = label;
	frd_kea_apply(hook, &lease, cltt, action == FRD_KEA_EXPIRE);
	program_invocation_short_name = program;
}

static void frd_kea_follow_all(struct frd_kea_hook *hook, const char *list,
			       enum frd_kea_action action)
{
	for (u32 i = 0;; i++) {
		char name[32];

		snprintf(name, sizeof(name), "%s_AT%u", list, i);
		if (!*frd_kea_variable(name, "ADDRESS"))
			return;
		frd_kea_follow(hook, name, action);
	}
}

int frd_cmd_kea_hook(const struct frd_call *call)
{
	struct frd_kea_hook hook = { .call = call };
	int ret, state = -1;
	const char *event;
	bool expiry;

	if (frd_kea_take_args(call, FRD_KEA_OPT_MAP | FRD_KEA_OPT_STATE | FRD_KEA_OPT_PRINT,
			      &hook.args))
		return FRD_WRONG_USAGE;
	/*
	 * Kea commits after every Request, Renew, Rebind, Release and Decline. Its other events
	 * come before that, when the outcome is still open.
	 */
	event = hook.args.word ?: "";
	hook.dhcp4 = !strcmp(event, "lease4_expire") || !strcmp(event, "leases4_committed");
	expiry = !strcmp(event, hook.dhcp4 ? "lease4_expire" : "lease6_expire");
	if (!expiry && !hook.dhcp4 && strcmp(event, "leases6_committed"))
		return 0;
	if (!frd_scan_ipv6(frd_kea_variable("QUERY4", "REMOTE_ADDR"), &hook.source))
		hook.source = in6addr_any;

	/* The lock lasts until the process ends. */
	if (!hook.args.print || hook.args.state)
		state = frd_kea_state_open(hook.args.state);
	frd_kea_index_read(state, &hook.map, call->draft);
	ret = frd_draft_report(call->draft);
	if (!ret) {
		frd_kea_order_open(&hook.order, state);
		if (expiry)
			frd_kea_follow(&hook, hook.dhcp4 ? "LEASE4" : "LEASE6", FRD_KEA_EXPIRE);
		frd_kea_follow_all(&hook, hook.dhcp4 ? "DELETED_LEASES4" : "DELETED_LEASES6",
				   FRD_KEA_DELETE);
		frd_kea_follow_all(&hook, hook.dhcp4 ? "LEASES4" : "LEASES6", FRD_KEA_GRANT);
	}
	frd_kea_map_release(&hook.map);
	return ret;
}
