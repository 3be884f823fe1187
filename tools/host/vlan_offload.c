// SPDX-License-Identifier: GPL-2.0
/* Through the ioctl, since a kernel may be built without ethtool's netlink family. */
#include "vlan_offload.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* A netdev_features_t has 64 bits; this leaves room for it to grow. */
#define FRD_FEATURE_WORDS	8
#define FRD_FEATURES_MAX	(32 * FRD_FEATURE_WORDS)

/* Bit N of a card's tags is entry N. */
static const char *const frd_tag_features[] = { "rx-vlan-hw-parse", "rx-vlan-stag-hw-parse" };

/* The kernel's numbers for them are no part of its interface, so they are looked up. */
struct frd_feature_bits {
	u32 words, bits[ARRAY_SIZE(frd_tag_features)];
};

static int frd_ethtool(const char *name, void *command)
{
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE), ret;
	struct ifreq request = { .ifr_data = command };

	if (fd < 0)
		return -errno;
	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	ret = ioctl(fd, SIOCETHTOOL, &request) < 0 ? -errno : 0;
	close(fd);
	return ret;
}

static int frd_feature_bits_find(const char *name, struct frd_feature_bits *found)
{
	struct ethtool_gfeatures sizing = { .cmd = ETHTOOL_GFEATURES };
	union {
		struct ethtool_gstrings head;
		u8 room[sizeof(struct ethtool_gstrings) + FRD_FEATURES_MAX * ETH_GSTRING_LEN];
	} names = { .head = { .cmd = ETHTOOL_GSTRINGS, .string_set = ETH_SS_FEATURES } };
	int ret = frd_ethtool(name, &sizing);
	u32 count = 0;

	/* ETHTOOL_GSTRINGS is not told how much room there is. */
	if (!ret && sizing.size > FRD_FEATURE_WORDS)
		return -EOVERFLOW;
	ret = ret ?: frd_ethtool(name, &names);
	found->words = sizing.size;
	for (u32 bit = 0; !ret && bit < names.head.len; bit++)
		for (u32 i = 0; i < ARRAY_SIZE(frd_tag_features); i++)
			if (!strncmp((const char *)names.head.data + bit * ETH_GSTRING_LEN,
				     frd_tag_features[i], ETH_GSTRING_LEN)) {
				found->bits[i] = bit;
				count++;
			}
	return ret ?: count == ARRAY_SIZE(frd_tag_features) ? 0 : -ENOENT;
}

/* Returns the tags that the card strips. */
static int frd_vlan_offload_get(const char *name)
{
	union {
		struct ethtool_gfeatures head;
		u8 room[sizeof(struct ethtool_gfeatures) +
			FRD_FEATURE_WORDS * sizeof(struct ethtool_get_features_block)];
	} get = { .head = { .cmd = ETHTOOL_GFEATURES, .size = FRD_FEATURE_WORDS } };
	struct frd_feature_bits found = {};
	int ret = frd_feature_bits_find(name, &found) ?: frd_ethtool(name, &get), tags = 0;

	for (u32 i = 0; !ret && i < ARRAY_SIZE(found.bits); i++)
		if (get.head.features[found.bits[i] / 32].active >> found.bits[i] % 32 & 1)
			tags |= 1 << i;
	return ret ?: tags;
}

int frd_vlan_offload_set(const struct frd_vlan_offload *card, bool on)
{
	union {
		u8 room[sizeof(struct ethtool_sfeatures) +
			FRD_FEATURE_WORDS * sizeof(struct ethtool_set_features_block)];
		struct ethtool_sfeatures head;
	} set = {};
	struct frd_feature_bits found = {};
	int ret = frd_feature_bits_find(card->name, &found);

	if (ret)
		return ret;
	set.head.cmd = ETHTOOL_SFEATURES;
	set.head.size = found.words;
	for (u32 i = 0; i < ARRAY_SIZE(found.bits); i++) {
		struct ethtool_set_features_block *block = &set.head.features[found.bits[i] / 32];

		block->valid |= (card->tags >> i & 1) << found.bits[i] % 32;
		block->requested = on ? block->valid : 0;
	}
	/* The request succeeds even if the driver keeps the feature as it was. */
	ret = frd_ethtool(card->name, &set) ?: frd_vlan_offload_get(card->name);
	if (ret < 0)
		return ret;
	return (ret & card->tags) == (on ? card->tags : 0) ? 0 : -EOPNOTSUPP;
}

static int frd_vlan_offload_add(const struct frd_link *link, struct frd_vec *cards)
{
	struct frd_vlan_offload card;
	int ret = frd_vlan_offload_get(link->name);

	if (ret < 0)
		return frd_complain("%s: cannot read rx-vlan-offload: %s", link->name,
				    strerror(-ret));
	card.tags = ret;
	memcpy(card.name, link->name, sizeof(card.name));
	return card.tags && frd_vec_add(cards, &card) ? frd_complain("out of memory") : 0;
}

int frd_vlan_offload_list(struct frd_kernel *k, const struct frd_link *link, struct frd_vec *cards)
{
	const struct frd_link *other;
	struct frd_vec links = {};
	int ret;

	if (!link->is_bond)
		return frd_vlan_offload_add(link, cards);
	ret = frd_link_list(k, false, &links);
	other = links.items;
	for (size_t i = 0; i < links.count && !ret; i++)
		if (other[i].master == link->index)
			ret = frd_vlan_offload_add(&other[i], cards);
	frd_vec_free(&links);
	return ret;
}
