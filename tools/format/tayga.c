// SPDX-License-Identifier: GPL-2.0
/* tayga.conf, of 0.9.2 and later: a SIIT, or with dynamic-pool a PLAT. */
#include "core/pref64.h"
#include "foreign.h"
#include "grammar/record.h"

enum {
	PREFIX, MAP, DYNAMIC_POOL, MAP_FILE, IPV4_ADDR, IPV6_ADDR, OFFLINK_MTU, STRICT_FRAG_HDR,
	UDP_CKSUM_MODE, WKPF_STRICT, TUN_ROUTE, TUN_DEVICE, TUN_UP, TUN_IP, DATA_DIR, WORKERS, LOG,
	DIRECTIVES
};

/* @lines has where each directive first came. */
struct frd_tayga {
	struct frd_draft *draft;
	u32 lines[DIRECTIVES];
	bool lax;
};

/* Without @read, a directive gives @statement with its value, or else is only warned of. */
struct frd_directive {
	const char *name, *statement, *advice;
	void (*read)(struct frd_tayga *tayga, const struct frd_field *field,
		     struct frd_words *words);
	bool repeats;
};

static bool frd_tayga_bool(struct frd_draft *draft, const struct frd_field *field)
{
	static const char *const words[] = { "off", "on", "false", "true", "no", "yes", "0", "1" };

	for (u32 i = 0; i < ARRAY_SIZE(words); i++)
		if (frd_word_is(field->text, words[i]))
			return i % 2;
	frd_field_refuse(draft, field, "on or off");
	return false;
}

static void frd_tayga_map(struct frd_tayga *tayga, const struct frd_field *field,
			  struct frd_words *words)
{
	struct frd_statement statement = { .kind = FRD_STATEMENT_RECORD };
	const struct frd_eam *eam = &statement.record.eam;

	if (frd_parse_record(words, FRD_RECORD_EAM, false, &statement.record))
		frd_draft_note(tayga->draft, field->line, 0, "map: %s", words->message);
	else if (eam->ipv6_len != 96 + eam->ipv4_len)
		frd_draft_note(tayga->draft, field->line, 0,
			       "map pairs a /%u with a /%u; expected prefixes of the same size",
			       eam->ipv4_len, eam->ipv6_len);
	else
		frd_draft_add(tayga->draft, &statement, field->line);
}

static void frd_tayga_pool(struct frd_tayga *tayga, const struct frd_field *field,
			   struct frd_words *words)
{
	if (strchr(field->text, '/'))
		frd_give_words(tayga->draft, field, "pool", field->text);
	else
		frd_field_refuse(tayga->draft, field, "an IPv4 prefix like 192.0.2.0/24");
	frd_file_warn(tayga->draft, field->line,
		      "dynamic-pool becomes a PLAT's pool: a host gets ports in place of a whole address, and only TCP, UDP and ping pass");
}

static void frd_tayga_map_file(struct frd_tayga *tayga, const struct frd_field *field,
			       struct frd_words *words)
{
	frd_draft_note(tayga->draft, field->line, 0,
		       "map-file %s is not read; put that file's lines in place of this one",
		       frd_quote(field->text).s);
}

static void frd_tayga_frag_header(struct frd_tayga *tayga, const struct frd_field *field,
				  struct frd_words *words)
{
	frd_give_number(tayga->draft, FRD_A_SET_FRAG_HEADER, frd_tayga_bool(tayga->draft, field),
			field->line);
}

/* Tayga looks only at how the word starts. */
static void frd_tayga_checksum(struct frd_tayga *tayga, const struct frd_field *field,
			       struct frd_words *words)
{
	bool drop = !strncasecmp(field->text, "dr", 2);

	if (!strncasecmp(field->text, "forw", 4) || !strncasecmp(field->text, "fwd", 3))
		frd_field_warn_omitted(tayga->draft, field, "the checksum is computed instead");
	else if (!drop && strncasecmp(field->text, "calc", 4))
		frd_field_refuse(tayga->draft, field, "drop, calc or fwd");
	frd_give_words(tayga->draft, field, "zero-checksum", drop ? "drop" : "fill");
}

static void frd_tayga_strict(struct frd_tayga *tayga, const struct frd_field *field,
			     struct frd_words *words)
{
	tayga->lax = !frd_tayga_bool(tayga->draft, field);
}

static void frd_tayga_route(struct frd_tayga *tayga, const struct frd_field *field,
			    struct frd_words *words)
{
	struct frd_route to;

	if (strchr(field->text, ':'))
		frd_field_warn_omitted(tayga->draft, field, "IPv6 needs no route into the device");
	else if (frd_take_net4(words, field->name, &to.ipv4, &to.len))
		frd_draft_note(tayga->draft, field->line, 0, "%s", words->message);
	else
		frd_give_words(tayga->draft, field, "route", frd_prefix4_text(to.ipv4, to.len).s);
}

static void frd_tayga_log(struct frd_tayga *tayga, const struct frd_field *field,
			  struct frd_words *words)
{
	while (frd_words_accept(words, "drop") || frd_words_accept(words, "reject") ||
	       frd_words_accept(words, "icmp") || frd_words_accept(words, "self") ||
	       frd_words_accept(words, "dyn"))
		;
	if (frd_words_left(words))
		frd_draft_note(tayga->draft, field->line, 0,
			       "log cannot be %s; expected drop, reject, icmp, self or dyn",
			       frd_quote(*words->next).s);
	frd_field_warn_omitted(tayga->draft, field, "see 4rdctl stats and 4rdctl monitor");
}

static const struct frd_directive frd_directives[DIRECTIVES] = {
	[PREFIX] = { "prefix", "pref64" },
	[MAP] = { "map", .read = frd_tayga_map, .repeats = true },
	[DYNAMIC_POOL] = { "dynamic-pool", .read = frd_tayga_pool },
	[MAP_FILE] = { "map-file", .read = frd_tayga_map_file },
	[IPV4_ADDR] = { "ipv4-addr", "icmp-source4", "it answers no ping" },
	[IPV6_ADDR] = { "ipv6-addr", "icmp-source6", "it answers no ping" },
	[OFFLINK_MTU] = { "offlink-mtu", "lowest-ipv6-mtu" },
	[STRICT_FRAG_HDR] = { "strict-frag-hdr", .read = frd_tayga_frag_header },
	[UDP_CKSUM_MODE] = { "udp-cksum-mode", .read = frd_tayga_checksum },
	[WKPF_STRICT] = { "wkpf-strict", .read = frd_tayga_strict },
	[TUN_ROUTE] = { "tun-route", .read = frd_tayga_route, .repeats = true },
	[TUN_DEVICE] = { "tun-device", .advice = "up names the device after its file" },
	[TUN_UP] = { "tun-up", .advice = "4rdctl up sets the device up" },
	[TUN_IP] = { "tun-ip", .advice = "add the address with ip", .repeats = true },
	[DATA_DIR] = { "data-dir", .advice = "mappings do not outlast the device" },
	[WORKERS] = { "workers", .advice = "every CPU translates" },
	[LOG] = { "log", .read = frd_tayga_log },
};

static int frd_tayga_find(struct frd_draft *draft, struct frd_words *words, u32 line)
{
	struct frd_guess guess = { .word = *words->next };

	for (int id = 0; id < DIRECTIVES; id++) {
		if (frd_words_accept(words, frd_directives[id].name))
			return id;
		frd_guess_try(&guess, frd_directives[id].name);
	}
	frd_draft_note(draft, line, 0, "Tayga has no directive %s%s%s%s", frd_quote(guess.word).s,
		       guess.best ? "; did you mean " : "", guess.best ?: "",
		       guess.best ? "?" : "");
	return -1;
}

static void frd_tayga_line(struct frd_tayga *tayga, int id, struct frd_words *words, u32 line)
{
	const struct frd_directive *directive = &frd_directives[id];
	struct frd_field field = { directive->name, (char *)frd_words_peek(words), line };
	u32 count = words->end - words->next, wanted = id == MAP ? 2 : 1;
	struct frd_draft *draft = tayga->draft;

	if (tayga->lines[id] && !directive->repeats) {
		frd_draft_note(draft, line, tayga->lines[id],
			       "%s was already given (line %u); remove one of the two", field.name,
			       tayga->lines[id]);
		return;
	}
	tayga->lines[id] = tayga->lines[id] ?: line;
	if (id != LOG && count != wanted) {
		frd_draft_note(draft, line, 0, "%s has %s; expected %u", field.name,
			       frd_count_text(count, "value").s, wanted);
	} else if (directive->read) {
		directive->read(tayga, &field, words);
	} else if (!directive->statement) {
		frd_field_warn_omitted(draft, &field, directive->advice);
	} else {
		frd_give_words(draft, &field, directive->statement, field.text);
		if (directive->advice)
			frd_file_warn(draft, line, "%s becomes %s; %s", field.name,
				      directive->statement, directive->advice);
	}
}

void frd_tayga_read(struct frd_draft *draft, struct frd_reader *reader)
{
	const struct frd_settings *s = &draft->change.cfg.settings;
	struct frd_tayga tayga = { .draft = draft };
	const u32 *lines = tayga.lines;
	struct frd_words words;
	int ret, id;
	u32 line;

	while ((ret = frd_reader_next(reader, &words, &line)) > 0 && !frd_draft_full(draft)) {
		id = frd_tayga_find(draft, &words, line);
		if (id >= 0)
			frd_tayga_line(&tayga, id, &words, line);
	}
	if (ret < 0)
		frd_file_stop(draft, line, "%s", words.message);
	if (lines[MAP] && lines[DYNAMIC_POOL])
		frd_file_stop(draft, lines[MAP],
			      "one device cannot have both map and dynamic-pool (line %u); remove one, or forward the host's ports with static",
			      lines[DYNAMIC_POOL]);
	draft->has_content = lines[PREFIX] || lines[MAP];
	if (!draft->has_content)
		return;

	frd_give_mode_role(draft, lines[DYNAMIC_POOL] ? FRD_MODE_464XLAT : FRD_MODE_SIIT,
			   FRD_ROLE_BR, 0);
	if (tayga.lax && frd_pref64_is_well_known(&s->pref64, s->pref64_len))
		frd_file_warn(draft, lines[WKPF_STRICT],
			      "wkpf-strict does not carry over; 64:ff9b::/96 never carries private addresses");
	frd_give_translator_defaults(draft, "Tayga");
}
