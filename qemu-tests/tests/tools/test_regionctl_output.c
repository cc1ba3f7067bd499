// SPDX-License-Identifier: MIT
/*
 * regionctl's tables, JSON and SVG, read back by strict parsers, while this
 * process holds regions and pools under awkward names.
 */
#include <expat.h>
#include <fcntl.h>
#include <grp.h>
#include <json-c/json.h>
#include <json-c/json_pointer.h>
#include <linux/dma-heap.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "fixture.h"

USE_FIXTURE;

/* Both streams of the last command, and the text within the last SVG. */
static char output[64 * KIB], svg_text[64 * KIB];
static json_object *document;

/* @command runs in a shell, and must exit with @expected. */
static void run(const char *command, int expected)
{
	char line[256];
	FILE *pipe;
	int status;

	snprintf(line, sizeof(line), "%s 2>&1", command);
	pipe = popen(line, "r");
	ASSERT_NE(pipe, NULL);
	output[fread(output, 1, sizeof(output) - 1, pipe)] = 0;
	status = pclose(pipe);
	if (!WIFEXITED(status) || WEXITSTATUS(status) != expected)
		FAIL("%s gave status %#x:\n%s", command, status, output);
}

static void run_json(const char *command)
{
	json_tokener *tokener = json_tokener_new();

	run(command, 0);
	json_tokener_set_flags(tokener, JSON_TOKENER_STRICT | JSON_TOKENER_VALIDATE_UTF8);
	json_object_put(document);
	document = json_tokener_parse_ex(tokener, output, strlen(output) + 1);
	if (!document)
		FAIL("%s:\n%s", json_tokener_error_desc(json_tokener_get_error(tokener)), output);
	json_tokener_free(tokener);
}

static json_object *value(const char *path, json_type type)
{
	json_object *found = NULL;

	if (json_pointer_get(document, path, &found) || !json_object_is_type(found, type))
		FAIL("no %s at %s in:\n%s", json_type_to_name(type), path, output);
	return found;
}

static uint64_t number(const char *path)
{
	return json_object_get_uint64(value(path, json_type_int));
}

static const char *string(const char *path)
{
	return json_object_get_string(value(path, json_type_string));
}

static size_t items(const char *path)
{
	return json_object_array_length(value(path, json_type_array));
}

static void collect_text(void *unused, const XML_Char *text, int length)
{
	strncat(svg_text, text, length);
}

static void run_svg(void)
{
	XML_Parser parser = XML_ParserCreate(NULL);

	run("regionctl map --svg", 0);
	*svg_text = 0;
	XML_SetCharacterDataHandler(parser, collect_text);
	if (XML_Parse(parser, output, strlen(output), true) != XML_STATUS_OK)
		FAIL("%s:\n%s", XML_ErrorString(XML_GetErrorCode(parser)), output);
	XML_ParserFree(parser);
}

/* Let the group open the node, as the udev rule does; or take that back. */
static void open_to_group(bool open)
{
	ASSERT_EQ(chown(device_path(), 0, open ? REGION_GROUP : 0), 0);
	ASSERT_EQ(chmod(device_path(), open ? 0660 : 0600), 0);
}

TEST(info_agrees_with_the_module)
{
	struct region_area_info now;

	ALLOC(.length = MIB, .flags = REGION_ALLOC_AT, .offset = 15 * MIB);
	ASSERT_EQ(TRY(.length = UINT64_MAX - 2), -ENOSPC);
	now = area_now();

	run_json("regionctl info --json");
	ASSERT_EQ(number("/size"), 64 * MIB);
	ASSERT_EQ(number("/free"), 63 * MIB);
	ASSERT_EQ(number("/largest_free"), 48 * MIB);
	ASSERT_STREQ(json_object_get_string(value("/fragmentation", json_type_double)), "0.238095");
	ASSERT_STREQ(string("/backing"), "vmalloc");
	value("/base", json_type_null);
	ASSERT_EQ(number("/peak"), now.peak);
	ASSERT_EQ(number("/charged"), MIB);
	ASSERT_EQ(number("/free_blocks/13"), 1);
	ASSERT_EQ(number("/refusals/full"), now.refusals[REGION_REFUSAL_FULL]);
	ASSERT_EQ(number("/refusals/quota"), now.refusals[REGION_REFUSAL_QUOTA]);
	ASSERT_STREQ(string("/last_error"), "ENOSPC");
	ASSERT_EQ(number("/last_length"), UINT64_MAX - 2);
	ASSERT_EQ(strlen(string("/last_time")), strlen("2000-01-01T00:00:00.000000000Z"));
}

TEST(a_full_area_and_an_empty_one_are_valid_json)
{
	run_json("regionctl list --json");
	ASSERT_EQ(items("/regions"), 0);
	run_json("regionctl status 0 --json");
	ASSERT_STREQ(string("/state"), "free");
	value("/region", json_type_null);

	ALLOC(.flags = REGION_ALLOC_LARGEST);
	run_json("regionctl info --json");
	ASSERT_STREQ(json_object_get_string(value("/fragmentation", json_type_double)), "0.000000");
}

TEST(list_shows_every_kind_of_holder)
{
	struct region_info info = ALLOC(.length = MIB, .capacity = 2 * MIB, .label = UINT64_MAX - 1,
					.mode = REGION_MODE_BACKWARD, .flags = REGION_ALLOC_REDZONE);

	ASSERT_EQ(region_link(dev, info.id, "stack", 0640), 0);
	ASSERT_GE(region_share(dev, info.id, REGION_HOLD_READ_ONLY), 0);
	must_map(dev, &info);

	run_json("regionctl list --json");
	ASSERT_EQ(items("/regions"), 1);
	ASSERT_EQ(number("/regions/0/offset"), info.offset);
	ASSERT_EQ(number("/regions/0/length"), MIB);
	ASSERT_EQ(number("/regions/0/capacity"), 2 * MIB);
	ASSERT_STREQ(string("/regions/0/mode"), "backward");
	ASSERT_STREQ(string("/regions/0/label"), "0xfffffffffffffffe");
	ASSERT_STREQ(string("/regions/0/name"), "stack");
	ASSERT_STREQ(string("/regions/0/name_mode"), "0640");
	ASSERT_STREQ(string("/regions/0/flags/0"), "redzone");
	ASSERT_EQ(items("/regions/0/holders"), 2);
	ASSERT_EQ(number("/regions/0/holders/0/pid"), getpid());
	ASSERT_STREQ(string("/regions/0/holders/1/flags/0"), "read-only");
	ASSERT_STREQ(string("/regions/0/holders/1/flags/1"), "shared");

	run("regionctl list", 0);
	ASSERT_CONTAINS(output, "] (read-only), 1 mapping\n");
	run("regionctl release stack", 0);
	ASSERT_CONTAINS(output, "still in use");
}

TEST(a_new_region_or_pool_is_described_as_list_would)
{
	run_json("regionctl alloc a 1 --at 1M --label 7 --json");
	ASSERT_EQ(number("/offset"), MIB);
	ASSERT_EQ(number("/length"), area.unit);
	ASSERT_STREQ(string("/name"), "a");
	ASSERT_STREQ(string("/label"), "0x7");
	ASSERT_EQ(items("/holders"), 0);
	run_json("regionctl pool create b 2K 3 --mode 660 --json");
	ASSERT_STREQ(string("/name_mode"), "0660");
	ASSERT_EQ(number("/pool/count"), 3);
	run("regionctl release a && regionctl release b", 0);
}

TEST(a_crowd_of_holders_is_counted)
{
	struct region_info info = ALLOC(.length = MIB);
	int i;

	for (i = 0; i < 19; i++)
		ASSERT_GE(region_share(dev, info.id, 0), 0);
	run("regionctl list", 0);
	ASSERT_CONTAINS(output, ", 12 more ids\n");
	run_json("regionctl list --json");
	ASSERT_EQ(items("/regions/0/holders"), 20);
}

TEST(process_names_stay_text)
{
	static const struct {
		const char *raw, *shown;
	} names[] = {
		{ "<a>&\"']]>%s", "<a>&\"']]>%s" },
		{ "\033[2J\n\t\\\x7f", "\\x1b[2J\\x0a\\x09\\x5c\\x7f" },
		/* Stray, overlong, a surrogate, too high, and cut short */
		{ "\xff\xc0\xaf\xed\xa0\x80\xf4\x90\x80\x80\xe2\x82",
		  "\\xff\\xc0\\xaf\\xed\\xa0\\x80\\xf4\\x90\\x80\\x80\\xe2\\x82" },
		/* Valid, but a control, a line separator, and not allowed in XML */
		{ "\xc2\x9b\xe2\x80\xa8\xef\xbf\xbf", "\\xc2\\x9b\\xe2\\x80\\xa8\\xef\\xbf\\xbf" },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(names); i++) {
		struct region_info info;

		ASSERT_EQ(prctl(PR_SET_NAME, names[i].raw), 0);
		info = ALLOC(.length = MIB, .flags = REGION_ALLOC_AT);
		run_json("regionctl list --json");
		ASSERT_STREQ(string("/regions/0/comm"), names[i].shown);
		ASSERT_STREQ(string("/regions/0/holders/0/comm"), names[i].shown);
		run_svg();
		ASSERT_CONTAINS(svg_text, names[i].shown);
		run("regionctl list", 0);
		ASSERT_CONTAINS(output, names[i].shown);
		run("regionctl map", 0);
		ASSERT_CONTAINS(output, names[i].shown);
		run("regionctl alloc a 4K --at 0", 1);
		ASSERT_CONTAINS(output, names[i].shown);
		ASSERT_EQ(region_release(dev, info.id), 0);
	}
}

TEST(letters_of_any_script_are_kept_where_they_can_be_shown)
{
	static const char name[] = "\xc3\xa9\xe7\x8c\xab\xf0\x9f\x93\xb7";

	ASSERT_EQ(prctl(PR_SET_NAME, name), 0);
	ALLOC(.length = MIB);
	run_json("regionctl list --json");
	ASSERT_STREQ(string("/regions/0/comm"), name);
	run_svg();
	ASSERT_CONTAINS(svg_text, name);
	ASSERT_CONTAINS(svg_text, "allocated: 1 MiB");
	run("LC_ALL=C regionctl list", 0);
	ASSERT_CONTAINS(output, "\\xc3\\xa9\\xe7");
}

TEST(hidden_details_do_not_pass_for_roots)
{
	ALLOC(.length = MIB, .label = 7);
	open_to_group(true);
	IN_CHILD {
		become(MEMBER);
		run_json("regionctl list --json");
		ASSERT_EQ(number("/regions/0/length"), MIB);
		value("/regions/0/label", json_type_null);
		value("/regions/0/uid", json_type_null);
		value("/regions/0/holders/0/uid", json_type_null);
		run("regionctl list", 0);
		ASSERT_CONTAINS(output, "(hidden)");
		ASSERT_EQ(strstr(output, "root"), NULL);
	}
	open_to_group(false);
}

TEST(a_member_whose_login_is_older_is_told_to_log_in_again)
{
	open_to_group(true);
	IN_CHILD {
		ASSERT_EQ(setgroups(0, NULL), 0);
		ASSERT_EQ(setgid(MEMBER), 0);
		ASSERT_EQ(setuid(MEMBER), 0);
		run("regionctl info", 1);
		ASSERT_CONTAINS(output, "Log in again");
	}
	open_to_group(false);
}

TEST(list_shows_who_holds_a_pools_buffers)
{
	struct region_pool_config config = { .buffer_size = 2048, .count = 10, .max_count = 20 };
	struct region_pool *pool;
	struct region_info info;
	void *buffers[3];
	uint64_t token;

	ASSERT_EQ(prctl(PR_SET_NAME, "\"cam\"\n"), 0);
	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), 0);
	ASSERT_EQ(region_link(dev, info.id, "frames", 0600), 0);
	ASSERT_EQ(region_pool_join(dev, info.id, &pool), 0);
	ASSERT_EQ(region_pool_get_bulk(pool, buffers, 3), 3);
	ASSERT_EQ(region_pool_offer(pool, buffers[0], &token), 0);

	run("echo x | regionctl write frames", 1);
	ASSERT_CONTAINS(output, "It is a pool");
	run("regionctl extend frames 1M", 1);
	ASSERT_CONTAINS(output, "It is a pool");
	run_json("regionctl list --json");
	ASSERT_EQ(number("/regions/0/pool/buffer_size"), 2048);
	ASSERT_EQ(number("/regions/0/pool/count"), 10);
	ASSERT_EQ(number("/regions/0/pool/free"), 7);
	ASSERT_EQ(items("/regions/0/pool/members"), 1);
	ASSERT_EQ(number("/regions/0/pool/members/0/pid"), getpid());
	ASSERT_EQ(number("/regions/0/pool/members/0/held"), 3);
	ASSERT_STREQ(string("/regions/0/pool/members/0/name"), "\"cam\"\\x0a");
	run("regionctl list", 0);
	ASSERT_CONTAINS(output, "] holds 3 (0 cached, 1 offered) ");

	open_to_group(true);
	IN_CHILD {
		become(MEMBER);
		run_json("regionctl list --json");
		ASSERT_STREQ(string("/regions/0/flags/0"), "pool");
		value("/regions/0/pool", json_type_null);
	}
	open_to_group(false);
	ASSERT_EQ(region_unlink(dev, "frames"), 0);
}

/* A full pipe holds regionctl up while the region is cut. */
TEST(read_reports_a_region_that_shrinks)
{
	struct region_info info = ALLOC(.length = 4 * MIB, .mode = REGION_MODE_FORWARD);
	static char data[4 * MIB];
	size_t length;
	FILE *pipe;

	ASSERT_EQ(region_link(dev, info.id, "cut", 0600), 0);
	pipe = popen("regionctl read cut 2>&1", "r");
	ASSERT_EQ(fgetc(pipe), 0);
	ASSERT_EQ(region_resize(dev, info.id, -2 * (int64_t)MIB, 0), 0);
	length = fread(data, 1, sizeof(data) - 1, pipe);
	ASSERT_EQ(region_unlink(dev, "cut"), 0);
	ASSERT_EQ(pclose(pipe), W_EXITCODE(1, 0));
	ASSERT_GT(length, 2 * MIB);
	ASSERT_CONTAINS(data + 2 * MIB, "the region shrank meanwhile");
}

TEST(list_shows_a_pools_peak_and_its_ruin)
{
	struct region_pool_config config = { .buffer_size = 2048, .count = 10 };
	struct region_pool *pool;
	struct region_info info;
	void *buffers[7];

	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), 0);
	ASSERT_EQ(region_pool_join(dev, info.id, &pool), 0);
	ASSERT_EQ(region_pool_get_bulk(pool, buffers, 7), 7);
	ASSERT_EQ(region_pool_put_bulk(pool, buffers, 5), 5);
	run_json("regionctl list --json");
	ASSERT_EQ(number("/regions/0/pool/peak"), 7);
	ASSERT_TRUE(!json_object_get_boolean(value("/regions/0/pool/corrupt", json_type_boolean)));
	run("regionctl list | tr -s ' '", 0);
	ASSERT_CONTAINS(output, "FREE FAILED MEMBERS PEAK");
	ASSERT_CONTAINS(output, "2 KiB 10 8 0 ");
	ASSERT_CONTAINS(output, "] holds 2 7\n");

	memset(region_pool_base(pool), 0x8d, info.length);
	run_json("regionctl list --json");
	ASSERT_TRUE(json_object_get_boolean(value("/regions/0/pool/corrupt", json_type_boolean)));
	value("/regions/0/pool/peak", json_type_null);
	run("regionctl list | tr -s ' '", 0);
	ASSERT_CONTAINS(output, " pool,corrupt ");
	ASSERT_CONTAINS(output, "2 KiB 10 corrupt - ");
	ASSERT_CONTAINS(output, "] -\n");
	ASSERT_EQ(strstr(output, "holds"), NULL);
}

TEST(a_pool_as_large_as_the_area_is_told_of_its_control_area)
{
	struct region_pool_config config = { .buffer_size = area.area_size, .count = 1 };
	struct region_info info;

	ASSERT_CONTAINS(region_strerror(region_pool_create(dev, &config, NULL, &info)),
			"a page or more for its control area");
	config.buffer_size -= PAGE;
	ASSERT_EQ(region_pool_create(dev, &config, NULL, &info), 0);
}

/* In the last listing, region @index has this process alone, with these @flags. */
static void expect_process(int index, const char *flags)
{
	char path[64];

	snprintf(path, sizeof(path), "/regions/%d/processes", index);
	if (items(path) != 1)
		FAIL("%s is not one process in:\n%s", path, output);
	snprintf(path, sizeof(path), "/regions/%d/processes/0/pid", index);
	ASSERT_EQ(number(path), getpid());
	snprintf(path, sizeof(path), "/regions/%d/processes/0/flags", index);
	ASSERT_STREQ(json_object_to_json_string_ext(value(path, json_type_array), 0), flags);
}

static void expect_in_table(const char *how)
{
	char holder[64];

	snprintf(holder, sizeof(holder), "camera[%d] %s", getpid(), how);
	run("regionctl list", 0);
	ASSERT_CONTAINS(output, holder);
}

TEST(a_process_that_mapped_and_closed_is_named)
{
	int fd = must_open();
	struct region_info info = must_alloc(fd, REQUEST(.length = MIB, .capacity = 2 * MIB,
							 .flags = REGION_ALLOC_REDZONE));

	ASSERT_EQ(prctl(PR_SET_NAME, "camera"), 0);
	must_map(fd, &info);
	ASSERT_EQ(region_close(fd), 0);
	expect_in_table("(mapped), 1 mapping\n");
	run_json("regionctl list --json");
	ASSERT_EQ(items("/regions/0/holders"), 0);
	expect_process(0, "[\"mapped\"]");

	open_to_group(true);
	IN_CHILD {
		become(MEMBER);
		run("regionctl list", 0);
		ASSERT_EQ(strstr(output, "camera"), NULL);
	}
	open_to_group(false);
}

TEST(the_holders_of_dma_bufs_are_named)
{
	struct dma_heap_allocation_data request = { .len = MIB, .fd_flags = O_RDWR | O_CLOEXEC };
	struct region_info info = ALLOC(.length = MIB, .flags = REGION_ALLOC_AT);

	ASSERT_EQ(prctl(PR_SET_NAME, "camera"), 0);
	ASSERT_GE(region_export_range(dev, info.id, 2 * PAGE, PAGE), 0);
	ASSERT_EQ(region_release(dev, info.id), 0);
	ASSERT_EQ(ioctl(dma_heap_open(), DMA_HEAP_IOCTL_ALLOC, &request), 0);
	expect_in_table("(dma-buf), 1 dma-buf\n");
	run_json("regionctl list --json");
	expect_process(0, "[\"dma-buf\"]");
	expect_process(1, "[\"dma-buf\"]");

	ASSERT_NE(mmap(NULL, MIB, PROT_READ, MAP_SHARED, request.fd, 0), MAP_FAILED);
	ASSERT_EQ(close(request.fd), 0);
	run_json("regionctl list --json");
	expect_process(1, "[\"mapped\",\"dma-buf\"]");
}

/* Map a region in a child, which stays until this process ends. */
static void map_in_child(const struct region_info *info)
{
	int ready[2];
	char byte;

	ASSERT_EQ(pipe(ready), 0);
	if (!must_fork()) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		*(char *)must_map(dev, info).data = 1;
		ASSERT_EQ(write(ready[1], "", 1), 1);
		pause();
	}
	close(ready[1]);
	ASSERT_EQ(read(ready[0], &byte, 1), 1);
}

TEST(overlapping_extents_are_told_apart)
{
	struct region_info up = ALLOC(.length = MIB, .mode = REGION_MODE_FORWARD,
				      .flags = REGION_ALLOC_AT);
	struct region_info fixed = ALLOC(.length = MIB, .flags = REGION_ALLOC_AT, .offset = 8 * MIB);
	struct region_info down = ALLOC(.length = MIB, .mode = REGION_MODE_BACKWARD,
					.flags = REGION_ALLOC_AT, .offset = area.area_size);
	struct region_mapping mapping;

	map_in_child(&fixed);
	map_in_child(&down);

	/* Both growing regions have the whole area as their extent. */
	mapping = must_map(dev, &up);
	run_json("regionctl list --json");
	expect_process(0, "[\"mapped\",\"uncertain\"]");
	ASSERT_EQ(items("/regions/1/processes"), 1);
	ASSERT_EQ(items("/regions/2/processes"), 2);

	*(char *)mapping.data = 1;
	run_json("regionctl list --json");
	expect_process(0, "[\"mapped\"]");
	ASSERT_EQ(items("/regions/2/processes"), 1);

	/* A name does as well as a page. */
	ASSERT_EQ(region_unmap(&mapping), 0);
	ASSERT_EQ(region_link(dev, up.id, "log", 0600), 0);
	must_map(dev, &up);
	run_json("regionctl list --json");
	ASSERT_EQ(region_unlink(dev, "log"), 0);
	expect_process(0, "[\"mapped\"]");
	ASSERT_EQ(items("/regions/2/processes"), 1);
}
