// SPDX-License-Identifier: GPL-2.0
#include "cause.h"

#include "change.h"
#include "core/pref64.h"

#define FRD_USE_4RD_U "; for RFC 7600, use mode 4rd-u, with the BR mapping rule as pref64 IPV6/80"

static bool frd_is_quote(u32 code)
{
	return code == '"' || code == '\'' || (code >= 0x2018 && code <= 0x201f);
}

static bool frd_is_dash(u32 code)
{
	return (code >= 0x2010 && code <= 0x2015) || code == 0x2212 || code == 0xff0d;
}

bool frd_word_is_quoted(const char *word)
{
	const char *last = strchr(word, '\0');
	u32 opening, closing;

	while (last > word && (*--last & 0xc0) == 0x80)
		;
	return last > word && frd_utf8_decode(word, &opening) && frd_is_quote(opening) &&
	       frd_utf8_decode(last, &closing) && frd_is_quote(closing);
}

const char *frd_word_cause(const char *word)
{
	unsigned int len;
	u32 code;

	for (const char *at = word; *at; at += len ?: 1) {
		len = frd_utf8_decode(at, &code);
		/* Windows code pages have their dashes at 0x96 and 0x97. */
		if (len ? frd_is_dash(code) : code == 0x96 || code == 0x97)
			return "; type a plain - for the dash";
		if (len && frd_is_quote(code))
			return "; leave out the quotes";
		if (code == '=')
			return "; put a space, and no =, between a word and its value";
		if ((code == ';' || code == ',') && !at[1])
			return "; leave out the mark at its end";
	}
	return strstr(word, ":300::/80") ? FRD_USE_4RD_U : "";
}

const char *frd_rfc7600_cause(const struct frd_config *cfg, const struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;
	const struct frd_rule *rule = cfg->rules.rules;

	if (err->setting == FRD_A_SET_PREF64 && !frd_settings_translate(s) &&
	    frd_is_br_rule(&s->pref64, s->pref64_len))
		return "; this one is RFC 7600's, for mode 4rd-u";
	if (s->mode != FRD_MODE_4RD)
		return "";
	for (u32 i = 0; err->has_tag && i < cfg->rules.count; i++, rule++)
		if (rule->tag == err->tag &&
		    (rule->ipv6_len == FRD_4RD_IPV4_AT || (rule->has_offset && rule->offset <= 4)))
			return FRD_USE_4RD_U;
	return err == &cfg->missing && err->setting == FRD_A_SET_BR && cfg->rules.count &&
	       frd_given(s, FRD_A_SET_MODE) ? FRD_USE_4RD_U : "";
}

static bool frd_may_be_relay(const struct frd_config *cfg, const struct frd_error *err)
{
	const u64 of_ce = BIT_ULL(FRD_A_SET_ROLE) | BIT_ULL(FRD_A_SET_PREFIX) |
			  BIT_ULL(FRD_A_SET_LOCAL) | BIT_ULL(FRD_A_SET_IPV4);
	const struct frd_settings *s = &cfg->settings;

	if (s->given & of_ce || frd_config_is_br(cfg))
		return false;
	if (strstr(err->hint, "role br"))
		return true;
	/* A B4 needs neither of these. */
	return s->mode != FRD_MODE_DS_LITE &&
	       (err->setting == FRD_A_SET_PREFIX || err->setting == FRD_A_SET_IPV4);
}

/* The ea-len of a rule whose own is taken for the length of its PSID, or 0. */
static u32 frd_with_suffix(const struct frd_rule *rule)
{
	if (!rule->ea_len || rule->ea_len > 16 || rule->ipv4_len == 32 || rule->psid_len)
		return 0;
	return rule->ea_len + 32 - rule->ipv4_len;
}

u32 frd_rule_likely_ea_len(const struct frd_rule *rule)
{
	u32 ea_len = frd_with_suffix(rule);

	return rule->ipv4_len + rule->ea_len < 32 && rule->ipv6_len + ea_len <= 64 ? ea_len : 0;
}

struct frd_message frd_config_cause(const struct frd_config *cfg, const struct frd_error *err)
{
	const struct frd_settings *s = &cfg->settings;
	struct frd_message text = {};
	const struct frd_rule *rule;

	if (frd_may_be_relay(cfg, err))
		return (struct frd_message){
			"; 'role' is not given, so this is a CE; for a relay, add role br"
		};
	if (err != &cfg->missing || err->setting != FRD_A_SET_PREFIX || !cfg->rules.count ||
	    !s->prefix_len)
		return text;
	rule = frd_ruleset_match6(&cfg->rules, &s->prefix, s->prefix_len);
	if (rule && frd_with_suffix(rule) &&
	    rule->ipv6_len + frd_with_suffix(rule) <= s->prefix_len)
		sprintf(text.s,
			"; if 'ea-len %u' is the PSID's length, add the %u bits of the IPv4 suffix: ea-len %u",
			rule->ea_len, 32 - rule->ipv4_len, frd_with_suffix(rule));
	return text;
}
