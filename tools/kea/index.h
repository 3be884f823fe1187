/* SPDX-License-Identifier: GPL-2.0 */
/* The index: a map as it was last read, so that a run of the hook need not read it again. */
#ifndef FRD_KEA_INDEX_H
#define FRD_KEA_INDEX_H

#include "map.h"

/*
 * As frd_kea_map_read(), but from the index in the locked folder @state if the map has not
 * changed. If it has, the index is made again. With @state -1 there is no index.
 */
void frd_kea_index_read(int state, struct frd_kea_map *map, struct frd_draft *draft);

#endif
