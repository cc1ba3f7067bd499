/* SPDX-License-Identifier: GPL-2.0-only */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM region

#if !defined(REGION_AREA_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define REGION_AREA_TRACE_H

#include <linux/tracepoint.h>

#include "area.h"

/* There was no room for a request. */
TRACE_EVENT(region_refusal,
	TP_PROTO(const struct region_area *area, const struct region_area_info *stats),
	TP_ARGS(area, stats),
	TP_STRUCT__entry(
		__array(char, area, REGION_AREA_NAME_SIZE)
		__field(u64, length)
		__field(u64, free)
		__field(u64, largest_free)
		__field(u32, error)
	),
	TP_fast_assign(
		memcpy(__entry->area, area->name, REGION_AREA_NAME_SIZE);
		__entry->length = stats->last_length;
		__entry->free = stats->last_free;
		__entry->largest_free = stats->last_largest_free;
		__entry->error = stats->last_error;
	),
	TP_printk("%s error=%u length=%llu free=%llu largest_free=%llu", __entry->area,
		  __entry->error, __entry->length, __entry->free, __entry->largest_free)
);

/* The area's lock is about to be released. */
TRACE_EVENT(region_lock,
	TP_PROTO(const struct region_area *area, u64 held_ns),
	TP_ARGS(area, held_ns),
	TP_STRUCT__entry(
		__array(char, area, REGION_AREA_NAME_SIZE)
		__field(u64, held_ns)
	),
	TP_fast_assign(
		memcpy(__entry->area, area->name, REGION_AREA_NAME_SIZE);
		__entry->held_ns = held_ns;
	),
	TP_printk("%s held_ns=%llu", __entry->area, __entry->held_ns)
);

#endif /* REGION_AREA_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE area/trace
#include <trace/define_trace.h>
