// SPDX-License-Identifier: MIT
/*
 * The command line, and the help that describes it. All of it is checked before
 * the device is opened.
 */
#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "regionctl.h"
#include "size.h"

#define FIRST_OPTION	256	/* getopt_long()'s value for options[0] */

/* Those from AREA_CREATE on open no device. */
enum {
	INFO, LIST, MAP, STATUS, ALLOC, EXTEND, SHRINK, RELEASE, READ, WRITE, SYNC, ADDRESS,
	POOL_CREATE, AREA_CREATE, AREA_REMOVE, AREA_LIST, AREA_APPLY, SHOW_HELP, COMMANDS
};

#define FOR(command)	(1U << (command))
#define FOR_ALL		(FOR(COMMANDS) - 1)
#define FOR_DEVICE	(FOR(AREA_CREATE) - 1)
#define FOR_AREAS	(FOR(SHOW_HELP) - FOR(AREA_CREATE))
#define FOR_NEW		(FOR(ALLOC) | FOR(POOL_CREATE))
#define FOR_RESIZE	(FOR(EXTEND) | FOR(SHRINK))
#define FOR_RANGE	(FOR(READ) | FOR(WRITE) | FOR(SYNC))

static const struct command {
	const char *name;
	const char *operands;
	void (*run)(const struct job *job);
	const char *help;
} commands[COMMANDS] = {
	[INFO] = { "info", "", command_info, "size, free space, fragmentation and refusals" },
	[LIST] = { "list", "", command_list, "the regions and pools, and who holds them" },
	[MAP] = { "map", "", command_map, "a picture of the area" },
	[STATUS] = { "status", "OFFSET|NAME", command_status, "the state of one byte" },
	[ALLOC] = { "alloc", "NAME SIZE", command_alloc, "make a named region; print its offset" },
	[EXTEND] = { "extend", "NAME SIZE", command_extend, "grow it in place to a length of SIZE" },
	[SHRINK] = { "shrink", "NAME SIZE", command_shrink, "cut it to a length of SIZE" },
	[RELEASE] = { "release", "NAME", command_release, "remove the name, which frees the region" },
	[READ] = { "read", "NAME", command_read, "copy the region to standard output" },
	[WRITE] = { "write", "NAME", command_write, "copy standard input to the region" },
	[SYNC] = { "sync", "NAME cpu|device", command_sync, "sync its caches for the CPU or for a device" },
	[ADDRESS] = { "address", "NAME", command_address, "print the region's physical address" },
	[POOL_CREATE] = { "pool create", "NAME SIZE COUNT", command_pool_create,
			  "make a named pool of COUNT buffers of SIZE" },
	[AREA_CREATE] = { "area create", "NAME [WORD]...", command_area_create,
			  "add /dev/region-NAME; a WORD is like size=64M" },
	[AREA_REMOVE] = { "area remove", "NAME", command_area_remove, "remove an area that was added" },
	[AREA_LIST] = { "area list", "", command_area_list, "all the areas" },
	[AREA_APPLY] = { "area apply", "[FILE]", command_area_apply,
			 "add the areas in FILE or /etc/region/areas.conf" },
	[SHOW_HELP] = { "help", "[COMMAND]", NULL, "describe all the commands, or one" },
};

enum kind {
	FLAG, SIZE, DEVICE, HELP, VERSION, JSON, SVG, GROW, BANK, LABEL, MODE, AT,
	/* These came after the first release; see add_abbreviations(). */
	CACHE, OFFSET, LENGTH, DIRECTION, FORCE, MAX_COUNT, READERS,
};

#define FIELD(name)	offsetof(struct region_request, name)

static const struct setting {
	const char *name;
	const char *value;
	unsigned int commands;
	enum kind kind;
	const char *help;
	uint32_t alloc_flag;
	uint32_t resize_flag;
	size_t field;		/* where a SIZE goes in the request */
} settings[] = {
	{ "device", "PATH", FOR_DEVICE, DEVICE,
	  .help = "the area (default: $REGION_DEVICE or /dev/region)" },
	{ "help", NULL, FOR_ALL, HELP, .help = "show this help" },
	{ "version", NULL, FOR_ALL, VERSION, .help = "show the version" },
	{ "json", NULL, FOR(INFO) | FOR(LIST) | FOR(STATUS) | FOR_NEW | FOR(AREA_LIST), JSON,
	  .help = "write JSON" },
	{ "svg", NULL, FOR(MAP), SVG, .help = "write an SVG image" },
	{ "grow", "MODE", FOR(ALLOC), GROW, .help = "let it grow: forward, backward or both" },
	{ "grow-on-touch", NULL, FOR(ALLOC), FLAG, "a fault beyond a growing end extends it",
	  .alloc_flag = REGION_ALLOC_GROW_ON_TOUCH },
	{ "max-length", "SIZE", FOR(ALLOC), SIZE, "the length that it can never exceed",
	  .field = FIELD(max_length) },
	{ "capacity", "SIZE", FOR(ALLOC), SIZE, "hold this much from the start",
	  .field = FIELD(capacity) },
	{ "whole-block", NULL, FOR(ALLOC), FLAG, "round the capacity up to a power of two",
	  .alloc_flag = REGION_ALLOC_WHOLE_BLOCK },
	{ "redzone", NULL, FOR_NEW, FLAG, "guard each end with a unit that is never mapped",
	  .alloc_flag = REGION_ALLOC_REDZONE },
	{ "at", "OFFSET", FOR_NEW, AT, "start exactly here (a backward region ends here)",
	  .alloc_flag = REGION_ALLOC_AT },
	{ "round-down", NULL, FOR_NEW, FLAG, "round --at down to the unit",
	  .alloc_flag = REGION_ALLOC_ROUND_DOWN },
	{ "align", "SIZE", FOR_NEW, SIZE, "start at a multiple of this power of two",
	  .field = FIELD(align) },
	{ "boundary", "SIZE", FOR_NEW, SIZE, "never cross a multiple of this power of two",
	  .field = FIELD(boundary) },
	{ "window-start", "ADDRESS", FOR_NEW, SIZE, "never use a lower address",
	  .field = FIELD(window_start) },
	{ "window-end", "ADDRESS", FOR_NEW, SIZE, "always stay below this address",
	  .field = FIELD(window_end) },
	{ "bank", "NUMBER", FOR_NEW, BANK, "place it inside this bank",
	  .alloc_flag = REGION_ALLOC_IN_BANK },
	{ "no-straddle", NULL, FOR_NEW | FOR(EXTEND), FLAG, "do not cross into another bank",
	  .alloc_flag = REGION_ALLOC_NO_STRADDLE, .resize_flag = REGION_RESIZE_NO_STRADDLE },
	{ "largest", NULL, FOR(ALLOC), FLAG, "take the largest free run; SIZE is a minimum",
	  .alloc_flag = REGION_ALLOC_LARGEST },
	{ "first-fit", NULL, FOR_NEW, FLAG, "take the first free run in search order",
	  .alloc_flag = REGION_ALLOC_FIRST_FIT },
	{ "huge", NULL, FOR_NEW, FLAG, "map it with huge pages where possible",
	  .alloc_flag = REGION_ALLOC_HUGE },
	{ "cache", "MODE", FOR(ALLOC), CACHE, .help = "cached, writecombine or uncached" },
	{ "label", "NUMBER", FOR_NEW, LABEL, .help = "any 64-bit number, shown by list" },
	{ "mode", "OCTAL", FOR_NEW, MODE, .help = "who may open the name (default: 600)" },
	{ "low", NULL, FOR_RESIZE, FLAG, "move the low end", .resize_flag = REGION_RESIZE_LOW },
	{ "high", NULL, FOR_RESIZE, FLAG, "move the high end", .resize_flag = REGION_RESIZE_HIGH },
	{ "force", NULL, FOR(SHRINK), FORCE, .help = "cut it even though it is mapped" },
	{ "offset", "SIZE", FOR_RANGE, OFFSET, .help = "start this far from its lowest byte" },
	{ "length", "SIZE", FOR_RANGE, LENGTH, .help = "stop after this many bytes" },
	{ "direction", "WAY", FOR(SYNC), DIRECTION,
	  .help = "to-device, from-device or both (the default)" },
	{ "max-count", "COUNT", FOR(POOL_CREATE), MAX_COUNT,
	  .help = "let members grow it to this many buffers" },
	{ "readers", NULL, FOR(POOL_CREATE), READERS, .help = "let buffers be published to readers" },
};

/* What the command line holds, before any of it is interpreted. */
struct line {
	const char **words;	/* the last is NULL */
	unsigned int count;
	const char *values[ARRAY_SIZE(settings)];	/* "" for a flag that is given */
	bool help;
	bool version;
};

static void help_settings(const char *heading, unsigned int mask, bool common)
{
	const struct setting *setting;

	for (setting = settings; setting < settings + ARRAY_SIZE(settings); setting++) {
		if (!(setting->commands & mask) ||
		    ((setting->commands & FOR_DEVICE) == FOR_DEVICE) != common)
			continue;
		if (heading)
			printf("\nOptions of %s:\n", heading);
		heading = NULL;
		printf("  --%-26s%s\n", text_format("%s %s", setting->name, setting->value ?: "").s,
		       setting->help);
	}
}

static struct text synopsis(const struct command *command)
{
	return text_format("%s%s%s", command->name, *command->operands ? " " : "", command->operands);
}

/* Describe the commands in @mask. */
static NORETURN void help(unsigned int mask)
{
	const struct command *first = &commands[__builtin_ctz(mask)];
	unsigned int i;

	if (mask == FOR(first - commands)) {
		printf("Usage: regionctl %s [OPTION]...\n\n%c%s.\n", synopsis(first).s,
		       toupper(*first->help), first->help + 1);
	} else {
		puts("Usage: regionctl COMMAND [OPERAND]... [OPTION]...\n\nCommands:");
		for (i = 0; i < COMMANDS; i++)
			if (mask & FOR(i))
				printf("  %-28s%s\n", synopsis(&commands[i]).s, commands[i].help);
	}
	for (i = 0; i < COMMANDS; i++)
		help_settings(commands[i].name, mask & FOR(i), false);
	help_settings("every command", mask, true);
	puts("\nSizes and offsets are binary: 65536, 0x10000, 64K, '64 KiB', 1.5M.\n"
	     "An OFFSET can also be a region's NAME, or NAME+SIZE.\n"
	     "See regionctl(1) for more.");
	output_flush();
	exit(0);
}

static uint64_t parse_size(const char *what, const char *text)
{
	__u64 size;
	const char *error = region_size_parse(text, &size);

	if (error)
		fail_usage("invalid %s '%s': %s.", what, text_shown(text).s, error);
	return size;
}

/* Return whether @text is digits alone, and no more than @max. */
static bool parse_digits(const char *text, int radix, uint64_t max, uint64_t *value)
{
	char *end;

	errno = 0;
	*value = strtoull(text, &end, radix);
	return isdigit((unsigned char)*text) && !*end && !errno && *value <= max;
}

static uint64_t parse_number(const char *what, const char *text, uint64_t max)
{
	uint64_t value;

	if (!parse_digits(text, strncasecmp(text, "0x", 2) ? 10 : 16, max, &value))
		fail_usage("invalid %s '%s': give a number from 0 to %#llx.", what,
			   text_shown(text).s, (unsigned long long)max);
	return value;
}

static uint32_t parse_name_mode(const char *text)
{
	uint64_t mode;

	if (!parse_digits(text, 8, 0666, &mode) || mode & ~0666)
		fail_usage("invalid --mode '%s': give read and write bits in octal, such as 660.\n%s",
			   text_shown(text).s, "The direction of growth is set by --grow.");
	return mode;
}

static uint32_t parse_growth(const char *text)
{
	uint32_t mode;

	for (mode = 0; mode < ARRAY_SIZE(mode_names); mode++)
		if (!strcmp(text, mode_names[mode]))
			return mode;
	fail_usage("invalid --grow '%s': give forward, backward, both or fixed.", text_shown(text).s);
}

static uint32_t parse_cache(const char *text)
{
	if (!cache_flag(text))
		fail_usage("invalid --cache '%s': give cached, writecombine or uncached.",
			   text_shown(text).s);
	return cache_flag(text);
}

static const char *parse_name(const char *text)
{
	size_t length = strlen(text);

	if (!length || length >= REGION_NAME_SIZE || strspn(text, NAME_CHARACTERS) != length)
		fail_usage("invalid name '%s': use 1 to %d characters of A-Za-z0-9._-",
			   text_shown(text).s, REGION_NAME_SIZE - 1);
	return text;
}

/*
 * What reads as a number is one, unless no area is that large: 1080p is a name, and
 * not pebibytes. Names are looked up once the device is open.
 */
static void parse_place(struct job *job, const char *what, const char *text)
{
	size_t length = strspn(text, NAME_CHARACTERS);
	bool is_name = length && length < REGION_NAME_SIZE;
	bool negative = text[0] == '-' && isdigit((unsigned char)text[1]);
	__u64 number;
	bool is_offset = !region_size_parse(text, &number) && number <= REGION_MAX_AREA_SIZE;

	if (is_name && text[length] == '+') {
		job->request.offset = parse_size(what, text + length + 1);
	} else if (!is_name || text[length] || negative || is_offset) {
		job->request.offset = parse_size(what, text);
		return;
	}
	job->place.typed = text;
	memcpy(job->place.name, text, length);
}

static uint32_t parse_count(const char *what, const char *text, uint32_t max)
{
	uint64_t count;

	if (!parse_digits(text, 10, max, &count) || !count)
		fail_usage("invalid %s '%s': give a number from 1 to %u.", what, text_shown(text).s, max);
	return count;
}

static uint32_t parse_direction(const char *text)
{
	if (!strcmp(text, "to-device"))
		return REGION_SYNC_TO_DEVICE;
	if (!strcmp(text, "from-device"))
		return REGION_SYNC_FROM_DEVICE;
	if (!strcmp(text, "both"))
		return REGION_SYNC_TO_DEVICE | REGION_SYNC_FROM_DEVICE;
	fail_usage("invalid --direction '%s': give to-device, from-device or both.",
		   text_shown(text).s);
}

static uint32_t parse_sync_target(const char *text)
{
	if (!strcmp(text, "cpu"))
		return REGION_SYNC_FOR_CPU;
	if (!strcmp(text, "device"))
		return REGION_SYNC_FOR_DEVICE;
	fail_usage("cannot sync for '%s': give device before a transfer, and cpu after it.",
		   text_shown(text).s);
}

static void apply_setting(struct job *job, const struct setting *setting, const char *value)
{
	struct text what = text_format("--%s", setting->name);

	job->request.flags |= setting->alloc_flag;
	job->resize_flags |= setting->resize_flag;

	switch (setting->kind) {
	case SIZE:
		*(__u64 *)((char *)&job->request + setting->field) = parse_size(what.s, value);
		break;
	case DEVICE:
		if (!*value)
			fail_usage("--device is empty; give a path such as /dev/region.");
		job->device = value;
		break;
	case JSON:
		job->json = true;
		break;
	case SVG:
		job->svg = true;
		break;
	case GROW:
		job->request.mode = parse_growth(value);
		break;
	case BANK:
		job->request.bank = parse_number(what.s, value, UINT32_MAX);
		break;
	case LABEL:
		job->request.label = parse_number(what.s, value, UINT64_MAX);
		break;
	case MODE:
		job->name_mode = parse_name_mode(value);
		break;
	case CACHE:
		job->request.flags |= parse_cache(value);
		break;
	case AT:
		parse_place(job, what.s, value);
		break;
	case OFFSET:
		job->range_offset = parse_size(what.s, value);
		break;
	case LENGTH:
		job->range_length = parse_size(what.s, value);
		job->has_length = true;
		break;
	case DIRECTION:
		job->sync_flags = parse_direction(value);
		break;
	case FORCE:
		job->force = true;
		break;
	case MAX_COUNT:
		job->pool.max_count = parse_count(what.s, value, REGION_POOL_MAX_BUFFERS);
		break;
	case READERS:
		job->pool.flags = REGION_POOL_READERS;
		break;
	default:
		break;
	}
}

static void line_add_word(struct line *line, const char *word)
{
	line->words[line->count++] = word;
}

static void line_add_setting(struct line *line, unsigned int index, const char *value)
{
	if (value && line->values[index] && strcmp(value, line->values[index]))
		fail_usage("--%s is given twice, with different values.", settings[index].name);
	line->values[index] = value ?: "";
	line->help |= settings[index].kind == HELP;
	line->version |= settings[index].kind == VERSION;
}

static NORETURN void refuse_option(const char *word)
{
	if (optopt >= FIRST_OPTION)
		fail_usage("--%s %s.", settings[optopt - FIRST_OPTION].name,
			   settings[optopt - FIRST_OPTION].value ? "needs a value" : "takes no value");
	fail_usage("unknown or ambiguous option '%s'; see 'regionctl --help'.",
		   text_shown(optopt ? text_format("-%c", optopt).s : word).s);
}

/*
 * Scripts may shorten an option to any prefix that was unique in the first release.
 * Where @later's name has made one ambiguous, add it at *@next as an option of its
 * own: getopt_long() prefers an exact match.
 */
static void add_abbreviations(const struct option *options, const char *later, struct option **next)
{
	size_t length, matches, match = 0, i;

	for (length = 1; later[length]; length++) {
		for (matches = i = 0; i < ARRAY_SIZE(settings); i++) {
			if (settings[i].kind < CACHE && !strncmp(settings[i].name, later, length)) {
				match = i;
				matches++;
			}
		}
		if (matches == 1) {
			**next = options[match];
			(*next)++->name = must(strndup(later, length));
		}
	}
}

static void line_read(struct line *line, int argc, char **argv)
{
	/* Digits are options here so that "-1" arrives whole, to be refused as negative. */
	static const char letters[] = "-hV0::1::2::3::4::5::6::7::8::9::";
	/* No name is as long as 16, so each has room for itself and for all its prefixes. */
	static struct option options[ARRAY_SIZE(settings) * 16];
	struct option *extra = options + ARRAY_SIZE(settings);
	unsigned int i;
	int option;

	for (i = 0; i < ARRAY_SIZE(settings); i++)
		options[i] = (struct option){
			.name = settings[i].name,
			.has_arg = settings[i].value ? required_argument : no_argument,
			.val = FIRST_OPTION + i,
		};
	for (i = 0; i < ARRAY_SIZE(settings); i++)
		if (settings[i].kind >= CACHE)
			add_abbreviations(options, settings[i].name, &extra);

	line->words = must(calloc(argc + 1, sizeof(*line->words)));
	opterr = 0;
	while ((option = getopt_long(argc, argv, letters, options, NULL)) != -1) {
		if (option >= FIRST_OPTION)
			line_add_setting(line, option - FIRST_OPTION, optarg);
		else if (option == 'h')
			line->help = true;
		else if (option == 'V')
			line->version = true;
		else if (option == '?')
			refuse_option(argv[optind - 1]);
		else
			line_add_word(line, argv[optind - 1]);
	}
	while (optind < argc)
		line_add_word(line, argv[optind++]);
}

/* Find the command that the line starts with, and take its words from the line. */
static const struct command *command_take(struct line *line)
{
	bool area = !strcmp(line->words[0], "area"), pool = !strcmp(line->words[0], "pool");
	unsigned int words = area || pool ? 2 : 1, i;
	struct text name = text_shown(line->words[0]);

	if (line->count < words && line->help)
		help(area ? FOR_AREAS : FOR(POOL_CREATE));
	if (line->count < words)
		fail_usage(area ? "area needs one of create, remove, list and apply." :
				  "pool needs create; list and release work on pools too.");
	if (words == 2)
		name = text_format("%s %s", name.s, text_shown(line->words[1]).s);
	for (i = 0; i < COMMANDS; i++) {
		if (!strcmp(name.s, commands[i].name) && !strchr(line->words[0], ' ')) {
			line->words += words;
			line->count -= words;
			return &commands[i];
		}
	}
	fail_usage("unknown command '%s'; see 'regionctl --help'.", name.s);
}

static bool takes(const struct command *command, const char *operand)
{
	return strstr(command->operands, operand);
}

static void check_operands(const struct job *job, const struct command *command, unsigned int count)
{
	unsigned int least = takes(command, "NAME") + takes(command, "SIZE") + takes(command, "COUNT") +
			     takes(command, "cpu|device");
	unsigned int most = least + takes(command, "[FILE]");

	if (count < least)
		fail_usage("an operand is missing.\nUsage: regionctl %s", synopsis(command).s);
	if (count > most && !takes(command, "..."))
		fail_usage("unexpected operand '%s'.\nUsage: regionctl %s",
			   text_shown(job->operands[most]).s, synopsis(command).s);
}

/* SIZE and --align are those of each buffer. The module works out the region's. */
static void apply_pool(struct job *job)
{
	struct region_pool_config *pool = &job->pool;
	uint64_t align = job->request.align, page = getpagesize();

	pool->count = parse_count("count", job->operands[2], REGION_POOL_MAX_BUFFERS);
	if (!job->request.length)
		fail_usage("the size is 0; give that of one buffer.");
	if (pool->max_count && pool->max_count < pool->count)
		fail_usage("--max-count must not be less than the count, %u.", pool->count);
	if (align & (align - 1) || align == 1 || align > (pool->flags ? REGION_POOL_MAX_ALIGN : page))
		fail_usage("--align must be a power of two from 2 to %s, or with --readers to %s.",
			   text_size(page).s, text_size(REGION_POOL_MAX_ALIGN).s);
	pool->buffer_size = job->request.length;
	pool->align = align;
	job->request.length = 0;
	job->request.align = 0;
}

static void apply_operands(struct job *job, const struct command *command)
{
	if (takes(command, "OFFSET"))
		parse_place(job, "offset", job->operands[0]);
	else if (takes(command, "NAME"))
		job->name = parse_name(job->operands[0]);
	if (takes(command, "SIZE"))
		job->request.length = parse_size("size", job->operands[1]);

	if (command == &commands[SHRINK] && !job->request.length)
		fail_usage("the size is 0; a region keeps at least one unit until it is released.");
	if (command == &commands[SYNC])
		job->sync_flags |= parse_sync_target(job->operands[1]);
	if (command == &commands[POOL_CREATE])
		apply_pool(job);
}

/* Fill in @job, or exit: with a complaint, or after --help or --version. */
void job_parse(struct job *job, int argc, char **argv)
{
	/* The job points into it. */
	static struct line line;
	const struct command *command;
	unsigned int i;

	line_read(&line, argc, argv);
	if (line.version) {
		puts("regionctl " REGION_VERSION);
		output_flush();
		exit(0);
	}
	command = line.count ? command_take(&line) : NULL;
	if (command == &commands[SHOW_HELP]) {
		line.help = true;
		command = line.count ? command_take(&line) : NULL;
	}
	if (line.help)
		help(command ? FOR(command - commands) : FOR_ALL);
	if (!command)
		fail_usage("give a command, such as info, list or map; see 'regionctl --help'.");

	*job = (struct job){
		.run = command->run,
		.sync_flags = REGION_SYNC_TO_DEVICE | REGION_SYNC_FROM_DEVICE,
		.name_mode = 0600,
	};
	for (i = 0; i < ARRAY_SIZE(settings); i++) {
		if (!line.values[i])
			continue;
		if (!(settings[i].commands & FOR(command - commands)))
			fail_usage("%s has no option --%s; see 'regionctl %s --help'.", command->name,
				   settings[i].name, command->name);
		apply_setting(job, &settings[i], line.values[i]);
	}
	job->needs_device = FOR(command - commands) & FOR_DEVICE;
	job->operands = line.words;
	check_operands(job, command, line.count);
	if (job->needs_device)
		apply_operands(job, command);
}
