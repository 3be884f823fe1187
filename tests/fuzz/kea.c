// SPDX-License-Identifier: GPL-2.0
/* The map of Kea's hook, and Kea's lease file. */
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fuzz.h"
#include "kea/map.h"
#include "kea/memfile.h"

static int input_file(const u8 *data, size_t size, char *path)
{
	int fd = memfd_create("input", 0);

	require(write(fd, data, size) == (ssize_t)size && !fchmod(fd, 0600), "no input: %m");
	sprintf(path, "/proc/self/fd/%d", fd);
	return fd;
}

/* Returns the line that covers the lease. */
static u32 require_covered(const struct frd_kea_map *map, const struct in6_addr *addr, u8 len)
{
	struct frd_kea_lease lease = { *addr, len, .is_prefix = true, .held = true, .seconds = 1 };
	struct frd_binding binding;
	struct frd_error err;
	int found = frd_kea_map_find(map, &lease, &binding, &err);

	require(found, "the map does not cover %s", frd_kea_lease_text(&lease).s);
	if (found < 0)
		require_printable(frd_error_text(&err).s);
	return binding.tag;
}

void fuzz_kea_map(const u8 *data, size_t size)
{
	char path[32];
	int fd = input_file(data, size, path);
	struct frd_draft draft = { .path = path };
	struct frd_kea_map map = {};

	frd_kea_map_read(&map, &draft);
	if (!draft.problem_count) {
		const struct frd_kea_entry *entry = map.entries.items;
		const struct frd_rule *rule = map.rules.rules;

		for (size_t i = 0; i < map.entries.count; i++, entry++)
			require(require_covered(&map, &entry->addr, entry->len) ==
				entry->binding.tag, "line %u is hidden", entry->binding.tag);
		for (u32 i = 0; i < map.rules.count; i++, rule++)
			require_covered(&map, &rule->ipv6, rule->ipv6_len + rule->ea_len);
		frd_kea_map_check(&map, &draft);
	}
	for (u32 i = 0; i < draft.problem_count; i++)
		require_printable(draft.problems[i].message);
	frd_kea_map_release(&map);
	frd_draft_release(&draft);
	close(fd);
}

void fuzz_kea_leases(const u8 *data, size_t size)
{
	char path[32];
	int fd = input_file(data, size, path);
	struct frd_kea_memfile strict = { .path = path, .now = 1000 }, lenient = strict;
	bool valid = !frd_kea_memfile_read(&strict);
	const struct frd_kea_row *row = strict.rows.items;

	lenient.skip_damaged = true;
	require(!frd_kea_memfile_read(&lenient) || !valid, "skipping refuses a valid file");
	require(!valid || strict.rows.count == lenient.rows.count, "skipping loses a valid row");
	for (size_t i = 0; valid && i < strict.rows.count; i++, row++) {
		require(!i || memcmp(&row[-1].lease.addr, &row->lease.addr, 16) < 0,
			"line %u is repeated or out of order", row->line);
		require(!row->lease.held || row->lease.seconds, "line %u never ends", row->line);
		require(frd_kea_memfile_find(&strict, &row->lease.addr), "line %u is lost",
			row->line);
	}
	frd_vec_free(&strict.rows);
	frd_vec_free(&lenient.rows);
	close(fd);
}
