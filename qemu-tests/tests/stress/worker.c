// SPDX-License-Identifier: MIT
/*
 * One process of a race.
 *
 * Each region has a label that no other ever has, and whoever maps it stamps its
 * pages with that. So a page shows zero or its own region's label, whatever else
 * is going on, and one that nobody else can have reached yet shows zero.
 * A region that a file has allocated has the label 0, and so stays zero.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "files.h"
#include "worker.h"

/* Few enough for the workers to keep meeting on the same ones. */
#define IDS	5
#define VIEWS	4
#define PINS	3
#define BUFFERS	4

/**
 * struct view - a mapping
 * @mapping: where it is; empty if this slot is not in use
 * @info: its region, as it was when mapped
 */
struct view {
	struct region_mapping mapping;
	struct region_info info;
};

/**
 * struct pin - a page in a pipe
 * @pipe: the read end; 0 if this slot is not in use
 * @label: that of the page's region
 * @stamped: the page was stamped after it was pinned, so it must stay so
 */
struct pin {
	int pipe;
	uint64_t label;
	bool stamped;
};

static struct crowd *crowd;
static struct view views[VIEWS];
static struct pin pins[PINS];
static struct region_pool *pool;
static uint64_t *buffers[BUFFERS];
static uint64_t salt;
static int own, disk, open_file = -1;
static sigjmp_buf after_fault;
static volatile sig_atomic_t visiting;

/* Forked processes all continue one sequence, so each mixes in its own seed. */
static uint64_t draw(void)
{
	return (test_random() ^ salt) * 0x9e3779b97f4a7c15;
}

static uint32_t below(uint64_t limit)
{
	return (draw() >> 32) % limit;
}

const char *worker_name(unsigned int index)
{
	static const char * const names[WORKER_NAMES] = { "north", "east", "south", "west" };

	return names[index];
}

/* Return whether a call succeeded. It may fail only with one of @errors, which end in 0. */
static bool allowed(const char *call, int result, const int *errors)
{
	if (result >= 0)
		return true;
	for (; *errors; errors++)
		if (result == -*errors)
			return false;
	if (result != -ENODEV || !crowd->unbound)
		FAIL("%s gave %s", call, strerror(-result));
	return false;
}

#define MAY(call, ...)	allowed(#call, call, (const int []){ __VA_ARGS__, 0 })

static int any_client(void)
{
	return below(2) ? own : crowd->common;
}

static uint32_t any_id(void)
{
	return 1 + below(IDS);
}

static const char *any_name(void)
{
	return worker_name(below(WORKER_NAMES));
}

static void leave_fault(int signal)
{
	if (!visiting)
		FAIL("a pool raised SIGBUS");
	visiting = false;
	siglongjmp(after_fault, 1);
}

/* The kernel may copy a stamp to or from a file byte by byte, so part of one will do. */
static void expect_stamp(uint64_t found, uint64_t label)
{
	if (found & ~label)
		FAIL("a page of region %#" PRIx64 " shows %#" PRIx64, label, found);
}

/* Read both ends of a page, and stamp them. Return false if it is out of reach. */
static bool visit(const struct view *view, void *page, uint64_t may_show)
{
	uint64_t *first = page, *last = first + PAGE / sizeof(*first) - 1;

	if (sigsetjmp(after_fault, 0))
		return false;
	visiting = true;
	expect_stamp(__atomic_load_n(first, __ATOMIC_SEQ_CST), may_show);
	expect_stamp(__atomic_load_n(last, __ATOMIC_SEQ_CST), may_show);
	crowd->pages++;
	__atomic_store_n(first, view->info.label, __ATOMIC_SEQ_CST);
	__atomic_store_n(last, view->info.label, __ATOMIC_SEQ_CST);
	visiting = false;
	return true;
}

/* A page in or near what the region's length was. */
static void *any_page(const struct view *view)
{
	size_t start = (char *)view->mapping.data - (char *)view->mapping.base;
	size_t at = start + (below(view->info.length / PAGE + 4) - 2UL) * PAGE;

	return (char *)view->mapping.base + (at < view->mapping.length ? at : start);
}

static struct view *any_view(void)
{
	struct view *view = &views[below(VIEWS)];

	return view->mapping.base ? view : NULL;
}

static struct view *empty_view(void)
{
	struct view *view = &views[below(VIEWS)];

	ASSERT_EQ(region_unmap(&view->mapping), 0);
	return view;
}

/* An id of the common file may come to mean another region at any moment. */
static struct view *map_id(int fd, uint32_t id)
{
	struct view *view = empty_view();
	struct region_info again;

	if (!MAY(region_query(fd, id, &view->info), ENOENT) || view->info.flags & REGION_FLAG_POOL ||
	    !MAY(region_map(fd, &view->info, READ_WRITE, &view->mapping), ENOENT, ERANGE))
		return NULL;
	if (!region_query(fd, id, &again) && again.label == view->info.label)
		return view;
	ASSERT_EQ(region_unmap(&view->mapping), 0);
	return NULL;
}

static void keep_few_ids(int fd, uint32_t id)
{
	if (id > IDS)
		MAY(region_release(fd, id), ENOENT);
}

static void call_alloc(void)
{
	struct region_request request = {
		.length = (1 + below(below(8) ? 8 : 128)) * PAGE,
		.mode = below(4),
		.flags = below(4) ? 0 : REGION_ALLOC_REDZONE,
		.label = draw() | 1,
	};
	struct region_info info;
	int fd = any_client();
	struct view *view;

	request.max_length = request.length + 16 * PAGE;
	if (request.mode && !below(3))
		request.flags |= REGION_ALLOC_GROW_ON_TOUCH;
	if (area.features & REGION_FEATURE_HUGE && !below(12)) {
		request.flags = REGION_ALLOC_HUGE;
		request.length = 2 * MIB;
		request.max_length = 0;
	}
	MAY(region_release(fd, any_id()), ENOENT);
	if (!MAY(region_alloc(fd, &request, &info), ENOSPC, EADDRNOTAVAIL))
		return;

	view = fd != crowd->common ? map_id(fd, info.id) : NULL;
	for (size_t at = 0; view && at < info.length; at += PAGE * (1 + info.length / MIB * 16))
		ASSERT_TRUE(visit(view, (char *)view->mapping.data + at, 0));
	keep_few_ids(fd, info.id);
}

static void call_release(void)
{
	MAY(region_release(any_client(), any_id()), ENOENT);
}

static void call_resize(void)
{
	int64_t delta = ((int64_t)below(9) - 4) * (int64_t)PAGE;

	MAY(region_resize(any_client(), any_id(), delta, below(3)), ENOENT, ESPIPE, EINVAL,
	    EADDRINUSE, EFBIG, ERANGE, EBUSY);
}

static void call_extend(void)
{
	MAY(region_extend(any_client(), any_id(), (1 + below(24)) * PAGE, below(3)), ENOENT, ESPIPE,
	    EINVAL, EADDRINUSE, EFBIG, ERANGE, EBUSY);
}

static void call_map(void)
{
	map_id(any_client(), any_id());
}

static void call_unmap(void)
{
	empty_view();
}

static void call_touch(void)
{
	struct view *view = any_view();

	for (int i = 0; view && i < 6; i++)
		visit(view, any_page(view), view->info.label);
}

/* Have the next touch fault again. Huge mappings refuse. */
static void call_drop_pages(void)
{
	struct view *view = any_view();

	if (view && !(view->info.flags & REGION_FLAG_HUGE))
		ASSERT_EQ(madvise(view->mapping.base, view->mapping.length, MADV_DONTNEED), 0);
}

/* Moving page tables must not let them escape a shrink. */
static void call_move(void)
{
	struct view *view = any_view();
	struct region_mapping *mapping;
	char *to;

	if (!view)
		return;
	mapping = &view->mapping;
	to = mmap(NULL, mapping->length, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	ASSERT_EQ(mremap(mapping->base, mapping->length, mapping->length,
			 MREMAP_MAYMOVE | MREMAP_FIXED, to), to);
	mapping->data = to + ((char *)mapping->data - (char *)mapping->base);
	mapping->base = to;
}

static void call_share(void)
{
	int file = region_share(any_client(), any_id(), 0);

	if (!MAY(file, ENOENT))
		return;
	map_id(file, REGION_ID_SHARED);
	MAY(region_resize(file, REGION_ID_SHARED, -(int64_t)PAGE, 0), ESPIPE, EINVAL, EBUSY);
	close(file);
}

/* Through a shared file, which cannot come to hold another region. */
static void call_export(void)
{
	int file = region_share(any_client(), any_id(), 0), buffer;
	struct view *view = empty_view();
	void *base;

	if (!MAY(file, ENOENT))
		return;
	view->info = must_query(file, REGION_ID_SHARED);
	buffer = region_export(file, REGION_ID_SHARED);
	ASSERT_GE(buffer, 0);
	close(file);

	if (!(view->info.flags & REGION_FLAG_POOL)) {
		view->info.length = lseek(buffer, 0, SEEK_END);
		base = mmap(NULL, view->info.length, READ_WRITE, MAP_SHARED, buffer, 0);
		ASSERT_NE(base, MAP_FAILED);
		view->mapping = (struct region_mapping){ base, base, view->info.length, 0 };
	}
	close(buffer);
}

/* A pinned page is neither cleared nor granted again, whatever became of its region. */
static void unpin(struct pin *pin)
{
	uint64_t found;

	if (!pin->pipe)
		return;
	ASSERT_EQ(read(pin->pipe, &found, sizeof(found)), sizeof(found));
	expect_stamp(found, pin->label);
	if (pin->stamped)
		ASSERT_EQ(found, pin->label);
	close(pin->pipe);
	pin->pipe = 0;
	crowd->pins++;
}

static void call_pin(void)
{
	struct pin *pin = &pins[below(PINS)];
	struct view *view = any_view();
	void *page;
	int pipe;

	unpin(pin);
	if (!view)
		return;
	page = any_page(view);
	pipe = trial_pin(page);
	if (pipe > 0)
		*pin = (struct pin){ pipe, view->info.label, visit(view, page, view->info.label) };
}

static void call_direct_write(void)
{
	struct view *view = any_view();

	if (view && pwrite(disk, any_page(view), PAGE, 0) < 0)
		ASSERT_EQ(errno, EFAULT);
}

static void call_sync(void)
{
	struct region_info info;
	int fd = any_client();

	if (MAY(region_query(fd, any_id(), &info), ENOENT))
		MAY(region_sync(fd, info.id, info.offset, info.length,
				REGION_SYNC_FOR_DEVICE | REGION_SYNC_TO_DEVICE), ENOENT, ERANGE);
}

static void call_name(void)
{
	const char *name = any_name();
	struct region_info info;

	if (!below(3))
		MAY(region_unlink(own, name), ENOENT);
	else if (below(2))
		MAY(region_link(any_client(), any_id(), name, 0600), ENOENT, EEXIST);
	else if (own != crowd->common && MAY(region_acquire(own, name, 0, &info), ENOENT))
		keep_few_ids(own, info.id);
}

/* The result of a system call, in the form that the library's have. */
static int checked(long result)
{
	return result < 0 ? -errno : (int)result;
}

/* The file stays open, whatever becomes of its name. ESTALE is a race lost twice in a row. */
static void call_file_open(void)
{
	int file = checked(open(any_name(), O_RDWR | O_CREAT | (below(2) ? O_TRUNC : 0), 0600));

	if (!MAY(file, ESTALE))
		return;
	close(open_file);
	open_file = file;
}

/* The last page keeps its first stamp, on which a pin relies. */
static void call_file_resize(void)
{
	off_t size = (off_t)((1 + below(12)) * PAGE - below(PAGE - sizeof(uint64_t)));

	if (open_file < 0)
		call_file_open();
	if (open_file >= 0)
		MAY(checked(below(2) ? ftruncate(open_file, size) : fallocate(open_file, 0, 0, size)),
		    ENOSPC, EPERM, EFBIG, EBUSY);
}

static bool file_has_region(struct region_info *info)
{
	return open_file >= 0 && MAY(region_file_query(open_file, info), ENOENT) &&
	       !(info->flags & REGION_FLAG_POOL);
}

static void call_file_copy(void)
{
	struct region_info info;
	uint64_t found = 0;
	off_t at;

	if (!file_has_region(&info))
		return;
	at = (off_t)(below(info.length / PAGE + 1) * PAGE);
	ASSERT_GE(pread(open_file, &found, sizeof(found), at), 0);
	expect_stamp(found, info.label);
	crowd->writes += MAY(checked(pwrite(open_file, &info.label, sizeof(info.label), at)), ENOSPC);
}

static void call_file_map(void)
{
	struct view *view = empty_view();
	size_t length;
	char *base;

	if (!file_has_region(&view->info))
		return;
	length = view->info.length + 2 * PAGE;
	base = file_map(open_file, length, 0);
	view->mapping = (struct region_mapping){ base, base, length, 0 };
}

static void call_file_name(void)
{
	switch (below(5)) {
	case 0:
		MAY(checked(unlink(any_name())), ENOENT);
		break;
	case 1:
		MAY(checked(chown(any_name(), below(2) ? MEMBER : 0, -1)), ENOENT);
		break;
	case 2:
		/* At most each name, and the space after it. */
		ASSERT_LE(strlen(files_list()), strlen("north east south west "));
		break;
	default:
		MAY(checked(rename(any_name(), any_name())), ENOENT, ESTALE);
	}
}

static void call_inspect(void)
{
	uint64_t offset = below(area.area_size);
	struct region_pool_member member;
	struct region_pool_stats stats;
	struct region_holder holder;
	struct region_info info;

	ASSERT_GT(must_status(offset).end, offset);
	MAY(region_holder(own, offset, below(2), &holder), ENOENT);
	MAY(region_lookup(crowd->common, offset, &info), ENOENT);
	if (MAY(region_next(crowd->common, below(IDS), &info), ENOENT))
		MAY(region_pool_inspect(own, info.offset, &stats, &member, 1), ENOENT, EPROTO);
	ASSERT_LE(area_now().free, area.area_size);
}

/* Once the device is gone, a file is all that leads to the area. */
static void call_reopen(void)
{
	int fd = region_open(NULL);

	if (!MAY(fd, 0))
		return;
	if (own != crowd->common)
		close(own);
	own = fd;
}

/* The child outlives the call, and takes the mappings, files and pins along. */
static void call_fork(void)
{
	if (must_fork())
		return;
	salt = draw();
	for (int i = 0; i < 4; i++)
		call_touch();
	_exit(0);
}

/* A buffer has one holder at a time, also when its last was killed. */
static void call_buffer(void)
{
	uint64_t **buffer = &buffers[below(BUFFERS)];

	if (!pool)
		ASSERT_EQ(region_pool_join(dev, crowd->pool, &pool), 0);
	if (*buffer) {
		ASSERT_EQ(**buffer, salt);
		ASSERT_EQ(region_pool_put(pool, *buffer), 0);
		*buffer = NULL;
	} else if (MAY(region_pool_wait(pool, (void **)buffer, below(2)), ETIMEDOUT)) {
		**buffer = salt;
	} else if (!below(4)) {
		MAY(region_pool_grow(pool, region_pool_count(pool) + 1), EOVERFLOW);
	}
}

static void call_leave(void)
{
	region_pool_leave(pool);
	pool = NULL;
	memset(buffers, 0, sizeof(buffers));
}

/* A pool that may lose its last id while it is being joined, used and left. */
static void call_passing_pool(void)
{
	const struct region_pool_config config = { .buffer_size = PAGE, .count = 2, .max_count = 6 };
	struct region_pool *passing;
	struct region_info info;
	uint64_t *buffer;

	if (!MAY(region_pool_create(crowd->common, &config, NULL, &info), ENOSPC, EADDRNOTAVAIL))
		return;
	if (MAY(region_pool_join(crowd->common, info.id, &passing), ENOENT, EPROTO)) {
		MAY(region_pool_grow(passing, 3 + below(4)), EADDRINUSE, EFBIG, ERANGE);
		if (MAY(region_pool_get(passing, (void **)&buffer), EAGAIN))
			ASSERT_EQ(*buffer, 0);
		region_pool_leave(passing);
	}
	keep_few_ids(crowd->common, info.id);
}

static void (* const calls[])(void) = {
	call_alloc, call_alloc, call_alloc, call_alloc, call_release,
	call_resize, call_resize, call_resize, call_resize, call_extend, call_extend,
	call_map, call_map, call_map, call_unmap, call_drop_pages, call_move,
	call_touch, call_touch, call_touch, call_touch, call_touch, call_touch,
	call_share, call_export, call_pin, call_pin, call_pin, call_direct_write, call_sync,
	call_name, call_name, call_inspect, call_buffer, call_buffer, call_buffer,
	call_name, call_file_open, call_file_open, call_file_resize, call_file_resize,
	call_file_copy, call_file_copy, call_file_map, call_file_name, call_file_name,
};

static void (* const rare_calls[])(void) = {
	call_reopen, call_fork, call_leave, call_passing_pool,
};

void worker_run(struct crowd *shared, uint64_t seed)
{
	const struct sigaction catch = { .sa_handler = leave_fault, .sa_flags = SA_NODEFER };

	crowd = shared;
	salt = seed;
	ASSERT_EQ(sigaction(SIGBUS, &catch, NULL), 0);
	signal(SIGCHLD, SIG_IGN);
	disk = open("/dev/vda", O_WRONLY | O_DIRECT);
	ASSERT_GE(disk, 0);
	own = region_open(NULL);
	if (!MAY(own, 0))
		own = crowd->common;

	for (;; crowd->calls++) {
		if (below(24))
			calls[below(ARRAY_SIZE(calls))]();
		else
			rare_calls[below(ARRAY_SIZE(rare_calls))]();
	}
}
