/* SPDX-License-Identifier: GPL-2.0 */
/* What a plugin needs of ip, which installs no headers. The same from 6.0 to 7.1. */
#ifndef FRD_IPROUTE2_H
#define FRD_IPROUTE2_H

#include <linux/rtnetlink.h>
#include <stdbool.h>
#include <stdio.h>

#define IP_REQUEST_SIZE 1024

struct link_util {
	struct link_util *next;
	const char *id;
	int maxattr;
	int (*parse_opt)(struct link_util *lu, int argc, char **argv, struct nlmsghdr *nlh);
	void (*print_opt)(struct link_util *lu, FILE *out, struct rtattr **tb);
	void (*print_xstats)(struct link_util *lu, FILE *out, struct rtattr *xstats);
	void (*print_help)(struct link_util *lu, int argc, char **argv, FILE *out);
	int (*parse_ifla_xstats)(struct link_util *lu, int argc, char **argv);
	int (*print_ifla_xstats)(struct nlmsghdr *nlh, void *data);
};

/* A value for @where. With it, @color and @format are not read. */
#define IP_PRINT_JSON 2

bool is_json_context(void);
void open_json_object(const char *key);
void close_json_object(void);
void open_json_array(int where, const char *key);
void close_json_array(int where, const char *text);
int print_color_string(int where, int color, const char *key, const char *format,
		       const char *value);
int print_color_lluint(int where, int color, const char *key, const char *format,
		       unsigned long long value);
int print_color_bool(int where, int color, const char *key, const char *format, bool value);

#endif
