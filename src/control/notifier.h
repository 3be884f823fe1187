/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_NOTIFIER_H
#define FRD_CONTROL_NOTIFIER_H

int frd_notifiers_register(void);
void frd_notifiers_unregister(void);

#endif
