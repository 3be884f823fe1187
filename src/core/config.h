/* SPDX-License-Identifier: GPL-2.0 */
/* A device's whole configuration: the user's settings and tables, and what they imply. */
#ifndef FRD_CORE_CONFIG_H
#define FRD_CORE_CONFIG_H

#include "bindings.h"
#include "deterministic.h"
#include "records.h"
#include "settings.h"
#include "uid.h"

#define FRD_NO_BR	"br is not set"
#define FRD_NO_PREF64	"pref64 is not set"
#define FRD_AFTR_IPV4	0xc0000001	/* RFC 6333 section 6.5 */
#define FRD_B4_IPV4	0xc0000002	/* RFC 7335 */
#define FRD_CLAT_IPV4	0xc0000001

/**
 * struct frd_config - settings and tables; all zero is the empty one
 * @mode: derived: the mode's row in frd_modes
 * @bindings: the binding table or NULL; never NULL for a resolved lwAFTR
 * @rules: the mapping rules
 * @self: derived: a CE's addresses and ports, or a BR's own IPv6 address
 * @is_cgn: derived: frd_config_is_cgn(), for the data path
 * @is_aftr: derived: frd_config_is_aftr(), likewise
 * @br: derived: the br of a CE's rule, or else the setting
 * @br_rule: derived: in mode 4rd-u, pref64 and its CNP
 * @settings: the settings
 * @eams: the explicit address mappings of mode siit
 * @pools: a carrier NAT's public addresses and static bindings
 * @deterministic: derived: how `deterministic` divides the pool
 * @cgn_epoch: set by the module: changes whenever no session may outlive the change
 * @host_prefix: set by the module from the host's addresses: the prefix for
 *	`prefix auto`, or the address for a B4 or a CLAT; all zero if there is none
 * @host_prefix_len: the length of @host_prefix
 * @waiting: derived: only @host_prefix, the prefix for `pref64 auto` or the address
 *	for `br NAME` is missing
 * @no_rule: derived: what is missing is a rule that matches the CE's prefix
 * @missing: derived: if its @what is set, why no traffic can pass yet. That is not
 *	an error, since a device may be configured one setting at a time.
 */
struct frd_config {
	const struct frd_mode *mode;
	struct frd_bindings *bindings;
	struct frd_ruleset rules;
	struct frd_ce self;
	bool is_cgn, is_aftr;
	struct in6_addr br, br_rule;
	struct frd_settings settings;
	struct frd_eams eams;
	struct frd_pools pools;
	struct frd_deterministic deterministic;
	u32 cgn_epoch;
	struct in6_addr host_prefix;
	u8 host_prefix_len;
	bool waiting, no_rule;
	struct frd_error missing;
};

/* Frees the tables. */
void frd_config_release(struct frd_config *cfg);

#define FRD_CLEARABLE (BIT_ULL(FRD_A_RULES) | BIT_ULL(FRD_A_EAMS) | BIT_ULL(FRD_A_POOLS) | \
		       BIT_ULL(FRD_A_STATICS))

/* Empties each table whose attribute has its bit in @tables. */
void frd_config_clear(struct frd_config *cfg, u64 tables);

/* Validates, fills in defaults and derives. May be repeated after a change. */
int frd_config_resolve(struct frd_config *cfg, struct frd_error *err);

static inline bool frd_config_is_br(const struct frd_config *cfg)
{
	return cfg->settings.role == FRD_ROLE_BR;
}

static inline bool frd_config_is_lwaftr(const struct frd_config *cfg)
{
	return frd_config_is_br(cfg) && cfg->mode->peers == FRD_PEERS_BINDINGS;
}

static inline bool frd_config_is_plat(const struct frd_config *cfg)
{
	return frd_config_is_br(cfg) && cfg->mode->peers == FRD_PEERS_SESSIONS;
}

static inline bool frd_config_is_aftr(const struct frd_config *cfg)
{
	return frd_config_is_br(cfg) && cfg->mode->peers == FRD_PEERS_BR_ONLY;
}

/* A carrier NAT is a PLAT or an AFTR. */
static inline bool frd_config_is_cgn(const struct frd_config *cfg)
{
	return frd_config_is_plat(cfg) || frd_config_is_aftr(cfg);
}

static inline bool frd_config_is_clat(const struct frd_config *cfg)
{
	return !frd_config_is_br(cfg) && cfg->mode->peers == FRD_PEERS_SESSIONS;
}

/* A stateless CLAT has an IPv6 prefix. Any other has one IPv6 and one IPv4 address. */
static inline bool frd_config_is_stateless_clat(const struct frd_config *cfg)
{
	return frd_config_is_clat(cfg) && !cfg->self.ipv4_len;
}

/* As frd_config_is_stateless_clat(), but usable before @self has been derived. */
static inline bool frd_config_has_clat_prefix(const struct frd_config *cfg)
{
	return frd_config_is_clat(cfg) && cfg->settings.prefix_len &&
	       !frd_given(&cfg->settings, FRD_A_SET_LOCAL);
}

static inline bool frd_config_can_nat(const struct frd_config *cfg)
{
	return !frd_config_is_br(cfg) && cfg->mode->peers != FRD_PEERS_BR_ONLY &&
	       !frd_config_has_clat_prefix(cfg);
}

/* With on-demand, an incomplete configuration is normal until a packet needs an address. */
static inline bool frd_config_is_dormant(const struct frd_config *cfg)
{
	return cfg->settings.on_demand && cfg->missing.what;
}

/* How much longer a packet is on the IPv6 side. */
static inline u32 frd_mode_overhead(const struct frd_mode *mode)
{
	switch (mode->method) {
	case FRD_METHOD_ENCAPSULATION:
		break;
	case FRD_METHOD_TRANSLATION:
	case FRD_METHOD_REVERSIBLE:
		return 20;
	}
	return 40;
}

/* Whether IPv4 packets are to cross unchanged, as in RFC 7600 where there is no NAT. */
static inline bool frd_config_is_transparent(const struct frd_config *cfg)
{
	return frd_is_reversible(cfg->mode) && !cfg->settings.nat;
}

/* RFC 7600's Tunnel Traffic Class, with which every packet has a Fragment header. */
static inline bool frd_config_has_tunnel_class(const struct frd_config *cfg)
{
	return frd_is_reversible(cfg->mode) && cfg->settings.tclass != FRD_TCLASS_INHERIT;
}

static inline u32 frd_config_overhead(const struct frd_config *cfg)
{
	return frd_mode_overhead(cfg->mode) + (frd_config_has_tunnel_class(cfg) ? 8 : 0);
}

/* The most that uid-option adds to a packet. */
static inline u32 frd_config_uid_growth(const struct frd_config *cfg)
{
	if (cfg->settings.uid_option != FRD_UID_ADD)
		return 0;
	if (frd_config_is_aftr(cfg))
		return FRD_UID_HEADERS + sizeof(struct frd_uid_tunnel);
	return FRD_UID_HEADERS + (frd_config_is_br(cfg) ? sizeof(struct in6_addr) : sizeof(__be32));
}

/* A B4 with neither prefix nor local uses one of the host's addresses. */
static inline bool frd_config_uses_host_addr(const struct frd_config *cfg)
{
	return !frd_config_is_br(cfg) && cfg->mode->peers == FRD_PEERS_BR_ONLY &&
	       !frd_given(&cfg->settings, FRD_A_SET_PREFIX) &&
	       !frd_given(&cfg->settings, FRD_A_SET_LOCAL);
}

/* Whether the CE's address depends on the host's. */
static inline bool frd_config_needs_host_prefix(const struct frd_config *cfg)
{
	return frd_prefix_is_auto(&cfg->settings) || frd_config_uses_host_addr(cfg);
}

/* Whether path-mtu is the IPv6 MTU of the `dev` interface. */
static inline bool frd_config_uses_dev_mtu(const struct frd_config *cfg)
{
	return !frd_config_is_br(cfg) && frd_given(&cfg->settings, FRD_A_SET_DEV) &&
	       !frd_given(&cfg->settings, FRD_A_SET_PATH_MTU);
}

/* The device's IPv6 address. For a stateless CLAT, the source of the host's own packets. */
struct in6_addr frd_host_address(const struct frd_settings *s, const struct frd_ce *self);

/* Checks that the device is an lwAFTR, and that it or @binding has a BR address. */
int frd_config_check_binding(const struct frd_config *cfg,
			     const struct frd_binding *binding, struct frd_error *err);

/* False if the change alters what a session's addresses mean, or who owns its port. */
bool frd_sessions_survive(const struct frd_config *old, const struct frd_config *cfg);

/* The path MTU. @underlay_mtu is the IPv6 MTU of the `dev` interface, or 0 without one. */
u32 frd_config_path_mtu(const struct frd_config *cfg, u32 underlay_mtu);

/* The MTU of the 4rd netdevice itself. */
u32 frd_config_mtu(const struct frd_config *cfg, u32 path_mtu);

#endif
