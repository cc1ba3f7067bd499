/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A generator of valid and nearly valid calls, and the model that says what
 * each must do. The allocator's naive model places regions; this one adds who
 * holds them, what they contain and who may do what. It counts nothing: a region
 * lives for as long as a search of all the tables finds it.
 */
#ifndef REGION_TEST_SEQUENCE_H
#define REGION_TEST_SEQUENCE_H

#include "allocator-tests/model.h"
#include "module/alloc/place.h"
#include "trial.h"

#define CLIENTS		6
#define IDS		12
#define MAPPINGS	8
#define FILES		4
#define PINS		4
#define NAMES		4
#define MAX_UNIT_PAGES	4

#define NOT_CACHED	(REGION_ALLOC_WRITECOMBINE | REGION_ALLOC_UNCACHED)
#define CACHE_MODES	(REGION_ALLOC_CACHED | NOT_CACHED)

/**
 * struct shadow - a region; its units are the layout's span of the same slot
 * @live: this slot is in use
 * @flags: the REGION_FLAG_* bits that never change
 * @label: as given
 * @owner: who allocated it
 * @cut: it has shrunk, and not yet given back the cut units
 * @pool: with REGION_FLAG_POOL, the shape as the kernel must have rounded it
 */
struct shadow {
	bool live;
	uint32_t flags;
	uint64_t label;
	uid_t owner;
	bool cut;
	struct region_pool_config pool;
};

/* In each of the following, an entry is in use if its region is not NULL. */

/* An id. @age orders a region's holders; @mmap_offset outlives the id. */
struct hold {
	struct shadow *region;
	uint32_t flags;
	uid_t taker;
	uint64_t age;
	uint64_t mmap_offset;
};

/* A file that is open if @fd is not 0. Id 0 is never in use. */
struct client {
	int fd;
	uint32_t flags;
	struct hold ids[IDS + 1];
};

/* @pages are counted from the start of the area. @export is the age of its dma-buf, or 0. */
struct mapping {
	struct shadow *region;
	char *base;
	struct region_range pages;
	int prot;
	bool may_write;
	bool huge;
	uint64_t export;
};

/* A dma-buf, which has an @age; a pool's member; or a pipe with one page in it. */
struct file {
	struct shadow *region;
	int fd;
	struct region_range pages;
	uint64_t age;
};

struct name {
	struct shadow *region;
	uint32_t mode;
	gid_t group;
};

/* @contents has the value of every byte of each page; @quota is in bytes. */
extern struct world {
	struct model layout;
	struct shadow regions[MODEL_SPANS];
	struct client clients[CLIENTS];
	struct mapping mappings[MAPPINGS];
	struct file exports[FILES];
	struct file members[FILES];
	struct file pins[PINS];
	struct name names[NAMES];
	uint8_t contents[MODEL_UNITS * MAX_UNIT_PAGES];
	uint64_t base;
	uint64_t quota;
	uint64_t clock;
	uid_t user;
	gid_t group;
	int heap;
} world;

extern const char * const name_texts[NAMES];

#define ANY(array)	(&(array)[trial_below(ARRAY_SIZE(array))])
#define FOR_EACH(item, array) \
	for (__typeof__(&*(array)) item = (array); item < (array) + ARRAY_SIZE(array); item++)

/* sequence_model.c */
uint64_t units_of(uint64_t bytes);
struct region_range pages_of(struct region_range units);
struct model_span *span_of(const struct shadow *region);
struct region_range extent_of(const struct shadow *region);
struct name *name_of(const struct shadow *region);
bool world_has_room(void);
struct shadow *world_place(const struct region_request *request);
int world_grow(struct shadow *region, struct region_range used, bool no_straddle);
uint32_t world_hold(struct client *client, struct shadow *region, uint32_t flags);
void world_settle(void);

/* sequence_expect.c */
void expect_area(void);
void expect_info(const struct region_info *info, const struct client *client, uint32_t id);
void expect_status(const struct region_status *status, const struct client *client);
const struct hold *holder_of(const struct shadow *region, uint32_t index,
			     const struct client **client);
void expect_holder(const struct region_holder *holder, const struct hold *hold,
		   const struct client *client);

/* sequence_call.c */
#define ON_SHARED	(1U << 0)	/* the call works on a shared file too */
#define WRITES		(1U << 1)	/* the call needs a node opened for writing */

extern unsigned long calls_made, calls_refused;

void call_begin(const char *name);
struct client *ioctl_begin(const char *name, unsigned int kind);
void ioctl_begin_on_member(const char *name);
void refuse_if(bool condition, int error);
bool is_refused(void);
bool call_end(int result);
int ioctl_end(int fd, unsigned int command, void *args, uint32_t size);
#define IOCTL(fd, command, args)	ioctl_end(fd, command, args, sizeof(*(args)))
void *forbidden_page(void);
uint32_t any_padding(void);
uint32_t any_flags(uint32_t known, unsigned int rarity);
uint64_t any_length(void);
uint64_t any_offset(void);
struct hold *any_hold(struct client *client, uint32_t *id, bool writable);

/* sequence_regions.c */
void any_placement(struct region_request *request);
uint64_t any_reply(struct region_info *info);
void expect_new_id(struct client *client, struct shadow *region, const struct region_info *info);
bool client_has_room(const struct client *client);

/* The steps. Each makes one call, or none if the tables lack what it needs. */
void step_open(void);
void step_close(void);
void step_user(void);
void step_quota(void);
void step_alloc(void);
void step_release(void);
void step_extend(void);
void step_resize(void);
void step_query(void);
void step_next(void);
void step_lookup(void);
void step_status(void);
void step_holder(void);
void step_order(void);
void step_address(void);
void step_sync(void);
void step_share(void);
void step_export(void);
void step_import(void);
void step_heap(void);
void step_close_file(void);
void step_link(void);
void step_acquire(void);
void step_unlink(void);
void step_map(void);
void step_map_file(void);
void step_unmap(void);
void step_protect(void);
void step_touch(void);
void step_pin(void);
void step_unpin(void);
void step_pool_create(void);
void step_pool_join(void);
void step_pool_grow(void);
void step_pool_query(void);

#endif /* REGION_TEST_SEQUENCE_H */
