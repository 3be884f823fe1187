// SPDX-License-Identifier: GPL-2.0
#include "inform.h"

#include "dhcp_options.h"

#define FRD_INF_TIMEOUT_MS	1000
#define FRD_INF_MAX_RT_MIN	60
#define FRD_INF_MAX_RT_MAX	86400

enum frd_dhcp_message {
	FRD_MESSAGE_REPLY = 7,
	FRD_MESSAGE_INFORMATION_REQUEST = 11,
};

enum frd_inform_option {
	FRD_OPTION_SERVERID = 2,
	FRD_OPTION_IA_NA = 3,
	FRD_OPTION_ELAPSED_TIME = 8,
	FRD_OPTION_STATUS_CODE = 13,
	FRD_OPTION_DNS_SERVERS = 23,
	FRD_OPTION_IA_PD = 25,
	FRD_OPTION_REFRESH_TIME = 32,
	FRD_OPTION_INF_MAX_RT = 83,
};

u8 *frd_dhcp6_put(u8 *at, u16 option, const void *body, u16 len)
{
	__be16 header[] = { htons(option), htons(len) };

	return mempcpy(mempcpy(at, header, sizeof(header)), body, len);
}

size_t frd_inform_write(const struct frd_inform *inform, u64 elapsed, u8 bytes[FRD_INFORM_SIZE])
{
	const __be16 wanted[] = {
		htons(FRD_OPTION_DNS_SERVERS), htons(FRD_OPTION_REFRESH_TIME),
		htons(FRD_DHCP_AFTR_NAME), htons(FRD_OPTION_INF_MAX_RT), htons(FRD_DHCP_MAPE),
		htons(FRD_DHCP_MAPT), htons(FRD_DHCP_LW), htons(FRD_DHCP_4RD),
		htons(FRD_DHCP_PRIORITY), htons(FRD_DHCP_4O6),
	};
	__be16 hundredths = htons(elapsed / 10 < UINT16_MAX ? elapsed / 10 : UINT16_MAX);
	u8 *at = bytes;

	*at++ = FRD_MESSAGE_INFORMATION_REQUEST;
	at = mempcpy(at, inform->id, sizeof(inform->id));
	if (inform->duid_len)
		at = frd_dhcp6_put(at, FRD_DHCP_CLIENTID, inform->duid, inform->duid_len);
	at = frd_dhcp6_put(at, FRD_OPTION_ELAPSED_TIME, &hundredths, sizeof(hundredths));
	return frd_dhcp6_put(at, FRD_DHCP_ORO, wanted, sizeof(wanted)) - bytes;
}

bool frd_dhcp6_next(struct frd_bytes *list, u16 *option, struct frd_bytes *body)
{
	u16 len;

	if (!frd_bytes_take_u16(list, option) || !frd_bytes_take_u16(list, &len))
		return false;
	*body = (struct frd_bytes){ list->at, len };
	return frd_bytes_take(list, NULL, len);
}

/* Sections 21.23 and 21.25. A time of the wrong length is ignored. */
static void frd_reply_read_time(struct frd_reply *reply, u16 option, struct frd_bytes body)
{
	__be32 field;
	u32 seconds;

	if (!frd_bytes_take(&body, &field, sizeof(field)) || body.left)
		return;
	seconds = ntohl(field);
	if (option == FRD_OPTION_REFRESH_TIME)
		reply->refresh = seconds < FRD_IRT_MINIMUM ? FRD_IRT_MINIMUM : seconds;
	else if (seconds >= FRD_INF_MAX_RT_MIN && seconds <= FRD_INF_MAX_RT_MAX)
		reply->max_rt = seconds;
}

/* Section 16.10. */
enum frd_reply_kind frd_reply_read(const struct frd_inform *inform, const u8 *bytes, size_t len,
				   struct frd_reply *reply)
{
	bool has_server = false, has_client = false, has_lease = false, foreign = false;
	struct frd_bytes list = { bytes, len }, body;
	u16 option;

	*reply = (struct frd_reply){ .refresh = FRD_IRT_DEFAULT };
	if (!frd_bytes_take(&list, NULL, FRD_DHCP_HEADER_SIZE) || bytes[0] != FRD_MESSAGE_REPLY)
		return FRD_REPLY_INVALID;
	while (list.left) {
		if (!frd_dhcp6_next(&list, &option, &body))
			return FRD_REPLY_INVALID;
		switch (option) {
		case FRD_DHCP_CLIENTID:
			has_client = true;
			foreign |= !body.left || body.left != inform->duid_len ||
				   memcmp(body.at, inform->duid, body.left);
			break;
		case FRD_OPTION_SERVERID:
			has_server |= body.left >= FRD_DUID_MIN;
			break;
		case FRD_OPTION_IA_NA:
		case FRD_OPTION_IA_PD:
			has_lease = true;
			break;
		case FRD_OPTION_STATUS_CODE:
			if (!frd_bytes_take_u16(&body, &reply->status))
				return FRD_REPLY_INVALID;
			break;
		case FRD_OPTION_REFRESH_TIME:
		case FRD_OPTION_INF_MAX_RT:
			frd_reply_read_time(reply, option, body);
			break;
		}
	}
	if (!has_server)
		return FRD_REPLY_INVALID;
	if (memcmp(bytes + 1, inform->id, sizeof(inform->id)))
		return has_lease ? FRD_REPLY_LEASE : FRD_REPLY_INVALID;
	if (foreign || (inform->duid_len && !has_client))
		return FRD_REPLY_INVALID;
	return reply->status ? FRD_REPLY_FAILURE : FRD_REPLY_SUCCESS;
}

int frd_reply_read_offer(struct frd_offer *offer, const u8 *bytes, size_t len)
{
	struct frd_bytes list = { bytes, len }, body;
	u16 option;

	frd_bytes_take(&list, NULL, FRD_DHCP_HEADER_SIZE);
	while (frd_dhcp6_next(&list, &option, &body))
		if (frd_options_read_one(offer, option, body.at, body.left))
			return -1;
	return 0;
}

u32 frd_inform_timeout(u32 rt, u32 max_rt, u32 random)
{
	/* RAND is in thousandths here, from -100 to 100. */
	u64 factor = 900 + random % 201;
	u64 next = rt ? rt + rt * factor / 1000 : FRD_INF_TIMEOUT_MS * factor / 1000;

	return next > max_rt ? max_rt * factor / 1000 : next;
}
