// SPDX-License-Identifier: GPL-2.0
/* convert: a file in another format. */
#include "commands.h"
#include "util/relay.h"

int frd_cmd_convert(const struct frd_call *call)
{
	struct frd_draft *draft = call->draft;
	const struct frd_format *format;

	if (!call->to->write)
		return frd_complain("writing %s " FRD_LEFT_OUT, call->to->title);
	draft->converting = true;
	format = frd_file_read(draft, call->args[0], call->from);
	frd_file_resolve(draft, format);
	if (format->foreign)
		frd_draft_require_complete(draft);
	if (frd_draft_report(draft))
		return -1;
	frd_file_warn_incomplete(draft);
	return call->to->write(draft);
}
