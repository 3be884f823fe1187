// SPDX-License-Identifier: GPL-2.0
/* util/json.h on top of ip's own writer. */
#include "util/json.h"

#include "iproute2.h"

void frd_json_object(const char *key)
{
	open_json_object(key);
}

void frd_json_object_end(void)
{
	close_json_object();
}

void frd_json_array(const char *key)
{
	open_json_array(IP_PRINT_JSON, key);
}

void frd_json_array_end(void)
{
	close_json_array(IP_PRINT_JSON, NULL);
}

void frd_json_string(const char *key, const char *value)
{
	print_color_string(IP_PRINT_JSON, 0, key, NULL, value);
}

void frd_json_number(const char *key, u64 value)
{
	print_color_lluint(IP_PRINT_JSON, 0, key, NULL, value);
}

void frd_json_bool(const char *key, bool value)
{
	print_color_bool(IP_PRINT_JSON, 0, key, NULL, value);
}
