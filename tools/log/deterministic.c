// SPDX-License-Identifier: GPL-2.0
#include "deterministic.h"

#include "grammar/record.h"
#include "grammar/syntax.h"
#include "grammar/write.h"

#define FRD_READ_TRIES 4

/* @text has a statement on each line. */
struct frd_logged {
	u32 ifindex;
	char ifname[FRD_IFNAME_SIZE];
	char *text;
};

static char *frd_statements_text(const struct frd_config *cfg)
{
	static const u8 settings[] = {
		FRD_A_SET_MODE, FRD_A_SET_ROLE, FRD_A_SET_BR, FRD_A_SET_PREF64,
		FRD_A_SET_DETERMINISTIC, FRD_A_SET_PORT_BLOCK, FRD_A_SET_SUBSCRIBERS,
	};
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		return NULL;
	for (u32 i = 0; i < ARRAY_SIZE(settings); i++)
		if (frd_setting_listed(&cfg->settings, settings[i]))
			frd_write_setting(out, &cfg->settings, settings[i], '\n');
	frd_write_setting(out, &cfg->settings, FRD_A_SET_QUOTA_PREFIX, '\n');
	for (int kind = FRD_RECORD_POOL; kind <= FRD_RECORD_STATIC; kind++) {
		for (u32 i = 0; i < frd_records_count(cfg, kind); i++) {
			struct frd_record record = frd_record_at(cfg, kind, i);

			fprintf(out, "%s\n", frd_record_text(&record).s);
		}
	}
	if (!fclose(out))
		return text;
	free(text);
	return NULL;
}

/* Leaves @text NULL if the device is not deterministic. Returns 0, -ENODEV, -EAGAIN or -1. */
static int frd_statements_get(struct frd_kernel *k, const struct frd_link *link, char **text)
{
	struct frd_device dev, after;
	int ret = frd_device_get(k, link, &dev);

	*text = NULL;
	if (ret || !dev.cfg.settings.deterministic)
		return ret;
	ret = frd_device_get_records(k, &dev) ?: frd_device_get(k, link, &after);
	/* Parts of two configurations would make a record of one that never was. */
	if (!ret && after.state.generation != dev.state.generation)
		ret = -EAGAIN;
	if (!ret)
		*text = frd_statements_text(&dev.cfg);
	frd_device_release(&dev);
	return ret ?: *text ? 0 : frd_complain("out of memory");
}

/* The length of the first part of @text, which is whole lines. */
static size_t frd_part_length(const char *text)
{
	return (const char *)memrchr(text, '\n', strnlen(text, FRD_LOG_WORDS_MAX)) - text + 1;
}

static void frd_recorder_log(struct frd_queue *q, const struct frd_logged *dev, const char *text)
{
	struct frd_log_event event = frd_log_event_make(FRD_LOG_DETERMINISTIC);

	event.body = FRD_BODY_WORDS;
	event.ifindex = dev->ifindex;
	memcpy(event.ifname, dev->ifname, sizeof(event.ifname));
	event.words = (struct frd_log_words){};
	for (const char *at = text; *at; at += frd_part_length(at))
		event.words.parts++;
	for (const char *at = text; *at; at += frd_part_length(at)) {
		event.words.part++;
		event.words.text = strndup(at, frd_part_length(at) - 1);
		if (!event.words.text) {
			frd_queue_add_loss(q, (struct frd_log_loss){ .count = 1, .nat = true });
			continue;
		}
		for (char *c = event.words.text; (c = strchr(c, '\n'));)
			*c = ' ';
		frd_queue_add(q, &event);
	}
}

static void frd_recorder_end(struct frd_recorder *recorder, struct frd_logged *dev)
{
	frd_recorder_log(recorder->q, dev, "deterministic off\n");
	free(dev->text);
	*dev = ((struct frd_logged *)recorder->logged.items)[--recorder->logged.count];
}

/* @ifname may be NULL. */
static struct frd_logged *frd_recorder_find(const struct frd_recorder *recorder, u32 ifindex,
					    const char *ifname)
{
	struct frd_logged *devs = recorder->logged.items;

	for (size_t i = 0; i < recorder->logged.count; i++)
		if (ifname ? !strcmp(devs[i].ifname, ifname) : devs[i].ifindex == ifindex)
			return &devs[i];
	return NULL;
}

void frd_recorder_forget(struct frd_recorder *recorder, u32 ifindex)
{
	struct frd_logged *dev = frd_recorder_find(recorder, ifindex, NULL);

	if (dev)
		frd_recorder_end(recorder, dev);
}

int frd_recorder_check(struct frd_recorder *recorder, const struct frd_link *link, bool again)
{
	struct frd_logged *old, new = { .ifindex = link->index };
	int ret = -EAGAIN;

	for (int tries = 0; ret == -EAGAIN && tries < FRD_READ_TRIES; tries++)
		ret = frd_statements_get(recorder->k, link, &new.text);
	if (ret == -ENODEV)
		frd_recorder_forget(recorder, link->index);
	if (ret)
		return ret == -ENODEV ? 0 : -1;
	/* The deletion of an earlier device of this name must not seem to end the new ranges. */
	old = frd_recorder_find(recorder, 0, link->name);
	if (old && old->ifindex != link->index)
		frd_recorder_end(recorder, old);
	old = frd_recorder_find(recorder, link->index, NULL);
	if (old && (!new.text || strcmp(old->ifname, link->name))) {
		frd_recorder_end(recorder, old);
		old = NULL;
	}
	if (!new.text)
		return 0;
	memcpy(new.ifname, link->name, sizeof(new.ifname));
	if (!old || again || strcmp(old->text, new.text))
		frd_recorder_log(recorder->q, &new, new.text);
	if (old) {
		free(old->text);
		*old = new;
	} else if (frd_vec_add(&recorder->logged, &new)) {
		free(new.text);
		return frd_complain("out of memory");
	}
	return 0;
}

void frd_recorder_keep_only(struct frd_recorder *recorder, const struct frd_vec *links)
{
	const struct frd_link *link = links->items;
	struct frd_logged *devs = recorder->logged.items;

	for (size_t i = recorder->logged.count; i--;) {
		size_t n = 0;

		while (n < links->count && link[n].index != devs[i].ifindex)
			n++;
		if (n == links->count)
			frd_recorder_end(recorder, &devs[i]);
	}
}

void frd_recorder_release(struct frd_recorder *recorder)
{
	for (size_t i = 0; i < recorder->logged.count; i++)
		free(((struct frd_logged *)recorder->logged.items)[i].text);
	frd_vec_free(&recorder->logged);
}
