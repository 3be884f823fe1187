// SPDX-License-Identifier: GPL-2.0
#include "order.h"

#include <fcntl.h>
#include <time.h>
#include <unistd.h>

/* The file is a hash table of a fixed size. A full bucket forgets its oldest event. */
#define FRD_KEA_ORDER		"order"
#define FRD_KEA_BUCKET_BITS	13
#define FRD_KEA_BUCKET_SIZE	16

/* The start time is field 22 of proc_pid_stat(5), and the name, in parentheses, is field 2. */
#define FRD_FIELDS_TO_START	20

/* A lease; or with this as its length, an IPv4 address and PSID. */
#define FRD_KEA_PORTS		255

struct frd_kea_key {
	struct in6_addr addr;
	u32 len;
};

/* The latest event of a lease, or the latest grant of some ports. */
struct frd_kea_record {
	struct frd_kea_key key;
	struct frd_kea_lease lease;
	struct frd_kea_stamp stamp;
};

/* @at is the place in the file, or -1. */
struct frd_kea_slot {
	struct frd_kea_record record;
	off_t at;
};

/* Leaves @text empty after a failure. */
static char *frd_kea_read_proc(const char *path, char *text, size_t size)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t got = fd < 0 ? 0 : read(fd, text, size - 1);

	text[got < 0 ? 0 : got] = '\0';
	if (fd >= 0)
		close(fd);
	return text;
}

void frd_kea_order_open(struct frd_kea_order *order, int state)
{
	char text[1024];
	char *at = strrchr(frd_kea_read_proc("/proc/self/stat", text, sizeof(text)), ')');

	for (int i = 0; i < FRD_FIELDS_TO_START && at; i++)
		at = strchr(at + 1, ' ');
	*order = (struct frd_kea_order){ .fd = -1 };
	if (state < 0)
		return;
	if (!at) {
		frd_warn("cannot read /proc/self/stat, so events may overtake each other");
		return;
	}
	order->self = (struct frd_kea_stamp){ .started = strtoull(at, NULL, 10), .pid = getpid() };
	order->fd = openat(state, FRD_KEA_ORDER, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
	if (order->fd < 0)
		frd_warn("cannot open the order of events: %s", strerror(errno));
}

/* PIDs wrap around, but far fewer than half of them are given out in one tick. */
static bool frd_kea_forked_before(const struct frd_kea_stamp *a, const struct frd_kea_stamp *b)
{
	long ahead = (long)b->pid - (long)a->pid, max;
	char text[16];

	if (a->started != b->started)
		return a->started < b->started;
	max = atol(frd_kea_read_proc("/proc/sys/kernel/pid_max", text, sizeof(text)));
	return max && labs(ahead) > max / 2 ? ahead < 0 : ahead > 0;
}

/*
 * Two of Kea's threads may take a lease from one client and give it to another, and then fork
 * in the opposite order. But the end of a lease has the CLTT of its last grant, so it comes
 * before any grant with a later one. Elsewhere the CLTT is not used, since the clock may step.
 */
static bool frd_kea_came_before(const struct frd_kea_record *a, const struct frd_kea_record *b)
{
	const struct frd_kea_record *grant = a->lease.held ? a : b, *end = grant == a ? b : a;

	if (grant->lease.held && !end->lease.held && end->stamp.cltt &&
	    end->stamp.cltt < grant->stamp.cltt)
		return a == end;
	return frd_kea_forked_before(&a->stamp, &b->stamp);
}

static off_t frd_kea_bucket_of(const struct in6_addr *addr)
{
	const u64 golden = 0x9e3779b97f4a7c15;
	struct frd_u128 n = frd_u128_from(addr);
	u64 hash = (n.hi * golden ^ n.lo) * golden;

	return (hash ^ hash >> 32) * golden >> (64 - FRD_KEA_BUCKET_BITS);
}

static u64 frd_kea_ticks_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return (now.tv_sec + 1ULL) * sysconf(_SC_CLK_TCK);
}

/* Returns whether @key has a record. @slot is that, or else the one to replace. */
static bool frd_kea_find(const struct frd_kea_order *order, const struct frd_kea_key *key,
			 struct frd_kea_slot *slot)
{
	struct frd_kea_record bucket[FRD_KEA_BUCKET_SIZE] = {};
	off_t at = frd_kea_bucket_of(&key->addr) * sizeof(bucket);
	u64 now = frd_kea_ticks_now();
	bool found = false;
	u32 best = 0;

	slot->at = -1;
	if (order->fd < 0 || pread(order->fd, bucket, sizeof(bucket), at) < 0)
		return false;
	for (u32 i = 0; i < ARRAY_SIZE(bucket) && !found; i++) {
		/* Of an earlier boot, in a container whose /run is on a disk. */
		if (bucket[i].stamp.started > now)
			bucket[i] = (struct frd_kea_record){};
		found = !memcmp(&bucket[i].key, key, sizeof(*key));
		if (found || bucket[i].stamp.started < bucket[best].stamp.started)
			best = i;
	}
	*slot = (struct frd_kea_slot){ bucket[best], at + best * sizeof(bucket[0]) };
	return found;
}

static void frd_kea_store(const struct frd_kea_order *order, const struct frd_kea_slot *slot,
			  const struct frd_kea_record *record)
{
	if (slot->at >= 0 && pwrite(order->fd, record, sizeof(*record), slot->at) < 0)
		frd_warn("cannot record the order of events: %s", strerror(errno));
}

static struct frd_kea_key frd_kea_lease_key(const struct frd_kea_lease *lease)
{
	return (struct frd_kea_key){ lease->addr, lease->len };
}

static struct frd_kea_key frd_kea_ports_key(const struct frd_binding *binding)
{
	return (struct frd_kea_key){
		.addr.s6_addr32 = { binding->ipv4, binding->ports.psid, binding->ports.len },
		.len = FRD_KEA_PORTS,
	};
}

enum frd_kea_turn frd_kea_order_take(const struct frd_kea_order *order,
				     const struct frd_kea_lease *lease, u64 cltt)
{
	struct frd_kea_record new = { frd_kea_lease_key(lease), *lease, order->self };
	struct frd_kea_slot slot;
	bool known = frd_kea_find(order, &new.key, &slot);

	new.stamp.cltt = cltt;
	if (known && frd_kea_came_before(&new, &slot.record))
		return FRD_KEA_OVERTAKEN;
	frd_kea_store(order, &slot, &new);
	return known ? FRD_KEA_NEXT : FRD_KEA_FIRST;
}

void frd_kea_order_claim(const struct frd_kea_order *order, const struct frd_binding *binding,
			 const struct frd_kea_lease *lease)
{
	struct frd_kea_record new = { frd_kea_ports_key(binding), *lease, order->self };
	struct frd_kea_slot slot;

	if (!frd_kea_find(order, &new.key, &slot) || !frd_kea_came_before(&new, &slot.record))
		frd_kea_store(order, &slot, &new);
}

bool frd_kea_order_successor(const struct frd_kea_order *order, const struct frd_binding *binding,
			     struct frd_kea_lease *lease)
{
	struct frd_kea_key key = frd_kea_ports_key(binding);
	struct frd_kea_slot slot;

	if (!frd_kea_find(order, &key, &slot) ||
	    !frd_kea_forked_before(&order->self, &slot.record.stamp))
		return false;
	key = frd_kea_lease_key(&slot.record.lease);
	if (!frd_kea_find(order, &key, &slot))
		return false;
	*lease = slot.record.lease;
	return lease->held;
}
