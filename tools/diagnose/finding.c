// SPDX-License-Identifier: GPL-2.0
#include "finding.h"

#include "util/json.h"
#include "util/text.h"

struct frd_findings *frd_begin(struct frd_findings *list, const char *cause)
{
	list->items[list->count++] = (struct frd_finding){ .cause = cause };
	return list;
}

void frd_say(struct frd_findings *list, const char *format, ...)
{
	struct frd_finding *finding = &list->items[list->count - 1];
	size_t len = strlen(finding->message);
	va_list args;

	va_start(args, format);
	vsnprintf(finding->message + len, sizeof(finding->message) - len, format, args);
	va_end(args);
}

void frd_findings_json(const char *key, const struct frd_findings *list)
{
	frd_json_array(key);
	for (u32 i = 0; i < list->count; i++) {
		frd_json_object(NULL);
		frd_json_string("cause", list->items[i].cause);
		frd_json_string("message", list->items[i].message);
		frd_json_object_end();
	}
	frd_json_array_end();
}

void frd_findings_warn(const struct frd_findings *list, const char *path)
{
	for (u32 i = 0; i < list->count; i++) {
		char line[2 * sizeof(list->items[i].message)], *to = line;

		for (const char *at = list->items[i].message; *at; at++) {
			if (*at == '\n')
				*to++ = ';';
			*to++ = *at == '\n' ? ' ' : *at;
		}
		*to = '\0';
		if (path)
			fprintf(stderr, "%s: warning: %s\n", path, line);
		else
			frd_warn("%s", line);
	}
}
