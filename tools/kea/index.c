// SPDX-License-Identifier: GPL-2.0
#include "index.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define FRD_KEA_INDEX		"index"
#define FRD_KEA_INDEX_NEW	"index.new"
#define FRD_KEA_READ_TRIES	3

/* What changes when a file is written or replaced. Unlike the mtime, the ctime cannot be set. */
struct frd_kea_version {
	u64 dev, ino, size, seconds, nanoseconds;
};

/*
 * The rules follow, and then the entries. They have the layout of the @program that wrote them.
 * A refusal is kept too, or each event would read a damaged map to its end.
 */
struct frd_kea_index {
	struct frd_kea_version map, program;
	u64 rules, entries, problem_count;
	char dev[FRD_IFNAME_SIZE];
	struct frd_problem problems[FRD_PROBLEMS_MAX];
};

/* All zero if there is no such file. */
static struct frd_kea_version frd_kea_version_of(const char *path)
{
	struct stat st;

	if (stat(path, &st))
		return (struct frd_kea_version){};
	return (struct frd_kea_version){ st.st_dev, st.st_ino, st.st_size, st.st_ctim.tv_sec,
					 st.st_ctim.tv_nsec };
}

/*
 * Whether another write at this moment could leave the ctime as it is. That has the resolution
 * of the coarse clock, or on some file systems of a second.
 */
static bool frd_kea_version_is_recent(const struct frd_kea_version *version)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME_COARSE, &now);
	return (u64)now.tv_sec == version->seconds &&
	       (!version->nanoseconds || (u64)now.tv_nsec <= version->nanoseconds);
}

static bool frd_kea_index_valid(const struct frd_kea_index *head, u64 size,
				const struct frd_kea_index *wanted)
{
	return !memcmp(head, wanted, offsetof(struct frd_kea_index, rules)) &&
	       head->problem_count <= FRD_PROBLEMS_MAX &&
	       size == sizeof(*head) + head->rules * sizeof(struct frd_rule) +
		       head->entries * sizeof(struct frd_kea_entry);
}

static bool frd_kea_index_load(int state, const struct frd_kea_index *wanted,
			       struct frd_kea_map *map, struct frd_draft *draft)
{
	int fd = openat(state, FRD_KEA_INDEX, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
	struct frd_kea_index *head = MAP_FAILED;
	struct stat st;

	if (fd < 0)
		return false;
	if (!fstat(fd, &st) && st.st_size >= (off_t)sizeof(*head))
		head = mmap(NULL, st.st_size, PROT_READ, MAP_SHARED, fd, 0);
	close(fd);
	if (head == MAP_FAILED)
		return false;
	if (!frd_kea_index_valid(head, st.st_size, wanted)) {
		munmap(head, st.st_size);
		return false;
	}
	map->index = head;
	map->index_size = st.st_size;
	memcpy(map->dev, head->dev, sizeof(map->dev));
	map->rules.rules = (struct frd_rule *)(head + 1);
	map->rules.count = head->rules;
	map->entries.items = map->rules.rules + head->rules;
	map->entries.count = head->entries;
	draft->problem_count = head->problem_count;
	memcpy(draft->problems, head->problems, head->problem_count * sizeof(head->problems[0]));
	return true;
}

static bool frd_kea_write(int fd, const void *data, size_t size)
{
	for (ssize_t done; size; data += done, size -= done) {
		done = write(fd, data, size);
		if (done < 0)
			return false;
	}
	return true;
}

static void frd_kea_index_save(int state, struct frd_kea_index *head,
			       const struct frd_kea_map *map, const struct frd_draft *draft)
{
	int fd;

	head->problem_count = draft->problem_count;
	head->rules = draft->problem_count ? 0 : map->rules.count;
	head->entries = draft->problem_count ? 0 : map->entries.count;
	memcpy(head->dev, map->dev, sizeof(head->dev));
	memcpy(head->problems, draft->problems, sizeof(head->problems));

	/* First, so that /run need not have room for two. */
	unlinkat(state, FRD_KEA_INDEX, 0);
	fd = openat(state, FRD_KEA_INDEX_NEW,
		    O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);
	if (fd < 0 || !frd_kea_write(fd, head, sizeof(*head)) ||
	    !frd_kea_write(fd, map->rules.rules, head->rules * sizeof(struct frd_rule)) ||
	    !frd_kea_write(fd, map->entries.items, head->entries * sizeof(struct frd_kea_entry)) ||
	    renameat(state, FRD_KEA_INDEX_NEW, state, FRD_KEA_INDEX)) {
		frd_warn("cannot write the index, so each event reads the whole map: %s",
			 strerror(errno));
		unlinkat(state, FRD_KEA_INDEX_NEW, 0);
	}
	if (fd >= 0)
		close(fd);
}

void frd_kea_index_read(int state, struct frd_kea_map *map, struct frd_draft *draft)
{
	struct frd_kea_index head = { .program = frd_kea_version_of("/proc/self/exe") };

	for (int try = 0; try < FRD_KEA_READ_TRIES; try++) {
		struct frd_kea_version after;
		bool recent;

		head.map = frd_kea_version_of(draft->path);
		recent = frd_kea_version_is_recent(&head.map);
		if (state >= 0 && frd_kea_index_load(state, &head, map, draft))
			return;
		frd_kea_map_read(map, draft);
		after = frd_kea_version_of(draft->path);
		if (!memcmp(&head.map, &after, sizeof(after))) {
			if (state >= 0 && !recent && !draft->aborted)
				frd_kea_index_save(state, &head, map, draft);
			return;
		}
		frd_kea_map_release(map);
		draft->problem_count = 0;
		draft->aborted = false;
	}
	frd_draft_note(draft, 0, 0, "the file changes while it is read; replace it by renaming");
}
