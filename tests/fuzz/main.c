// SPDX-License-Identifier: GPL-2.0
/* One libFuzzer program for every parser. FUZZ_TARGET in the environment chooses. */
#include <unistd.h>

#include "fuzz.h"

static const struct target {
	const char *name;
	void (*run)(const u8 *data, size_t size);
} targets[] = {
	{ "conf", fuzz_conf },
	{ "csv", fuzz_csv },
	{ "json", fuzz_json },
	{ "snabb", fuzz_snabb },
	{ "jool", fuzz_jool },
	{ "tayga", fuzz_tayga },
	{ "uci", fuzz_uci },
	{ "detect", fuzz_detect },
	{ "words", fuzz_words },
	{ "address", fuzz_address },
	{ "dhcp", fuzz_dhcp },
	{ "dhcp4o6", fuzz_dhcp4o6 },
	{ "odhcp6c", fuzz_odhcp6c },
	{ "reply", fuzz_reply },
	{ "dns", fuzz_dns },
	{ "ra", fuzz_ra },
	{ "kea-map", fuzz_kea_map },
	{ "kea-leases", fuzz_kea_leases },
	{ "sessions", fuzz_sessions },
}, *chosen;

void broken(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	dprintf(STDERR_FILENO, "BROKEN: ");
	vdprintf(STDERR_FILENO, format, args);
	dprintf(STDERR_FILENO, "\n");
	va_end(args);
	abort();
}

char *string_of(const u8 *data, size_t size)
{
	return memcpy(calloc(1, size + 1), data, size);
}

void require_printable(const char *message)
{
	unsigned int len;
	u32 code;

	require(*message, "a refusal has no message");
	for (const char *at = message; *at; at += len) {
		len = frd_utf8_decode(at, &code);
		require(len && code >= ' ' && (code < 0x7f || code > 0x9f),
			"byte %td of this message is not printable: %s", at - message, message);
	}
}

int choose_target(int *argc, char ***argv)
{
	const char *name = getenv("FUZZ_TARGET") ?: "";

	for (size_t i = 0; i < ARRAY_SIZE(targets); i++)
		if (!strcmp(name, targets[i].name))
			chosen = &targets[i];
	if (!chosen) {
		fprintf(stderr, "FUZZ_TARGET cannot be '%s'; %s has the list\n", name, __FILE__);
		exit(2);
	}
	/* The parsers' warnings. libFuzzer and the sanitizers keep the real one. */
	stderr = fopen("/dev/null", "w");
	return 0;
}

int run_target(const u8 *data, size_t size)
{
	/* The binding table draws its hash seed from random(). */
	srandom(1);
	chosen->run(data, size);
	return 0;
}
