// SPDX-License-Identifier: MIT
/*
 * Giving another process one region, and nothing else.
 */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>

#include "fixture.h"

USE_FIXTURE;

/* Send @fd over @socket or, if it is negative, receive one. */
static int pass_fd(int socket, int fd)
{
	union {
		struct cmsghdr header;
		char room[CMSG_SPACE(sizeof(int))];
	} control = {
		.header = {
			.cmsg_len = CMSG_LEN(sizeof(int)),
			.cmsg_level = SOL_SOCKET,
			.cmsg_type = SCM_RIGHTS,
		},
	};
	struct iovec byte = { &(char){ 0 }, 1 };
	struct msghdr message = {
		.msg_iov = &byte,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = sizeof(control),
	};

	memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
	ASSERT_EQ(fd < 0 ? recvmsg(socket, &message, 0) : sendmsg(socket, &message, 0), 1);
	memcpy(&fd, CMSG_DATA(&control.header), sizeof(fd));
	return fd;
}

TEST(outsider_gets_a_region_over_a_socket)
{
	struct region_info info = ALLOC(.length = MIB, .label = 77);
	int shared = region_share(dev, info.id, 0), pair[2];
	char *data = must_map(dev, &info).data;

	ASSERT_EQ(fcntl(shared, F_GETFD), FD_CLOEXEC);
	ASSERT_EQ(socketpair(AF_UNIX, SOCK_STREAM, 0, pair), 0);
	pass_fd(pair[0], shared);
	close(shared);
	data[0] = 1;
	IN_CHILD {
		close(dev);
		become(OUTSIDER);
		ASSERT_EQ(region_open(NULL), -EACCES);
		shared = pass_fd(pair[1], -1);
		ASSERT_EQ(must_query(shared, REGION_ID_SHARED).label, 77);
		data = mmap(NULL, MIB, READ_WRITE, MAP_SHARED, shared, 0);
		ASSERT_NE(data, MAP_FAILED);
		data[MIB - 1] = data[0] + 1;
	}
	ASSERT_EQ(data[MIB - 1], 2);
}

TEST(shared_file_reaches_nothing_else)
{
	struct region_info given = ALLOC(.length = 1), kept = ALLOC(.length = 1), info;
	int shared = region_share(dev, given.id, 0);
	struct region_mapping map;

	ASSERT_EQ(region_link(dev, kept.id, "kept", 0666), 0);
	ASSERT_EQ(region_query(shared, kept.id, &info), -ENOENT);
	ASSERT_EQ(region_lookup(shared, kept.offset, &info), -ENOENT);
	ASSERT_EQ(region_map(shared, &kept, PROT_READ, &map), -ENOENT);
	ASSERT_EQ(region_alloc(shared, REQUEST(.length = 1), &info), -EPERM);
	ASSERT_EQ(region_acquire(shared, "kept", 0, &info), -EPERM);
	ASSERT_EQ(region_unlink(shared, "kept"), -EPERM);
	ASSERT_EQ(region_link(shared, REGION_ID_SHARED, "given", 0666), -EPERM);
	ASSERT_EQ(region_status(shared, kept.offset, &(struct region_status){}), -EPERM);
	ASSERT_EQ(region_release(shared, REGION_ID_SHARED), -EPERM);
}

TEST(region_lives_until_its_last_holder_is_gone)
{
	struct region_info info = ALLOC(.length = MIB);
	int first = region_share(dev, info.id, 0);
	int second = region_share(first, REGION_ID_SHARED, REGION_HOLD_READ_ONLY);

	ASSERT_EQ(must_status(info.offset).holders, 3);
	ASSERT_EQ(region_release(dev, info.id), 0);
	close(first);
	ASSERT_EQ(held_now(), MIB);
	close(second);
	ASSERT_EQ(held_now(), 0);
}

TEST(holders_of_one_region_are_limited)
{
	struct region_info info;

	ASSERT_EQ(region_link(dev, ALLOC(.length = 1).id, "popular", 0600), 0);
	for (uint32_t holders = 1; holders < REGION_MAX_HOLDERS; holders++)
		ASSERT_EQ(region_acquire(dev, "popular", 0, &info), 0);
	ASSERT_EQ(region_acquire(must_open(), "popular", 0, &info), -EOVERFLOW);
	ASSERT_EQ(region_share(dev, 1, 0), -EOVERFLOW);
	ASSERT_EQ(region_release(dev, 2), 0);
	ASSERT_GE(region_share(dev, 1, 0), 0);
}

static void assert_no_route_to_writing(int fd, uint32_t id)
{
	struct region_info info = must_query(fd, id);
	struct region_mapping map = must_map(fd, &info), other;
	int mem = open("/proc/self/mem", O_RDWR);

	ASSERT_TRUE(info.flags & REGION_FLAG_READ_ONLY);
	ASSERT_TRUE(filled_with(map.data, info.length, 4));
	ASSERT_EQ(signal_of_write(map.data), SIGSEGV);
	ASSERT_EQ(region_map(fd, &info, READ_WRITE, &other), -EACCES);
	ASSERT_ERRNO(mprotect(map.base, map.length, READ_WRITE), EACCES);
	ASSERT_ERRNO(mmap(NULL, info.length, READ_WRITE, MAP_PRIVATE, fd, info.mmap_offset), EINVAL);
	ASSERT_ERRNO(pwrite(mem, "x", 1, (uintptr_t)map.data), EIO);
	ASSERT_EQ(region_share(fd, id, 0), -EACCES);
	ASSERT_EQ(region_export(fd, id), -EACCES);
	ASSERT_EQ(region_sync(fd, id, info.offset, 1, REGION_SYNC_FOR_CPU | REGION_SYNC_FROM_DEVICE),
		  -EACCES);
	ASSERT_EQ(region_extend(fd, id, 2 * info.length, 0), -EACCES);
	ASSERT_EQ(region_resize(fd, id, -1, 0), -EACCES);
	ASSERT_EQ(signal_of_read((char *)map.data + info.length), SIGBUS);
	ASSERT_EQ(must_query(fd, id).length, info.length);
}

TEST(read_only_holder_cannot_write_or_resize)
{
	struct region_info info = ALLOC(.length = 2 * area.unit, .mode = REGION_MODE_FORWARD,
					.flags = REGION_ALLOC_GROW_ON_TOUCH), named;
	int shared = region_share(dev, info.id, REGION_HOLD_READ_ONLY);
	char path[64];

	memset(must_map(dev, &info).data, 4, info.length);
	assert_no_route_to_writing(shared, REGION_ID_SHARED);
	assert_no_route_to_writing(region_share(shared, REGION_ID_SHARED, REGION_HOLD_READ_ONLY),
				   REGION_ID_SHARED);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", shared);
	ASSERT_ERRNO(open(path, O_RDWR), ENXIO);

	/* Here the file is writable, and only the hold is not. */
	ASSERT_EQ(region_link(dev, info.id, "frame", 0644), 0);
	become(MEMBER);
	ASSERT_EQ(prctl(PR_SET_DUMPABLE, 1), 0);
	ASSERT_EQ(region_acquire(dev, "frame", REGION_HOLD_READ_ONLY, &named), 0);
	assert_no_route_to_writing(dev, named.id);
}
