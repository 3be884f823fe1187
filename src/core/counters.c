// SPDX-License-Identifier: GPL-2.0
#include "counters.h"

#define NAME(id, name) [FRD_C_##id] = name,

const char *const frd_counter_names[__FRD_C_MAX] = {
	FRD_COUNTER_NAMES(NAME)
};
