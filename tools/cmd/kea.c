// SPDX-License-Identifier: GPL-2.0
/* The options of the kea commands, and kea check. */
#include "kea.h"

#include "up.h"
#include "util/json.h"

#define FRD_KEA_MAP FRD_CONFIG_DIR "kea-hook.map"

/* Whether the word at @arg is the option @name. If so, steps to its value, which may be NULL. */
static bool frd_kea_take_value(char *const **arg, const char *name, const char **value)
{
	const char *end = strchrnul(**arg, '=');

	if (end != **arg + strlen(name) || strncmp(**arg, name, strlen(name)))
		return false;
	*value = *end ? end + 1 : *++*arg;
	return true;
}

int frd_kea_take_args(const struct frd_call *call, u32 allowed, struct frd_kea_args *args)
{
	const char **map = &call->draft->path;

	*args = (struct frd_kea_args){};
	*map = FRD_KEA_MAP;
	for (char *const *arg = call->args; *arg; arg++) {
		const char *word = *arg;

		if (allowed & FRD_KEA_OPT_PRINT && !strcmp(word, "--print")) {
			args->print = true;
		} else if (allowed & FRD_KEA_OPT_SKIP_DAMAGED && !strcmp(word, "--skip-damaged")) {
			args->skip_damaged = true;
		} else if ((allowed & FRD_KEA_OPT_MAP && frd_kea_take_value(&arg, "--map", map)) ||
			   (allowed & FRD_KEA_OPT_STATE &&
			    frd_kea_take_value(&arg, "--state", &args->state))) {
			if (!*arg)
				return frd_complain("%s has no value; expected a path", word);
		} else if (!args->word && (word[0] != '-' || !word[1])) {
			args->word = word;
		} else {
			return frd_complain("unexpected %s; try --help", frd_quote(word).s);
		}
	}
	return 0;
}

static void frd_kea_check_json(const struct frd_kea_map *map, const struct frd_draft *draft)
{
	frd_json_object(NULL);
	frd_json_string("file", draft->path);
	frd_json_bool("valid", !draft->problem_count);
	if (!draft->problem_count) {
		frd_json_string("dev", map->dev);
		frd_json_number("leases", map->entries.count);
		frd_json_number("rules", map->rules.count);
	}
	frd_json_array("errors");
	for (u32 i = 0; i < draft->problem_count; i++) {
		frd_json_object(NULL);
		if (draft->problems[i].tag)
			frd_json_number("line", draft->problems[i].tag);
		frd_json_string("message", draft->problems[i].message);
		frd_json_object_end();
	}
	frd_json_array_end();
	frd_json_object_end();
}

int frd_cmd_kea_check(const struct frd_call *call)
{
	struct frd_draft *draft = call->draft;
	struct frd_kea_map map = {};
	struct frd_kea_args args;

	if (frd_kea_take_args(call, FRD_KEA_OPT_MAP, &args))
		return FRD_WRONG_USAGE;
	draft->path = args.word ?: draft->path;
	frd_kea_map_read(&map, draft);
	if (!draft->problem_count)
		frd_kea_map_check(&map, draft);
	if (call->json)
		frd_kea_check_json(&map, draft);
	else if (!frd_draft_report(draft))
		printf("%s: valid; dev %s, %s, %s\n", draft->path, map.dev,
		       frd_count_text(map.entries.count, "lease").s,
		       frd_count_text(map.rules.count, "rule").s);
	frd_kea_map_release(&map);
	return draft->problem_count ? -1 : 0;
}
