/* SPDX-License-Identifier: GPL-2.0 */
/* The checks that diagnose.c runs. Each adds what it finds. */
#ifndef FRD_CHECKS_H
#define FRD_CHECKS_H

#include "diagnose.h"

/* routing.c. @tables has the device's tables, or is NULL to have them read. */
void frd_check_routes(struct frd_kernel *k, const struct frd_device *dev,
		      const struct frd_config *tables, struct frd_diagnosis *d);
void frd_check_underlay(struct frd_kernel *k, const struct frd_device *dev,
			struct frd_diagnosis *d);
void frd_check_128(struct frd_kernel *k, const struct frd_device *dev, struct frd_diagnosis *d);
void frd_check_forwarding(struct frd_kernel *k, const struct frd_device *dev,
			  struct frd_diagnosis *d);

/* unrouted.c. The first returns whether the tables have an address, and it could be checked. */
bool frd_check_unrouted(struct frd_kernel *k, const struct frd_device *dev,
			const struct frd_config *tables, struct frd_diagnosis *d);
void frd_check_route_statements(const struct frd_config *cfg, struct frd_findings *list);

/* ingress.c */
void frd_check_fastpaths(struct frd_kernel *k, const struct frd_device *dev,
			 struct frd_diagnosis *d);
void frd_check_xdp(struct frd_kernel *k, const struct frd_device *dev, struct frd_diagnosis *d);

/* nat.c */
void frd_check_reserves(const struct frd_settings *s, const struct frd_ce *self,
			struct frd_findings *list);
void frd_check_ports(const struct frd_device *dev, struct frd_diagnosis *d);
void frd_check_udp_timers(const struct frd_device *dev, struct frd_diagnosis *d);

/* cgn.c. The first also fills in @d->pool. */
void frd_check_pools(struct frd_kernel *k, const struct frd_device *dev, struct frd_diagnosis *d);
void frd_check_subscribers(const struct frd_device *dev, struct frd_diagnosis *d);

/* traffic.c */
void frd_check_replies(const struct frd_device *dev, struct frd_diagnosis *d);
void frd_check_flow_labels(const struct frd_device *dev, struct frd_diagnosis *d);
void frd_check_bogons(const struct frd_device *dev, struct frd_diagnosis *d);
void frd_check_demand(const struct frd_device *dev, struct frd_diagnosis *d);

#endif
