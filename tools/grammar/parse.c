// SPDX-License-Identifier: GPL-2.0
#include "parse.h"

#include "cause.h"
#include "record.h"
#include "syntax.h"
#include "util/ifname.h"
#include "util/scan.h"

enum frd_option {
	FRD_OPTION_PSID,
	FRD_OPTION_B4,
	FRD_OPTION_OFFSET,
	FRD_OPTION_BR,
	FRD_OPTION_LIFETIME,
	FRD_OPTION_EA_LEN,
	FRD_OPTION_SUFFIX,
	FRD_OPTION_MESH,
	FRD_OPTIONS
};

/* The words that may follow a table's statement, in any order. */
struct frd_options {
	const char *statement, *expected;
	const char *words[FRD_OPTIONS];
};

static const struct frd_options frd_rule_options = {
	"rule", "ea-len, offset, psid, suffix, mesh or br", {
		[FRD_OPTION_EA_LEN] = "ea-len",
		[FRD_OPTION_OFFSET] = "offset",
		[FRD_OPTION_PSID] = "psid",
		[FRD_OPTION_SUFFIX] = "suffix",
		[FRD_OPTION_MESH] = "mesh",
		[FRD_OPTION_BR] = "br",
	}
};

static const struct frd_options frd_binding_options = {
	"binding", "psid, offset, b4, br or lifetime", {
		[FRD_OPTION_PSID] = "psid",
		[FRD_OPTION_B4] = "b4",
		[FRD_OPTION_OFFSET] = "offset",
		[FRD_OPTION_BR] = "br",
		[FRD_OPTION_LIFETIME] = "lifetime",
	}
};

static const struct {
	const char *word;
	enum frd_role role;
} frd_role_aliases[] = {
	{ "lwb4", FRD_ROLE_CE }, { "b4", FRD_ROLE_CE }, { "clat", FRD_ROLE_CE },
	{ "lwaftr", FRD_ROLE_BR }, { "aftr", FRD_ROLE_BR }, { "plat", FRD_ROLE_BR },
};

/* Steps over an option's word. FRD_OPTIONS if none is next, -1 if it repeats. */
static int frd_option_next(struct frd_words *words,
			   const struct frd_options *options, u64 *seen)
{
	for (int i = 0; i < FRD_OPTIONS && frd_words_left(words); i++) {
		if (!options->words[i] || !frd_words_accept(words, options->words[i]))
			continue;
		if (*seen & BIT_ULL(i))
			return frd_words_fail(words, "the %s has %s twice; give it once",
					      options->statement, options->words[i]);
		*seen |= BIT_ULL(i);
		return i;
	}
	return FRD_OPTIONS;
}

static const char *frd_option_guess(const struct frd_words *words,
				    const struct frd_options *options)
{
	struct frd_guess guess = { .word = frd_words_peek(words) };

	for (int i = 0; i < FRD_OPTIONS; i++)
		if (options->words[i])
			frd_guess_try(&guess, options->words[i]);
	return guess.best;
}

static int frd_option_unknown(struct frd_words *words,
			      const struct frd_options *options)
{
	const char *near = frd_option_guess(words, options);

	if (*frd_word_cause(*words->next))
		return frd_words_fail(words, "a %s has no word %s%s", options->statement,
				      frd_quote(*words->next).s, frd_word_cause(*words->next));
	if (near)
		return frd_words_fail(words, "a %s has no word %s; did you mean %s?",
				      options->statement, frd_quote(*words->next).s, near);
	return frd_words_fail(words, "a %s has no word %s; expected %s",
			      options->statement, frd_quote(*words->next).s, options->expected);
}

/* On a command line, the words after the next statement's first are not this one's. */
static bool frd_option_follows(const struct frd_words *words, const struct frd_options *options,
			       enum frd_option option)
{
	for (char *const *at = words->next; at < words->end; at++) {
		if (frd_word_is(*at, options->statement))
			break;
		if (frd_word_is(*at, options->words[option]))
			return true;
	}
	return false;
}

/* A required option is more often mistyped than forgotten. */
static int frd_option_missing(struct frd_words *words,
			      const struct frd_options *options,
			      enum frd_option option, const char *usage)
{
	if (frd_option_guess(words, options) || *frd_word_cause(frd_words_peek(words)) ||
	    frd_option_follows(words, options, option))
		return frd_option_unknown(words, options);
	return frd_words_fail(words, "the %s has no %s; add %s %s", options->statement,
			      options->words[option], options->words[option], usage);
}

static int frd_parse_rule_option(struct frd_words *words, int option,
				 struct frd_rule *rule)
{
	switch (option) {
	case FRD_OPTION_EA_LEN:
		return frd_take_length(words, "ea-len", &rule->ea_len);
	case FRD_OPTION_OFFSET:
		rule->has_offset = true;
		return frd_take_length(words, "offset", &rule->offset);
	case FRD_OPTION_PSID:
		return frd_take_psid(words, &rule->psid, &rule->psid_len);
	case FRD_OPTION_SUFFIX:
		return frd_take_bits(words, "suffix", &rule->suffix, &rule->suffix_len);
	case FRD_OPTION_MESH:
		rule->has_mesh = true;
		return frd_take_switch(words, "mesh", &rule->mesh);
	case FRD_OPTION_BR:
		return frd_parse_nonzero_ipv6(words, "the rule's br", &rule->br);
	}
	return -1;
}

/* On a command line, a br after a whole rule may start the next statement. */
static bool frd_rule_ends_at_br(const struct frd_words *words, u64 seen)
{
	struct in6_addr addr;

	if (words->br_after_rule == FRD_BR_OF_RULE || !(seen & BIT_ULL(FRD_OPTION_EA_LEN)) ||
	    !frd_word_is(frd_words_peek(words), "br"))
		return false;
	if (seen & BIT_ULL(FRD_OPTION_BR) || words->end - words->next < 2 ||
	    !frd_scan_ipv6(words->next[1], &addr))
		return true;
	for (int i = 0; words->end - words->next > 2 && i < FRD_OPTIONS; i++)
		if (i != FRD_OPTION_BR && frd_rule_options.words[i] &&
		    frd_word_is(words->next[2], frd_rule_options.words[i]))
			return false;
	return words->br_after_rule == FRD_BR_SETTING;
}

int frd_parse_rule(struct frd_words *words, struct frd_rule *rule)
{
	u64 seen = 0;
	int option;

	memset(rule, 0, sizeof(*rule));
	if (frd_take_prefix6(words, "the rule's IPv6 prefix", &rule->ipv6, &rule->ipv6_len) ||
	    frd_take_prefix4(words, "the rule's IPv4 prefix", &rule->ipv4, &rule->ipv4_len))
		return -1;
	while (!frd_rule_ends_at_br(words, seen) &&
	       (option = frd_option_next(words, &frd_rule_options, &seen)) != FRD_OPTIONS)
		if (frd_parse_rule_option(words, option, rule))
			return -1;
	if (!(seen & BIT_ULL(FRD_OPTION_EA_LEN)))
		return frd_option_missing(words, &frd_rule_options, FRD_OPTION_EA_LEN, "N");
	return 0;
}

int frd_parse_nonzero_ipv6(struct frd_words *words, const char *of, struct in6_addr *addr)
{
	if (frd_take_ipv6(words, of, addr))
		return -1;
	if (!frd_addr6_any(addr))
		return 0;
	words->next--;
	return frd_words_refuse(words, of, "a global unicast address");
}

static int frd_parse_binding_option(struct frd_words *words, int option,
				    struct frd_binding *binding)
{
	switch (option) {
	case FRD_OPTION_PSID:
		return frd_take_psid(words, &binding->ports.psid, &binding->ports.len);
	case FRD_OPTION_OFFSET:
		return frd_take_length(words, "offset", &binding->ports.offset);
	case FRD_OPTION_B4:
		return frd_parse_nonzero_ipv6(words, "b4", &binding->b4);
	case FRD_OPTION_BR:
		return frd_parse_nonzero_ipv6(words, "br", &binding->br);
	case FRD_OPTION_LIFETIME:
		return frd_take_number(words, "lifetime", 1, FRD_LIFETIME_MAX, &binding->lifetime);
	}
	return -1;
}

int frd_parse_binding(struct frd_words *words, struct frd_binding *binding,
		      bool partial)
{
	u64 seen = 0;
	int option;

	memset(binding, 0, sizeof(*binding));
	if (frd_take_ipv4(words, "the binding's address", &binding->ipv4))
		return -1;
	while ((option = frd_option_next(words, &frd_binding_options, &seen)) != FRD_OPTIONS)
		if (frd_parse_binding_option(words, option, binding))
			return -1;
	if (!partial && !(seen & BIT_ULL(FRD_OPTION_B4)))
		return frd_option_missing(words, &frd_binding_options, FRD_OPTION_B4, "IPV6");
	return 0;
}

static int frd_parse_choice(struct frd_words *words, enum frd_setting id, u32 *value)
{
	for (*value = 0; *value <= frd_setting_info[id].max; ++*value)
		if (frd_words_accept(words, frd_value_word(id, *value)))
			return 0;
	for (u32 i = 0; id == FRD_A_SET_ROLE && i < ARRAY_SIZE(frd_role_aliases); i++) {
		*value = frd_role_aliases[i].role;
		if (frd_words_accept(words, frd_role_aliases[i].word))
			return 0;
	}
	return frd_words_refuse(words, frd_setting_info[id].name,
				frd_choices_text(id, " or ").s);
}

static int frd_parse_number(struct frd_words *words, enum frd_setting id, u32 *value)
{
	const struct frd_setting_info *info = &frd_setting_info[id];
	const char *top = frd_syntax[id].top, *word = top ?: frd_syntax[id].zero, *end;
	u32 min = info->min + (frd_syntax[id].zero && frd_syntax[id].form != FRD_FORM_MARK);
	u32 max = info->max - !!top;
	unsigned int shift = 0;
	char expected[64];
	u64 number;

	*value = top ? info->max : 0;
	if (word && frd_words_accept(words, word))
		return 0;

	snprintf(expected, sizeof(expected), "%s%s%u to %u", word ?: "", word ? " or " : "",
		 min, max);
	end = frd_scan_number(frd_words_peek(words), &number);
	if (end && frd_syntax[id].form == FRD_FORM_BYTES)
		shift = frd_word_is(end, "k") ? 10 : frd_word_is(end, "m") ? 20 : 0;
	if (!end || (*end && !shift))
		return frd_words_refuse(words, info->name, expected);
	if (number > max >> shift || number << shift < min)
		return frd_words_fail(words, "%s; expected %s", info->out_of_range, expected);
	*value = number << shift;
	words->next++;
	return 0;
}

static int frd_parse_name(struct frd_words *words, const char *of, char *name)
{
	const char *word = frd_words_peek(words);

	/* A file would read # as a comment, and what is set must survive save. */
	if (!frd_ifname_valid(word) || strchr(word, '#') || frd_word_is_quoted(word))
		return frd_words_refuse(words, of, FRD_IFNAME_EXPECTED);
	snprintf(name, FRD_IFNAME_SIZE, "%s", word);
	words->next++;
	return 0;
}

/* A setting that has a length after its slash. */
static int frd_parse_pair(struct frd_words *words, enum frd_setting id,
			  struct frd_settings *s)
{
	u16 psid = 0;
	u8 len = 0;
	int ret;

	if (frd_syntax[id].form == FRD_FORM_PSID) {
		ret = frd_take_psid(words, &psid, &len);
		*(u32 *)frd_setting_give(s, id) = psid;
	} else if (frd_words_accept(words, "auto")) {
		ret = 0;
	} else {
		ret = frd_take_prefix6(words, frd_setting_info[id].name,
				       frd_setting_give(s, id), &len);
		if (!ret && !len && id == FRD_A_SET_PREFIX)
			ret = frd_words_fail(words, "prefix cannot be /0; expected auto");
	}
	*(u32 *)frd_setting_give(s, frd_syntax[id].length) = len;
	return ret;
}

static int frd_parse_item(struct frd_words *words, enum frd_setting id,
			  struct frd_settings *s)
{
	struct frd_ipv6_prefix prefix = {};
	char name[FRD_IFNAME_SIZE];
	struct frd_port_range range;
	struct frd_route route = {};
	struct frd_error err;
	int ret;

	if (frd_setting_is_ifnames(id)) {
		if (frd_parse_name(words, frd_setting_info[id].name, name))
			return -1;
		ret = frd_settings_add_ifname(s, id, name, &err);
	} else if (id == FRD_A_SET_RESERVE) {
		if (frd_take_ports(words, "reserve", &range))
			return -1;
		ret = frd_settings_add_reserve(s, range, &err);
	} else if (id == FRD_A_SET_SUBSCRIBERS) {
		if (frd_take_prefix6(words, "subscribers", &prefix.addr, &prefix.len))
			return -1;
		ret = frd_settings_add_subscribers(s, &prefix, &err);
	} else {
		if (frd_take_prefix4(words, "route", &route.ipv4, &route.len))
			return -1;
		route.has_metric = frd_words_accept(words, "metric");
		if (route.has_metric &&
		    frd_take_number(words, "metric", 0, 0xffffffff, &route.metric))
			return -1;
		ret = frd_settings_add_route(s, route, &err);
	}
	return ret ? frd_words_fail_with(words, &err) : 0;
}

static int frd_parse_value(struct frd_words *words, enum frd_setting id,
			   struct frd_settings *s)
{
	const char *name = frd_setting_info[id].name;
	void *field = frd_setting_give(s, id);

	switch (frd_syntax[id].form) {
	case FRD_FORM_CHOICE:
	case FRD_FORM_SWITCH:
		return frd_parse_choice(words, id, field);
	case FRD_FORM_IPV4:
		return frd_take_ipv4(words, name, field);
	case FRD_FORM_IPV6:
		return frd_take_ipv6(words, name, field);
	case FRD_FORM_NAME:
		return frd_parse_name(words, name, field);
	case FRD_FORM_PREFIX:
	case FRD_FORM_PSID:
		return frd_parse_pair(words, id, s);
	case FRD_FORM_RESERVE:
	case FRD_FORM_ROUTE:
	case FRD_FORM_IFNAMES:
	case FRD_FORM_SUBSCRIBERS:
		return frd_parse_item(words, id, s);
	default:
		return frd_parse_number(words, id, field);
	}
}

/* A word without a colon that has a dot is meant as a name, unless it is an IPv4 address. */
static bool frd_looks_like_name(const char *word)
{
	return strchr(word, '.') && !strchr(word, ':') && word[strspn(word, "0123456789./")];
}

static int frd_parse_br_name(struct frd_words *words, struct frd_settings *s)
{
	const char *word = frd_words_peek(words);

	if (!frd_br_name_valid(word))
		return frd_words_refuse(words, "br",
					"an IPv6 address, or a host name like aftr.example.net");
	if (strlen(word) >= FRD_BR_NAME_SIZE)
		return frd_words_fail(words, "br's name has %zu bytes; expected at most %u",
				      strlen(word), FRD_BR_NAME_MAX);
	snprintf(frd_setting_give(s, FRD_A_SET_BR_NAME), FRD_BR_NAME_SIZE, "%s", word);
	words->next++;
	return 0;
}

static int frd_parse_setting(struct frd_words *words, struct frd_statement *statement)
{
	struct frd_settings *s = &statement->settings;
	enum frd_setting id = statement->id;
	struct frd_error err;

	memset(s, 0, sizeof(*s));
	if (frd_words_accept(words, "default") ||
	    (frd_setting_info[id].kind == FRD_KIND_LIST && id != FRD_A_SET_ROUTE &&
	     frd_words_accept(words, "none"))) {
		statement->kind = FRD_STATEMENT_DEFAULT;
		return 0;
	}
	if (id == FRD_A_SET_ROUTE && frd_words_accept(words, "none")) {
		statement->kind = FRD_STATEMENT_EMPTY;
		frd_setting_give(s, id);
		return 0;
	}

	statement->kind = FRD_STATEMENT_VALUE;
	if (id == FRD_A_SET_PREF64 && frd_words_accept(words, "auto")) {
		*(u32 *)frd_setting_give(s, FRD_A_SET_PREF64_AUTO) = 1;
		return 0;
	}
	if (id == FRD_A_SET_BR && frd_looks_like_name(frd_words_peek(words)))
		return frd_parse_br_name(words, s);
	if (frd_parse_value(words, id, s))
		return -1;
	/* What may be RFC 7600's BR mapping rule is checked once the mode is known. */
	if (id == FRD_A_SET_PREF64 && s->pref64_len <= 128 &&
	    (s->pref64_len == FRD_4RD_IPV4_AT || frd_4rd_has_tag(&s->pref64)))
		return 0;
	/* pref64's own check gives a better message about its length. */
	if ((frd_syntax[id].length && id != FRD_A_SET_PREF64 &&
	     frd_setting_check(s, frd_syntax[id].length, &err)) ||
	    frd_setting_check(s, id, &err))
		return frd_words_fail_with(words, &err);
	return 0;
}

static int frd_parse_unknown(struct frd_words *words)
{
	struct frd_guess guess = { .word = *words->next };

	frd_guess_try(&guess, "rule");
	frd_guess_try(&guess, "binding");
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		frd_guess_try(&guess, frd_record_info[kind].name);
	for (int id = 1; id <= FRD_A_SET_MAX; id++)
		if (frd_syntax[id].form)
			frd_guess_try(&guess, frd_setting_info[id].name);
	if (*frd_word_cause(guess.word))
		return frd_words_fail(words, "unknown word %s%s", frd_quote(guess.word).s,
				      frd_word_cause(guess.word));
	if (guess.best)
		return frd_words_fail(words, "unknown word %s; did you mean %s?",
				      frd_quote(guess.word).s, guess.best);
	return frd_words_fail(words, "unknown word %s; \"4rdctl help set\" lists the known ones",
			      frd_quote(guess.word).s);
}

static bool frd_parse_none(struct frd_words *words, int table, struct frd_statement *statement)
{
	if (!frd_words_accept(words, "none"))
		return false;
	statement->kind = FRD_STATEMENT_CLEAR;
	statement->table = table;
	return true;
}

int frd_parse_statement(struct frd_words *words, struct frd_statement *statement)
{
	statement->id = 0;
	if (frd_words_accept(words, "binding")) {
		statement->kind = FRD_STATEMENT_BINDING;
		return frd_parse_binding(words, &statement->binding, false);
	}
	if (frd_words_accept(words, "rule")) {
		statement->kind = FRD_STATEMENT_RULE;
		return frd_parse_none(words, FRD_A_RULES, statement) ? 0 :
		       frd_parse_rule(words, &statement->rule);
	}
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++) {
		if (!frd_words_accept(words, frd_record_info[kind].name))
			continue;
		statement->kind = FRD_STATEMENT_RECORD;
		return frd_parse_none(words, frd_record_info[kind].add, statement) ? 0 :
		       frd_parse_record(words, kind, false, &statement->record);
	}
	for (int id = 1; id <= FRD_A_SET_MAX; id++) {
		if (frd_syntax[id].form && frd_words_accept(words, frd_setting_info[id].name)) {
			statement->id = id;
			return frd_parse_setting(words, statement);
		}
	}
	return frd_parse_unknown(words);
}

int frd_parse_end(struct frd_words *words, enum frd_statement_kind kind)
{
	if (!frd_words_left(words))
		return 0;
	if (kind == FRD_STATEMENT_RULE)
		return frd_option_unknown(words, &frd_rule_options);
	if (kind == FRD_STATEMENT_BINDING)
		return frd_option_unknown(words, &frd_binding_options);
	return frd_words_fail(words, "%s follows a whole statement; expected one on each line",
			      frd_quote(*words->next).s);
}
