// SPDX-License-Identifier: GPL-2.0
/* sessions: a NAT may have millions, so the kernel filters them and none is stored here. */
#include "grammar/describe.h"
#include "grammar/record.h"
#include "session_save.h"
#include "usage.h"

#define FRD_SESSION_FILTER \
	"[tcp|udp|icmp] [ipv6 IPV6[/L] [port N]] [inner IPV4 [port N]] " \
	"[ipv4 IPV4 [port N]] [remote IPV4 [port N]]"

static const char *const frd_tcp_state_names[] = {
	[FRD_TCP_CLOSED] = "closed",
	[FRD_TCP_V4_INIT] = "v4-init",
	[FRD_TCP_V6_INIT] = "v6-init",
	[FRD_TCP_ESTABLISHED] = "established",
	[FRD_TCP_V4_FIN] = "v4-fin",
	[FRD_TCP_V6_FIN] = "v6-fin",
	[FRD_TCP_BOTH_FIN] = "both-fin",
	[FRD_TCP_TRANS] = "trans",
};

struct frd_session_listing {
	bool json;
	u64 count;
};

static int frd_filter_port(struct frd_words *words, struct nlmsghdr *filter, u16 type)
{
	const struct nlattr *given[__FRD_A_SESSION_MAX];
	u16 port;

	if (!frd_words_accept(words, "port"))
		return 0;
	frd_attr_index_message(filter, 0, given, FRD_A_SESSION_MAX);
	if (given[type])
		return frd_words_fail(words, "ipv6 and inner have the same port; give it once");
	if (frd_take_port(words, "port", &port))
		return -1;
	mnl_attr_put_u16(filter, type, port);
	return 0;
}

static int frd_filter_ipv6(struct frd_words *words, struct nlmsghdr *filter)
{
	struct in6_addr addr;
	u8 len;

	if (frd_take_net6(words, "ipv6", &addr, &len))
		return -1;
	if (len > 128)
		return frd_words_fail(words, "ipv6's prefix is too long; expected /0 to /128");
	mnl_attr_put(filter, FRD_A_SESSION_IPV6, sizeof(addr), &addr);
	mnl_attr_put_u8(filter, FRD_A_SESSION_IPV6_LEN, len);
	return frd_filter_port(words, filter, FRD_A_SESSION_PORT6);
}

static int frd_filter_ipv4(struct frd_words *words, struct nlmsghdr *filter, const char *word,
			   u16 type, u16 port)
{
	__be32 addr;

	if (frd_take_ipv4(words, word, &addr))
		return -1;
	mnl_attr_put_u32(filter, type, addr);
	return frd_filter_port(words, filter, port);
}

/* Adds the next part to @filter. Each may come once, which bounds the size of @filter. */
static int frd_filter_word(struct frd_words *words, struct nlmsghdr *filter)
{
	const struct nlattr *given[__FRD_A_SESSION_MAX];
	u8 protocol;

	frd_attr_index_message(filter, 0, given, FRD_A_SESSION_MAX);
	protocol = given[FRD_A_SESSION_PROTOCOL] ? 0 : frd_accept_static_protocol(words);
	if (protocol) {
		mnl_attr_put_u8(filter, FRD_A_SESSION_PROTOCOL, protocol);
		return 0;
	}
	if (!given[FRD_A_SESSION_IPV6] && frd_words_accept(words, "ipv6"))
		return frd_filter_ipv6(words, filter);
	if (!given[FRD_A_SESSION_INNER] && frd_words_accept(words, "inner"))
		return frd_filter_ipv4(words, filter, "inner", FRD_A_SESSION_INNER,
				       FRD_A_SESSION_PORT6);
	if (!given[FRD_A_SESSION_IPV4] && frd_words_accept(words, "ipv4"))
		return frd_filter_ipv4(words, filter, "ipv4", FRD_A_SESSION_IPV4,
				       FRD_A_SESSION_PORT4);
	if (!given[FRD_A_SESSION_REMOTE] && frd_words_accept(words, "remote"))
		return frd_filter_ipv4(words, filter, "remote", FRD_A_SESSION_REMOTE,
				       FRD_A_SESSION_REMOTE_PORT);
	return frd_words_refuse(words, "a filter's word", FRD_SESSION_FILTER);
}

static void frd_session_print(const struct frd_session *s, bool json)
{
	bool has_port = s->mapping.protocol != IPPROTO_ICMP;
	const char *state = NULL;

	if (s->mapping.protocol == IPPROTO_TCP)
		state = s->state < ARRAY_SIZE(frd_tcp_state_names) ? frd_tcp_state_names[s->state] :
								     "unknown";
	if (!json) {
		printf("%s remote %s", frd_static_text(&s->mapping).s, frd_ipv4_text(s->remote).s);
		if (has_port)
			printf(" %u", s->remote_port);
		if (state)
			printf(" state %s", state);
		printf(" expires %u%s%s\n", s->expires, s->is_static ? " static" : "",
		       s->inbound ? " inbound" : "");
		return;
	}
	frd_json_object(NULL);
	frd_describe_static(&s->mapping);
	frd_json_string("remote", frd_ipv4_text(s->remote).s);
	if (has_port)
		frd_json_number("remote_port", s->remote_port);
	if (state)
		frd_json_string("state", state);
	frd_json_number("expires", s->expires);
	frd_json_bool("static", s->is_static);
	frd_json_bool("inbound", s->inbound);
	frd_json_object_end();
}

static void frd_listing_add(const struct frd_session *session, void *data)
{
	struct frd_session_listing *listing = data;

	if (!listing->count++ && listing->json)
		frd_json_array(NULL);
	if (!ferror(stdout))
		frd_session_print(session, listing->json);
}

static void frd_listing_end(const struct frd_session_listing *listing)
{
	if (listing->json && !listing->count)
		frd_json_array(NULL);
	if (listing->json)
		frd_json_array_end();
}

static int frd_list_device(const struct frd_call *call, const struct nlmsghdr *filter)
{
	struct frd_session_listing listing = { .json = call->json };
	struct frd_link link;

	/* After a failure the array stays open, so that a partial list is not valid JSON. */
	if (frd_link_find(call->k, call->args[0], &link) ||
	    frd_sessions_each(call->k, &link, filter, frd_listing_add, &listing))
		return -1;
	frd_listing_end(&listing);
	/* Like grep, a search that finds nothing says so by its status alone. */
	return call->count > 1 && !listing.count ? -1 : 0;
}

static int frd_list_file(const struct frd_call *call)
{
	struct frd_session_listing listing = { .json = call->json };
	struct frd_session_file file;

	if (frd_sessions_load(&file, call->read))
		return -1;
	for (u32 i = 0; i < file.count; i++) {
		struct frd_session session = frd_session_file_get(&file, i);

		frd_listing_add(&session, &listing);
	}
	frd_listing_end(&listing);
	frd_session_file_release(&file);
	return 0;
}

static int frd_sessions_check_usage(const struct frd_call *call)
{
	if (!!call->save + !!call->restore + !!call->read > 1)
		return frd_complain("give only one of --save, --restore and --read");
	if (call->read)
		return call->count ? frd_complain("--read takes neither a device nor a filter") : 0;
	if (call->restore && call->count > 1)
		return frd_complain("--restore takes no filter; give it to --save");
	if (call->save && call->json && !strcmp(call->save, "-"))
		return frd_complain("--save - writes the sessions in binary, so it takes no -j");
	if (call->count)
		return 0;
	frd_usage_lines(stderr, call->name);
	return -1;
}

int frd_cmd_sessions(const struct frd_call *call)
{
	u32 buffer[64] = {};
	struct nlmsghdr *filter = mnl_nlmsg_put_header(buffer);
	struct frd_words words;

	if (frd_sessions_check_usage(call))
		return FRD_WRONG_USAGE;
	if (call->read)
		return frd_list_file(call);
	if (call->restore)
		return frd_sessions_restore(call);
	frd_words_init(&words, call->count - 1, call->args + 1);
	while (frd_words_left(&words))
		if (frd_filter_word(&words, filter))
			return frd_complain("%s", words.message);
	return call->save ? frd_sessions_save(call, filter) : frd_list_device(call, filter);
}
