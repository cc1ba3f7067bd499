// SPDX-License-Identifier: MIT
/* The device source, on areas whose memory is not what a heap takes for granted. */
#include <region-heap.h>

#include "board.h"

USE_ADDED_AREAS;

TEST(a_heap_is_cached_whatever_the_default_is)
{
	struct region_heap_object object;
	struct region_source *source;
	struct region_heap *heap;
	char *memory;

	ADD("backing=contig size=4M cache=uncached");
	ASSERT_TRUE(ALLOC(.length = 1).flags & REGION_FLAG_UNCACHED);
	ASSERT_EQ(region_source_from_fd(dev, &source), 0);
	ASSERT_EQ(region_heap_create(source, &heap), 0);
	memory = region_heap_new(heap, 1);
	ASSERT_EQ(region_heap_lookup(heap, memory, &object), 0);
	ASSERT_EQ(must_query(dev, object.chunk.id).flags &
		  (REGION_FLAG_UNCACHED | REGION_FLAG_WRITECOMBINE), 0);
}

TEST(an_area_with_no_cached_mode_is_refused)
{
	struct region_source *source;

	ADD("backing=io base=%#llx size=1M cache=uncached", set_aside_base());
	ASSERT_EQ(region_source_from_fd(dev, &source), -EOPNOTSUPP);
}

TEST(an_area_that_is_not_cleared_is_refused)
{
	struct region_source *source;

	ADD("backing=phys base=%#llx size=2M clear=0", set_aside_base());
	ASSERT_TRUE(area.features & REGION_FEATURE_CACHED);
	ASSERT_EQ(region_source_open("/dev/region-test", &source), -EOPNOTSUPP);
}
