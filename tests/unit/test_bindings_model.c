// SPDX-License-Identifier: GPL-2.0
/* Compares the binding table with a model: an array of every port's binding. */
#include "naive.h"

#define ADDRESSES	6
#define FIRST_ADDRESS	0xc0000200
#define STEPS		3000
#define BRS		3

/* A binding's tag is the step that added it. Tag 0 marks an unassigned port. */
static struct {
	u16 owners[ADDRESSES][PORTS];
	struct frd_binding by_tag[STEPS + 1];
	u16 tags[STEPS];
	u32 count, per_address[ADDRESSES], per_br[BRS], br_changes;
	u32 added, repeated, refused, deleted, absent;
} model;

static struct frd_bindings *table;
static struct frd_error err;
static u16 ports[PORTS];

static u32 address_index(const struct frd_binding *binding)
{
	return ntohl(binding->ipv4) - FIRST_ADDRESS;
}

static bool same_ports(const struct frd_binding *a, const struct frd_binding *b)
{
	return a->ipv4 == b->ipv4 && a->ports.psid == b->ports.psid &&
	       a->ports.len == b->ports.len &&
	       (!a->ports.len || a->ports.offset == b->ports.offset);
}

static bool same_binding(const struct frd_binding *a, const struct frd_binding *b)
{
	return same_ports(a, b) && IN6_ARE_ADDR_EQUAL(&a->b4, &b->b4) &&
	       IN6_ARE_ADDR_EQUAL(&a->br, &b->br);
}

/* Where in model.tags the binding with these ports is, or -1. */
static int index_of(const struct frd_binding *binding)
{
	for (u32 i = 0; i < model.count; i++)
		if (same_ports(&model.by_tag[model.tags[i]], binding))
			return i;
	return -1;
}

static void account(const struct frd_binding *binding, int change)
{
	u32 br = binding->br.s6_addr[15], was = model.per_br[br];

	for (u32 i = naive_ports(&binding->ports, ports); i; i--)
		model.owners[address_index(binding)][ports[i - 1]] = change > 0 ? binding->tag : 0;
	model.count += change;
	model.per_address[address_index(binding)] += change;
	model.per_br[br] += change;
	model.br_changes += br && (!was || !model.per_br[br]);
}

static void add(const struct frd_binding *binding)
{
	int ret = frd_bindings_add(table, binding, &err), place = index_of(binding);
	bool taken = false, blamed_one = false;

	for (u32 i = naive_ports(&binding->ports, ports); i; i--) {
		u16 owner = model.owners[address_index(binding)][ports[i - 1]];

		taken |= owner;
		blamed_one |= owner && owner == err.other;
	}

	if (!taken) {
		expect(!ret, "step %u: %s", binding->tag, err.what);
		model.by_tag[binding->tag] = *binding;
		model.tags[model.count] = binding->tag;
		account(binding, 1);
		model.added++;
	} else if (place >= 0 && same_binding(&model.by_tag[model.tags[place]], binding)) {
		expect(!ret, "step %u: %s", binding->tag, err.what);
		model.repeated++;
	} else {
		expect(ret == -EEXIST && err.tag == binding->tag && err.has_other && blamed_one,
		       "step %u: overlap gave %d", binding->tag, ret);
		model.refused++;
	}
}

static void del(const struct frd_binding *binding)
{
	struct frd_binding gone = { .ipv4 = binding->ipv4, .ports = binding->ports };
	int ret = frd_bindings_del(table, &gone, &err), place = index_of(binding);
	const struct frd_binding *old;

	expect(ret == (place < 0 ? -ENOENT : 0), "step %u: deleting gave %d", binding->tag, ret);
	if (place < 0) {
		model.absent++;
		return;
	}
	old = &model.by_tag[model.tags[place]];
	expect(same_binding(&gone, old) && gone.tag == old->tag, "step %u", binding->tag);
	account(old, -1);
	model.tags[place] = model.tags[model.count];
	model.deleted++;
}

static void expect_owner(u32 address, int port)
{
	u16 tag = model.owners[address][port == FRD_NO_PORT ? 0 : port];
	const struct frd_binding *wanted = &model.by_tag[tag];
	const struct frd_entry *entry;
	enum frd_owner owner;

	owner = frd_bindings_find(table, htonl(FIRST_ADDRESS + address), port, &entry);
	if (!model.per_address[address])
		expect(owner == FRD_OWNER_NO_ADDR, "address %u is there", address);
	else if (!tag || (port == FRD_NO_PORT && wanted->ports.len))
		expect(owner == FRD_OWNER_NO_PSID, "address %u port %d is owned", address, port);
	else
		expect(owner == FRD_OWNER_FOUND && entry->tag == tag &&
		       IN6_ARE_ADDR_EQUAL(&entry->b4, &wanted->b4) &&
		       IN6_ARE_ADDR_EQUAL(frd_bindings_br(table, entry, &in6addr_any), &wanted->br),
		       "address %u port %d is not binding %u's", address, port, tag);
}

static void expect_walk(void)
{
	struct frd_bindings_cursor cursor = {};
	bool seen[STEPS + 1] = {};
	struct frd_binding binding;
	u32 count = 0;

	for (; frd_bindings_next(table, &cursor, &binding); count++) {
		expect(!seen[binding.tag] && index_of(&binding) >= 0 &&
		       same_binding(&binding, &model.by_tag[binding.tag]),
		       "the walk gave binding %u", binding.tag);
		seen[binding.tag] = true;
	}
	ck_assert_uint_eq(count, model.count);
}

/* Each address mostly uses one PSID length and offset; otherwise most additions would overlap. */
static struct frd_binding random_binding(u32 tag)
{
	static const struct frd_portset shapes[ADDRESSES] = {
		{ 0, 0, 3 }, { 0, 3, 0 }, { 0, 6, 0 }, { 0, 8, 6 }, { 0, 12, 4 }, { 0, 16, 0 },
	};
	u32 address = random_in(0, ADDRESSES - 1);
	struct frd_binding binding = {
		.b4 = ipv6_of("2001:db8::"),
		.ipv4 = htonl(FIRST_ADDRESS + address),
		.ports = shapes[address],
		.tag = tag,
	};

	if (!random_in(0, 2)) {
		binding.ports.offset = random_in(0, random_in(0, 15));
		binding.ports.len = random_in(0, 16 - binding.ports.offset);
	}
	binding.ports.psid = random_bits(binding.ports.len);

	if (model.count && !random_in(0, 7)) {
		binding = model.by_tag[model.tags[random_in(0, model.count - 1)]];
		binding.tag = tag;
	}
	binding.b4.s6_addr[15] = random_bits(1);
	binding.br = ipv6_of(random_bits(1) ? "::" : random_in(0, 15) ? "2001:db8:ffff::1" :
									"2001:db8:ffff::2");
	return binding;
}

/* The table fills and drains twice. */
static void take_step(u32 step)
{
	struct frd_binding binding = random_binding(step);
	bool filling = step * 4 / STEPS % 2 == 0;
	u32 dice = random_in(0, 9);

	if (dice < (filling ? 8 : 3)) {
		add(&binding);
	} else {
		if (dice < 9 && model.count)
			binding = model.by_tag[model.tags[random_in(0, model.count - 1)]];
		del(&binding);
	}

	expect(table->count == model.count && table->own_br_users == model.per_br[0] &&
	       table->br_changes == model.br_changes, "step %u: counts", step);
	naive_ports(&binding.ports, ports);
	expect_owner(address_index(&binding), ports[0]);
	expect_owner(address_index(&binding), FRD_NO_PORT);
	for (u32 address = 0; address < ADDRESSES; address++)
		expect_owner(address, random_bits(16));
}

static void compare_with_model(unsigned int n, bool live)
{
	seed(n);
	memset(&model, 0, sizeof(model));
	table = frd_bindings_new();
	table->live = live;

	for (u32 step = 1; step <= STEPS; step++) {
		take_step(step);
		if (step % 250 == 0)
			expect_walk();
		if (step == STEPS * 3 / 4)
			for (u32 i = 0; i < ADDRESSES * PORTS; i++)
				expect_owner(i / PORTS, i % PORTS);
	}
	ck_assert_msg(model.added > 300 && model.deleted > 300 && model.refused > 300 &&
		      model.repeated > 10 && model.absent > 10, "the run missed a case");
	frd_bindings_free(table);
}

START_TEST(a_table_being_loaded_agrees_with_the_model)
{
	compare_with_model(_i, false);
}
END_TEST

START_TEST(a_live_table_agrees_with_the_model)
{
	compare_with_model(100 + _i, true);
}
END_TEST

Suite *bindings_model_suite(void)
{
	Suite *s = suite_create("bindings_model");

	add_loop(s, a_table_being_loaded_agrees_with_the_model, 1, 3);
	add_loop(s, a_live_table_agrees_with_the_model, 1, 3);
	return s;
}
