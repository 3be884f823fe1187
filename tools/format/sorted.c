// SPDX-License-Identifier: GPL-2.0
#include "sorted.h"

#include "core/array.h"
#include "grammar/order.h"
#include "util/text.h"
#include "util/vec.h"

/* One of the table's groups, and the IPv4 address that its bindings share. */
struct frd_group_ref {
	u32 ipv4, group;
};

static int frd_group_order(const void *a, const void *b)
{
	const struct frd_group_ref *x = a, *y = b;

	return frd_compare(x->ipv4, y->ipv4);
}

static int frd_list_groups(const struct frd_bindings *table, struct frd_vec *groups)
{
	struct frd_bindings_cursor cursor = {};
	struct frd_binding binding;

	while (table && frd_bindings_next(table, &cursor, &binding)) {
		struct frd_group_ref found = { ntohl(binding.ipv4), cursor.group };

		if (frd_vec_add(groups, &found))
			return -ENOMEM;
		cursor = (struct frd_bindings_cursor){ .group = cursor.group + 1 };
	}
	frd_vec_sort(groups, sizeof(struct frd_group_ref), frd_group_order);
	return 0;
}

static int frd_gather_group(const struct frd_config *cfg, u32 group, bool own_br,
			    struct frd_vec *bindings)
{
	struct frd_bindings_cursor cursor = { .group = group };
	struct frd_binding binding;

	while (frd_bindings_next(cfg->bindings, &cursor, &binding) && cursor.group == group) {
		if (own_br && frd_addr6_any(&binding.br))
			binding.br = cfg->settings.br;
		if (frd_vec_add(bindings, &binding))
			return -ENOMEM;
	}
	return 0;
}

int frd_print_sorted(const struct frd_config *cfg, bool own_br,
		     void (*print)(const struct frd_binding *binding))
{
	struct frd_vec groups = {}, bindings = {};
	int ret = frd_list_groups(cfg->bindings, &groups);
	const struct frd_group_ref *at = groups.items;

	for (size_t left = groups.count; left && !ret && !ferror(stdout); left--, at++) {
		ret = frd_gather_group(cfg, at->group, own_br, &bindings);
		if (ret || (left > 1 && at[1].ipv4 == at->ipv4))
			continue;
		frd_vec_sort(&bindings, sizeof(struct frd_binding), frd_binding_order);
		for (size_t i = 0; i < bindings.count; i++)
			print((struct frd_binding *)bindings.items + i);
		bindings.count = 0;
	}
	frd_vec_free(&groups);
	frd_vec_free(&bindings);
	return ret ? frd_complain("out of memory") : 0;
}
