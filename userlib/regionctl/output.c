// SPDX-License-Identifier: MIT
/*
 * Complaints, and thin covers over json-c and libsmartcols that exit on failure.
 */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "regionctl.h"

static void complain(const char *format, va_list args)
{
	fputs("regionctl: ", stderr);
	vfprintf(stderr, format, args);
	fputc('\n', stderr);
}

void note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(format, args);
	va_end(args);
}

void fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(format, args);
	va_end(args);
	exit(EXIT_FAILURE);
}

void fail_usage(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(format, args);
	va_end(args);
	exit(EXIT_USAGE);
}

static void check_memory(bool enough)
{
	if (!enough)
		fail("out of memory.");
}

void *must(void *allocated)
{
	check_memory(allocated);
	return allocated;
}

void output_flush(void)
{
	if (fflush(stdout) || ferror(stdout))
		fail("cannot write to standard output: %s.", strerror(errno));
}

/* A NULL @value is JSON's null. */
void json_put(json_object *object, const char *key, json_object *value)
{
	check_memory(!json_object_object_add(object, key, value));
}

void json_put_number(json_object *object, const char *key, uint64_t number)
{
	json_put(object, key, must(json_object_new_uint64(number)));
}

void json_put_string(json_object *object, const char *key, const char *string)
{
	json_put(object, key, string ? must(json_object_new_string(text_escape(string, true).s)) : NULL);
}

void json_append(json_object *array, json_object *value)
{
	check_memory(!json_object_array_add(array, must(value)));
}

/* An array of the @names of the bits that are set. */
json_object *json_bits(uint64_t bits, const char *const *names, size_t count)
{
	json_object *array = must(json_object_new_array());
	size_t bit;

	for (bit = 0; bit < count; bit++)
		if (bits >> bit & 1 && names[bit])
			json_append(array, json_object_new_string(names[bit]));
	return array;
}

static const char *json_text(json_object *value, int flags)
{
	flags |= JSON_C_TO_STRING_SPACED | JSON_C_TO_STRING_NOSLASHESCAPE;
	return must((char *)json_object_to_json_string_ext(value, flags));
}

/* Trade @value for one that prints on one line, and takes a tenth of the memory. */
json_object *json_one_line(json_object *value)
{
	json_object *line = must(json_object_new_boolean(false));

	json_object_set_serializer(line, json_object_userdata_to_json_string,
				   must(strdup(json_text(value, 0))), json_object_free_userdata);
	json_object_put(value);
	return line;
}

/* Print @value and free it. */
void json_print(json_object *value)
{
	puts(json_text(value, JSON_C_TO_STRING_PRETTY));
	json_object_put(value);
}

struct libscols_table *table_new(const struct column *columns, size_t count)
{
	struct libscols_table *table = must(scols_new_table());
	size_t i;

	/* Cells arrive escaped, and are never cut to fit the terminal. */
	scols_table_enable_noencoding(table, true);
	scols_table_set_termforce(table, SCOLS_TERMFORCE_NEVER);
	check_memory(!scols_table_set_column_separator(table, "  "));
	for (i = 0; i < count; i++)
		must(scols_table_new_column(table, columns[i].name, 0, columns[i].flags));
	return table;
}

void table_add(struct libscols_table *table, const char *const *cells)
{
	struct libscols_line *line = must(scols_table_new_line(table, NULL));
	size_t i;

	for (i = 0; i < scols_table_get_ncols(table); i++)
		check_memory(!scols_line_set_data(line, i, *cells[i] ? cells[i] : "-"));
}

/* Print @table, unless it has no rows, and free it. */
void table_print(struct libscols_table *table)
{
	check_memory(!scols_print_table(table));
	scols_unref_table(table);
}
