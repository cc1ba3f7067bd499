// SPDX-License-Identifier: MIT
/*
 * Named regions, and who may see and do what.
 */
#include <grp.h>
#include <sys/prctl.h>

#include "fixture.h"

USE_FIXTURE;

/* Leave behind a named region of @uid's, filled with ones. */
static void publish(uid_t uid, const char *name, uint32_t mode)
{
	IN_CHILD {
		struct region_info info;

		dev = must_open();
		become(uid);
		ASSERT_EQ(prctl(PR_SET_NAME, "publisher"), 0);
		info = ALLOC(.length = 1, .label = 42, .flags = REGION_ALLOC_AT);
		memset(must_map(dev, &info).data, 1, info.length);
		ASSERT_EQ(region_link(dev, info.id, name, mode), 0);
	}
}

static int acquire(const char *name, uint32_t flags)
{
	return region_acquire(dev, name, flags, &(struct region_info){});
}

TEST(name_outlives_its_creator)
{
	struct region_info info;

	publish(0, "Frame_0.raw-a", 0600);
	ASSERT_EQ(region_acquire(dev, "Frame_0.raw-a", 0, &info), 0);
	ASSERT_TRUE(info.flags & REGION_FLAG_NAMED);
	ASSERT_TRUE(filled_with(must_map(dev, &info).data, info.length, 1));
	ASSERT_STREQ(must_status(0).name, "Frame_0.raw-a");
	ASSERT_EQ(must_status(0).name_mode, 0600);
}

TEST(unlink_leaves_the_region_to_its_holders)
{
	publish(0, "a", 0600);
	ASSERT_EQ(acquire("a", 0), 0);
	ASSERT_EQ(region_unlink(dev, "a"), 0);
	ASSERT_EQ(region_unlink(dev, "a"), -ENOENT);
	ASSERT_EQ(acquire("a", 0), -ENOENT);
	ASSERT_EQ(held_now(), area.unit);
	ASSERT_EQ(region_release(dev, 1), 0);
	ASSERT_EQ(held_now(), 0);
}

TEST(names_are_checked)
{
	static const char * const bad[] = { "", "a b", "a/b", "a\n", "caf\xc3\xa9" };
	uint32_t id = ALLOC(.length = 1).id;
	char name[REGION_NAME_SIZE + 1] = "";

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		ASSERT_EQ(region_link(dev, id, bad[i], 0600), -EINVAL);
		ASSERT_EQ(acquire(bad[i], 0), -EINVAL);
		ASSERT_EQ(region_unlink(dev, bad[i]), -EINVAL);
	}
	memset(name, 'n', 64);
	ASSERT_EQ(region_link(dev, id, name, 0600), -EINVAL);
	name[63] = '\0';
	ASSERT_EQ(region_link(dev, id, name, 0600), 0);
	ASSERT_EQ(region_link(dev, id, "second", 0600), -EEXIST);
	ASSERT_EQ(region_link(dev, ALLOC(.length = 1).id, name, 0600), -EEXIST);
}

TEST(mode_has_bits_for_owner_group_and_others)
{
	publish(MEMBER, "a", 0640);
	IN_CHILD {
		become(MEMBER);
		ASSERT_EQ(acquire("a", 0), 0);
	}
	IN_CHILD {
		ASSERT_EQ(setgroups(1, &(gid_t){ MEMBER }), 0);
		ASSERT_EQ(setuid(MEMBER2), 0);
		ASSERT_EQ(acquire("a", 0), -EACCES);
		ASSERT_EQ(acquire("a", REGION_HOLD_READ_ONLY), 0);
	}
	IN_CHILD {
		become(MEMBER2);
		ASSERT_EQ(acquire("a", REGION_HOLD_READ_ONLY), -EACCES);
	}
	ASSERT_EQ(acquire("a", 0), 0);
}

TEST(only_the_owner_gives_and_removes_a_name)
{
	uint32_t roots = ALLOC(.length = 1).id;

	publish(MEMBER, "a", 0666);
	IN_CHILD {
		become(MEMBER2);
		ASSERT_EQ(acquire("a", 0), 0);
		ASSERT_EQ(region_unlink(dev, "a"), -EPERM);
		ASSERT_EQ(region_link(dev, roots, "b", 0666), -EPERM);
	}
	become(MEMBER);
	ASSERT_EQ(region_unlink(dev, "a"), 0);
}

TEST(another_users_details_are_for_administrators)
{
	int theirs = must_open();
	struct region_holder holder;
	struct region_status status;

	publish(MEMBER, "a", 0600);
	IN_CHILD {
		become(MEMBER);
		ASSERT_EQ(region_acquire(theirs, "a", 0, &(struct region_info){}), 0);
		ASSERT_EQ(must_status(0).label, 42);
	}
	IN_CHILD {
		become(MEMBER2);
		status = must_status(0);
		ASSERT_EQ(status.flags, REGION_FLAG_NAMED | REGION_FLAG_HIDDEN);
		ASSERT_EQ(status.region_length, area.unit);
		ASSERT_EQ(status.id | status.label | status.pid | status.uid | status.comm[0], 0);
		ASSERT_EQ(region_holder(dev, 0, 0, &holder), 0);
		ASSERT_EQ(holder.flags, REGION_FLAG_HIDDEN);
		ASSERT_EQ(holder.id | holder.pid | holder.uid | holder.comm[0], 0);
	}
	status = must_status(0);
	ASSERT_EQ(status.flags, REGION_FLAG_NAMED);
	ASSERT_EQ(status.id, 1);
	ASSERT_EQ(status.label, 42);
	ASSERT_EQ(status.uid, MEMBER);
	ASSERT_GT(status.pid, getpid());
	ASSERT_STREQ(status.comm, "publisher");
}

TEST(holders_are_listed_oldest_first)
{
	struct region_info info = ALLOC(.length = 1);
	struct region_holder holder;

	ASSERT_GE(region_share(dev, info.id, REGION_HOLD_READ_ONLY), 0);
	ASSERT_EQ(region_holder(dev, info.offset, 0, &holder), 0);
	ASSERT_EQ(holder.flags, 0);
	ASSERT_EQ(holder.pid, getpid());
	ASSERT_EQ(region_holder(dev, info.offset, 1, &holder), 0);
	ASSERT_EQ(holder.flags, REGION_FLAG_SHARED | REGION_FLAG_READ_ONLY);
	ASSERT_EQ(region_holder(dev, info.offset, 2, &holder), -ENOENT);
	ASSERT_EQ(region_holder(dev, area.area_size / 4, 0, &holder), -ENOENT);
	ASSERT_TRUE(must_status(info.offset).flags & REGION_FLAG_HELD);
}
