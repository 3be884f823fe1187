// SPDX-License-Identifier: GPL-2.0
/*
 * The only process of a guest that has no shell and no ip. Each line on the console is a command,
 * with tabs between its words. Its output ends with a line that gives the exit status.
 */
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <net/if.h>
#include <net/route.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include <linux/ipv6.h>

#define MAX_WORDS 32

static int inet4, inet6;

static int do_insmod(char **args)
{
	int fd = open(args[0], O_RDONLY);

	return fd < 0 ? -1 : syscall(SYS_finit_module, fd, "", 0) ?: close(fd);
}

static int do_rmmod(char **args)
{
	return syscall(SYS_delete_module, args[0], O_NONBLOCK);
}

static int do_mount(char **args)
{
	return mount(args[0], args[1], args[0], 0, NULL);
}

static int do_read(char **args)
{
	FILE *file = fopen(args[0], "r");
	int c;

	while (file && (c = getc(file)) != EOF)
		putchar(c);
	return file ? fclose(file) : -1;
}

/* PATH LINE... */
static int do_write(char **args)
{
	FILE *file = fopen(args[0], "w");

	while (file && *++args)
		fprintf(file, "%s\n", *args);
	return file ? fclose(file) : -1;
}

static int do_up(char **args)
{
	struct ifreq req = { .ifr_flags = IFF_UP | IFF_MULTICAST };

	snprintf(req.ifr_name, IFNAMSIZ, "%s", args[0]);
	return ioctl(inet4, SIOCSIFFLAGS, &req);
}

/* INTERFACE ADDRESS. An IPv4 address gets the mask of its class, and an IPv6 one /64. */
static int do_address(char **args)
{
	struct in6_ifreq req6 = { .ifr6_ifindex = if_nametoindex(args[0]), .ifr6_prefixlen = 64 };
	struct sockaddr_in addr = { .sin_family = AF_INET, .sin_addr = { inet_addr(args[1]) } };
	struct ifreq req = {};

	if (inet_pton(AF_INET6, args[1], &req6.ifr6_addr))
		return ioctl(inet6, SIOCSIFADDR, &req6);
	snprintf(req.ifr_name, IFNAMSIZ, "%s", args[0]);
	memcpy(&req.ifr_addr, &addr, sizeof(addr));
	return ioctl(inet4, SIOCSIFADDR, &req);
}

/* INTERFACE IPV6 */
static int do_gateway(char **args)
{
	struct in6_rtmsg route = {
		.rtmsg_ifindex = if_nametoindex(args[0]),
		.rtmsg_flags = RTF_UP | RTF_GATEWAY,
	};

	inet_pton(AF_INET6, args[1], &route.rtmsg_gateway);
	return ioctl(inet6, SIOCADDRT, &route);
}

/* One unaligned load, to show that they are counted. */
static int do_misalign(char **args)
{
	static int words[2];
	char *at = (char *)words + 1;

	asm("" : "+r" (at) : : "memory");
	return *(int *)at;
}

static const struct {
	const char *name;
	int (*run)(char **args);
} builtins[] = {
	{ "insmod", do_insmod }, { "rmmod", do_rmmod }, { "mount", do_mount },
	{ "read", do_read }, { "write", do_write }, { "up", do_up },
	{ "address", do_address }, { "gateway", do_gateway }, { "misalign", do_misalign },
};

static int run(char **words)
{
	int status;
	pid_t pid;

	for (size_t i = 0; i < sizeof(builtins) / sizeof(*builtins); i++) {
		if (strcmp(words[0], builtins[i].name))
			continue;
		status = !!builtins[i].run(words + 1);
		if (status)
			warn("%s", words[0]);
		return status;
	}
	if (posix_spawnp(&pid, words[0], NULL, NULL, words, environ) ||
	    waitpid(pid, &status, 0) < 0)
		return 127;
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int main(void)
{
	struct termios console;
	char line[1024];
	int status = 0;

	inet4 = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	inet6 = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (inet4 < 0 || inet6 < 0 || tcgetattr(STDIN_FILENO, &console))
		err(1, "cannot start");
	console.c_lflag &= ~ECHO;
	tcsetattr(STDIN_FILENO, TCSANOW, &console);

	while (printf("== status %d\n", status) > 0 && fgets(line, sizeof(line), stdin)) {
		char *words[MAX_WORDS + 1] = { strtok(line, "\t\n") };

		for (int i = 1; i < MAX_WORDS; i++)
			words[i] = strtok(NULL, "\t\n");
		status = words[0] ? run(words) : 0;
	}
	return 1;
}
