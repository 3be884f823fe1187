// SPDX-License-Identifier: GPL-2.0
#include "json.h"

#include "text.h"

static unsigned int frd_json_depth;
static bool frd_json_needs_comma, frd_json_needs_newline;

/* JSON cannot carry bytes that are not UTF-8, so each becomes U+FFFD. */
static void frd_json_quote(const char *s)
{
	putchar_unlocked('"');
	while (*s) {
		u32 code;
		unsigned int len = frd_utf8_decode(s, &code);

		if (!len || code < ' ' || (code >= 0x7f && code < 0xa0)) {
			printf("\\u%04x", len ? code : 0xfffd);
			s += len ?: 1;
			continue;
		}
		if (code == '"' || code == '\\')
			putchar_unlocked('\\');
		while (len--)
			putchar_unlocked(*s++);
	}
	putchar_unlocked('"');
}

static void frd_json_begin(const char *key)
{
	if (frd_json_needs_comma)
		putchar_unlocked(',');
	if (frd_json_needs_newline)
		printf("\n%*s", (int)frd_json_depth, "");
	frd_json_needs_newline = false;
	if (key) {
		frd_json_quote(key);
		putchar_unlocked(':');
	}
	frd_json_needs_comma = true;
}

static void frd_json_open(const char *key, char bracket)
{
	frd_json_begin(key);
	putchar_unlocked(bracket);
	frd_json_needs_comma = false;
	frd_json_depth++;
}

static void frd_json_close(char bracket)
{
	putchar_unlocked(bracket);
	frd_json_needs_comma = --frd_json_depth;
	if (!frd_json_depth)
		putchar_unlocked('\n');
}

void frd_json_object(const char *key)
{
	frd_json_open(key, '{');
}

void frd_json_object_end(void)
{
	frd_json_close('}');
}

void frd_json_array(const char *key)
{
	frd_json_open(key, '[');
}

void frd_json_array_end(void)
{
	frd_json_close(']');
}

void frd_json_newline(void)
{
	frd_json_needs_newline = true;
}

void frd_json_string(const char *key, const char *value)
{
	frd_json_begin(key);
	frd_json_quote(value);
}

void frd_json_number(const char *key, u64 value)
{
	frd_json_begin(key);
	printf("%llu", (unsigned long long)value);
}

void frd_json_real(const char *key, double value)
{
	frd_json_begin(key);
	printf("%.*f", value ? 3 : 0, value);
}

void frd_json_bool(const char *key, bool value)
{
	frd_json_begin(key);
	fputs(value ? "true" : "false", stdout);
}
