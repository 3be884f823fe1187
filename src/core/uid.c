// SPDX-License-Identifier: GPL-2.0
/* Adds and strips the UID option in a copy of a header's options. */
#include "uid.h"

#define FRD_IPV4_MIN_MTU	68
#define FRD_UID_LAST_SEQUENCE	255

/* Section 3.1. */
struct frd_uid_header {
	u8 type, length, num, reserved;
};

/* Section 3.2. @types is IdTyp and then TIDTyp, of 4 bits each. */
struct frd_uid_entry {
	u8 types, sequence, tid_length, pointer;
};

enum { FRD_UID_ID_IPV4 = 1, FRD_UID_ID_IPV6 };

/* The contents of a reserved type are unknown; its pointer field is enough to skip it. */
static bool frd_uid_entry_ok(const struct frd_uid_entry *entry)
{
	static const u8 id_sizes[] = { 0, 4, 16, 4, 4 }, tid_sizes[] = { 0, 4, 16, 7 };
	u32 id = entry->types >> 4, tid = entry->types & 15;
	u32 padded = (entry->tid_length + 3) & ~3;

	if (tid < sizeof(tid_sizes) && entry->tid_length != tid_sizes[tid])
		return false;
	if (id && id < sizeof(id_sizes))
		return entry->pointer == id_sizes[id] + padded;
	return entry->pointer >= padded && !(entry->pointer % 4);
}

static u32 frd_uid_entry_size(const u8 *entry)
{
	return sizeof(struct frd_uid_entry) + ((const struct frd_uid_entry *)entry)->pointer;
}

/* The last sequence number in an option of @len bytes, or 0 if it is malformed. */
static u32 frd_uid_check(const u8 *option, u32 len)
{
	u32 at = sizeof(struct frd_uid_header), count = 0, last = 0;

	for (; at + sizeof(struct frd_uid_entry) <= len; at += frd_uid_entry_size(option + at)) {
		const struct frd_uid_entry *entry = (const void *)(option + at);

		if (!frd_uid_entry_ok(entry) || entry->sequence <= last)
			return 0;
		last = entry->sequence;
		count++;
	}
	return at == len && count == ((const struct frd_uid_header *)option)->num ? last : 0;
}

static void frd_options_append(struct frd_ip_options *options, const void *bytes, u32 len)
{
	memcpy(options->bytes + options->len, bytes, len);
	options->len += len;
}

/*
 * Appends an option of at most @room bytes: the newest entries of @old, which
 * may be NULL, and one for @source. Returns false if not even that one fits.
 */
static bool frd_uid_write(struct frd_ip_options *out, u32 room, const u8 *old, u32 sequence,
			  const void *source, u32 size)
{
	struct frd_uid_header header = { FRD_UID_TYPE, sizeof(header), 0, 0 };
	struct frd_uid_entry entry = {
		(size == 16 ? FRD_UID_ID_IPV6 : FRD_UID_ID_IPV4) << 4, sequence, 0, size,
	};

	if (size == sizeof(struct frd_uid_tunnel)) {
		entry.types |= FRD_UID_ID_IPV6;
		entry.tid_length = sizeof(struct in6_addr);
	}
	if (room < FRD_UID_HEADERS + size)
		return false;
	if (old) {
		memcpy(&header, old, sizeof(header));
		old += sizeof(header);
	}
	header.length += sizeof(entry) + size;
	header.num++;
	header.reserved = 0;
	for (; header.length > room; old += frd_uid_entry_size(old)) {
		header.length -= frd_uid_entry_size(old);
		header.num--;
	}
	frd_options_append(out, &header, sizeof(header));
	if (old)
		frd_options_append(out, old, header.length - FRD_UID_HEADERS - size);
	frd_options_append(out, &entry, sizeof(entry));
	frd_options_append(out, source, size);
	return true;
}

unsigned int frd_uid_edit(struct frd_ip_options *options, const void *source, u32 size)
{
	struct frd_ip_options before = {}, after = {};
	const u8 *end = options->bytes + options->len, *old = NULL;
	u32 outcome = 0, last = 0;
	int len;

	for (const u8 *opt = options->bytes; (len = frd_option_len(opt, end)); opt += len) {
		if (len < 0)
			return old || *opt == FRD_UID_TYPE ?
			       FRD_UID_FOUND | FRD_UID_MALFORMED : 0;
		if (*opt != FRD_UID_TYPE) {
			frd_options_append(old ? &after : &before, opt, len);
			continue;
		}
		/* A second UID option makes both malformed. */
		last = old ? 0 : frd_uid_check(opt, len);
		old = opt;
	}

	if (old)
		outcome = FRD_UID_FOUND | FRD_UID_CHANGED;
	/*
	 * Sequence number 255 counts as malformed: it has no successor, and no packet survives
	 * that many NATs.
	 */
	if (old && (!last || last == FRD_UID_LAST_SEQUENCE)) {
		outcome |= FRD_UID_MALFORMED;
		old = NULL;
		last = 0;
	}
	if (source && frd_uid_write(&before, FRD_OPTIONS_MAX - before.len - after.len, old,
				    last + 1, source, size))
		outcome |= FRD_UID_RECORDED | FRD_UID_CHANGED;
	if (outcome & FRD_UID_CHANGED) {
		frd_options_append(&before, after.bytes, after.len);
		before.len = (before.len + 3) & ~3;
		*options = before;
	}
	return outcome;
}

bool frd_uid_present(const struct frd_ip_options *options)
{
	struct frd_ip_options copy = *options;

	return frd_uid_edit(&copy, NULL, 0) & FRD_UID_FOUND;
}

/* A router that predates RFC 1191 reports an MTU of 0, which must reach the host as is. */
u16 frd_uid_mtu(u16 mtu, u32 growth)
{
	if (mtu <= FRD_IPV4_MIN_MTU)
		return mtu;
	return mtu > FRD_IPV4_MIN_MTU + growth ? mtu - growth : FRD_IPV4_MIN_MTU;
}
