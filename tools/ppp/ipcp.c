// SPDX-License-Identifier: GPL-2.0
/*
 * pppd ends the session when as many network protocols have finished as it has opened. IPCP is
 * opened here with fsm_open(), which pppd does not count, so that it may finish any number of
 * times. The price is that the plugin must itself end a session that carries nothing.
 */
#include "ipcp.h"

/* Longer than pppd's default attempts at IPV6CP, after which a client falls back to IPCP. */
#define FRD_EMPTY_SESSION_SECONDS 60
#define FRD_IPCP_SECONDS_MAX 3600

static const struct frd_ipcp_ops *frd_ops;
static struct protent frd_pppd_ipcp;
static void (*frd_pppd_finished)(fsm *f);
static void (*frd_pppd_ipv6cp_open)(int unit);
static bool frd_in_charge;

/* Returns false if @packet is too short for its own length. */
static bool frd_control_parse(const u8 *packet, int len, struct frd_control *control)
{
	if (len < HEADERLEN)
		return false;
	*control = (struct frd_control){
		.code = packet[0],
		.id = packet[1],
		.len = (packet[2] << 8 | packet[3]) - HEADERLEN,
		.data = packet + HEADERLEN,
	};
	return control->len >= 0 && control->len <= len - HEADERLEN;
}

void frd_ipcp_reset(void)
{
	fsm_lowerdown(ipcp_fsm);
	fsm_close(ipcp_fsm, NULL);
	fsm_lowerup(ipcp_fsm);
}

int frd_ipcp_seconds(int tries)
{
	long long seconds = (long long)ipcp_fsm->timeouttime * tries;

	if (seconds > FRD_IPCP_SECONDS_MAX)
		return FRD_IPCP_SECONDS_MAX;
	return seconds > 0 ? seconds : 1;
}

static void frd_session_check(void *unused)
{
	if (ipcp_fsm->state == OPENED || ipv6cp_fsm->state == OPENED)
		return;
	warn(FRD_LOG "neither IPv4 nor IPv6 is up; ending the session");
	lcp_close(0, "No network protocols running");
}

static void frd_session_watch(void *unused, int arg)
{
	ppp_untimeout(frd_session_check, NULL);
	if (frd_in_charge)
		ppp_timeout(frd_session_check, NULL, FRD_EMPTY_SESSION_SECONDS, 0);
}

static void frd_ipcp_set_in_charge(bool in_charge)
{
	frd_in_charge = in_charge;
	frd_session_watch(NULL, 0);
}

void frd_ipcp_hand_back(void)
{
	frd_ipcp_set_in_charge(false);
	frd_pppd_ipcp.open(0);
}

static void frd_ipcp_open(int unit)
{
	/* pppd opens the network protocols again whenever MPPE comes up. */
	if (frd_in_charge || ipcp_fsm->state != CLOSED)
		return;
	frd_ipcp_set_in_charge(true);
	frd_ops->start();
}

/*
 * IPV6CP will set the interface up, and a new one passes IPv4 until IPCP has gone down once.
 * With noip in the secrets file, pppd never calls frd_ipcp_open().
 */
static void frd_ipv6cp_open(int unit)
{
	if (ipcp_fsm->state != OPENED)
		sifnpmode(unit, PPP_IP, NPMODE_DROP);
	frd_pppd_ipv6cp_open(unit);
}

static void frd_ipcp_lowerdown(int unit)
{
	frd_pppd_ipcp.lowerdown(unit);
	if (!frd_in_charge)
		return;
	frd_ipcp_set_in_charge(false);
	frd_ops->stop();
}

static void frd_ipcp_input(int unit, u8 *packet, int len)
{
	struct frd_control control;

	if (!frd_in_charge) {
		frd_pppd_ipcp.input(unit, packet, len);
	} else if (frd_control_parse(packet, len, &control) && frd_ops->receive(&control)) {
		frd_pppd_ipcp.input(unit, packet, len);
		frd_ops->changed();
	}
}

static void frd_ipcp_protrej(int unit)
{
	frd_pppd_ipcp.protrej(unit);
	if (!frd_in_charge)
		return;
	if (frd_ops->rejected)
		frd_ops->rejected();
	frd_ops->changed();
}

static void frd_ipcp_finished(fsm *f)
{
	frd_pppd_finished(f);
	if (frd_in_charge)
		frd_ops->changed();
}

void frd_ipcp_take_over(const struct frd_ipcp_ops *ops)
{
	frd_ops = ops;
	frd_pppd_ipcp = ipcp_protent;
	ipcp_protent.open = frd_ipcp_open;
	ipcp_protent.lowerdown = frd_ipcp_lowerdown;
	ipcp_protent.input = frd_ipcp_input;
	ipcp_protent.protrej = frd_ipcp_protrej;
	frd_pppd_ipv6cp_open = ipv6cp_protent.open;
	ipv6cp_protent.open = frd_ipv6cp_open;
	frd_pppd_finished = ipcp_fsm->callbacks->finished;
	ipcp_fsm->callbacks->finished = frd_ipcp_finished;
	ppp_add_notify(NF_IP_DOWN, frd_session_watch, NULL);
	ppp_add_notify(NF_IPV6_DOWN, frd_session_watch, NULL);
}
