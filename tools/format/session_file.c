// SPDX-License-Identifier: GPL-2.0
#include "session_file.h"

#include <endian.h>
#include <sys/param.h>

#include "core/decide.h"
#include "core/pref64.h"

/* A transfer that changes line ends, or clears the top bit, spoils this. */
#define FRD_FILE_MAGIC		"\2114RDS\r\n\n"
#define FRD_FILE_MAGIC_NAME	5
#define FRD_FILE_VERSION	1

#define FRD_SAVED_STATE		0x07
#define FRD_SAVED_STATIC	0x10
#define FRD_SAVED_INBOUND	0x20
#define FRD_SAVED_UNCONFIRMED	0x40
#define FRD_SAVED_UNUSED	0x88

struct frd_file_header {
	char magic[8];
	__be32 version;
	u8 mode, pref64_len;
	__be16 zero;
	struct in6_addr pref64;
	__be64 time;
};

struct frd_file_record {
	struct in6_addr ipv6;
	__be32 inner, ipv4, remote;
	__be16 port6, port4, remote_port;
	u8 protocol, flags;
	__be32 expires;
};

/* The count comes last, so that a pipe can be written while the sessions are listed. */
struct frd_file_trailer {
	__be32 count, crc;
};

static_assert(sizeof(struct frd_file_header) == 40 && sizeof(struct frd_file_record) == 40,
	      "the file has no padding");

/* The CRC-32 of Ethernet and gzip. */
static u32 frd_crc32(u32 crc, const void *data, size_t size)
{
	static u32 table[256];

	if (!table[1]) {
		for (u32 i = 0; i < ARRAY_SIZE(table); i++) {
			table[i] = i;
			for (int bit = 0; bit < 8; bit++)
				table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xedb88320 : 0);
		}
	}
	crc = ~crc;
	for (const u8 *byte = data; size--; byte++)
		crc = crc >> 8 ^ table[(u8)crc ^ *byte];
	return ~crc;
}

static void frd_file_write(struct frd_session_file *file, FILE *out, const void *data, size_t size)
{
	file->crc = frd_crc32(file->crc, data, size);
	if (!file->error && !fwrite(data, size, 1, out))
		file->error = errno;
}

void frd_session_file_begin(struct frd_session_file *file, FILE *out)
{
	struct frd_file_header header = {
		.version = htonl(FRD_FILE_VERSION),
		.mode = file->mode,
		.pref64_len = file->pref64_len,
		.pref64 = file->pref64,
		.time = htobe64(file->time),
	};

	memcpy(header.magic, FRD_FILE_MAGIC, sizeof(header.magic));
	file->count = 0;
	file->crc = 0;
	file->error = 0;
	frd_file_write(file, out, &header, sizeof(header));
}

void frd_session_file_put(struct frd_session_file *file, FILE *out, const struct frd_session *s)
{
	struct frd_file_record record = {
		.ipv6 = s->mapping.ipv6,
		.inner = s->mapping.inner,
		.ipv4 = s->mapping.ipv4,
		.remote = s->remote,
		.port6 = htons(s->mapping.port6),
		.port4 = htons(s->mapping.port4),
		.remote_port = htons(s->remote_port),
		.protocol = s->mapping.protocol,
		.flags = s->state | s->is_static * FRD_SAVED_STATIC |
			 s->inbound * FRD_SAVED_INBOUND | s->unconfirmed * FRD_SAVED_UNCONFIRMED,
		.expires = htonl(s->expires),
	};

	frd_file_write(file, out, &record, sizeof(record));
	file->count++;
}

void frd_session_file_end(struct frd_session_file *file, FILE *out)
{
	__be32 field = htonl(file->count);

	frd_file_write(file, out, &field, sizeof(field));
	field = htonl(file->crc);
	frd_file_write(file, out, &field, sizeof(field));
	errno = file->error;
}

static const struct frd_file_record *frd_file_record(const struct frd_session_file *file, u32 index)
{
	return (const struct frd_file_record *)file->records + index;
}

struct frd_session frd_session_file_get(const struct frd_session_file *file, u32 index)
{
	const struct frd_file_record *record = frd_file_record(file, index);

	return (struct frd_session){
		.mapping = {
			.protocol = record->protocol,
			.ipv6 = record->ipv6,
			.inner = record->inner,
			.port6 = ntohs(record->port6),
			.ipv4 = record->ipv4,
			.port4 = ntohs(record->port4),
		},
		.remote = record->remote,
		.remote_port = ntohs(record->remote_port),
		.state = record->flags & FRD_SAVED_STATE,
		.expires = ntohl(record->expires),
		.is_static = record->flags & FRD_SAVED_STATIC,
		.inbound = record->flags & FRD_SAVED_INBOUND,
		.unconfirmed = record->flags & FRD_SAVED_UNCONFIRMED,
	};
}

__printf(2, 3)
static int frd_file_refuse(struct frd_message *why, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(why->s, sizeof(why->s), format, args);
	va_end(args);
	return -1;
}

static int frd_file_read_header(struct frd_file_header *header, FILE *in, struct frd_message *why)
{
	size_t size = fread(header, 1, sizeof(*header), in);

	if (ferror(in))
		return frd_file_refuse(why, "%s", strerror(errno));
	if (!size)
		return frd_file_refuse(why, "it is empty; expected what sessions --save writes");
	if (memcmp(header->magic, FRD_FILE_MAGIC, MIN(size, FRD_FILE_MAGIC_NAME)))
		return frd_file_refuse(why, "not saved sessions; expected %s",
				       "what sessions --save writes, uncompressed");
	if (size < sizeof(*header))
		return frd_file_refuse(why, "it is cut short, within its header");
	if (memcmp(header->magic, FRD_FILE_MAGIC, sizeof(header->magic)))
		return frd_file_refuse(why, "it is damaged, as by a change of line ends");
	if (ntohl(header->version) != FRD_FILE_VERSION)
		return frd_file_refuse(why, "it has format version %u; expected version %u",
				       ntohl(header->version), FRD_FILE_VERSION);
	return 0;
}

/* Reads to the end, since a pipe has no size to ask for. */
static int frd_file_read_rest(struct frd_session_file *file, FILE *in, size_t *size,
			      struct frd_message *why)
{
	const size_t max = (size_t)FRD_SESSION_FILE_MAX * sizeof(struct frd_file_record) +
			   sizeof(struct frd_file_trailer);

	for (size_t room = 0; *size == room;) {
		u8 *records;

		if (*size > max)
			return frd_file_refuse(why, "it is too large; expected at most %u sessions",
					       FRD_SESSION_FILE_MAX);
		room = MIN(room + room / 2 + BUFSIZ, max + 1);
		records = realloc(file->records, room);
		if (!records)
			return frd_file_refuse(why, "out of memory");
		file->records = records;
		*size += fread(records + *size, 1, room - *size, in);
	}
	return ferror(in) ? frd_file_refuse(why, "%s", strerror(errno)) : 0;
}

static int frd_file_check_trailer(struct frd_session_file *file, size_t size,
				  struct frd_message *why)
{
	struct frd_file_trailer trailer = {};
	bool whole = size % sizeof(struct frd_file_record) == sizeof(trailer);

	file->count = size / sizeof(struct frd_file_record);
	if (whole)
		memcpy(&trailer, frd_file_record(file, file->count), sizeof(trailer));
	if (!whole || ntohl(trailer.count) != file->count)
		return frd_file_refuse(why, "it is cut short or damaged: its count is wrong");
	if (frd_crc32(file->crc, file->records, size - sizeof(trailer.crc)) != ntohl(trailer.crc))
		return frd_file_refuse(why, "it is damaged: its checksum is wrong");
	return 0;
}

static int frd_file_check_header(struct frd_session_file *file,
				 const struct frd_file_header *header, struct frd_message *why)
{
	struct frd_error err;

	file->mode = header->mode;
	file->pref64_len = header->pref64_len;
	file->pref64 = header->pref64;
	file->time = be64toh(header->time);
	if (header->zero || (file->mode != FRD_MODE_464XLAT && file->mode != FRD_MODE_DS_LITE))
		return frd_file_refuse(why, "its header is neither a PLAT's nor an AFTR's");
	if (file->mode == FRD_MODE_464XLAT ?
	    frd_pref64_check(&header->pref64, header->pref64_len, &err) :
	    header->pref64_len || !frd_addr6_any(&header->pref64))
		return frd_file_refuse(why, "its header has an invalid pref64");
	return 0;
}

/* The module would refuse such a record, but only after it had taken the earlier ones. */
static const char *frd_record_fault(const struct frd_file_record *r, u32 mode)
{
	bool tcp = r->protocol == IPPROTO_TCP, aftr = mode == FRD_MODE_DS_LITE;

	if (!tcp && r->protocol != IPPROTO_UDP && r->protocol != IPPROTO_ICMP)
		return "protocol";
	if (r->flags & FRD_SAVED_UNUSED ||
	    (r->flags & FRD_SAVED_UNCONFIRMED && (!tcp || !(r->flags & FRD_SAVED_INBOUND))))
		return "flag";
	if (!(r->flags & FRD_SAVED_STATE) == tcp)
		return "state";
	if (!r->inner == aftr)
		return "inner address";
	if (!frd_addr6_usable(&r->ipv6) || !r->ipv4 || frd_check_routable(r->remote))
		return "address";
	return r->protocol == IPPROTO_ICMP && r->remote_port ? "remote port" : NULL;
}

static int frd_file_check_records(const struct frd_session_file *file, struct frd_message *why)
{
	for (u32 i = 0; i < file->count; i++) {
		const char *fault = frd_record_fault(frd_file_record(file, i), file->mode);

		if (fault)
			return frd_file_refuse(why, "session %u has an invalid %s", i + 1, fault);
	}
	return 0;
}

int frd_session_file_read(struct frd_session_file *file, FILE *in, struct frd_message *why)
{
	struct frd_file_header header;
	size_t size = 0;
	int ret;

	*file = (struct frd_session_file){};
	if (frd_file_read_header(&header, in, why))
		return -1;
	file->crc = frd_crc32(0, &header, sizeof(header));
	ret = frd_file_read_rest(file, in, &size, why) ?: frd_file_check_trailer(file, size, why) ?:
	      frd_file_check_header(file, &header, why) ?: frd_file_check_records(file, why);
	if (ret)
		frd_session_file_release(file);
	return ret;
}

void frd_session_file_release(struct frd_session_file *file)
{
	free(file->records);
	*file = (struct frd_session_file){};
}
