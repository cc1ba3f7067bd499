// SPDX-License-Identifier: MIT
/*
 * The processes that hold a region by a mapping or a dma-buf. The module only
 * counts those, so they are looked for in /proc, as far as the caller may see.
 *
 * A mapping shows as "anon_inode:[AREA]" or "anon_inode:[AREA]/NAME", with the
 * offset in the area as its file offset. A dma-buf, mapped or open, shows as
 * "/dmabuf:AREA@OFFSET" or "/dmabuf:AREA@OFFSET/NAME". Both are cut if long.
 */
#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "regionctl.h"

#define MAPPING_PATH_MAX	63
#define PAGEMAP_PRESENT		(1ULL << 63)

/* A region that has a mapping or a dma-buf. */
struct target {
	struct region_status status;
	uint64_t start, end;	/* its length and its redzones */
	struct processes found;
	unsigned int evidence;	/* for the mapping at hand */
};

/* What speaks for a region as the one that a mapping shows, from the weakest up. */
enum evidence { POSSIBLE = 1, OVERLAPS = 2, ANCHORED = 4, NAMED = 8, HAS_PAGES = 16 };

struct mapping {
	uint64_t address;
	uint64_t start, end;	/* offsets in the area */
	const char *path;
};

struct scan {
	struct target *targets;	/* by ascending offset */
	size_t count;
	struct target **rivals;	/* those that grow, with room for one more */
	size_t growing;
	bool exports;
	struct text mapping_prefix, dmabuf_prefix;
	uint32_t pid;		/* the process at hand */
};

/* Make room for one more in an array of @count, which doubles when it is full. */
static void *array_grow(void *array, size_t count, size_t size)
{
	return powerof2(count) ? must(reallocarray(array, 2 * count ?: 1, size)) : array;
}

static struct target target_of(const struct job *job, const struct region_status *status)
{
	uint64_t guard = status->flags & REGION_FLAG_REDZONE ? job->area.unit : 0;
	struct target target = { .status = *status };

	target.start = status->region_offset - guard;
	target.end = status->region_offset + status->region_length + guard;
	return target;
}

static void targets_collect(struct scan *scan, const struct job *job)
{
	struct region_status status = {};
	size_t i;

	while (device_next_region(job, &status)) {
		if (!status.mappings && !status.exports)
			continue;
		scan->targets = array_grow(scan->targets, scan->count, sizeof(*scan->targets));
		scan->targets[scan->count++] = target_of(job, &status);
		scan->exports |= status.exports != 0;
	}
	scan->rivals = must(calloc(scan->count + 1, sizeof(struct target *)));
	for (i = 0; i < scan->count; i++)
		if (scan->targets[i].status.mappings &&
		    scan->targets[i].status.mode != REGION_MODE_FIXED)
			scan->rivals[scan->growing++] = &scan->targets[i];
}

static int target_compare(const void *key, const void *element)
{
	const struct target *target = element;
	uint64_t offset = *(const uint64_t *)key;

	return offset < target->start ? -1 : offset >= target->end;
}

static struct target *target_at(const struct scan *scan, uint64_t offset)
{
	if (!scan->count)
		return NULL;
	return bsearch(&offset, scan->targets, scan->count, sizeof(*scan->targets), target_compare);
}

static FILE *proc_open(const struct scan *scan, const char *file)
{
	return fopen(text_format("/proc/%u/%s", scan->pid, file).s, "re");
}

static void comm_read(const struct scan *scan, char *comm)
{
	FILE *file = proc_open(scan, "comm");
	size_t length;

	if (!file)
		return;
	/* The name may have newlines of its own; only the last is the kernel's. */
	length = fread(comm, 1, REGION_COMM_SIZE, file);
	comm[length ? length - 1 : 0] = 0;
	fclose(file);
}

static void record(const struct scan *scan, struct target *target, uint32_t flags)
{
	struct processes *found = &target->found;
	struct process *process = found->count ? &found->list[found->count - 1] : NULL;

	if (process && process->pid == scan->pid) {
		/* One sure sign removes the doubt. */
		uint32_t doubt = process->flags & flags & PROCESS_UNCERTAIN;

		process->flags = ((process->flags | flags) & ~PROCESS_UNCERTAIN) | doubt;
		return;
	}
	found->list = array_grow(found->list, found->count, sizeof(*found->list));
	process = &found->list[found->count++];
	*process = (struct process){ .pid = scan->pid, .flags = flags };
	comm_read(scan, process->comm);
}

static bool starts_with(const char *text, const char *prefix)
{
	return !strncmp(text, prefix, strlen(prefix));
}

/* The region behind the dma-buf that /proc shows as @path, or NULL. */
static struct target *dmabuf_target(const struct scan *scan, const char *path)
{
	struct target *target;
	uint64_t offset;
	char *end;

	if (!starts_with(path, scan->dmabuf_prefix.s))
		return NULL;
	path += strlen(scan->dmabuf_prefix.s);
	offset = strtoull(path, &end, 16);
	target = end > path && (!*end || *end == '/') ? target_at(scan, offset) : NULL;
	return target && target->status.exports ? target : NULL;
}

/* A mapping has pages only within the length of its own region. */
static bool has_pages(const struct scan *scan, const struct mapping *mapping,
		      const struct target *target)
{
	uint64_t start = MAX(mapping->start, target->start), page = sysconf(_SC_PAGESIZE);
	uint64_t left = (MIN(mapping->end, target->end) - start) / page, entry = 0;
	off_t first = (mapping->address + start - mapping->start) / page;
	FILE *file = proc_open(scan, "pagemap");

	if (!file)
		return false;
	if (lseek(fileno(file), first * (off_t)sizeof(entry), SEEK_SET) >= 0)
		while (left-- && fread(&entry, sizeof(entry), 1, file) && !(entry & PAGEMAP_PRESENT))
			;
	fclose(file);
	return entry & PAGEMAP_PRESENT;
}

static bool has_name(const struct scan *scan, const struct mapping *mapping, const char *name)
{
	struct text path = text_format("%s/%s", scan->mapping_prefix.s, name);

	path.s[MAPPING_PATH_MAX] = 0;
	return !strcmp(mapping->path, path.s);
}

/* Return &enum evidence bits, or 0 if the mapping passes an end that cannot move. */
static unsigned int weigh(const struct scan *scan, const struct mapping *mapping,
			  const struct target *target)
{
	bool low_fixed = !(target->status.mode & REGION_MODE_BACKWARD);
	bool high_fixed = !(target->status.mode & REGION_MODE_FORWARD);
	unsigned int evidence = POSSIBLE;

	if ((low_fixed && mapping->start < target->start) ||
	    (high_fixed && mapping->end > target->end))
		return 0;
	if (mapping->start < target->end && mapping->end > target->start)
		evidence |= OVERLAPS;
	/* A mapping of the whole extent has every end that cannot move. */
	if ((!low_fixed || mapping->start == target->start) &&
	    (!high_fixed || mapping->end == target->end) &&
	    mapping->start <= target->start && mapping->end >= target->end)
		evidence |= ANCHORED;
	if (*target->status.name && has_name(scan, mapping, target->status.name))
		evidence |= NAMED;
	return evidence;
}

/* A growing region is mapped over its whole extent, in which other regions may lie. */
static void attribute_mapping(struct scan *scan, const struct mapping *mapping)
{
	struct target *fixed = target_at(scan, mapping->start), **rivals = scan->rivals;
	size_t count = scan->growing, possible = 0, ties = 0, i;
	unsigned int best = POSSIBLE;

	if (fixed && fixed->status.mappings && fixed->status.mode == REGION_MODE_FIXED)
		rivals[count++] = fixed;
	for (i = 0; i < count; i++) {
		rivals[i]->evidence = weigh(scan, mapping, rivals[i]);
		possible += rivals[i]->evidence != 0;
	}
	for (i = 0; i < count; i++) {
		if (possible > 1 && best < HAS_PAGES && rivals[i]->evidence & OVERLAPS &&
		    has_pages(scan, mapping, rivals[i]))
			rivals[i]->evidence |= HAS_PAGES;
		if (rivals[i]->evidence > best) {
			best = rivals[i]->evidence;
			ties = 0;
		}
		ties += rivals[i]->evidence == best;
	}
	for (i = 0; i < count; i++)
		if (rivals[i]->evidence == best)
			record(scan, rivals[i], PROCESS_MAPPED | (ties > 1 ? PROCESS_UNCERTAIN : 0));
}

/* A line is "START-END PERMISSIONS OFFSET DEVICE INODE PATH". */
static void scan_mapping(struct scan *scan, char *line)
{
	struct mapping mapping;
	struct target *target;
	uint64_t end;
	int path = 0;

	line[strcspn(line, "\n")] = 0;
	if (sscanf(line, "%" SCNx64 "-%" SCNx64 " %*s %" SCNx64 " %*s %*s %n", &mapping.address,
		   &end, &mapping.start, &path) != 3)
		return;
	mapping.end = mapping.start + (end - mapping.address);
	mapping.path = line + path;

	target = dmabuf_target(scan, mapping.path);
	if (target)
		record(scan, target, PROCESS_MAPPED | PROCESS_DMABUF);
	else if (starts_with(mapping.path, scan->mapping_prefix.s))
		attribute_mapping(scan, &mapping);
}

static void scan_mappings(struct scan *scan)
{
	FILE *file = proc_open(scan, "maps");
	char *line = NULL;
	size_t size = 0;

	if (!file)
		return;
	while (getline(&line, &size, file) > 0)
		scan_mapping(scan, line);
	free(line);
	fclose(file);
}

/* Another driver's dma-buf may have been given any name. */
static bool exported_by_module(const struct scan *scan, const char *fd)
{
	FILE *file = proc_open(scan, text_format("fdinfo/%s", fd).s);
	bool ours = false;
	char line[64];

	if (!file)
		return false;
	while (!ours && fgets(line, sizeof(line), file))
		ours = !strcmp(line, "exp_name:\tregion\n");
	fclose(file);
	return ours;
}

static void scan_descriptors(const struct scan *scan)
{
	DIR *folder = opendir(text_format("/proc/%u/fd", scan->pid).s);
	const struct dirent *entry;

	if (!folder)
		return;
	while ((entry = readdir(folder))) {
		struct target *target;
		char path[64] = "";

		if (readlinkat(dirfd(folder), entry->d_name, path, sizeof(path) - 1) < 0)
			continue;
		target = dmabuf_target(scan, path);
		if (target && exported_by_module(scan, entry->d_name))
			record(scan, target, PROCESS_DMABUF);
	}
	closedir(folder);
}

static void scan_all(struct scan *scan, const struct job *job)
{
	struct text area = sysfs_area_name(job);
	const struct dirent *entry;
	DIR *proc;

	targets_collect(scan, job);
	scan->mapping_prefix = text_format("anon_inode:[%s]", area.s);
	scan->mapping_prefix.s[MAPPING_PATH_MAX] = 0;
	scan->dmabuf_prefix = text_format("/dmabuf:%.19s@", area.s);

	proc = opendir("/proc");
	if (!proc)
		return;
	while ((entry = readdir(proc))) {
		scan->pid = strtoul(entry->d_name, NULL, 10);
		if (!scan->pid)
			continue;
		scan_mappings(scan);
		if (scan->exports)
			scan_descriptors(scan);
	}
	closedir(proc);
}

/* The first region that needs /proc has it read for all. The result lasts until exit. */
struct processes processes_of(const struct job *job, const struct region_status *status)
{
	const struct target *target;
	static struct scan scan;

	if (!status->mappings && !status->exports)
		return (struct processes){};
	if (!scan.rivals)
		scan_all(&scan, job);
	target = target_at(&scan, status->region_offset);
	return target ? target->found : (struct processes){};
}
