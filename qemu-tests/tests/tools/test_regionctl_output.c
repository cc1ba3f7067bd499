// SPDX-License-Identifier: MIT
/*
 * regionctl's tables, JSON and SVG, read back by strict parsers, while this
 * process holds regions and pools under awkward names.
 */
#include <expat.h>
#include <grp.h>
#include <json-c/json.h>
#include <json-c/json_pointer.h>
#include <stdio.h>
#include <stdlib.h>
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
	ASSERT_CONTAINS(output, "] holds 3 (0 cached, 1 offered)\n");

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
