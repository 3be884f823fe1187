// SPDX-License-Identifier: GPL-2.0
/* The pppd plugin for draft-fleischhauer-ipv4-addr-saving-05: its options choose an end. */
#include <unistd.h>

#include "client.h"
#include "ipcp.h"
#include "server.h"

#define FRD_EXPORT	__attribute((__visibility__("default")))
#define FRD_OPT_ROOT	(OPT_PRIV | OPT_INITONLY)

FRD_EXPORT char pppd_version[] = PPPD_VERSION;
FRD_EXPORT void plugin_init(void);

static int frd_idle_seconds, frd_settle_ms;
static struct frd_pool frd_pool;
static char *frd_script;
static void (*frd_pppd_check_options)(void);

static int frd_pool_option(char **argv)
{
	const char *problem = frd_pool_add(&frd_pool, *argv);

	if (problem)
		ppp_option_error("ipv4-pool '%v': %s", *argv, problem);
	return !problem;
}

static option_t frd_options[] = {
	{
		.name = "ipv4-on-demand", .type = o_int, .addr = &frd_idle_seconds,
		.description = "Open IPCP when needed, and close it after this many idle seconds",
		.flags = FRD_OPT_ROOT | OPT_PRIO | OPT_LIMITS, .upper_limit = 604800,
	}, {
		.name = "ipv4-settle", .type = o_int, .addr = &frd_settle_ms,
		.description = "Hold IPv4 packets for this many milliseconds after IPCP has opened",
		.flags = FRD_OPT_ROOT | OPT_PRIO | OPT_LIMITS, .upper_limit = 10000,
	}, {
		.name = "ipv4-pool", .type = o_special, .addr = frd_pool_option,
		.description = "Lend the peer an address from FIRST-LAST while IPCP is open",
		.flags = FRD_OPT_ROOT | OPT_A2LIST,
	}, {
		.name = "ipv4-pool-script", .type = o_string, .addr = &frd_script,
		.description = "Lend the peer the address that this program prints",
		.flags = FRD_OPT_ROOT | OPT_PRIO,
	}, {}
};

static const char *frd_options_conflict(void)
{
	if (frd_idle_seconds && (frd_pool.size || frd_script))
		return "is for a client, and a pool for a server; give only one";
	if (frd_script && frd_pool.size)
		return "replaces ipv4-pool; give only one";
	if (frd_script && (*frd_script != '/' || eaccess(frd_script, X_OK)))
		return "must be the full path of a program";
	if (!ipcp_protent.enabled_flag)
		return "needs IPCP; remove noip";
	if (!ipv6cp_protent.enabled_flag)
		return "needs IPv6, which keeps the session up; add +ipv6";
	if (demand)
		return "keeps the session up, and demand does not; use persist instead";
	return NULL;
}

/* By now every option has been read, and every other plugin has set its hooks. */
static void frd_check_options(void)
{
	const char *server = frd_script ? "ipv4-pool-script" : "ipv4-pool";
	const char *conflict = frd_options_conflict();

	frd_pppd_check_options();
	if (!frd_idle_seconds && !frd_pool.size && !frd_script)
		return;
	if (conflict) {
		ppp_option_error("%s %s", frd_idle_seconds ? "ipv4-on-demand" : server, conflict);
		exit(EXIT_OPTION_ERROR);
	}
	if (frd_idle_seconds)
		frd_client_init(frd_idle_seconds, frd_settle_ms);
	else
		frd_server_init(&frd_pool, frd_script);
}

void plugin_init(void)
{
	/* Two option files may both name the plugin. */
	if (frd_pppd_check_options)
		return;
	ppp_add_options(frd_options);
	frd_pppd_check_options = ipcp_protent.check_options;
	ipcp_protent.check_options = frd_check_options;
}
