// SPDX-License-Identifier: GPL-2.0
#include "calc_translate.h"

#include "core/pref64.h"

static bool frd_has_own_prefix(const struct frd_config *cfg)
{
	return frd_config_is_stateless_clat(cfg) && cfg->settings.prefix_len;
}

bool frd_form_to6(const struct frd_config *cfg, __be32 addr, struct in6_addr *to)
{
	const struct frd_settings *s = &cfg->settings;

	if (frd_eams_to6(&cfg->eams, addr, to))
		return true;
	if (frd_has_own_prefix(cfg) && frd_addr4_private(addr))
		frd_pref64_embed(&s->prefix, s->prefix_len, addr, to);
	else if (frd_config_is_clat(cfg) && addr == cfg->self.ipv4 &&
		 !frd_addr6_any(&cfg->self.ipv6))
		*to = cfg->self.ipv6;
	else if (s->pref64_len)
		frd_pref64_embed(&s->pref64, s->pref64_len, addr, to);
	else
		return false;
	return true;
}

bool frd_form_to4(const struct frd_config *cfg, const struct in6_addr *addr, __be32 *to)
{
	const struct frd_settings *s = &cfg->settings;

	if (frd_eams_to4(&cfg->eams, addr, to))
		return true;
	if (frd_has_own_prefix(cfg) && frd_prefix6_has(&s->prefix, s->prefix_len, addr))
		*to = frd_pref64_extract(addr, s->prefix_len);
	else if (cfg->self.ipv4_len && frd_addr6_equal(addr, &cfg->self.ipv6))
		*to = cfg->self.ipv4;
	else if (s->pref64_len && frd_prefix6_has(&s->pref64, s->pref64_len, addr))
		*to = frd_pref64_extract(addr, s->pref64_len);
	else
		return false;
	return true;
}
