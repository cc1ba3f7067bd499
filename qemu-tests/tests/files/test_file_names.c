// SPDX-License-Identifier: MIT
/*
 * The directory of regionfs: one set of names, owners, modes and quotas with the ioctls.
 */
#include <dirent.h>
#include <sched.h>
#include <stdio.h>
#include <sys/fsuid.h>
#include <sys/statfs.h>
#include <time.h>

#include "files.h"

void test_setup(void)
{
	fixture_setup();
	files_mount();
	ASSERT_EQ(chown(".", 0, REGION_GROUP), 0);
	ASSERT_EQ(chmod(".", 0775), 0);
	umask(0);
}

/* The fixture finds names through their regions, and an empty file has none. */
void test_after_exit(void)
{
	fixture_setup();
	region_unlink(dev, "empty");
	fixture_after_exit();
}

static int acquire(const char *name, uint32_t flags)
{
	return region_acquire(dev, name, flags, &(struct region_info){});
}

static uint64_t charged_to(uid_t uid)
{
	uint64_t charged;

	ASSERT_EQ(seteuid(uid), 0);
	charged = area_now().charged;
	ASSERT_EQ(seteuid(0), 0);
	return charged;
}

TEST(a_name_is_a_file_at_once_and_no_longer_than_it_lasts)
{
	struct region_info info = ALLOC(.length = 1);
	struct stat status;
	int file;

	ASSERT_ERRNO(stat("a", &status), ENOENT);
	ASSERT_EQ(region_link(dev, info.id, "a", 0640), 0);
	ASSERT_STREQ(files_list(), "a ");
	file = file_open("a", O_RDWR);
	status = file_stat(file);
	ASSERT_EQ(status.st_mode, S_IFREG | 0640);
	ASSERT_EQ(status.st_size, area.unit);
	ASSERT_EQ(status.st_nlink, 1);
	ASSERT_LE(time(NULL) - status.st_mtime, 60);

	ASSERT_EQ(region_unlink(dev, "a"), 0);
	ASSERT_ERRNO(access("a", F_OK), ENOENT);
	ASSERT_EQ(file_stat(file).st_nlink, 0);
	ASSERT_NE(file_stat(file_create("a", 5)).st_ino, status.st_ino);
	ASSERT_EQ(file_stat(file).st_size, area.unit);

	/* No dentry or inode may be left to keep the memory. */
	close(file);
	ASSERT_EQ(region_release(dev, info.id), 0);
	close(file_create("b", MIB));
	ASSERT_EQ(region_unlink(dev, "b"), 0);
	ASSERT_EQ(held_now(), area.unit);
}

TEST(a_file_is_a_name_even_while_empty)
{
	int file = file_create("empty", 0);

	ASSERT_EQ(region_link(dev, ALLOC(.length = 1).id, "empty", 0600), -EEXIST);
	ASSERT_EQ(acquire("empty", 0), -ENOENT);
	ASSERT_EQ(ftruncate(file, 1), 0);
	ASSERT_EQ(acquire("empty", 0), 0);
	ASSERT_STREQ(must_status(file_region(file).offset).name, "empty");
	ASSERT_EQ(unlink("empty"), 0);
	ASSERT_EQ(acquire("empty", 0), -ENOENT);

	file_create("empty", 0);
	ASSERT_EQ(region_unlink(dev, "empty"), 0);
	ASSERT_STREQ(files_list(), "");
}

TEST(only_regular_files_with_valid_names_are_made)
{
	char name[REGION_NAME_SIZE + 1] = "";

	ASSERT_ERRNO(creat("a b", 0600), EINVAL);
	memset(name, 'n', REGION_NAME_SIZE);
	ASSERT_ERRNO(creat(name, 0600), ENAMETOOLONG);
	file_create(name + 1, 1);
	ASSERT_ERRNO(rename(name + 1, "a b"), EINVAL);
	ASSERT_ERRNO(link(name + 1, "a"), EPERM);
	ASSERT_EQ(unlink(name + 1), 0);
	ASSERT_ERRNO(mkdir("a", 0700), EPERM);
	ASSERT_ERRNO(symlink("b", "a"), EPERM);
	ASSERT_ERRNO(mkfifo("a", 0600), EPERM);

	ASSERT_EQ(region_link(dev, ALLOC(.length = 1).id, "..", 0600), 0);
	ASSERT_STREQ(files_list(), "");
}

TEST(renaming_replaces_in_one_step)
{
	int file = file_create("new", 100), old = file_create("current", MIB);

	ASSERT_ERRNO(renameat2(AT_FDCWD, "new", AT_FDCWD, "current", RENAME_NOREPLACE), EEXIST);
	ASSERT_ERRNO(renameat2(AT_FDCWD, "new", AT_FDCWD, "current", RENAME_EXCHANGE), EINVAL);
	ASSERT_EQ(rename("new", "current"), 0);
	ASSERT_STREQ(files_list(), "current ");
	ASSERT_EQ(file_stat(old).st_nlink, 0);
	close(old);
	ASSERT_EQ(held_now(), area.unit);

	ASSERT_EQ(rename("current", "a"), 0);
	ASSERT_STREQ(must_status(file_region(file).offset).name, "a");
	ASSERT_EQ(file_stat(file_open("a", O_RDONLY)).st_ino, file_stat(file).st_ino);
	ASSERT_EQ(acquire("current", 0), -ENOENT);
}

/* The names are long, so that the C library has to ask more than once. */
TEST(a_listing_misses_nothing_while_names_go)
{
	const int count = 500;
	const struct dirent *entry;
	DIR *folder = opendir(".");
	char name[REGION_NAME_SIZE];
	int seen = 0;
	long place;

	for (int i = 0; i < count; i++) {
		snprintf(name, sizeof(name), "%063d", i);
		close(file_create(name, 1));
	}
	ASSERT_NE(folder, NULL);
	for (int i = 0; i < 12; i++)
		ASSERT_NE(readdir(folder), NULL);
	place = telldir(folder);
	while (readdir(folder))
		;
	seekdir(folder, place);
	snprintf(name, sizeof(name), "%063d", 10);
	ASSERT_STREQ(readdir(folder)->d_name, name);

	rewinddir(folder);
	while ((entry = readdir(folder)))
		seen += !unlink(entry->d_name);
	ASSERT_EQ(seen, count);
	ASSERT_EQ(held_now(), 0);
}

TEST(modes_and_groups_are_those_of_the_ioctls)
{
	close(file_create("a", 1));
	ASSERT_EQ(chown("a", -1, REGION_GROUP), 0);
	ASSERT_EQ(chmod("a", 0640), 0);
	ASSERT_ERRNO(chmod("a", 0750), EINVAL);
	ASSERT_EQ(must_status(0).name_mode, 0640);
	IN_CHILD {
		become(MEMBER);
		ASSERT_EQ(acquire("a", REGION_HOLD_READ_ONLY), 0);
		ASSERT_EQ(acquire("a", 0), -EACCES);
		file_open("a", O_RDONLY);
		ASSERT_ERRNO(open("a", O_RDWR), EACCES);
		ASSERT_ERRNO(truncate("a", 2), EACCES);
		ASSERT_ERRNO(chmod("a", 0666), EPERM);
	}
	IN_CHILD {
		become(OUTSIDER);
		ASSERT_ERRNO(open("a", O_RDONLY), EACCES);
		ASSERT_ERRNO(creat("b", 0600), EACCES);
	}
	ASSERT_EQ(file_stat(creat("empty", 0777)).st_mode, S_IFREG | 0666);
}

TEST(only_the_owner_removes_or_replaces)
{
	IN_CHILD {
		become(MEMBER);
		ASSERT_EQ(fchmod(file_create("a", 1), 0666), 0);
	}
	IN_CHILD {
		become(MEMBER2);
		file_create("b", 1);
		ASSERT_ERRNO(unlink("a"), EPERM);
		ASSERT_ERRNO(rename("a", "c"), EPERM);
		ASSERT_ERRNO(rename("b", "a"), EPERM);
		ASSERT_EQ(region_unlink(dev, "a"), -EPERM);
		ASSERT_EQ(unlink("b"), 0);
	}
	ASSERT_EQ(unlink("a"), 0);
}

TEST(the_owner_pays_whoever_gives_the_size)
{
	struct statfs totals;

	ASSERT_EQ(sysfs_write("quota", "1M"), 0);
	IN_CHILD {
		become(MEMBER);
		ASSERT_ERRNO(ftruncate(file_create("a", 0), MIB + 1), EDQUOT);
	}
	ASSERT_EQ(truncate("a", PAGE), 0);
	ASSERT_EQ(must_status(0).uid, MEMBER);
	ASSERT_EQ(charged_to(MEMBER), PAGE);
	ASSERT_ERRNO(truncate("a", MIB + 1), EDQUOT);

	become(MEMBER);
	ASSERT_EQ(statfs(".", &totals), 0);
	ASSERT_EQ(totals.f_bavail * totals.f_bsize, MIB - PAGE);
}

TEST(the_owner_pays_for_a_file_that_a_server_makes_in_its_name)
{
	setfsuid(MEMBER);
	setfsgid(REGION_GROUP);
	ASSERT_EQ(file_stat(file_create("a", PAGE)).st_uid, MEMBER);
	setfsuid(0);
	ASSERT_EQ(charged_to(MEMBER), PAGE);
	ASSERT_EQ(charged_to(0), 0);
}

TEST(chown_moves_the_region_and_its_charge)
{
	int file = file_create("a", MIB);

	ASSERT_EQ(sysfs_write("quota", "1M"), 0);
	ASSERT_EQ(chown("a", MEMBER, -1), 0);
	ASSERT_EQ(must_status(0).uid, MEMBER);
	ASSERT_EQ(charged_to(MEMBER), MIB);
	ASSERT_EQ(charged_to(0), 0);
	ASSERT_EQ(area_check(), 0);

	ASSERT_ERRNO(fchown(file_create("b", 1), MEMBER, MEMBER), EDQUOT);
	ASSERT_EQ(file_stat(file_open("b", O_RDONLY)).st_gid, 0);
	ASSERT_EQ(fchown(file_create("c", 0), MEMBER2, -1), 0);
	ASSERT_EQ(truncate("c", 1), 0);
	ASSERT_EQ(charged_to(MEMBER2), area.unit);

	IN_CHILD {
		become(MEMBER);
		ASSERT_ERRNO(chown("a", MEMBER2, -1), EPERM);
		ASSERT_EQ(region_unlink(dev, "a"), 0);
	}
	ASSERT_ERRNO(fchown(file, MEMBER2, -1), ENOENT);
}

TEST(times_are_kept_with_the_name)
{
	const struct timespec times[] = { { 1000, 1 }, { 2000, 2 } };
	struct stat status;

	close(file_create("a", 1));
	ASSERT_EQ(utimensat(AT_FDCWD, "a", times, 0), 0);
	ASSERT_EQ(stat("a", &status), 0);
	ASSERT_EQ(status.st_atime, 1000);
	ASSERT_EQ(status.st_mtime, 2000);
	ASSERT_EQ(status.st_mtim.tv_nsec, 2);
	file_fill(file_open("a", O_WRONLY), 0, 1, 1);
	ASSERT_EQ(stat("a", &status), 0);
	ASSERT_LE(time(NULL) - status.st_mtime, 60);
}
