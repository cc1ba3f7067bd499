// SPDX-License-Identifier: MIT
/*
 * Writing JSON, one document at a time. It is printed when its outermost object
 * is closed, so a command that fails half-way prints none of it.
 */
#include <stdio.h>

#include "regionctl.h"

static struct buffer document;
static struct buffer closers;	/* the bracket that ends each open object or array */
static size_t one_line_from;	/* the depth from which values share a line, or 0 */
static bool has_values;		/* in the innermost of them */

static void add_space(size_t depth)
{
	if (one_line_from) {
		buffer_add(&document, " ", 1);
		return;
	}
	buffer_add(&document, "\n", 1);
	buffer_pad(&document, 2 * depth);
}

static void value_start(const char *key)
{
	if (has_values)
		buffer_add(&document, ",", 1);
	has_values = true;
	if (closers.length)
		add_space(closers.length);
	if (key) {
		buffer_add(&document, "\"", 1);
		buffer_add_string(&document, key);
		buffer_add(&document, "\": ", 3);
	}
}

void json_open(const char *key, unsigned int form)
{
	value_start(key);
	buffer_add(&document, form & JSON_ARRAY ? "[" : "{", 1);
	buffer_add(&closers, form & JSON_ARRAY ? "]" : "}", 1);
	has_values = false;
	if (form & JSON_ONE_LINE && !one_line_from)
		one_line_from = closers.length;
}

void json_close(void)
{
	add_space(closers.length - 1);
	if (one_line_from == closers.length)
		one_line_from = 0;
	buffer_add(&document, &closers.bytes[--closers.length], 1);
	has_values = closers.length;
	if (!closers.length) {
		puts(buffer_string(&document));
		document.length = 0;
	}
}

/* @word is valid JSON as it stands. */
void json_put_word(const char *key, const char *word)
{
	value_start(key);
	buffer_add_string(&document, word);
}

void json_put_null(const char *key)
{
	json_put_word(key, "null");
}

void json_put_bool(const char *key, bool value)
{
	json_put_word(key, value ? "true" : "false");
}

void json_put_number(const char *key, uint64_t number)
{
	char digits[DECIMAL_SIZE];

	json_put_word(key, text_decimal(digits, number));
}

/* The @number if it is @known, or else null. */
void json_put_if(const char *key, bool known, uint64_t number)
{
	if (known)
		json_put_number(key, number);
	else
		json_put_null(key);
}

/* A NULL @string is null. */
void json_put_string(const char *key, const char *string)
{
	struct text text;

	if (!string) {
		json_put_null(key);
		return;
	}
	/* This leaves valid UTF-8 with no control characters. */
	text = text_escape(string, true);
	json_put_word(key, "\"");
	for (string = text.s; *string; string++) {
		if (*string == '"' || *string == '\\')
			buffer_add(&document, "\\", 1);
		buffer_add(&document, string, 1);
	}
	buffer_add(&document, "\"", 1);
}

/* An array of the @names of the bits that are set. */
void json_put_bits(const char *key, unsigned int form, uint64_t bits, const char *const *names,
		   size_t count)
{
	size_t bit;

	json_open(key, JSON_ARRAY | form);
	for (bit = 0; bit < count && bits >> bit; bit++)
		if (bits >> bit & 1 && names[bit])
			json_put_string(NULL, names[bit]);
	json_close();
}
