/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The folder in which the hook keeps its files, and whose lock makes runs take turns. Only its
 * owner can enter it, and no other user's run reads or writes in it, not even root's.
 */
#ifndef FRD_KEA_STATE_H
#define FRD_KEA_STATE_H

#include "core/env.h"

#define FRD_KEA_FOLDERS 2

/* Opens and locks this user's folder: @path, or a default if that is NULL. Else warns; -1. */
int frd_kea_state_open(const char *path);

/*
 * Makes every user's runs wait, by locking each folder for which @fds still has -1.
 * Returns whether it found any.
 */
bool frd_kea_state_hold(const char *path, int fds[FRD_KEA_FOLDERS]);

#endif
