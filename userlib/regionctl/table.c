// SPDX-License-Identifier: MIT
/*
 * Tables for the terminal. Cells arrive escaped, and are never cut to fit it.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <wchar.h>

#include "regionctl.h"

#define GAP	2

/* What precedes each cell's bytes in the table's buffer. */
struct cell {
	uint32_t length;
	uint32_t width;		/* in the terminal's columns */
};

struct table {
	const struct column *columns;
	size_t count;
	bool has_rows;
	struct buffer cells;	/* row after row */
	size_t widths[];
};

static struct cell cell_measure(const char *text)
{
	struct cell cell = {};
	mbstate_t state = {};
	size_t length;
	wchar_t wide;

	/* The locale is slow to ask, and nearly everything is ASCII. */
	while (text[cell.length] && !(text[cell.length] & 0x80))
		cell.length++;
	for (cell.width = cell.length; text[cell.length]; cell.length += length) {
		length = mbrtowc(&wide, &text[cell.length], MB_CUR_MAX, &state);
		if (length > MB_CUR_MAX) {
			state = (mbstate_t){};
			length = 1;
		} else if (wcwidth(wide) > 0) {
			cell.width += wcwidth(wide);
		}
	}
	return cell;
}

static void cell_store(struct table *table, size_t column, const char *text)
{
	struct cell cell = cell_measure(text);

	table->widths[column] = MAX(table->widths[column], cell.width);
	buffer_add(&table->cells, &cell, sizeof(cell));
	buffer_add(&table->cells, text, cell.length);
}

/* If the columns have no names, there is no heading. */
struct table *table_new(const struct column *columns, size_t count)
{
	struct table *table = must(calloc(1, sizeof(*table) + count * sizeof(*table->widths)));
	size_t i;

	table->columns = columns;
	table->count = count;
	for (i = 0; i < count && columns[i].name; i++)
		cell_store(table, i, columns[i].name);
	return table;
}

void table_add(struct table *table, const char *const *cells)
{
	size_t i;

	for (i = 0; i < table->count; i++)
		cell_store(table, i, *cells[i] ? cells[i] : "-");
	table->has_rows = true;
}

bool table_has_rows(const struct table *table)
{
	return table->has_rows;
}

/* Lay out the row that starts @at in the table's buffer. Return where the next starts. */
static size_t row_format(const struct table *table, size_t at, struct buffer *line)
{
	size_t spaces = 0, i;

	for (i = 0; i < table->count; i++) {
		bool right = table->columns[i].align == ALIGN_RIGHT;
		struct cell cell;
		size_t room;

		memcpy(&cell, table->cells.bytes + at, sizeof(cell));
		room = table->widths[i] - cell.width;
		buffer_pad(line, spaces + (right ? room : 0));
		buffer_add(line, table->cells.bytes + at + sizeof(cell), cell.length);
		spaces = GAP + (right ? 0 : room);
		at += sizeof(cell) + cell.length;
	}
	return at;
}

/* Print @table, unless it has no rows, and free it. */
void table_print(struct table *table)
{
	struct buffer line = {};
	size_t at = 0;

	while (table->has_rows && at < table->cells.length) {
		line.length = 0;
		at = row_format(table, at, &line);
		puts(buffer_string(&line));
	}
	free(line.bytes);
	free(table->cells.bytes);
	free(table);
}
