// SPDX-License-Identifier: GPL-2.0
/*
 * binding add and del: all of a batch or none. A load would be atomic, but costs
 * as much as the whole table. So each binding is one request, and is undone from
 * the kernel's echo of what it replaced.
 */
#include <linux/genetlink.h>
#include <signal.h>

#include "commands.h"
#include "diagnose/diagnose.h"
#include "host/host.h"
#include "util/lock.h"

/**
 * struct frd_batch - the changes; all zero but for @add
 * @add: they are additions
 * @bindings: struct frd_binding, each tagged with its line of standard input, or 0
 * @added: for additions, the same as a table
 */
struct frd_batch {
	bool add;
	struct frd_vec bindings;
	struct frd_config added;
};

static int frd_batch_error(u32 line, const char *message)
{
	if (!line)
		return frd_complain("%s", message);
	fprintf(stderr, "-:%u: %s\n", line, message);
	return -1;
}

static int frd_batch_refused(u32 line, const struct frd_link *link, const char *reason)
{
	char message[2 * FRD_MESSAGE_SIZE];

	snprintf(message, sizeof(message), "%s: %s", link->name, reason);
	return frd_batch_error(line, message);
}

static int frd_batch_parse(struct frd_batch *batch, struct frd_words *words, u32 line)
{
	struct frd_binding binding;
	struct frd_error err;

	frd_words_accept(words, "binding");
	if (frd_parse_binding(words, &binding, !batch->add) ||
	    frd_parse_end(words, FRD_STATEMENT_BINDING))
		return -1;
	binding.tag = line;
	if (batch->add ? frd_config_add_binding(&batch->added, &binding, &err) :
			 frd_portset_check(&binding.ports, &err))
		return err.has_other ?
		       frd_words_fail(words, "%s (line %u); %s", err.what, err.other, err.hint) :
		       frd_words_fail_with(words, &err);
	return frd_vec_add(&batch->bindings, &binding) ? frd_words_fail(words, "out of memory") : 0;
}

static int frd_batch_read_input(struct frd_batch *batch)
{
	struct frd_reader *reader = frd_reader_open("-");
	struct frd_words words;
	u32 line, problems = 0;
	int more = 1;

	if (!reader)
		return frd_complain("cannot read standard input: %s", strerror(errno));
	while (more > 0 && problems < FRD_PROBLEMS_MAX) {
		more = frd_reader_next(reader, &words, &line);
		if (more < 0 || (more && frd_batch_parse(batch, &words, line))) {
			frd_batch_error(line, words.message);
			problems++;
		}
	}
	frd_reader_close(reader);
	if (more > 0)
		frd_complain("stopped after %u errors", problems);
	return problems ? -1 : 0;
}

/* Checks additions against the settings of a device. */
static int frd_batch_check(const struct frd_batch *batch, const struct frd_link *link,
			   struct frd_config *cfg)
{
	const struct frd_binding *binding = batch->bindings.items;
	struct frd_error err;

	if (frd_config_resolve(cfg, &err))
		return frd_batch_refused(0, link, frd_error_text(&err).s);
	for (size_t i = 0; i < batch->bindings.count; i++, binding++)
		if (frd_config_check_binding(cfg, binding, &err))
			return frd_batch_refused(binding->tag, link, frd_error_text(&err).s);
	return 0;
}

static int frd_batch_read_echo(const struct nlmsghdr *nlh, void *old)
{
	const struct nlattr *tb[__FRD_A_MAX];

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	frd_attr_get_binding(tb[FRD_A_BINDING], old);
	return 0;
}

/* Returns an errno. @old, if given, gets the binding that was there, if there was one. */
static int frd_batch_send(struct frd_kernel *k, const struct frd_link *link, bool add,
			  const struct frd_binding *binding, struct frd_binding *old)
{
	struct nlmsghdr *nlh;

	nlh = frd_device_request(k, add ? FRD_CMD_BINDING_ADD : FRD_CMD_BINDING_DEL, link);
	if (!nlh)
		return -ENODEV;
	if (old)
		nlh->nlmsg_flags |= NLM_F_ECHO;
	frd_attr_put_binding(nlh, FRD_A_BINDING, binding);
	return frd_nl_talk(&k->generic, old ? frd_batch_read_echo : NULL, old);
}

/* Undoes the first @count. One with tag 0 is an echo, to put back; the others are deleted. */
static void frd_batch_undo(const struct frd_binding *bindings, size_t count,
			   struct frd_kernel *k, const struct frd_link *link)
{
	size_t failed = 0;

	while (count--) {
		int ret = frd_batch_send(k, link, !bindings[count].tag, &bindings[count], NULL);

		/* What has expired, or has gone with its device, needs no undoing. */
		if (ret && ret != -ENOENT && ret != -ENODEV && !failed++)
			frd_nl_fail(&k->generic, ret, "%s: cannot restore the binding of %s",
				    link->name, frd_ipv4_text(bindings[count].ipv4).s);
	}
	if (failed)
		frd_complain("%s: %s could not be undone", link->name,
			     frd_count_text(failed, "change").s);
}

/* Makes the changes in order. If one is refused, undoes those before it. */
static int frd_batch_apply(struct frd_batch *batch, struct frd_kernel *k,
			   const struct frd_link *link)
{
	struct frd_binding *bindings = batch->bindings.items;

	for (size_t i = 0; i < batch->bindings.count; i++) {
		struct frd_binding old = {};
		int ret = frd_batch_send(k, link, batch->add, &bindings[i], &old);

		if (ret) {
			frd_batch_refused(bindings[i].tag, link, frd_nl_reason(&k->generic, ret));
			frd_batch_undo(bindings, i, k, link);
			return -1;
		}
		if (old.ipv4)
			bindings[i] = old;
	}
	return 0;
}

static int frd_binding_run(struct frd_kernel *k, const char *name, struct frd_batch *batch)
{
	struct frd_host host = {};
	struct frd_device dev;
	sigset_t all, before;
	int ret = 0;

	frd_lock();
	if (frd_device_find(k, name, &dev))
		return -1;
	/* A signal would leave half a batch, so signals are blocked. */
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &before);
	/* Only the whole table could tell that a route is unused, so a deletion leaves it. */
	if (batch->added.bindings)
		ret = frd_batch_check(batch, &dev.link, &dev.cfg) ?:
		      frd_host_prepare_bindings(&host, k, &dev.link, &dev.cfg.settings,
						batch->added.bindings);
	ret = frd_host_finish(&host, ret ?: frd_batch_apply(batch, k, &dev.link));
	sigprocmask(SIG_SETMASK, &before, NULL);
	if (!ret && batch->added.bindings)
		frd_warn_unrouted(k, &dev.link, &batch->added);
	frd_device_release(&dev);
	return ret;
}

static int frd_binding_change(const struct frd_call *call, bool add)
{
	struct frd_batch batch = { .add = add };
	struct frd_words words;
	int ret;

	frd_words_init(&words, call->count - 1, call->args + 1);
	if (call->count == 2 && !strcmp(call->args[1], "-"))
		ret = frd_batch_read_input(&batch);
	else
		ret = frd_batch_parse(&batch, &words, 0) ? frd_complain("%s", words.message) : 0;
	if (!ret)
		ret = frd_binding_run(call->k, call->args[0], &batch);
	frd_vec_free(&batch.bindings);
	frd_config_release(&batch.added);
	return ret;
}

int frd_binding_add_one(struct frd_kernel *k, const char *name, const struct frd_binding *binding)
{
	struct frd_binding only = *binding;
	struct frd_batch batch = { .add = true, .bindings = { &only, 1 } };
	struct frd_error err;
	int ret;

	only.tag = 0;
	if (frd_config_add_binding(&batch.added, &only, &err))
		ret = frd_complain("%s", frd_error_text(&err).s);
	else
		ret = frd_binding_run(k, name, &batch);
	frd_config_release(&batch.added);
	return ret;
}

int frd_cmd_binding_add(const struct frd_call *call)
{
	return frd_binding_change(call, true);
}

int frd_cmd_binding_del(const struct frd_call *call)
{
	return frd_binding_change(call, false);
}
