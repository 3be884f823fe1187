// SPDX-License-Identifier: GPL-2.0
#include "program.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <linux/if_link.h>
#include <uapi/4rd_xdp.h>
#include <unistd.h>

#define FRD_LIBBPF_EXTACK "Kernel error message: "

/* xdp.bpf.c as an ELF object. libelf reads its headers in place. */
static const u8 frd_object[] __attribute((__aligned__(8))) = {
#include "xdp.bpf.inc"
};

static struct frd_message frd_extack;

/* libbpf gives an extended ack only to its log. The rest of the log is dropped. */
__printf(2, 0)
static int frd_libbpf_log(enum libbpf_print_level level, const char *format, va_list args)
{
	struct frd_message line;
	const char *text;

	vsnprintf(line.s, sizeof(line.s), format, args);
	text = strstr(line.s, FRD_LIBBPF_EXTACK);
	if (text) {
		text += strlen(FRD_LIBBPF_EXTACK);
		snprintf(frd_extack.s, sizeof(frd_extack.s), "%.*s", (int)strcspn(text, "\n"),
			 text);
	}
	return 0;
}

bool frd_program_is_built(void)
{
	return true;
}

int frd_program_load(void)
{
	struct bpf_object *object;
	int ret;

	libbpf_set_print(frd_libbpf_log);
	object = bpf_object__open_mem(frd_object, sizeof(frd_object), NULL);
	if (!object)
		return -errno;
	ret = bpf_object__load(object);
	if (!ret) {
		/* Closing the object closes its own descriptor. libbpf takes 0 for none. */
		ret = fcntl(bpf_program__fd(bpf_object__next_program(object, NULL)),
			    F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
		if (ret < 0)
			ret = -errno;
	}
	bpf_object__close(object);
	return ret;
}

static int frd_map_read_holder(u32 id, u32 *holder)
{
	int fd = bpf_map_get_fd_by_id(id), ret;
	struct frd_xdp_state state = {};
	struct bpf_map_info info = {};
	u32 size = sizeof(info), key = 0;

	if (fd < 0)
		return fd;
	ret = bpf_obj_get_info_by_fd(fd, &info, &size);
	if (!ret && (info.type != BPF_MAP_TYPE_ARRAY || info.value_size != sizeof(state)))
		ret = -EEXIST;
	ret = ret ?: bpf_map_lookup_elem(fd, &key, &state);
	close(fd);
	*holder = state.ifindex;
	return ret;
}

int frd_program_open(u32 id, u32 *holder)
{
	u32 map = 0, size = sizeof(struct bpf_prog_info);
	struct bpf_prog_info info = { .nr_map_ids = 1, .map_ids = (unsigned long)&map };
	int fd = bpf_prog_get_fd_by_id(id), ret;

	if (fd < 0)
		return fd;
	ret = bpf_obj_get_info_by_fd(fd, &info, &size);
	if (!ret && (strcmp(info.name, FRD_XDP_PROG_NAME) || info.nr_map_ids != 1))
		ret = -EEXIST;
	ret = ret ?: frd_map_read_holder(map, holder);
	if (ret)
		close(fd);
	return ret ?: fd;
}

int frd_program_replace(u32 ifindex, int from, int to, struct frd_message *reason)
{
	struct bpf_xdp_attach_opts options;
	int ret;

	/* libbpf refuses options whose padding is not zero. */
	memset(&options, 0, sizeof(options));
	options.sz = sizeof(options);
	options.old_prog_fd = from < 0 ? 0 : from;
	libbpf_set_print(frd_libbpf_log);
	frd_extack.s[0] = '\0';
	ret = bpf_xdp_attach(ifindex, to < 0 ? -1 : to,
			     XDP_FLAGS_DRV_MODE | (from < 0 ? XDP_FLAGS_UPDATE_IF_NOEXIST : 0),
			     &options);
	*reason = frd_extack;
	return ret;
}
