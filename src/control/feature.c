// SPDX-License-Identifier: GPL-2.0
/* The table of a device's optional parts, each of which a build may leave out. */
#include "control/feature.h"

#include "ce/nat.h"
#include "ce/on_demand.h"
#include "cgn/cgn.h"
#include "control/xdp.h"
#include "path/fastpath.h"
#include "path/local_in.h"
#include "path/xdp_port.h"

/**
 * struct frd_feature - one optional part
 * @ops: the part's operations, or NULL if it is not built
 * @is_requested: whether a configuration asks for the part; NULL if it goes with the one before
 * @setting: the setting that asks for the part, to be named in the error
 * @not_built: the error message if the part is requested but not built
 * @cannot_start: the error message if the start operation fails
 */
struct frd_feature {
	const struct frd_feature_ops *ops;
	bool (*is_requested)(const struct frd_config *cfg);
	enum frd_setting setting;
	const char *not_built, *cannot_start;
};

static bool frd_requests_on_demand(const struct frd_config *cfg)
{
	return cfg->settings.on_demand;
}

/*
 * NAT is on by default even in the empty configuration that any device may be created with. So
 * NAT counts as requested only once `nat`, `prefix` or `local` is given, or `on-demand` is on.
 */
static bool frd_requests_nat(const struct frd_config *cfg)
{
	const struct frd_settings *s = &cfg->settings;

	return s->nat && (frd_given(s, FRD_A_SET_NAT) || frd_given(s, FRD_A_SET_PREFIX) ||
			  frd_given(s, FRD_A_SET_LOCAL) || frd_requests_on_demand(cfg));
}

static bool frd_requests_fastpath(const struct frd_config *cfg)
{
	return cfg->settings.fastpath.count;
}

static bool frd_requests_xdp(const struct frd_config *cfg)
{
	return cfg->settings.xdp.count;
}

/*
 * The parts start in this order, and are reconfigured and stopped in reverse order. So NAT
 * flushes the connections of an old address before on-demand releases packets to the new one.
 */
static const struct frd_feature frd_features[] = {
	{
		.ops = PTR_IF(IS_ENABLED(CONFIG_4RD_CGN), &frd_cgn_ops),
		.is_requested = frd_config_is_cgn,
		.setting = FRD_A_SET_ROLE,
		.not_built = "a PLAT or AFTR needs a module that is built with CONFIG_4RD_CGN",
		.cannot_start = "cannot allocate the session table",
	}, {
		.ops = PTR_IF(IS_ENABLED(CONFIG_4RD_CGN), &frd_local_in_ops),
		.cannot_start = "cannot register the netfilter hook for the host's address",
	}, {
		.ops = PTR_IF(IS_ENABLED(CONFIG_4RD_ON_DEMAND), &frd_on_demand_ops),
		.is_requested = frd_requests_on_demand,
		.setting = FRD_A_SET_ON_DEMAND,
		.not_built = "on-demand needs a module that is built with CONFIG_4RD_ON_DEMAND",
		.cannot_start = "cannot register the netfilter hook for on-demand",
	}, {
		.ops = PTR_IF(IS_ENABLED(CONFIG_4RD_NAT), &frd_nat_ops),
		.is_requested = frd_requests_nat,
		.setting = FRD_A_SET_NAT,
		.not_built = "a CE needs nat off, or a module that is built with CONFIG_4RD_NAT",
		.cannot_start = "cannot register the NAT hooks",
	}, {
		.ops = PTR_IF(IS_ENABLED(CONFIG_4RD_FASTPATH), &frd_fastpath_ops),
		.is_requested = frd_requests_fastpath,
		.setting = FRD_A_SET_FASTPATH,
		.not_built = "fastpath needs a module that is built with CONFIG_4RD_FASTPATH",
	}, {
		.ops = PTR_IF(IS_ENABLED(CONFIG_4RD_XDP), &frd_xdp_ops),
		.is_requested = frd_requests_xdp,
		.setting = FRD_A_SET_XDP,
		.not_built = FRD_XDP_NOT_BUILT,
	},
};

int frd_features_check(struct frd_config *cfg, struct frd_error *err)
{
	for (int i = 0; i < ARRAY_SIZE(frd_features); i++) {
		const struct frd_feature *feature = &frd_features[i];

		if (!feature->ops && feature->is_requested && feature->is_requested(cfg)) {
			frd_fail_setting(err, feature->setting, feature->not_built, "");
			return -EOPNOTSUPP;
		}
	}
	if (!IS_ENABLED(CONFIG_4RD_NAT))
		cfg->settings.nat = false;
	return 0;
}

static bool frd_feature_is_active(const struct frd_dev *fd, const struct frd_feature_ops *ops)
{
	return ops && (ops->keep_while_down || fd->running);
}

int frd_features_start(struct frd_dev *fd, const struct frd_config *cfg, struct frd_error *err)
{
	for (int i = 0; i < ARRAY_SIZE(frd_features); i++) {
		const struct frd_feature_ops *ops = frd_features[i].ops;
		int ret = frd_feature_is_active(fd, ops) && ops->start ? ops->start(fd, cfg) : 0;

		if (ret) {
			*err = (struct frd_error){ .what = frd_features[i].cannot_start };
			return ret;
		}
	}
	return 0;
}

void frd_features_reconfigure(struct frd_dev *fd, const struct frd_config *old)
{
	for (int i = ARRAY_SIZE(frd_features) - 1; i >= 0; i--)
		if (frd_feature_is_active(fd, frd_features[i].ops))
			frd_features[i].ops->reconfigure(fd, old);
}

static void __frd_features_stop(struct frd_dev *fd, bool kept_while_down)
{
	for (int i = ARRAY_SIZE(frd_features) - 1; i >= 0; i--) {
		const struct frd_feature_ops *ops = frd_features[i].ops;

		if (ops && ops->keep_while_down == kept_while_down)
			ops->stop(fd);
	}
}

void frd_features_stop(struct frd_dev *fd)
{
	__frd_features_stop(fd, false);
}

void frd_features_uninit(struct frd_dev *fd)
{
	__frd_features_stop(fd, true);
}

int frd_features_init(struct frd_dev *fd)
{
	struct frd_error err;
	int ret = frd_features_start(fd, frd_config(fd), &err);

	if (ret)
		frd_features_uninit(fd);
	return ret;
}
