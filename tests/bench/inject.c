// SPDX-License-Identifier: GPL-2.0
/*
 * usage: inject FD FILE
 *
 * Writes the frames in FILE, each after its length as a u16, to the open tap
 * device FD. Prints how many nanoseconds that took, which under QEMU's -icount
 * is how many instructions.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static long long now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000LL + time.tv_nsec;
}

int main(int argc, char **argv)
{
	const char *at, *end;
	struct stat status;
	long long start;
	int tap, file;

	if (argc != 3)
		errx(2, "usage: inject FD FILE");
	tap = atoi(argv[1]);
	file = open(argv[2], O_RDONLY);
	if (file < 0 || fstat(file, &status))
		err(1, "%s", argv[2]);
	at = mmap(NULL, status.st_size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, file, 0);
	if (at == MAP_FAILED)
		err(1, "%s", argv[2]);

	start = now();
	for (end = at + status.st_size; at < end;) {
		unsigned short len;

		memcpy(&len, at, sizeof(len));
		at += sizeof(len);
		if (write(tap, at, len) != len)
			err(1, "write");
		at += len;
	}
	printf("%lld\n", now() - start);
	return 0;
}
