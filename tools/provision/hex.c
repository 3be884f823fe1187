// SPDX-License-Identifier: GPL-2.0
#include "hex.h"

#include <ctype.h>

int frd_hex_read(const char *text, u8 bytes[FRD_HEX_MAX])
{
	bool colons = strchr(text, ':');
	int count = 0;

	while (*text) {
		char digits[3] = {};
		int len = 0;

		if (colons && count && *text++ != ':')
			return -1;
		while (len < 2 && isxdigit((u8)text[0]))
			digits[len++] = *text++;
		if (len < (colons ? 1 : 2) || count == FRD_HEX_MAX)
			return -1;
		bytes[count++] = strtoul(digits, NULL, 16);
	}
	return count;
}
