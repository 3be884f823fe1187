// SPDX-License-Identifier: GPL-2.0
/* The table of modes, indexed by FRD_MODE_*. */
#include "mode.h"

const struct frd_mode frd_modes[__FRD_MODE_MAX] = {
	[FRD_MODE_4RD] = {
		.name = "4rd",
		.peers = FRD_PEERS_RULES,
		.method = FRD_METHOD_ENCAPSULATION,
		.draft_format = true,
		.mesh = true,
		.strict_sources = true,
	},
	[FRD_MODE_LW4O6] = {
		.name = "lw4o6",
		.peers = FRD_PEERS_BINDINGS,
		.method = FRD_METHOD_ENCAPSULATION,
		.report_refusals = true,
	},
	[FRD_MODE_MAP_E] = {
		.name = "map-e",
		.peers = FRD_PEERS_RULES,
		.method = FRD_METHOD_ENCAPSULATION,
	},
	[FRD_MODE_DS_LITE] = {
		.name = "ds-lite",
		.peers = FRD_PEERS_BR_ONLY,
		.method = FRD_METHOD_ENCAPSULATION,
		.hide_mtu = true,
	},
	[FRD_MODE_MAP_T] = {
		.name = "map-t",
		.peers = FRD_PEERS_RULES,
		.method = FRD_METHOD_TRANSLATION,
		.report_refusals = true,
	},
	[FRD_MODE_464XLAT] = {
		.name = "464xlat",
		.peers = FRD_PEERS_SESSIONS,
		.method = FRD_METHOD_TRANSLATION,
	},
	[FRD_MODE_SIIT] = {
		.name = "siit",
		.peers = FRD_PEERS_EAMS,
		.method = FRD_METHOD_TRANSLATION,
	},
	[FRD_MODE_4RD_U] = {
		.name = "4rd-u",
		.peers = FRD_PEERS_RULES,
		.method = FRD_METHOD_REVERSIBLE,
		.mesh = true,
	},
};
