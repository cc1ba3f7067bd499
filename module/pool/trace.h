/* SPDX-License-Identifier: GPL-2.0-only */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM region

#if !defined(REGION_POOL_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define REGION_POOL_TRACE_H

#include <linux/tracepoint.h>

#include "pool.h"

/* A member has left a pool, and the buffers that it held have been taken back. */
TRACE_EVENT(region_pool_reclaim,
	TP_PROTO(const struct region *region, pid_t member, u32 buffers),
	TP_ARGS(region, member, buffers),
	TP_STRUCT__entry(
		__array(char, area, REGION_AREA_NAME_SIZE)
		__field(u64, offset)
		__field(pid_t, member)
		__field(u32, buffers)
	),
	TP_fast_assign(
		memcpy(__entry->area, region->area->name, REGION_AREA_NAME_SIZE);
		__entry->offset = region_offset(region);
		__entry->member = member;
		__entry->buffers = buffers;
	),
	TP_printk("%s offset=%#llx member=%d buffers=%u", __entry->area, __entry->offset,
		  __entry->member, __entry->buffers)
);

#endif /* REGION_POOL_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE pool/trace
#include <trace/define_trace.h>
