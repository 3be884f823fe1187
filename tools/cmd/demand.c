// SPDX-License-Identifier: GPL-2.0
/*
 * on-demand: runs the operator's commands when a CE wants an address, or has no
 * more use for one. The module keeps the state and the timers. An event is only
 * a reason to read that state, so nothing depends on when this was started.
 */
#include <linux/genetlink.h>
#include <poll.h>

#include "commands.h"
#include "provision/child.h"
#include "provision/demand_step.h"

#define FRD_COMMAND_SECONDS	30
#define FRD_COMMAND_SECONDS_MAX	240

/**
 * struct frd_demand_service - one run
 * @k: the kernel
 * @name: DEV
 * @acquire: --acquire
 * @release: --release
 * @timeout: --timeout, in seconds
 * @settle: --settle, in milliseconds
 * @released: whether the last command was the release
 * @stale: whether there has been an event about the device
 */
struct frd_demand_service {
	struct frd_kernel *k;
	const char *name;
	struct frd_child acquire, release;
	u32 timeout, settle;
	bool released, stale;
};

static int frd_demand_take_number(const char *option, char *value, u32 min, u32 max, u32 *to)
{
	struct frd_words words;

	frd_words_init(&words, 1, &value);
	if (frd_take_number(&words, option, min, max, to))
		return frd_complain("%s", words.message);
	return 0;
}

static int frd_demand_take_option(struct frd_demand_service *run, const char *option, char *value)
{
	struct frd_child *child = !strcmp(option, "--acquire") ? &run->acquire :
				  !strcmp(option, "--release") ? &run->release : NULL;
	bool timeout = !strcmp(option, "--timeout");

	if (!child && !timeout && strcmp(option, "--settle"))
		return frd_complain("unknown option %s; try --help", frd_quote(option).s);
	if (!value || (child && child->words[0]))
		return frd_complain("%s takes one value", option);
	if (child)
		return frd_child_parse(child, value);
	if (timeout)
		return frd_demand_take_number(option, value, 1, FRD_COMMAND_SECONDS_MAX,
					      &run->timeout);
	return frd_demand_take_number(option, value, 0, FRD_SETTLE_MS_MAX, &run->settle);
}

static int frd_demand_take_arguments(struct frd_demand_service *run, char *const *args)
{
	while (*args) {
		const char *word = *args++;

		if (word[0] == '-' && frd_demand_take_option(run, word, *args++))
			return -1;
		if (word[0] != '-' && run->name)
			return frd_complain("%s follows DEV; put each command in quotes",
					    frd_quote(word).s);
		if (word[0] != '-')
			run->name = word;
	}
	if (!run->name || !run->acquire.words[0] || !run->release.words[0])
		return frd_complain("on-demand needs DEV, --acquire and --release");
	return 0;
}

/* A deleted device counts as on-demand off, since it may be created again. */
static int frd_demand_read(const struct frd_demand_service *run, struct frd_device *dev)
{
	int ret = frd_device_lookup(run->k, run->name, dev);

	return ret == -ENODEV ? 0 : ret;
}

static int frd_demand_tell(const struct frd_demand_service *run, const struct frd_link *link,
			   enum frd_demand_step step)
{
	u32 commands = step == FRD_STEP_ACQUIRE && !run->released ? 2 : 1;

	/* The module's timer is only for a service that dies. */
	return frd_demand_send_step(run->k, link, step,
				    commands * (run->timeout + FRD_CHILD_GRACE_SECONDS) +
				    run->settle / 1000 + 2);
}

static int frd_demand_run(struct frd_demand_service *run, bool acquire)
{
	struct frd_device dev;
	int failed = 0;

	/* A client may be left from a lost lease, a failed acquire, or an earlier run. */
	if (!acquire || !run->released)
		failed = frd_child_run(&run->release, run->name, run->timeout);
	if (acquire)
		failed = frd_child_run(&run->acquire, run->name, run->timeout);
	if (frd_demand_read(run, &dev))
		return -1;

	run->released = !acquire;
	if (acquire && !dev.state.dormant[0])
		poll(NULL, 0, run->settle);
	else if (acquire && !failed)
		frd_complain("%s: the acquire command gave no address: %s", run->name,
			     dev.state.dormant);
	else if (!failed && dev.state.demand && !dev.state.dormant[0])
		frd_complain("%s: the release command left the address in place", run->name);
	return 0;
}

/* Runs the step that the device asks for, or that an earlier run left unfinished. */
static int frd_demand_serve(struct frd_demand_service *run)
{
	struct frd_device dev;
	bool acquire;
	int ret;

	if (frd_demand_read(run, &dev))
		return -1;
	acquire = dev.state.demand == FRD_DEMAND_WANTED || dev.state.demand == FRD_DEMAND_ACQUIRING;
	if (!acquire && dev.state.demand != FRD_DEMAND_IDLE &&
	    dev.state.demand != FRD_DEMAND_RELEASING)
		return 0;

	ret = frd_demand_tell(run, &dev.link, acquire ? FRD_STEP_ACQUIRE : FRD_STEP_RELEASE);
	if (!ret && acquire == !!dev.state.dormant[0])
		ret = frd_demand_run(run, acquire);
	if (!ret)
		ret = frd_demand_tell(run, &dev.link, FRD_STEP_DONE);
	return ret < 0 ? ret : 0;
}

static int frd_demand_event(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[__FRD_A_MAX];
	struct frd_demand_service *run = data;
	char ifname[FRD_IFNAME_SIZE] = "";

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	frd_attr_copy_string(tb[FRD_A_IFNAME], ifname, sizeof(ifname));
	run->stale |= !strcmp(ifname, run->name);
	return 0;
}

static int frd_demand_loop(struct frd_demand_service *run, struct frd_nl *events)
{
	int ret = frd_nl_join(events, run->k->events);

	while (!ret || ret == -ENOBUFS) {
		if ((run->stale || ret) && frd_demand_serve(run))
			return -1;
		run->stale = false;
		ret = frd_nl_listen(events, frd_demand_event, run);
	}
	return frd_nl_fail(events, ret, "cannot listen for events");
}

int frd_cmd_demand(const struct frd_call *call)
{
	struct frd_demand_service run = {
		.k = call->k,
		.acquire.role = "acquire",
		.release.role = "release",
		.timeout = FRD_COMMAND_SECONDS,
		.settle = FRD_SETTLE_MS,
		.stale = true,
	};
	static struct frd_nl events;
	struct frd_device dev;
	int ret;

	if (frd_demand_take_arguments(&run, call->args))
		return FRD_WRONG_USAGE;
	if (frd_device_find(call->k, run.name, &dev))
		return -1;
	if (!dev.cfg.settings.on_demand)
		frd_warn("%s has on-demand off; try 4rdctl set %s on-demand SECONDS", run.name,
			 run.name);
	/* Events carry the name, and DEV may be an alternative one. */
	run.name = dev.link.name;
	events.protocol = NETLINK_GENERIC;
	ret = frd_demand_loop(&run, &events);
	frd_nl_close(&events);
	return ret;
}
