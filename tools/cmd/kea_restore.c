// SPDX-License-Identifier: GPL-2.0
/*
 * kea restore: from Kea's lease file to one load of the table. Kea writes a lease before it runs
 * the hook, and the hook waits meanwhile. So an event is either in the file or applied afterwards.
 */
#include <time.h>

#include "format/sorted.h"
#include "grammar/describe.h"
#include "grammar/write.h"
#include "host/host.h"
#include "host/xdp.h"
#include "kea.h"
#include "kea/index.h"
#include "kea/memfile.h"
#include "kea/state.h"
#include "util/lock.h"

#define FRD_KEA_LEASE_FILE "/var/lib/kea/kea-leases6.csv"

/**
 * struct frd_kea_restore - one pass
 * @map: the map
 * @map_path: its file
 * @leases: Kea's leases
 * @old: the device's bindings, or NULL
 * @cfg: the device's settings, and the new table
 * @bound: leases that have their binding
 * @refused: leases that cannot have it
 * @removed: bindings of @old that the new table lacks
 */
struct frd_kea_restore {
	const struct frd_kea_map *map;
	const char *map_path;
	struct frd_kea_memfile leases;
	struct frd_bindings *old;
	struct frd_config *cfg;
	u32 bound, refused, removed;
};

static bool frd_kea_table_has(const struct frd_bindings *table, const struct frd_binding *binding,
			      struct frd_binding *found)
{
	return table && frd_bindings_get(table, binding, found) &&
	       frd_addr6_equal(&found->b4, &binding->b4) &&
	       frd_addr6_equal(&found->br, &binding->br);
}

/* A lease that the hook would refuse too must not keep all the others from their bindings. */
static int frd_kea_bind(struct frd_kea_restore *r, const struct frd_kea_row *row)
{
	struct frd_binding binding, same;
	struct frd_error err;
	int ret = frd_kea_map_find(r->map, &row->lease, &binding, &err);

	if (!ret)
		return 0;
	/* One that does not expire, or that another lease holds for longer, stays as it is. */
	if (ret > 0 && frd_kea_table_has(r->cfg->bindings, &binding, &same) &&
	    (!same.lifetime || (binding.lifetime && binding.lifetime < same.lifetime)))
		ret = 0;
	else if (ret > 0)
		ret = frd_config_add_binding(r->cfg, &binding, &err);
	if (ret == -ENOMEM || ret == -ENOSPC)
		return frd_kea_row_complain(&r->leases, row, "%s", frd_error_text(&err).s);
	r->bound += !ret;
	if (ret && r->refused++ < FRD_PROBLEMS_MAX)
		frd_kea_row_complain(&r->leases, row, "warning: lease %s is not bound: %s:%u: %s",
				     frd_kea_lease_text(&row->lease).s, r->map_path, binding.tag,
				     frd_error_text(&err).s);
	return 0;
}

/* Of two leases for the same ports, the one that has them keeps them. So those go first. */
static int frd_kea_bind_all(struct frd_kea_restore *r)
{
	struct frd_kea_row *rows = r->leases.rows.items;
	struct frd_binding binding, old;
	struct frd_error err;

	for (size_t i = 0; r->old && r->old->timed && i < r->leases.rows.count; i++) {
		if (!rows[i].lease.held ||
		    frd_kea_map_find(r->map, &rows[i].lease, &binding, &err) <= 0 ||
		    !frd_kea_table_has(r->old, &binding, &old))
			continue;
		if (frd_kea_bind(r, &rows[i]))
			return -1;
		rows[i].lease.held = false;
	}
	for (size_t i = 0; i < r->leases.rows.count; i++)
		if (rows[i].lease.held && frd_kea_bind(r, &rows[i]))
			return -1;
	return 0;
}

static int frd_kea_keep_permanent(struct frd_kea_restore *r)
{
	struct frd_bindings_cursor cursor = {};
	struct frd_binding binding;
	struct frd_error err;

	while (r->old && frd_bindings_next(r->old, &cursor, &binding))
		if (!binding.lifetime && frd_config_add_binding(r->cfg, &binding, &err))
			return frd_complain("%s", err.what);
	return 0;
}

/* A binding with a lifetime stays, unless it is left over from a lease that the map covers. */
static int frd_kea_keep_others(struct frd_kea_restore *r)
{
	const struct frd_kea_row *row = r->leases.rows.items;
	struct frd_bindings_cursor cursor = {};
	struct frd_binding binding, other;
	struct frd_error err;

	if (!r->old || !r->old->timed)
		return 0;
	for (size_t i = 0; i < r->leases.rows.count; i++, row++)
		if (frd_kea_map_find(r->map, &row->lease, &binding, &err) > 0 &&
		    !frd_kea_table_has(r->cfg->bindings, &binding, &other))
			r->removed += !frd_bindings_del(r->old, &binding, &err);
	while (frd_bindings_next(r->old, &cursor, &binding)) {
		int ret = -EEXIST;

		if (frd_kea_table_has(r->cfg->bindings, &binding, &other))
			continue;
		row = frd_kea_memfile_find(&r->leases, &binding.b4);
		if (!row || frd_kea_map_find(r->map, &row->lease, &other, &err) <= 0)
			ret = frd_config_add_binding(r->cfg, &binding, &err);
		if (ret && ret != -EEXIST)
			return frd_complain("%s", err.what);
		r->removed += !!ret;
	}
	return 0;
}

static int frd_kea_make_table(struct frd_kea_restore *r)
{
	int ret;

	r->leases.now = time(NULL);
	ret = frd_kea_memfile_read(&r->leases) ?: frd_kea_keep_permanent(r) ?:
	      frd_kea_bind_all(r) ?: frd_kea_keep_others(r);
	frd_vec_free(&r->leases.rows);
	return ret;
}

static int frd_kea_resolve(struct frd_device *dev)
{
	struct frd_error err;

	if (frd_config_resolve(&dev->cfg, &err))
		return frd_complain("%s: %s", dev->link.name, frd_error_text(&err).s);
	if (!frd_config_is_lwaftr(&dev->cfg))
		return frd_complain("%s: not an lwAFTR; expected mode lw4o6 with role br",
				    dev->link.name);
	return 0;
}

static int frd_kea_load(struct frd_kea_restore *r, struct frd_kernel *k)
{
	struct frd_host host = {};
	struct frd_xdp xdp = {};
	struct frd_device dev;
	int ret;

	frd_lock();
	if (frd_device_find(k, r->map->dev, &dev))
		return -1;
	ret = frd_kea_resolve(&dev) ?: frd_device_get_bindings(k, &dev);
	r->old = dev.cfg.bindings;
	r->cfg = &dev.cfg;
	dev.cfg.bindings = NULL;
	ret = ret ?: frd_kea_make_table(r) ?: frd_kea_resolve(&dev) ?:
	      frd_device_stage(k, &dev.link, &dev.cfg) ?:
	      frd_xdp_prepare(&xdp, k, &dev.link, &dev.cfg.settings.xdp) ?:
	      frd_host_prepare(&host, k, &dev.link, &dev.cfg) ?: frd_device_commit(k, &dev.link);
	ret = frd_xdp_finish(&xdp, frd_host_finish(&host, ret));
	frd_unlock();
	frd_bindings_free(r->old);
	frd_device_release(&dev);
	return ret;
}

/* Kea's first event may make the hook's folder during a pass. The next pass then has that too. */
static int frd_kea_restore(struct frd_kea_restore *r, const struct frd_call *call,
			   const char *state)
{
	int held[FRD_KEA_FOLDERS] = { [0 ... FRD_KEA_FOLDERS - 1] = -1 };

	frd_kea_state_hold(state, held);
	do {
		r->bound = 0;
		r->refused = 0;
		if (frd_kea_load(r, call->k))
			return -1;
	} while (frd_kea_state_hold(state, held));

	if (call->json) {
		frd_json_object(NULL);
		frd_json_string("ifname", r->map->dev);
		frd_json_number("bound", r->bound);
		frd_json_number("refused", r->refused);
		frd_json_number("removed", r->removed);
		frd_json_object_end();
	} else {
		printf("%s: %s bound, %u refused; %s removed\n", r->map->dev,
		       frd_count_text(r->bound, "lease").s, r->refused,
		       frd_count_text(r->removed, "binding").s);
	}
	return 0;
}

static void frd_kea_print_text(const struct frd_binding *binding)
{
	frd_write_binding(stdout, binding, '\n');
}

static void frd_kea_print_json(const struct frd_binding *binding)
{
	frd_describe_binding(NULL, binding);
}

static int frd_kea_print_table(struct frd_kea_restore *r, const struct frd_call *call)
{
	int ret = 0;

	r->cfg = &call->draft->change.cfg;
	if (frd_kea_make_table(r))
		return -1;
	if (call->json)
		frd_json_array(NULL);
	if (r->bound)
		ret = frd_print_sorted(r->cfg, false,
				       call->json ? frd_kea_print_json : frd_kea_print_text);
	if (call->json)
		frd_json_array_end();
	return ret;
}

int frd_cmd_kea_restore(const struct frd_call *call)
{
	struct frd_kea_map map = {};
	struct frd_kea_restore r = { .map = &map };
	struct frd_kea_args args;
	int ret;

	if (frd_kea_take_args(call, ~0U, &args))
		return FRD_WRONG_USAGE;
	r.map_path = call->draft->path;
	r.leases.path = args.word ?: FRD_KEA_LEASE_FILE;
	r.leases.skip_damaged = args.skip_damaged;
	/* Not from the index, which is Kea's to write. */
	frd_kea_index_read(-1, &map, call->draft);
	ret = frd_draft_report(call->draft);
	if (!ret)
		ret = args.print ? frd_kea_print_table(&r, call) :
				   frd_kea_restore(&r, call, args.state);
	frd_kea_map_release(&map);
	return ret;
}
