// SPDX-License-Identifier: GPL-2.0
/* Builds the core's structures from configuration text. */
#include "grammar/record.h"
#include "unit.h"

#define TEXT_MAX 1024

static void copy_text(char *to, const char *text)
{
	expect(snprintf(to, TEXT_MAX, "%s", text) < TEXT_MAX, "too long: %s", text);
}

static char *next_word(char **rest)
{
	return strtok_r(NULL, " ", rest);
}

static u64 number_of(const char *word)
{
	static const struct {
		const char *word;
		u32 value;
	} names[] = {
		{ "off", 0 }, { "on", 1 },
		{ "ce", FRD_ROLE_CE }, { "br", FRD_ROLE_BR },
		{ "4rd", FRD_MODE_4RD }, { "lw4o6", FRD_MODE_LW4O6 },
		{ "map-e", FRD_MODE_MAP_E }, { "ds-lite", FRD_MODE_DS_LITE },
		{ "map-t", FRD_MODE_MAP_T }, { "464xlat", FRD_MODE_464XLAT },
		{ "siit", FRD_MODE_SIIT }, { "4rd-u", FRD_MODE_4RD_U },
		{ "rfc7597", FRD_IID_RFC7597 }, { "draft03", FRD_IID_DRAFT03 },
		{ "keep", FRD_FRAG_ID_KEEP }, { "portset", FRD_FRAG_ID_PORTSET },
	};
	char *end;
	u64 value;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (!strcmp(word, names[i].word))
			return names[i].value;
	value = strtoull(word, &end, 0);
	expect(!*end, "not a number: %s", word);
	return value;
}

/* Cuts "/L" off @word, and returns L. */
static unsigned int cut_len(char *word)
{
	char *slash = strchr(word, '/');

	expect(slash, "no length: %s", word);
	*slash = '\0';
	return number_of(slash + 1);
}

__be32 ipv4_of(const char *text)
{
	__be32 addr;

	expect(inet_pton(AF_INET, text, &addr) == 1, "not IPv4: %s", text);
	return addr;
}

struct in6_addr ipv6_of(const char *text)
{
	struct in6_addr addr;

	expect(inet_pton(AF_INET6, text, &addr) == 1, "not IPv6: %s", text);
	return addr;
}

static void rule_option(struct frd_rule *rule, const char *key, char *value)
{
	if (!strcmp(key, "ea-len")) {
		rule->ea_len = number_of(value);
	} else if (!strcmp(key, "offset")) {
		rule->offset = number_of(value);
		rule->has_offset = true;
	} else if (!strcmp(key, "mesh")) {
		rule->mesh = number_of(value);
		rule->has_mesh = true;
	} else if (!strcmp(key, "psid")) {
		rule->psid_len = cut_len(value);
		rule->psid = number_of(value);
	} else {
		expect(!strcmp(key, "suffix"), "not a rule's word: %s", key);
		rule->suffix_len = cut_len(value);
		rule->suffix = number_of(value);
	}
}

struct frd_rule rule_of(const char *text, u32 tag)
{
	char copy[TEXT_MAX], *rest = copy, *word;
	struct frd_rule rule = { .tag = tag };

	copy_text(copy, text);
	word = next_word(&rest);
	rule.ipv6_len = cut_len(word);
	rule.ipv6 = ipv6_of(word);
	word = next_word(&rest);
	rule.ipv4_len = cut_len(word);
	rule.ipv4 = ipv4_of(word);
	while ((word = next_word(&rest)))
		rule_option(&rule, word, next_word(&rest));
	return rule;
}

struct frd_binding binding_of(const char *text, u32 tag)
{
	struct frd_binding binding = { .tag = tag };
	char copy[TEXT_MAX], *rest = copy, *key;

	copy_text(copy, text);
	binding.ipv4 = ipv4_of(next_word(&rest));
	while ((key = next_word(&rest))) {
		char *value = next_word(&rest);

		if (!strcmp(key, "psid")) {
			binding.ports.len = cut_len(value);
			binding.ports.psid = number_of(value);
		} else if (!strcmp(key, "offset")) {
			binding.ports.offset = number_of(value);
		} else if (!strcmp(key, "b4")) {
			binding.b4 = ipv6_of(value);
		} else {
			expect(!strcmp(key, "br"), "not a binding's word: %s", key);
			binding.br = ipv6_of(value);
		}
	}
	return binding;
}

static int kind_of(const char *table)
{
	int kind = 0;

	while (kind < FRD_RECORD_KINDS && strcmp(table, frd_record_info[kind].name))
		kind++;
	return kind;
}

struct frd_record record_of(const char *table, const char *text)
{
	char copy[TEXT_MAX], *rest = copy, *row[10];
	struct frd_record record;
	struct frd_words words;
	int count = 0;

	copy_text(copy, text);
	while ((row[count] = next_word(&rest)))
		count++;
	frd_words_init(&words, count, row);
	expect(!frd_parse_record(&words, kind_of(table), true, &record), "%s", words.message);
	return record;
}

static void *field_of(struct frd_settings *s, const char *key, enum frd_setting *id)
{
	for (*id = 1; *id <= FRD_A_SET_MAX; ++*id)
		if (!strcmp(key, frd_setting_info[*id].name))
			return frd_setting_give(s, *id);
	ck_abort_msg("not a setting: %s", key);
}

static void configure_setting(struct frd_settings *s, const char *key, char *value)
{
	struct frd_ipv6_prefix prefix;
	struct frd_port_range range;
	struct frd_error err;
	enum frd_setting id;
	void *field = field_of(s, key, &id);

	if (id == FRD_A_SET_PREFIX)
		*(u32 *)frd_setting_give(s, FRD_A_SET_PREFIX_LEN) = cut_len(value);
	if (id == FRD_A_SET_PREF64)
		*(u32 *)frd_setting_give(s, FRD_A_SET_PREF64_LEN) = cut_len(value);
	if (id == FRD_A_SET_PSID)
		*(u32 *)frd_setting_give(s, FRD_A_SET_PSID_LEN) = cut_len(value);

	switch (id) {
	case FRD_A_SET_BR:
	case FRD_A_SET_PREFIX:
	case FRD_A_SET_LOCAL:
	case FRD_A_SET_PREF64:
	case FRD_A_SET_ICMP_SOURCE6:
		*(struct in6_addr *)field = ipv6_of(value);
		break;
	case FRD_A_SET_IPV4:
	case FRD_A_SET_ICMP_SOURCE4:
		*(__be32 *)field = ipv4_of(value);
		break;
	case FRD_A_SET_DEV:
		snprintf(s->dev, sizeof(s->dev), "%s", value ?: "");
		break;
	case FRD_A_SET_RESERVE:
		range.first = number_of(value);
		range.last = range.first;
		s->reserves[s->reserve_count++] = range;
		break;
	case FRD_A_SET_ROUTE:
		s->routes[s->route_count].len = cut_len(value);
		s->routes[s->route_count++].ipv4 = ipv4_of(value);
		break;
	case FRD_A_SET_SUBSCRIBERS:
		prefix.len = cut_len(value);
		prefix.addr = ipv6_of(value);
		expect(!frd_settings_add_subscribers(s, &prefix, &err), "%s", err.what);
		break;
	default:
		*(u32 *)field = number_of(value);
	}
}

void configure(struct frd_config *cfg, const char *text)
{
	char copy[TEXT_MAX], *statements = copy, *rest;
	struct frd_error err;

	copy_text(copy, text);
	for (u32 tag = 1; (rest = strtok_r(NULL, ";", &statements)); tag++) {
		const char *key = next_word(&rest);

		if (!strcmp(key, "rule")) {
			struct frd_rule rule = rule_of(rest, tag);

			expect(!frd_ruleset_add(&cfg->rules, &rule, false, &err), "%s", err.what);
		} else if (!strcmp(key, "binding")) {
			struct frd_binding binding = binding_of(rest, tag);

			cfg->bindings = cfg->bindings ?: frd_bindings_new();
			expect(!frd_bindings_add(cfg->bindings, &binding, &err), "%s", err.what);
		} else if (kind_of(key) < FRD_RECORD_KINDS) {
			struct frd_record record = record_of(key, rest);

			expect(!frd_record_add(cfg, &record, tag, &err), "%s", err.what);
		} else {
			configure_setting(&cfg->settings, key, next_word(&rest));
		}
	}
}

struct frd_config resolved(const char *text)
{
	struct frd_config cfg = {};
	struct frd_error err;

	configure(&cfg, text);
	ck_assert_msg(!frd_config_resolve(&cfg, &err), "'%s': %s", text, err.what);
	return cfg;
}
