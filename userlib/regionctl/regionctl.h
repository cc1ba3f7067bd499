/* SPDX-License-Identifier: MIT */
/*
 * What the parts of regionctl share.
 *
 * A command that fails says why and exits. That closes the device, which drops
 * whatever the command held.
 */
#ifndef REGIONCTL_H
#define REGIONCTL_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include <region.h>

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define PRINTF_LIKE(at)		__attribute__((format(printf, (at), (at) + 1)))
#define NORETURN		__attribute__((noreturn))

#define EXIT_USAGE		2
#define DECIMAL_SIZE		sizeof("18446744073709551615")
#define STATE_SLOTS		(REGION_STATE_FREE + 1)
#define NAME_CHARACTERS		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-"
#define AREA_CLASS		"/sys/class/misc"

/* An offset in the area, given as a number or as NAME[+OFFSET]. */
struct place {
	const char *typed;
	char name[REGION_NAME_SIZE];	/* if not empty, the offset counts from this region */
};

/* A command line, parsed. @request takes SIZE and OFFSET as well as alloc's options. */
struct job {
	void (*run)(const struct job *job);
	const char *const *operands;	/* as typed; the last is NULL */
	bool needs_device;
	const char *device;
	const char *name;
	struct region_request request;
	struct place place;		/* where @request.offset comes from */
	struct region_pool_config pool;
	uint64_t range_offset;		/* from the region's lowest byte */
	uint64_t range_length;
	bool has_length;
	uint32_t resize_flags;
	uint32_t sync_flags;
	uint32_t name_mode;
	bool force;
	bool json;
	bool svg;

	/* Set by device_open(). */
	int fd;
	struct region_area_info area;
};

/* options.c */
void job_parse(struct job *job, int argc, char **argv);

/* The commands: info.c, list.c, map.c, named.c, copy.c and areas*.c */
void command_info(const struct job *job);
void command_list(const struct job *job);
void command_status(const struct job *job);
void command_map(const struct job *job);
void command_alloc(const struct job *job);
void command_pool_create(const struct job *job);
void command_extend(const struct job *job);
void command_shrink(const struct job *job);
void command_release(const struct job *job);
void command_read(const struct job *job);
void command_write(const struct job *job);
void command_sync(const struct job *job);
void command_address(const struct job *job);
void command_area_create(const struct job *job);
void command_area_remove(const struct job *job);
void command_area_list(const struct job *job);
void command_area_apply(const struct job *job);

/* list.c */
void region_json(const struct job *job, const struct region_status *status, const char *key,
		 unsigned int form);

/* named.c */
void named_resolve(struct job *job);
void named_acquire(const struct job *job, const char *verb, uint32_t flags, struct region_info *info);
uint64_t named_range(const struct job *job, const char *verb, const struct region_info *info);

/* device.c */
void device_open(struct job *job);
void device_status(const struct job *job, uint64_t offset, struct region_status *status);
bool device_next_region(const struct job *job, struct region_status *status);
bool device_find_name(const struct job *job, const char *name, struct region_status *status);

/* explain.c */
NORETURN void explain_name(const struct job *job, int err, const char *verb);
NORETURN void explain_alloc(const struct job *job, int err);
NORETURN void explain_pool(const struct job *job, int err);
NORETURN void explain_address(const struct job *job, int err);
NORETURN void explain_extend(const struct job *job, int err, const struct region_info *info);
NORETURN void explain_shrink(const struct job *job, int err, const struct region_info *info);

/* text.c. A short string that is returned by value, for use within one expression. */
struct text {
	char s[320];
};

extern const char *const state_names[STATE_SLOTS];
extern const char *const mode_names[REGION_MODE_BOTH + 1];

PRINTF_LIKE(1) struct text text_format(const char *format, ...);
char *text_decimal(char out[DECIMAL_SIZE], uint64_t number);
struct text text_hex(uint64_t number);
struct text text_size(uint64_t bytes);
struct text text_escape(const char *raw, bool utf8);
struct text text_shown(const char *raw);
struct text text_user(uint32_t uid);
struct text text_process(const char *comm, uint32_t pid, bool utf8);
struct text text_title(const struct region_status *status, bool utf8);
const char *text_cache_mode(const struct region_status *status);
struct text text_region(const struct region_status *status, bool utf8);
bool locale_is_utf8(void);

/* sysfs.c */
enum origin { ORIGIN_UNKNOWN, ORIGIN_PARAMETERS, ORIGIN_DEVICE_TREE, ORIGIN_CREATED };

struct text sysfs_folder(const struct job *job);
enum origin sysfs_origin(const char *folder);
struct text sysfs_word(const char *folder, const char *file);
struct text sysfs_area_name(const struct job *job);
int sysfs_number(const struct job *job, const char *file, int64_t *number);
int read_number(const char *path, int64_t *number);

/* cache.c */
uint32_t cache_flag(const char *name);
bool cache_is_known(const struct region_area_info *area);
const char *cache_lacking(const struct job *job);
struct text cache_choices(const struct region_area_info *area);
struct text cache_default(const struct job *job);

/* areas.c. A space comes before each setting. With the name, they fit the page that sysfs takes. */
struct area_request {
	const char *name;
	char settings[4001];
};

struct text area_name_fault(const char *name);
struct text area_request_add(struct area_request *request, const char *word);
struct text area_folder(const char *name);
void area_need_module(void);
int area_create(const struct area_request *request, struct text *cause);

/* placement.c. A cause is a clause that follows what was asked for. */
struct reason {
	struct text cause;
	struct text advice;
};

uint64_t placement_bytes(const struct job *job);
bool placement_impossible(const struct job *job, struct reason *reason);
struct text placement_broken_at(const struct job *job);
struct text placement_options(const struct job *job);

/* processes.c. A mapping that fits several regions equally well is uncertain in each. */
enum { PROCESS_MAPPED = 1, PROCESS_DMABUF = 2, PROCESS_UNCERTAIN = 4 };

struct process {
	uint32_t pid;
	uint32_t flags;
	char comm[REGION_COMM_SIZE];
};

struct processes {
	struct process *list;
	size_t count;
};

struct processes processes_of(const struct job *job, const struct region_status *status);

/* output.c */
PRINTF_LIKE(1) void note(const char *format, ...);
NORETURN PRINTF_LIKE(1) void fail(const char *format, ...);
NORETURN PRINTF_LIKE(1) void fail_usage(const char *format, ...);
void *must(void *allocated);
void output_flush(void);

/* Bytes that grow at their end. It starts zeroed, and its owner frees @bytes. */
struct buffer {
	char *bytes;
	size_t length;
	size_t room;
};

void buffer_grow(struct buffer *buffer, size_t length);

/* Return @length new bytes at the end, for the caller to fill. */
static inline char *buffer_extend(struct buffer *buffer, size_t length)
{
	if (buffer->room - buffer->length <= length)
		buffer_grow(buffer, length);
	buffer->length += length;
	return buffer->bytes + buffer->length - length;
}

static inline void buffer_add(struct buffer *buffer, const void *bytes, size_t length)
{
	memcpy(buffer_extend(buffer, length), bytes, length);
}

static inline void buffer_add_string(struct buffer *buffer, const char *string)
{
	buffer_add(buffer, string, strlen(string));
}

static inline void buffer_pad(struct buffer *buffer, size_t spaces)
{
	memset(buffer_extend(buffer, spaces), ' ', spaces);
}

/* The contents as a string, until the buffer changes. */
static inline const char *buffer_string(struct buffer *buffer)
{
	if (!buffer->length)
		return "";
	buffer->bytes[buffer->length] = 0;
	return buffer->bytes;
}

/* json.c. A value's @key is NULL unless it is in an object. */
enum { JSON_OBJECT = 0, JSON_ARRAY = 1, JSON_ONE_LINE = 2 };

void json_open(const char *key, unsigned int form);
void json_close(void);
void json_put_word(const char *key, const char *word);
void json_put_null(const char *key);
void json_put_bool(const char *key, bool value);
void json_put_number(const char *key, uint64_t number);
void json_put_if(const char *key, bool known, uint64_t number);
void json_put_string(const char *key, const char *string);
void json_put_bits(const char *key, unsigned int form, uint64_t bits, const char *const *names,
		   size_t count);

/* table.c */
struct column {
	const char *name;
	enum { ALIGN_LEFT, ALIGN_RIGHT } align;
};

struct table *table_new(const struct column *columns, size_t count);
void table_add(struct table *table, const char *const *cells);
bool table_has_rows(const struct table *table);
void table_print(struct table *table);

/* The area as runs of one state each, in order, for map.c and svg.c to draw. */
struct picture {
	struct region_status *runs;
	size_t count;
	uint64_t size;
	uint64_t cell;		/* bytes in a character of the text map */
	uint64_t row;		/* bytes in a row */
	uint64_t totals[STATE_SLOTS];
};

void svg_print(const struct picture *picture, const char *device);

#endif /* REGIONCTL_H */
