// SPDX-License-Identifier: GPL-2.0
/*
 * The addresses in a relay's tables that no route brings into the device. Routes and policy
 * rules cut the address space into intervals, and the kernel is asked about one address of each.
 */
#include <stdint.h>
#include <sys/param.h>

#include "checks.h"
#include "core/array.h"
#include "host/prefixes.h"
#include "host/routes.h"
#include "host/sysctl.h"
#include "util/relay.h"

/* Of a larger table, only the bindings that own one port are read: one for each address. */
#define FRD_BINDINGS_READ_MAX	65536
/* The lowest port that is somebody's with offset 0, 4 and 6 alike. */
#define FRD_SAMPLE_PORT		4096
/* So few addresses are looked up one by one, which spares reading every route. */
#define FRD_FEW_ADDRESSES	16
#define FRD_GAPS_NAMED		8

/* In host byte order. */
struct frd_span {
	u32 first, last;
};

enum frd_reach {
	FRD_ROUTED,
	FRD_UNROUTED,
	FRD_IPV4_SIDE,
	FRD_REACHES
};

/* The first of @count spans. Only the last one seen, which may yet grow, is kept of the rest. */
struct frd_gaps {
	struct frd_span spans[FRD_GAPS_NAMED + 1];
	size_t count;
};

/**
 * struct frd_survey - one search
 * @k: the kernel, or NULL to go by the route statements
 * @link: the device
 * @s: its settings
 * @served: the struct frd_span of its tables, sorted and disjoint
 * @edges: a u32 for each address at which a route or rule begins to match, or stops
 * @fibs: the routes into the device, in order, once @fibs_known
 * @rule_tables: a u32 for each table that a rule names, once @fibs_known
 * @fibs_known: see @fibs
 * @passed: how many of @fibs begin at or below the last address that was judged
 * @trusted_until: where those of them end that may work, whatever a look-up says
 * @meant_until: where those of them end that are no default route
 * @iif: the interface of the default route, if it forwards
 * @gaps: the result, for each enum frd_reach
 */
struct frd_survey {
	struct frd_kernel *k;
	const struct frd_link *link;
	const struct frd_settings *s;
	struct frd_vec served, edges, fibs, rule_tables;
	bool fibs_known;
	size_t passed;
	u64 trusted_until, meant_until;
	u32 iif;
	struct frd_gaps gaps[FRD_REACHES];
};

static struct frd_span frd_span_of(__be32 ipv4, u8 len)
{
	return (struct frd_span){ ntohl(ipv4), ntohl(ipv4 | ~frd_mask4(len)) };
}

/* Spans and edges both start with the number to sort by. */
static int frd_first_order(const void *a, const void *b)
{
	u32 x = *(const u32 *)a, y = *(const u32 *)b;

	return frd_compare(x, y);
}

/* Fills @served from the tables of @cfg and from @bindings. */
static int frd_survey_load(struct frd_survey *v, const struct frd_config *cfg,
			   const struct frd_vec *bindings)
{
	const struct frd_binding *binding = bindings->items;
	struct frd_vec prefixes = {};
	int ret = frd_tables_prefixes(cfg, &prefixes) ?:
		  frd_bindings_addresses(cfg->bindings, &prefixes);
	const struct frd_route *to = prefixes.items;
	struct frd_span span, *spans;
	size_t kept = 0;

	for (size_t i = 0; i < prefixes.count + bindings->count && !ret; i++) {
		span = i < prefixes.count ? frd_span_of(to[i].ipv4, to[i].len) :
					    frd_span_of(binding++->ipv4, 32);
		ret = frd_vec_add(&v->served, &span);
	}
	frd_vec_free(&prefixes);
	frd_vec_sort(&v->served, sizeof(span), frd_first_order);
	spans = v->served.items;
	for (size_t i = 0; i < v->served.count; i++) {
		if (kept && spans[i].first <= spans[kept - 1].last)
			spans[kept - 1].last = MAX(spans[kept - 1].last, spans[i].last);
		else
			spans[kept++] = spans[i];
	}
	v->served.count = kept;
	return ret;
}

static int frd_survey_fetch(struct frd_survey *v, const struct frd_device *dev,
			    struct frd_diagnosis *d)
{
	bool sample = dev->state.bindings > FRD_BINDINGS_READ_MAX;
	struct frd_vec bindings = {};
	struct frd_device copy = *dev;
	int ret = frd_device_get_rules(v->k, &copy) ?: frd_device_get_records(v->k, &copy);

	if (!ret && dev->state.bindings)
		ret = frd_device_list_owners(v->k, &dev->link,
					     sample ? FRD_SAMPLE_PORT : FRD_NO_PORT, &bindings);
	ret = ret ?: frd_survey_load(v, &copy.cfg, &bindings);
	if (!ret && sample)
		frd_find(&d->advice, "routes_sampled",
			 "with over %u bindings, show checks the routes only of addresses whose port %u is bound\n"
			 "up and load check them all", FRD_BINDINGS_READ_MAX, FRD_SAMPLE_PORT);
	frd_vec_free(&bindings);
	frd_device_release(&copy);
	return ret;
}

static int frd_survey_cut(struct frd_survey *v, struct frd_span span)
{
	const struct frd_span *served = v->served.items;
	u32 after = span.last + 1;

	if (span.last < served->first || span.first > served[v->served.count - 1].last)
		return 0;
	return frd_vec_add(&v->edges, &span.first) ?: frd_vec_add(&v->edges, &after);
}

static int frd_survey_cut_at(const struct frd_destination *to, void *v)
{
	return frd_survey_cut(v, frd_span_of(to->prefix.s6_addr32[0], to->len));
}

static int frd_survey_find_edges(struct frd_survey *v)
{
	const struct frd_span *served = v->served.items;
	u64 addresses = 0;
	int ret = 0;

	for (size_t i = 0; i < v->served.count; i++)
		addresses += served[i].last - served[i].first + 1ULL;
	if (addresses > FRD_FEW_ADDRESSES)
		return frd_destinations_read(v->k, RTM_GETROUTE, AF_INET, frd_survey_cut_at, v) ?:
		       frd_destinations_read(v->k, RTM_GETRULE, AF_INET, frd_survey_cut_at, v);
	for (size_t i = 0; i < v->served.count; i++)
		for (u64 addr = served[i].first; addr <= served[i].last && !ret; addr++)
			ret = frd_survey_cut(v, (struct frd_span){ addr, addr });
	return ret;
}

/*
 * Packets from the Internet are taken to arrive where the default route leaves. A VRF without one
 * falls back on the main table's, which says nothing of them.
 */
static u32 frd_internet_side(struct frd_kernel *k, const struct frd_link *link)
{
	struct frd_route_answer answer;
	struct frd_link side;

	if (frd_route_get4(k, htonl(FRD_NOWHERE_IPV4), link->vrf, &answer) ||
	    answer.oif == link->index || frd_link_get(k, answer.oif, &side) ||
	    (link->vrf && !side.vrf) || frd_sysctl_conf("ipv4", side.name, "forwarding") != 1)
		return 0;
	return side.index;
}

static int frd_survey_ask(const struct frd_survey *v, __be32 addr, bool fib_match,
			  struct frd_route_answer *answer)
{
	__be32 from = htonl(FRD_NOWHERE_IPV4);
	struct frd_route_query query = {
		.family = AF_INET, .to = &addr, .from = v->iif ? &from : NULL, .iif = v->iif,
		.oif = v->iif ? 0 : v->link->vrf, .fib_match = fib_match,
	};

	return frd_route_get(v->k, &query, answer);
}

static int frd_survey_keep_table(const struct frd_destination *rule, void *tables)
{
	return frd_vec_add(tables, &rule->table);
}

/* A rule may choose by a mark or an interface that cannot be guessed. Table 0 is any VRF's. */
static bool frd_policy_may_choose(const struct frd_survey *v, u32 table)
{
	const u32 *named = v->rule_tables.items;

	for (size_t i = 0; table != v->link->table && i < v->rule_tables.count; i++)
		if (named[i] == table || (!named[i] && table != RT_TABLE_MAIN))
			return true;
	return table == RT_TABLE_MAIN && v->link->vrf;
}

/* Takes in the device's routes that begin at or below @addr, which only grows. */
static void frd_survey_pass_routes(struct frd_survey *v, u32 addr)
{
	const struct frd_fib *fibs;

	if (!v->fibs_known && !frd_fib_list(v->k, v->link, &v->fibs)) {
		frd_vec_sort(&v->fibs, sizeof(*fibs), frd_fib_order);
		frd_destinations_read(v->k, RTM_GETRULE, AF_INET, frd_survey_keep_table,
				      &v->rule_tables);
	}
	v->fibs_known = true;
	fibs = v->fibs.items;
	while (v->passed < v->fibs.count && ntohl(fibs[v->passed].to.ipv4) <= addr) {
		const struct frd_fib *fib = &fibs[v->passed++];
		u64 end = frd_span_of(fib->to.ipv4, fib->to.len).last + 1ULL;

		/* A route comes alive up to a second after the device's carrier. */
		if (fib->dead || frd_policy_may_choose(v, fib->table))
			v->trusted_until = MAX(v->trusted_until, end);
		if (fib->to.len)
			v->meant_until = MAX(v->meant_until, end);
	}
}

/* Whether the device has a route to this prefix that was given a metric, and so may be a backup. */
static bool frd_survey_has_backup(const struct frd_survey *v, __be32 addr, u8 len)
{
	struct frd_fib key = { .to = { .ipv4 = addr & frd_mask4(len), .len = len } };
	const struct frd_route *given = frd_settings_find_route(v->s, &key.to);

	return given && given->has_metric && v->fibs.count &&
	       bsearch(&key, v->fibs.items, v->fibs.count, sizeof(key), frd_fib_order);
}

static enum frd_reach frd_survey_judge(struct frd_survey *v, __be32 addr)
{
	struct frd_route_answer answer;

	if (!v->k) {
		for (u32 i = 0; i < v->s->route_count; i++)
			if ((addr & frd_mask4(v->s->routes[i].len)) == v->s->routes[i].ipv4)
				return FRD_ROUTED;
		return FRD_UNROUTED;
	}
	if (!frd_survey_ask(v, addr, false, &answer) && frd_route_leads_to(&answer, v->link->index))
		return FRD_ROUTED;
	/* The module takes a pool's packets from the host's own input. */
	if (answer.type == RTN_LOCAL && frd_settings_are_cgn(v->s))
		return FRD_ROUTED;
	frd_survey_pass_routes(v, ntohl(addr));
	if (ntohl(addr) < v->trusted_until)
		return FRD_ROUTED;
	if (frd_survey_ask(v, addr, true, &answer))
		return FRD_UNROUTED;
	/* The route may have come alive between the first look-up and the listing. */
	if (frd_route_leads_to(&answer, v->link->index) ||
	    (answer.type == RTN_UNICAST && frd_survey_has_backup(v, addr, answer.len)))
		return FRD_ROUTED;
	/* An eam may be for a host on the IPv4 side, whose owner then lists the routes. */
	if (v->s->mode == FRD_MODE_SIIT && frd_given(v->s, FRD_A_SET_ROUTE) &&
	    ntohl(addr) >= v->meant_until && answer.len)
		return FRD_IPV4_SIDE;
	return FRD_UNROUTED;
}

static void frd_gaps_add(struct frd_gaps *gaps, struct frd_span span, bool continues)
{
	struct frd_span *last;

	gaps->count += !continues;
	last = &gaps->spans[MIN(gaps->count - 1, FRD_GAPS_NAMED)];
	if (!continues)
		last->first = span.first;
	last->last = span.last;
}

static void frd_survey_run(struct frd_survey *v)
{
	const struct frd_span *served = v->served.items;
	enum frd_reach reach = FRD_ROUTED;
	const u32 *edges = v->edges.items;
	size_t next = 0;
	u64 until = 0;

	frd_vec_sort(&v->edges, sizeof(*edges), frd_first_order);
	for (size_t i = 0; i < v->served.count; i++, served++) {
		for (u64 at = served->first; at <= served->last; at = until) {
			enum frd_reach before = reach;

			if (at >= until) {
				while (next < v->edges.count && edges[next] <= at)
					next++;
				until = next < v->edges.count ? edges[next] : UINT32_MAX + 1ULL;
				reach = frd_survey_judge(v, htonl(at));
			}
			frd_gaps_add(&v->gaps[reach],
				     (struct frd_span){ at, MIN(until - 1, served->last) },
				     at > served->first && reach == before);
		}
	}
}

static void frd_survey_release(struct frd_survey *v)
{
	frd_vec_free(&v->served);
	frd_vec_free(&v->edges);
	frd_vec_free(&v->fibs);
	frd_vec_free(&v->rule_tables);
}

static void frd_say_gaps(struct frd_findings *list, const struct frd_gaps *gaps)
{
	for (size_t i = 0; i < MIN(gaps->count, FRD_GAPS_NAMED); i++) {
		u32 first = gaps->spans[i].first, rest = gaps->spans[i].last - first;

		frd_say(list, "%s %s", i ? "," : "", frd_ipv4_text(htonl(first)).s);
		if (rest & (rest + 1) || first & rest)
			frd_say(list, "-%s", frd_ipv4_text(htonl(first + rest)).s);
		else if (rest)
			frd_say(list, "/%d", __builtin_clz(rest));
	}
	if (gaps->count > FRD_GAPS_NAMED)
		frd_say(list, " and %zu more", gaps->count - FRD_GAPS_NAMED);
}

static void frd_survey_report(const struct frd_survey *v, struct frd_diagnosis *d)
{
	const struct frd_gaps *gaps = &v->gaps[FRD_UNROUTED];
	__be32 first = htonl(gaps->spans[0].first);
	struct frd_findings *list = &d->problems;
	struct frd_route_answer answer;
	struct frd_link other;

	if (v->gaps[FRD_IPV4_SIDE].count) {
		frd_find(&d->advice, "eam_ipv4_side", "no route brings in");
		frd_say_gaps(&d->advice, &v->gaps[FRD_IPV4_SIDE]);
		frd_say(&d->advice, "\nthat suits only an eam for a host on the IPv4 side");
	}
	if (!gaps->count)
		return;
	if (v->fibs.count || v->gaps[FRD_ROUTED].count)
		frd_find(list, "not_routed", "no route brings into %s:", v->link->name);
	else
		frd_find(list, "no_ipv4_route", "no IPv4 route leads into %s, which serves",
			 v->link->name);
	frd_say_gaps(list, gaps);
	frd_survey_ask(v, first, false, &answer);
	if (answer.type == RTN_LOCAL)
		frd_say(list, "\n%s is this host's own address", frd_ipv4_text(first).s);
	else if (answer.type == RTN_UNICAST && !frd_link_get(v->k, answer.oif, &other))
		frd_say(list, "\npackets for %s leave by %s", frd_ipv4_text(first).s, other.name);
	frd_say(list, "\nsee ip route and ip rule; 4rdctl up adds what the route statements list");
}

bool frd_check_unrouted(struct frd_kernel *k, const struct frd_device *dev,
			const struct frd_config *tables, struct frd_diagnosis *d)
{
	struct frd_survey v = { .k = k, .link = &dev->link, .s = &dev->cfg.settings };
	bool checked;

	if (!FRD_WITH_RELAY || !frd_config_is_br(&dev->cfg) || dev->state.missing[0])
		return false;
	checked = !(tables ? frd_survey_load(&v, tables, &(struct frd_vec){}) :
			     frd_survey_fetch(&v, dev, d)) &&
		  v.served.count && !frd_survey_find_edges(&v);
	if (checked) {
		v.iif = frd_internet_side(k, &dev->link);
		frd_survey_run(&v);
		frd_survey_report(&v, d);
	}
	frd_survey_release(&v);
	return checked;
}

/* Without statements `up` routes everything, and with `route none` the routes are elsewhere. */
void frd_check_route_statements(const struct frd_config *cfg, struct frd_findings *list)
{
	const struct frd_settings *s = &cfg->settings;
	struct frd_survey v = { .s = s };
	int ret;

	if (!FRD_WITH_RELAY || !frd_config_is_br(cfg) || !s->route_count)
		return;
	ret = frd_survey_load(&v, cfg, &(struct frd_vec){});
	for (u32 i = 0; i < s->route_count && v.served.count && !ret; i++)
		ret = frd_survey_cut(&v, frd_span_of(s->routes[i].ipv4, s->routes[i].len));
	if (!ret)
		frd_survey_run(&v);
	if (v.gaps[FRD_UNROUTED].count) {
		frd_find(list, "not_routed", "no route statement brings in");
		frd_say_gaps(list, &v.gaps[FRD_UNROUTED]);
		frd_say(list, "\nadd route IPV4/L%s", s->mode == FRD_MODE_SIIT ?
			", unless the eam is for a host on the IPv4 side" : "");
	}
	frd_survey_release(&v);
}
