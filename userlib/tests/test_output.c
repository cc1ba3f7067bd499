// SPDX-License-Identifier: MIT
/* The layout of regionctl's tables and JSON, on which scripts rely. */
#include <locale.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"

#undef ARRAY_SIZE
#include "regionctl.h"

static const char *output_of(void (*print)(void))
{
	int file = memfd_create("output", 0), saved = dup(STDOUT_FILENO);
	static char text[1024];

	ASSERT_EQ(fflush(stdout), 0);
	ASSERT_EQ(dup2(file, STDOUT_FILENO), STDOUT_FILENO);
	print();
	fflush(stdout);
	ASSERT_EQ(dup2(saved, STDOUT_FILENO), STDOUT_FILENO);
	ASSERT_GE(pread(file, text, sizeof(text) - 1, 0), 0);
	return text;
}

static const struct column columns[] = {
	{ "N", ALIGN_RIGHT }, { "NAME", ALIGN_LEFT }, { "LAST", ALIGN_LEFT },
};

/* A character of two columns, and a letter with an accent of none. */
#define WIDE		"\xe7\x8c\xab"
#define ACCENTED	"e\xcc\x81"

static void print_table(void)
{
	struct table *table = table_new(columns, ARRAY_SIZE(columns));

	table_add(table, (const char *[]){ "100", WIDE WIDE WIDE, "" });
	table_add(table, (const char *[]){ "2", ACCENTED, "longest" });
	table_print(table);
}

TEST(columns_are_as_wide_as_they_look)
{
	if (!setlocale(LC_CTYPE, "C.UTF-8"))
		SKIP("there is no C.UTF-8 locale");
	ASSERT_STREQ(output_of(print_table),
		     "  N  NAME    LAST\n"
		     "100  " WIDE WIDE WIDE "  -\n"
		     "  2  " ACCENTED "       longest\n");
}

static void print_empty_table(void)
{
	table_print(table_new(columns, ARRAY_SIZE(columns)));
}

TEST(a_table_without_rows_has_no_heading)
{
	ASSERT_STREQ(output_of(print_empty_table), "");
}

static void print_json(void)
{
	json_open(NULL, JSON_OBJECT);
	json_put_string("s", "\"/\n");
	json_put_bits("empty", 0, 0, NULL, 0);
	json_open("line", JSON_ARRAY | JSON_ONE_LINE);
	json_put_number(NULL, UINT64_MAX);
	json_open(NULL, JSON_OBJECT);
	json_put_bits("b", 0, 0, NULL, 0);
	json_close();
	json_close();
	json_put_null("n");
	json_close();
}

TEST(json_is_indented_except_within_a_line)
{
	ASSERT_STREQ(output_of(print_json),
		     "{\n"
		     "  \"s\": \"\\\"/\\\\x0a\",\n"
		     "  \"empty\": [\n"
		     "  ],\n"
		     "  \"line\": [ 18446744073709551615, { \"b\": [ ] } ],\n"
		     "  \"n\": null\n"
		     "}\n");
}
