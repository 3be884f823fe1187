// SPDX-License-Identifier: GPL-2.0
/* The file of saved sessions. */
#include "format/session_file.h"
#include "fuzz.h"

/* What is accepted must be written again as the same bytes. */
static void try_file(const u8 *data, size_t size)
{
	FILE *in = fmemopen((void *)data, size, "r"), *out;
	struct frd_session_file file, copy;
	struct frd_message why;
	size_t written;
	char *bytes;
	int ret;

	ret = frd_session_file_read(&file, in, &why);
	fclose(in);
	if (ret) {
		require_printable(why.s);
		return;
	}
	copy = file;
	out = open_memstream(&bytes, &written);
	frd_session_file_begin(&copy, out);
	for (u32 i = 0; i < file.count; i++) {
		struct frd_session session = frd_session_file_get(&file, i);

		frd_session_file_put(&copy, out, &session);
	}
	frd_session_file_end(&copy, out);
	fclose(out);
	require(written == size && !memcmp(bytes, data, size), "it is saved as another file");
	free(bytes);
	frd_session_file_release(&file);
}

/* A mutation seldom keeps the checksum right, so each input is also tried with that repaired. */
void fuzz_sessions(const u8 *data, size_t size)
{
	u8 *repaired;
	u32 crc = ~0;

	if (size < sizeof(crc))
		return;
	try_file(data, size);
	for (size_t bit = 0; bit < (size - sizeof(crc)) * 8; bit++)
		crc = crc >> 1 ^ ((crc ^ data[bit / 8] >> bit % 8) & 1 ? 0xedb88320 : 0);
	crc = htonl(~crc);
	repaired = (u8 *)string_of(data, size);
	memcpy(repaired + size - sizeof(crc), &crc, sizeof(crc));
	try_file(repaired, size);
	free(repaired);
}
