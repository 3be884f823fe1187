// SPDX-License-Identifier: GPL-2.0
#include "recognise.h"

#include <fnmatch.h>

#define FRD_BY_HAND	"write it as statements; see man 4rd.conf"
#define FRD_OLD_SNABB	.title = "an old configuration of Snabb's lwAFTR", \
			.advice = "write its softwires as CSV"

static const struct frd_sign frd_signs[] = {
	{ "*\"framework\"[ :]*", &frd_format_json, .format = &frd_format_jool },
	{ "*\"pool[46]\"[ :]*", &frd_format_json, .format = &frd_format_jool },
	{ "*\"eamt\"[ :]*", &frd_format_json, .format = &frd_format_jool },
	{ "tun-device[ \t]*", &frd_format_conf, .format = &frd_format_tayga },
	{ "dynamic-pool[ \t]*", &frd_format_conf, .format = &frd_format_tayga },
	{ "ipv4-addr[ \t]*", &frd_format_conf, .format = &frd_format_tayga },
	{ "config[ \t]*interface*", NULL, .format = &frd_format_uci },
	{ "network.*=interface", NULL, NULL, "the output of uci show",
	  "convert that of uci export network, with 4rdctl convert --from uci" },
	{ "*\"Dhcp[46]\"[ :]*", &frd_format_json, NULL, "Kea's configuration",
	  "for its softwire options, " FRD_BY_HAND },
	{ "address,duid,valid_lifetime,*", NULL, NULL, "Kea's lease file",
	  "4rdctl kea restore binds its leases" },
	{ "*jool* instance add*", &frd_format_conf, NULL, "a script of Jool's commands",
	  "4rdctl convert --from jool reads only Jool's JSON" },
	{ "*map add domain *", &frd_format_conf, NULL, "a list of VPP's commands", FRD_BY_HAND },
	{ "*/proc/net/nat46/control*", &frd_format_conf, NULL, "a script for nat46", FRD_BY_HAND },
	{ "*ip *mode ip*ip6*", &frd_format_conf, NULL, "a script for ip6_tunnel", FRD_BY_HAND },
	{ "clat-*=*", &frd_format_conf, NULL, "clatd's configuration", FRD_BY_HAND },
	{ "plat-*=*", &frd_format_conf, NULL, "clatd's configuration", FRD_BY_HAND },
	{ "psid[-_]map*{*", NULL, FRD_OLD_SNABB },
	{ "aftr_ipv[46]_ip*=*", NULL, FRD_OLD_SNABB },
};

const struct frd_sign *frd_sign_find(const char *line, const struct frd_format *among)
{
	const struct frd_sign *end = frd_signs + ARRAY_SIZE(frd_signs);

	for (const struct frd_sign *sign = frd_signs; sign < end; sign++)
		if ((!sign->among || sign->among == among) &&
		    !fnmatch(sign->pattern, line, FNM_CASEFOLD))
			return sign;
	return NULL;
}

/* Whether a shell would take @path as it stands. */
static bool frd_path_is_plain(const char *path)
{
	return !fnmatch("[!-]*", path, 0) && fnmatch("*[!-+./_a-zA-Z0-9]*", path, 0) &&
	       strlen(path) < FRD_MESSAGE_SIZE / 2;
}

void frd_sign_refuse(struct frd_draft *draft, const struct frd_sign *sign)
{
	if (sign->format)
		frd_file_stop(draft, 0,
			      "this looks like %s; convert it with: 4rdctl convert --from %s --to conf %s",
			      sign->format->title, sign->format->name,
			      frd_path_is_plain(draft->path) ? draft->path : "FILE");
	else
		frd_file_stop(draft, 0, "this looks like %s, which convert cannot read; %s",
			      sign->title, sign->advice);
}
