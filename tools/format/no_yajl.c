// SPDX-License-Identifier: GPL-2.0
/* Linked in place of the JSON readers by `make WITH_YAJL=n`. The writer needs no library. */
#include "foreign.h"
#include "rfc8676.h"

void frd_rfc8676_read(struct frd_draft *draft, struct frd_reader *reader)
{
	frd_file_stop(draft, 0, "this 4rdctl cannot read JSON, since it was built without libyajl; "
		      "install libyajl and run make WITH_YAJL=y, or convert the file elsewhere");
}

void frd_jool_read(struct frd_draft *draft, struct frd_reader *reader)
{
	frd_rfc8676_read(draft, reader);
}
