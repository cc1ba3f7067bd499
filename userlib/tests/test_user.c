// SPDX-License-Identifier: MIT
/*
 * The parts of libregion-user that need no module.
 */
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include <region.h>

#include "harness.h"

TEST(each_error_has_a_message_of_its_own)
{
	static const int errors[] = {
		ENOSPC, EADDRNOTAVAIL, EDQUOT, ENOMEM, EADDRINUSE, ERANGE, ESPIPE, EFBIG, EXDEV,
		EDOM, EBUSY, ENOENT, EEXIST, EACCES, EPERM, EOVERFLOW, EOPNOTSUPP, ENODEV, EINTR,
		EINVAL, E2BIG, EFAULT, ENOTTY, EAGAIN, ETIMEDOUT, ENXIO, EALREADY, ESTALE, EPROTO,
		EUCLEAN, EREMOTE, ENOBUFS,
	};

	for (size_t i = 0; i < ARRAY_SIZE(errors); i++) {
		ASSERT_STREQ(region_strerror(-errors[i]), region_strerror(errors[i]));
		ASSERT_NE(strcmp(region_strerror(errors[i]), strerror(errors[i])), 0);
		for (size_t j = 0; j < i; j++)
			ASSERT_NE(strcmp(region_strerror(errors[i]), region_strerror(errors[j])), 0);
	}
	ASSERT_STREQ(region_strerror(-EMFILE), strerror(EMFILE));
	ASSERT_NE(region_strerror(INT_MIN), NULL);
}

TEST(missing_node_means_no_module)
{
	ASSERT_EQ(setenv("REGION_DEVICE", "/dev/region-none-such", 1), 0);
	ASSERT_EQ(region_open(NULL), -ENODEV);
	ASSERT_EQ(region_open("/"), -EISDIR);
}

TEST(a_mistyped_path_does_not_blame_the_module)
{
	ASSERT_EQ(region_open("/dev/regoin"), -ENOENT);
	ASSERT_EQ(setenv("REGION_DEVICE", "/dev/regions", 1), 0);
	ASSERT_EQ(region_open(NULL), -ENOENT);
	ASSERT_NE(strstr(region_strerror(-ENOENT), "device node"), NULL);
}

TEST(messages_cover_each_cause_of_their_error)
{
	ASSERT_NE(strstr(region_strerror(-ENOMEM), "area has no room"), NULL);
	ASSERT_NE(strstr(region_strerror(-ENOSPC), "control area"), NULL);
	ASSERT_NE(strstr(region_strerror(-EDOM), "whole pages"), NULL);
	ASSERT_NE(strstr(region_strerror(-ENODEV), "has no driver"), NULL);
}

TEST(other_files_are_not_clients)
{
	int fd = region_open("/dev/null");
	struct region_area_info info;

	ASSERT_EQ(fcntl(fd, F_GETFD), FD_CLOEXEC);
	ASSERT_EQ(region_area_query(fd, &info), -ENOTTY);
	ASSERT_EQ(region_close(fd), 0);
	ASSERT_EQ(region_close(fd), -EBADF);
}

TEST(mapping_translates_offsets_within_its_extent)
{
	uint64_t page = sysconf(_SC_PAGESIZE);
	struct region_info info = {
		.offset = 9 * page, .extent_offset = 8 * page, .extent_length = 4 * page,
	};
	struct region_mapping map;

	ASSERT_EQ(region_map(region_open("/dev/zero"), &info, PROT_READ, &map), 0);
	ASSERT_EQ(map.data, (char *)map.base + page);
	ASSERT_EQ(region_mapping_at(&map, info.offset), map.data);
	ASSERT_EQ(region_mapping_at(&map, 12 * page), (char *)map.base + map.length);
	ASSERT_EQ(region_mapping_at(&map, 12 * page + 1), NULL);
	ASSERT_EQ(region_mapping_at(&map, 8 * page - 1), NULL);
	ASSERT_EQ(region_unmap(&map), 0);
	ASSERT_EQ(map.data, NULL);
	ASSERT_EQ(region_unmap(&map), 0);
}

TEST(extent_beyond_the_address_space_is_refused)
{
	struct region_info info = { .extent_length = (1ULL << 62) + 65536 };
	struct region_mapping map;

	ASSERT_EQ(region_map(region_open("/dev/zero"), &info, PROT_READ, &map), -ENOMEM);
}
