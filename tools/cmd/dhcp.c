// SPDX-License-Identifier: GPL-2.0
/* dhcp: makes a device follow a DHCPv6 lease. */
#include <net/if.h>
#include <signal.h>
#include <unistd.h>

#include "dhcp.h"
#include "follow_br.h"
#include "format/format.h"
#include "grammar/equal.h"
#include "grammar/syntax.h"
#include "host/host.h"
#include "provision/demand_step.h"
#include "provision/dhcp_options.h"
#include "provision/hex.h"
#include "provision/odhcp6c.h"
#include "provision/request.h"
#include "up.h"
#include "util/ifname.h"
#include "util/lock.h"
#include "util/scan.h"

#define FRD_NO_OPTIONS "none of options 64, 88 and 94 to 97"

/*
 * odhcp6c kills its script when the next state comes, so ra-updated may have to
 * finish a job. But it also comes without a lease, with the last one's options.
 */
static const struct {
	const char *word;
	enum frd_dhcp_action action;
} frd_dhcp_states[] = {
	{ "bound", FRD_DHCP_APPLY },
	{ "informed", FRD_DHCP_APPLY },
	{ "updated", FRD_DHCP_APPLY },
	{ "rebound", FRD_DHCP_APPLY },
	{ "ra-updated", FRD_DHCP_APPLY_IF_BOUND },
	{ "unbound", FRD_DHCP_STOP },
	{ "stopped", FRD_DHCP_STOP },
	{ "started", FRD_DHCP_WAIT },
};

static int frd_dhcp_take_state(struct frd_dhcp *d, const char *word)
{
	d->state = word;
	for (u32 i = 0; i < ARRAY_SIZE(frd_dhcp_states); i++) {
		d->action = frd_dhcp_states[i].action;
		if (!strcmp(word, frd_dhcp_states[i].word))
			return 0;
	}
	return frd_complain("unknown state %s; expected one of odhcp6c's, like bound or unbound",
			    frd_quote(word).s);
}

/* dhclient and dhcpcd append the interface to a link-local address. */
static int frd_dhcp_take_dns(struct frd_dhcp *d, const char *value)
{
	struct in6_addr server;
	const char *end = value ? frd_scan_ipv6(value, &server) : NULL;

	if (!end || (*end && *end != '%'))
		return frd_complain("--dns cannot be %s; expected an IPv6 address",
				    frd_quote(value ?: "").s);
	frd_offer_add_dns(&d->lease.offer, &server);
	return 0;
}

static int frd_dhcp_take_settle(struct frd_dhcp *d, char *value)
{
	struct frd_words words;

	frd_words_init(&words, !!value, &value);
	if (frd_take_number(&words, "--settle", 0, FRD_SETTLE_MS_MAX, &d->settle))
		return frd_complain("%s", words.message);
	return 0;
}

static int frd_dhcp_take_option(struct frd_dhcp *d, const char *option, const char *value)
{
	const char *prefix = NULL, *end;
	const char **place = !strcmp(option, "--options") ? &d->options :
			     !strcmp(option, "--dev") ? &d->dev :
			     !strcmp(option, "--config") ? &d->config :
			     !strcmp(option, "--request") ? &d->request :
			     !strcmp(option, "--duid") ? &d->duid :
			     !strcmp(option, "--prefix") ? &prefix : NULL;

	if (!place)
		return frd_complain("unknown option %s; try --help", frd_quote(option).s);
	if (!value || *place)
		return frd_complain("%s takes one value", option);
	*place = value;
	if (!prefix)
		return 0;
	end = frd_lease_add_prefix(&d->lease, prefix);
	if (end && !*end)
		return 0;
	return frd_complain("--prefix cannot be %s; expected a prefix like 2001:db8:12:3400::/56",
			    frd_quote(prefix).s);
}

static int frd_dhcp_check_name(const char *of, const char *name)
{
	if (frd_ifname_valid(name) && !strchr(name, '#'))
		return 0;
	return frd_complain("%s cannot be %s; expected %s", of, frd_quote(name).s,
			    FRD_IFNAME_EXPECTED);
}

static int frd_dhcp_check_request(struct frd_dhcp *d, bool follow)
{
	static char name[FRD_IFNAME_SIZE];

	if (!d->request && (follow || d->duid))
		return frd_complain("%s goes only with --request", follow ? "--follow" : "--duid");
	if (!d->request)
		return 0;
	if (d->state || d->options)
		return frd_complain("--request asks the server, so it takes no %s",
				    d->state ? "STATE" : "--options");
	snprintf(name, sizeof(name), "ce-%.12s", d->request);
	d->name = d->name ?: name;
	d->dev = d->dev ?: d->request;
	return frd_dhcp_check_name("--request", d->request);
}

static int frd_dhcp_take_arguments(struct frd_dhcp *d, char *const *args, bool follow)
{
	int ret = 0;

	while (!ret && *args) {
		const char *word = *args++;

		if (!strcmp(word, "--print"))
			d->print = true;
		else if (!strcmp(word, "--dns"))
			ret = frd_dhcp_take_dns(d, *args++);
		else if (!strcmp(word, "--settle"))
			ret = frd_dhcp_take_settle(d, *args++);
		else if (word[0] == '-')
			ret = frd_dhcp_take_option(d, word, *args++);
		else if (!d->name)
			d->name = word;
		else if (!d->state)
			ret = frd_dhcp_take_state(d, word);
		else
			ret = frd_complain("%s follows DEV and STATE", frd_quote(word).s);
	}
	if (ret || frd_dhcp_check_request(d, follow) || frd_dhcp_check_name("DEV", d->name ?: "") ||
	    (d->dev && frd_dhcp_check_name("--dev", d->dev)))
		return -1;
	/* Otherwise a run by hand would look like a reply without options, and stop the CE. */
	if (d->action == FRD_DHCP_APPLY && !d->options && !d->request && !frd_odhcp6c_present())
		return frd_complain("dhcp needs --options, --request, or odhcp6c's environment");
	return 0;
}

static int frd_dhcp_read_lease(struct frd_dhcp *d)
{
	static u8 bytes[FRD_HEX_MAX];
	int len = d->options ? frd_hex_read(d->options, bytes) : 0;

	if (len < 0)
		return frd_complain("--options cannot be %s; expected hex like 005e00 or 0:5e:0",
				    frd_quote(d->options).s);
	if (d->options ? frd_options_read(&d->lease.offer, bytes, len) :
			 !d->request && frd_odhcp6c_read(&d->lease))
		return frd_complain("%s", d->lease.offer.message);
	if (d->lease.offer.ignored[0])
		frd_warn("%s is ignored: %s", frd_dhcp_option_text(d->lease.offer.ignored_option).s,
			 d->lease.offer.ignored);
	if (d->lease.offer.has_stray)
		frd_warn("%s is ignored: it has no place among a reply's options",
			 frd_dhcp_option_text(d->lease.offer.stray).s);
	return 0;
}

int frd_dhcp_find_device(struct frd_kernel *k, struct frd_dhcp *d)
{
	struct frd_link link;
	int ret = frd_link_lookup(k, d->name, &link);

	if (!ret && link.mark)
		ret = frd_device_get(k, &link, &d->running) ?: frd_device_get_rules(k, &d->running);
	if (ret == -ENODEV)
		d->running.link.mark = FRD_MARK_NONE;
	return ret == -ENODEV ? 0 : ret;
}

/* Without a file, settings from `4rdctl set` survive a renewal. */
static void frd_dhcp_inherit(struct frd_settings *s, const struct frd_settings *running)
{
	*s = *running;
	frd_settings_reset(s, frd_setting_mask(FRD_A_SET_PREFIX));
	if (s->mode == FRD_MODE_LW4O6 && !frd_local_is_iid(s))
		frd_settings_reset(s, BIT_ULL(FRD_A_SET_LOCAL));
	/* An earlier lease may have given these, and must not outlast one that does not. */
	if (s->mode == FRD_MODE_4RD_U)
		frd_settings_reset(s, BIT_ULL(FRD_A_SET_TCLASS) | BIT_ULL(FRD_A_SET_PATH_MTU));
}

int frd_dhcp_read_local(const struct frd_dhcp *d, struct frd_draft *draft)
{
	static char path[sizeof(FRD_CONFIG_DIR FRD_CONFIG_SUFFIX) + FRD_IFNAME_SIZE];
	struct frd_settings *s = &draft->change.cfg.settings;

	snprintf(path, sizeof(path), FRD_CONFIG_DIR "%s" FRD_CONFIG_SUFFIX, d->name);
	/* The lease is the content, so the file may be empty. */
	draft->has_content = true;
	if (d->config || !access(path, F_OK) || errno != ENOENT)
		frd_file_read(draft, d->config ?: path, NULL);
	else
		frd_dhcp_inherit(s, &d->running.cfg.settings);
	if (frd_draft_report(draft))
		return -1;
	if (s->role == FRD_ROLE_BR)
		return frd_complain("%s has role br, and DHCPv6 configures only a CE", d->name);
	if (d->dev && !frd_given(s, FRD_A_SET_DEV))
		snprintf(frd_setting_give(s, FRD_A_SET_DEV), FRD_IFNAME_SIZE, "%s", d->dev);
	return 0;
}

/* odhcp6c sends SIGTERM when the next state comes, which would leave a change half done. */
static void frd_dhcp_block_sigterm(void)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGTERM);
	sigprocmask(SIG_BLOCK, &set, NULL);
}

int frd_dhcp_start(struct frd_kernel *k, struct frd_dhcp *d, const struct frd_config *cfg)
{
	struct frd_link *link = &d->running.link;
	struct frd_host host = {};

	frd_dhcp_block_sigterm();
	if (!link->mark || !(link->flags & IFF_UP) || !frd_config_same(cfg, &d->running.cfg))
		return frd_up(k, d->name, link, cfg);
	/* A renewal leaves the device alone, but dhclient may have flushed its address. */
	return frd_host_finish(&host, frd_host_prepare(&host, k, link, cfg));
}

int frd_dhcp_go_dormant(struct frd_kernel *k, struct frd_dhcp *d, const struct frd_settings *local)
{
	static struct frd_config cfg;
	struct frd_error err;
	int ret;

	frd_dhcp_inherit(&cfg.settings, local);
	frd_lease_reset_settings(&cfg.settings);
	ret = frd_config_resolve(&cfg, &err) ? frd_complain("%s: %s", d->name, err.what) :
					       frd_dhcp_start(k, d, &cfg);
	frd_config_release(&cfg);
	return ret;
}

int frd_dhcp_withdraw(struct frd_kernel *k, struct frd_dhcp *d, const char *why)
{
	const struct frd_state *state = &d->running.state;

	if (d->print)
		return frd_complain("the lease gives no IPv4 service");
	if (!d->running.link.mark || frd_config_is_br(&d->running.cfg))
		return 0;
	if (d->running.cfg.settings.on_demand) {
		if (!state->dormant[0] && state->demand != FRD_DEMAND_RELEASING)
			frd_warn("%s loses its IPv4 address: %s", d->name, why);
		return frd_dhcp_go_dormant(k, d, &d->running.cfg.settings);
	}
	frd_dhcp_block_sigterm();
	frd_warn("taking %s down: %s", d->name, why);
	return frd_down(k, &d->running.link);
}

static int frd_dhcp_stop(struct frd_kernel *k, struct frd_dhcp *d, const char *why)
{
	frd_dhcp4o6_stop(d);
	return frd_dhcp_withdraw(k, d, why);
}

static int frd_dhcp_configure(const struct frd_call *call, struct frd_dhcp *d,
			      const struct frd_service *service, const struct in6_addr *br)
{
	struct frd_config *cfg = &call->draft->change.cfg;

	if (frd_lease_configure(&d->lease, service, br, cfg))
		return -1;
	if (d->print)
		frd_print_config(cfg, call->json);
	else if (frd_dhcp_start(call->k, d, cfg))
		return -1;
	/* Not before, or a device that refuses @cfg would keep an address that was given back. */
	frd_dhcp4o6_stop(d);
	return 0;
}

/*
 * The resolver may be out of reach just when a new prefix must be applied, or at boot. So without
 * an answer a B4 keeps its AFTR, and a new one waits for an address.
 */
static int frd_dhcp_ds_lite(const struct frd_call *call, struct frd_dhcp *d,
			    const struct frd_service *service)
{
	const struct frd_offer *offer = &d->lease.offer;
	const struct frd_settings *running = &d->running.cfg.settings;
	struct frd_aftr aftr = {
		.name = offer->aftr_name, .servers = offer->dns, .server_count = offer->dns_count,
	};
	struct in6_addr br = running->br;

	frd_aftr_set_uplink(call->k, &aftr, call->draft->change.cfg.settings.dev);
	if (!frd_aftr_ask(&aftr)) {
		br = frd_aftr_choose(&aftr, &br);
	} else {
		frd_complain("%s", aftr.why_none.s);
		if (d->print || (d->running.link.mark && running->mode != FRD_MODE_DS_LITE) ||
		    (frd_addr6_any(&br) &&
		     (strlen(aftr.name) >= FRD_BR_NAME_SIZE || !frd_br_name_valid(aftr.name))))
			return -1;
	}
	if (frd_dhcp_configure(call, d, service, &br))
		return -1;
	if (!d->print)
		frd_br_follow_detached(&d->running.link, &aftr, &br);
	return frd_addr6_any(&br) ? -1 : 0;
}

static int frd_dhcp_apply(const struct frd_call *call, struct frd_dhcp *d)
{
	struct frd_config *cfg = &call->draft->change.cfg;
	const struct frd_service *service;

	if (!d->lease.offer.count && !d->lease.offer.ignored[0]) {
		/* A hook runs for every lease, but this was asked for. */
		if (d->request && !d->print && !d->running.link.mark)
			frd_warn("%s: the reply has " FRD_NO_OPTIONS, d->request);
		return frd_dhcp_stop(call->k, d, "the lease has " FRD_NO_OPTIONS);
	}
	if (frd_dhcp_read_local(d, call->draft))
		return -1;
	call->k->source = call->draft;
	service = frd_lease_choose(&d->lease, &cfg->settings);
	if (!service && d->lease.offer.ignored[0])
		return frd_complain("no usable service remains, and nothing is changed");
	if (!service) {
		/* A client may report its address before its prefix; expiry is another state. */
		if (d->lease.prefix_count || d->print || d->request)
			frd_dhcp_stop(call->k, d, "the lease has no service that can be used");
		return -1;
	}
	if (frd_service_is_4o6(service)) {
		int ret = frd_dhcp4o6_start(d);

		if (ret <= 0)
			return ret;
		d->lease.skip_4o6 = true;
		service = frd_lease_choose(&d->lease, &cfg->settings);
		if (!service)
			return -1;
	}
	/* The prefix might be another uplink's, and a B4 can use the host's own address. */
	if (d->inferred && service->option == FRD_DHCP_AFTR_NAME)
		d->lease.prefix_count = 0;

	if (service->option == FRD_DHCP_AFTR_NAME)
		return frd_dhcp_ds_lite(call, d, service);
	return frd_dhcp_configure(call, d, service, &service->br);
}

static int frd_dhcp_run(const struct frd_call *call, struct frd_dhcp *d)
{
	if (d->action == FRD_DHCP_WAIT)
		return 0;
	if (d->action != FRD_DHCP_STOP && frd_dhcp_read_lease(d))
		return -1;
	if (d->action == FRD_DHCP_APPLY_IF_BOUND && !d->lease.prefix_count)
		return 0;
	if (!d->print) {
		frd_lock();
		if (frd_dhcp_find_device(call->k, d))
			return -1;
	}
	if (d->action != FRD_DHCP_STOP)
		return frd_dhcp_apply(call, d);
	return frd_dhcp_stop(call->k, d, strcmp(d->state, "stopped") ? "the lease has ended" :
								       "the client has stopped");
}

/* Acts as a hook's run of this command would, with the arguments in @data. */
static int frd_dhcp_take_reply(void *data, const u8 *reply, size_t len,
			       const struct frd_delegations *found)
{
	struct frd_dhcp d = *(struct frd_dhcp *)data;
	int ret;

	if (!len && d.print)
		return 0;
	frd_dhcp_take_state(&d, len ? "informed" : found ? "unbound" : "stopped");
	if (frd_reply_read_offer(&d.lease.offer, reply, len)) {
		ret = frd_complain("%s", d.lease.offer.message);
	} else {
		d.inferred = len && !d.lease.prefix_count;
		if (d.inferred)
			frd_delegations_give(found, &d.lease);
		ret = frd_dhcp_run(d.call, &d);
	}
	frd_unlock();
	fflush(stdout);
	frd_offer_release(&d.lease.offer);
	frd_device_release(&d.running);
	frd_draft_release(d.call->draft);
	memset(d.call->draft, 0, sizeof(*d.call->draft));
	d.call->k->source = NULL;
	return ret;
}

static int frd_dhcp_request(struct frd_dhcp *d)
{
	struct frd_request request = {
		.iface = d->request, .follow = d->call->follow,
		.apply = frd_dhcp_take_reply, .data = d,
	};
	static u8 bytes[FRD_HEX_MAX];
	int len = d->duid ? frd_hex_read(d->duid, bytes) : 0;

	if (d->duid && (len < FRD_DUID_MIN || len > FRD_DUID_MAX)) {
		frd_complain("--duid cannot be %s; expected %u to %u bytes in hex, with its type",
			     frd_quote(d->duid).s, FRD_DUID_MIN, FRD_DUID_MAX);
		return FRD_WRONG_USAGE;
	}
	memcpy(request.inform.duid, bytes, len);
	request.inform.duid_len = len;
	return frd_request_run(d->call->k, &request);
}

int frd_cmd_dhcp(const struct frd_call *call)
{
	struct frd_dhcp d = { .call = call, .settle = FRD_SETTLE_MS };
	int ret;

	if (frd_dhcp_take_arguments(&d, call->args, call->follow))
		return FRD_WRONG_USAGE;
	ret = d.request ? frd_dhcp_request(&d) : frd_dhcp_run(call, &d);
	frd_offer_release(&d.lease.offer);
	frd_device_release(&d.running);
	return ret;
}
