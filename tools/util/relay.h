/* SPDX-License-Identifier: GPL-2.0 */
/* What `make WITH_RELAY=n` leaves out. The linker drops the code that nothing else then calls. */
#ifndef FRD_RELAY_H
#define FRD_RELAY_H

#ifndef FRD_WITH_RELAY
#define FRD_WITH_RELAY 1
#endif

#define FRD_RELAY_ONLY(pointer) (FRD_WITH_RELAY ? (pointer) : NULL)

/* Follows the name of what is missing. */
#define FRD_LEFT_OUT "is left out of this 4rdctl, which was built for a CE with WITH_RELAY=n"

#endif
