/* SPDX-License-Identifier: GPL-2.0-only */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM region

#if !defined(REGION_REGION_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define REGION_REGION_TRACE_H

#include <linux/tracepoint.h>

#include "region.h"

DECLARE_EVENT_CLASS(region_event,
	TP_PROTO(const struct region *region),
	TP_ARGS(region),
	TP_STRUCT__entry(
		__array(char, area, REGION_AREA_NAME_SIZE)
		__field(u64, offset)
		__field(u64, length)
		__field(u64, label)
		__field(u32, mode)
	),
	TP_fast_assign(
		memcpy(__entry->area, region->area->name, REGION_AREA_NAME_SIZE);
		__entry->offset = region_offset(region);
		__entry->length = region_length(region);
		__entry->label = region->label;
		__entry->mode = region->span.mode;
	),
	TP_printk("%s offset=%#llx length=%llu label=%#llx mode=%u", __entry->area,
		  __entry->offset, __entry->length, __entry->label, __entry->mode)
);

/* A region has been placed. */
DEFINE_EVENT(region_event, region_alloc,
	TP_PROTO(const struct region *region),
	TP_ARGS(region)
);

/* One of its ends has moved. */
DEFINE_EVENT(region_event, region_resize,
	TP_PROTO(const struct region *region),
	TP_ARGS(region)
);

/* One of its ids has been dropped. */
DEFINE_EVENT(region_event, region_release,
	TP_PROTO(const struct region *region),
	TP_ARGS(region)
);

/* Its last reference has gone, and the area has the memory back. */
DEFINE_EVENT(region_event, region_reclaim,
	TP_PROTO(const struct region *region),
	TP_ARGS(region)
);

#endif /* REGION_REGION_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE region/trace
#include <trace/define_trace.h>
