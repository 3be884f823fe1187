/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM frd

#if !defined(FRD_DEV_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define FRD_DEV_TRACE_H

#include <linux/netdevice.h>
#include <linux/tracepoint.h>

#include "core/counters.h"

#define FRD_TRACE_REASON_SIZE 24

TRACE_EVENT(frd_drop,
	    TP_PROTO(const struct net_device *dev, bool rx,
		     const struct sk_buff *skb, enum frd_counter reason),
	    TP_ARGS(dev, rx, skb, reason),
	    TP_STRUCT__entry(__array(char, dev, IFNAMSIZ)
			     __array(char, reason, FRD_TRACE_REASON_SIZE)
			     __field(const void *, skbaddr)
			     __field(unsigned int, len)
			     __field(bool, rx)),
	    TP_fast_assign(strscpy(__entry->dev, dev->name, IFNAMSIZ);
			   strscpy(__entry->reason, frd_counter_names[reason],
				   FRD_TRACE_REASON_SIZE);
			   __entry->skbaddr = skb;
			   __entry->len = skb ? skb->len : 0;
			   __entry->rx = rx;),
	    TP_printk("dev=%s dir=%s reason=%s len=%u skbaddr=%p", __entry->dev,
		      __entry->rx ? "rx" : "tx", __entry->reason, __entry->len,
		      __entry->skbaddr)
);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH dev
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
