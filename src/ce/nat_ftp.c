// SPDX-License-Identifier: GPL-2.0
/* Active FTP within a port set. The kernel's FTP NAT helper assumes that it may use any port. */
#include "ce/nat_ftp.h"

#include <linux/inet.h>
#include <linux/tcp.h>
#include <net/netfilter/nf_conntrack_expect.h>
#include <net/netfilter/nf_conntrack_helper.h>
#include <net/netfilter/nf_conntrack_seqadj.h>
#include <net/netfilter/nf_nat_helper.h>

#include "packet/packet.h"

#define FRD_FTP_LINE_MAX	sizeof("EPRT |1|255.255.255.255|65535|\r\n")
#define FRD_FTP_VERB_LEN	(sizeof("PORT ") - 1)
#define FRD_FTP_PROBES		256

static bool frd_port_usable(const struct frd_config *cfg, u16 port)
{
	return port && frd_portset_has(&cfg->self.ports, port) &&
	       !frd_settings_reserved(&cfg->settings, port);
}

/* Formats the argument of PORT (RFC 959) or of EPRT (RFC 2428). */
static int frd_ftp_format(char *text, bool extended, __be32 addr, u16 port)
{
	const u8 *a = (const u8 *)&addr;

	if (extended)
		return snprintf(text, FRD_FTP_LINE_MAX, "|1|%pI4|%u|", a, port);
	return snprintf(text, FRD_FTP_LINE_MAX, "%u,%u,%u,%u,%u,%u", a[0], a[1], a[2],
			a[3], port >> 8, port & 0xff);
}

/* Returns the port if @line is one complete PORT or EPRT command for @addr, or else 0. */
static u16 frd_ftp_parse(const char *line, __be32 addr, bool *extended)
{
	const char *argument = line + FRD_FTP_VERB_LEN;
	char text[FRD_FTP_LINE_MAX];
	u8 high, low;
	u16 port = 0;
	int len;

	*extended = !strncasecmp(line, "EPRT ", FRD_FTP_VERB_LEN);
	if (*extended && sscanf(argument, "|1|%hhu.%hhu.%hhu.%hhu|%hu", &low, &low, &low,
				&low, &port) != 5)
		return 0;
	if (!strncasecmp(line, "PORT ", FRD_FTP_VERB_LEN) &&
	    sscanf(argument, "%hhu,%hhu,%hhu,%hhu,%hhu,%hhu", &low, &low, &low, &low,
		   &high, &low) == 6)
		port = high << 8 | low;
	if (!port)
		return 0;

	/* Formatting and comparing checks the address, and any syntax that sscanf() tolerates. */
	len = frd_ftp_format(text, *extended, addr, port);
	return strncmp(argument, text, len) || strcmp(argument + len, "\r\n") ? 0 : port;
}

/*
 * RFC 959: the server opens the data connection from its control port minus one. An earlier data
 * connection may still hold that tuple.
 */
static bool frd_ftp_port_free(const struct frd_config *cfg, const struct nf_conn *ct, u16 port)
{
	struct nf_conntrack_tuple data_tuple = ct->tuplehash[IP_CT_DIR_REPLY].tuple;

	be16_add_cpu(&data_tuple.src.u.tcp.port, -1);
	data_tuple.dst.u.tcp.port = htons(port);
	return frd_port_usable(cfg, port) && !nf_conntrack_tuple_taken(&data_tuple, ct);
}

/*
 * Adds an expectation for the data connection on a port of the port set, and returns the port or
 * 0. A retransmitted command gets the same port.
 */
static u16 frd_ftp_expect(const struct frd_config *cfg, struct nf_conn *ct, u16 inside)
{
	const struct nf_conntrack_tuple *reply = nf_ct_tuple(ct, IP_CT_DIR_REPLY);
	struct nf_conntrack_expect *expect = nf_ct_expect_alloc(ct);
	u32 size = frd_portset_size(&cfg->self.ports);
	u32 at = nf_ct_get_id(ct) + inside;
	u16 found = 0;

	for (int i = 0; expect && !found && i < FRD_FTP_PROBES; i++) {
		__be16 port = htons(frd_portset_port(&cfg->self.ports, (at + i) % size));

		if (!frd_ftp_port_free(cfg, ct, ntohs(port)))
			continue;
		nf_ct_expect_init(expect, NF_CT_EXPECT_CLASS_DEFAULT, NFPROTO_IPV4,
				  &reply->src.u3, &reply->dst.u3, IPPROTO_TCP, NULL, &port);
		expect->saved_proto.tcp.port = htons(inside);
		expect->dir = IP_CT_DIR_REPLY;
		expect->expectfn = nf_nat_follow_master;
		if (!nf_ct_expect_related(expect, 0))
			found = ntohs(port);
	}
	if (expect)
		nf_ct_expect_put(expect);
	return found;
}

/*
 * The kernel's helper would offer the server the client's own port, so rewrite the command here.
 * The helper then ignores the command, since its address is not the client's.
 */
static enum frd_counter frd_ftp_mangle(const struct frd_config *cfg, struct sk_buff *skb,
				       struct nf_conn *ct, enum ip_conntrack_info info)
{
	unsigned int hlen = ip_hdrlen(skb), offset, len;
	char line[FRD_FTP_LINE_MAX] = "";
	struct tcphdr tcp;
	bool extended;
	u16 port;

	if (skb_copy_bits(skb, hlen, &tcp, sizeof(tcp)))
		return FRD_C_NONE;
	offset = hlen + tcp.doff * 4;
	len = skb->len - offset;
	if (offset > skb->len || len >= sizeof(line) || skb_copy_bits(skb, offset, line, len) ||
	    strlen(line) != len)
		return FRD_C_NONE;
	port = frd_ftp_parse(line, nf_ct_tuple(ct, IP_CT_DIR_ORIGINAL)->src.u3.ip, &extended);
	if (!port)
		return FRD_C_NONE;

	port = frd_ftp_expect(cfg, ct, port);
	if (!port)
		return FRD_C_DROP_NAT_EXHAUSTED;
	if (!nf_nat_mangle_tcp_packet(skb, ct, info, hlen, FRD_FTP_VERB_LEN,
				      len - FRD_FTP_VERB_LEN - strlen("\r\n"), line,
				      frd_ftp_format(line, extended, cfg->self.ipv4, port)))
		return FRD_C_DROP_NO_MEMORY;
	return FRD_C_NONE;
}

static bool frd_is_ftp_command(const struct frd_config *cfg, struct nf_conn *ct,
			       enum ip_conntrack_info info)
{
	const struct nf_conn_help *help = nfct_help(ct);
	const struct nf_conntrack_helper *helper;

	helper = help ? rcu_dereference(help->helper) : NULL;
	return helper && str_has_prefix(helper->name, "ftp") &&
	       info == IP_CT_ESTABLISHED && nf_ct_protonum(ct) == IPPROTO_TCP &&
	       nfct_seqadj(ct) &&
	       nf_ct_tuple(ct, IP_CT_DIR_REPLY)->dst.u3.ip == cfg->self.ipv4;
}

enum frd_counter frd_nat_ftp(const struct frd_config *cfg, struct sk_buff *skb, struct nf_conn *ct,
			     enum ip_conntrack_info info)
{
	if (!cfg->self.ports.len || !frd_is_ftp_command(cfg, ct, info))
		return FRD_C_NONE;
	return frd_ftp_mangle(cfg, skb, ct, info);
}
