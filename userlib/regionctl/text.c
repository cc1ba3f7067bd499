// SPDX-License-Identifier: MIT
/*
 * Values as text. A process can call itself anything, so its name passes through
 * text_escape() on its way to any output.
 */
#include <langinfo.h>
#include <pwd.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "regionctl.h"

const char *const state_names[STATE_SLOTS] = {
	[REGION_STATE_ALLOCATED] = "allocated",
	[REGION_STATE_REDZONE] = "redzone",
	[REGION_STATE_RESERVED] = "reserved",
	[REGION_STATE_THREATENED] = "threatened",
	[REGION_STATE_INTERNAL_FRAG] = "internal-frag",
	[REGION_STATE_FREE] = "free",
};

const char *const mode_names[REGION_MODE_BOTH + 1] = {
	[REGION_MODE_FIXED] = "fixed",
	[REGION_MODE_FORWARD] = "forward",
	[REGION_MODE_BACKWARD] = "backward",
	[REGION_MODE_BOTH] = "both",
};

struct text text_format(const char *format, ...)
{
	struct text text;
	va_list args;

	va_start(args, format);
	vsnprintf(text.s, sizeof(text.s), format, args);
	va_end(args);
	return text;
}

/* Write @number and a NUL, and return the NUL's address. A list has too many for printf(). */
static inline char *put_digits(char *out, uint64_t number, unsigned int base)
{
	char *end = out + 1;

	for (uint64_t rest = number / base; rest; rest /= base)
		end++;
	*end = 0;
	for (char *digit = end; digit > out; number /= base)
		*--digit = "0123456789abcdef"[number % base];
	return end;
}

char *text_decimal(char out[DECIMAL_SIZE], uint64_t number)
{
	put_digits(out, number, 10);
	return out;
}

struct text text_hex(uint64_t number)
{
	struct text text;

	put_digits(stpcpy(text.s, "0x"), number, 16);
	return text;
}

/*
 * Never rounded, or a refusal might read "asked for 1 MiB, but the largest run is
 * 1 MiB". The result can be typed back in.
 */
struct text text_size(uint64_t bytes)
{
	static const char *const quarters[] = { "", ".25", ".5", ".75" };
	static const char *const units[] = { " B", " KiB", " MiB", " GiB", " TiB", " PiB", " EiB" };
	unsigned int shift = 60;
	struct text text;
	char *out;

	while (shift && (!(bytes >> shift) || bytes << (66 - shift)))
		shift -= 10;
	out = put_digits(text.s, bytes >> shift, 10);
	if (shift)
		out = stpcpy(out, quarters[(bytes >> (shift - 2)) & 3]);
	stpcpy(out, units[shift / 10]);
	return text;
}

/* Controls, what breaks or reorders a line, and what UTF-8 or XML forbids. */
static bool is_unsafe(uint32_t code)
{
	return code < 0xa0 || code == 0x61c || (code >= 0x200b && code <= 0x200f) ||
	       (code >= 0x2028 && code <= 0x202e) || (code >= 0x2060 && code <= 0x206f) ||
	       (code >= 0xd800 && code <= 0xdfff) || (code & 0xfffe) == 0xfffe || code > 0x10ffff;
}

/* The length of the character at @raw if it can be shown as it is, or else 0. */
static size_t safe_length(const unsigned char *raw, bool utf8)
{
	static const uint32_t least[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	size_t length, i;
	uint32_t code;

	if (*raw < 0x80)
		return *raw >= ' ' && *raw != 0x7f && *raw != '\\';
	if (!utf8 || *raw < 0xc0 || *raw >= 0xf8)
		return 0;

	length = 2 + (*raw >= 0xe0) + (*raw >= 0xf0);
	code = *raw & (0x7f >> length);
	for (i = 1; i < length; i++) {
		if ((raw[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (raw[i] & 0x3f);
	}
	return code < least[length] || is_unsafe(code) ? 0 : length;
}

/* Write each unsafe byte as \xNN; without @utf8, that is all but printable ASCII. */
struct text text_escape(const char *raw, bool utf8)
{
	const unsigned char *next = (const unsigned char *)raw;
	struct text text;
	char *out = text.s;

	while (*next && out + sizeof("\\xNN...") <= text.s + sizeof(text.s)) {
		size_t length = safe_length(next, utf8);

		if (length == 1)
			*out++ = (char)*next;
		else if (length)
			out = mempcpy(out, next, length);
		else
			out += sprintf(out, "\\x%02x", *next);
		next += length ?: 1;
	}
	stpcpy(out, *next ? "..." : "");
	return text;
}

bool locale_is_utf8(void)
{
	return !strcmp(nl_langinfo(CODESET), "UTF-8");
}

/* text_escape() for the terminal. */
struct text text_shown(const char *raw)
{
	return text_escape(raw, locale_is_utf8());
}

struct text text_user(uint32_t uid)
{
	/* A look-up may go over the network, and neighbours often have one owner. */
	static struct text last;
	static uint32_t last_uid;

	if (!*last.s || uid != last_uid) {
		const struct passwd *user = getpwuid(uid);

		last = user ? text_shown(user->pw_name) : text_format("%u", uid);
		last_uid = uid;
	}
	return last;
}

struct text text_process(const char *comm, uint32_t pid, bool utf8)
{
	struct text name = text_escape(comm, utf8);
	size_t length = strlen(name.s);

	if (pid && length + sizeof("[4294967295]") <= sizeof(name.s))
		stpcpy(put_digits(stpcpy(name.s + length, "["), pid, 10), "]");
	return name;
}

/* What to call a region: by its name, or else after its maker. */
struct text text_title(const struct region_status *status, bool utf8)
{
	if (*status->name)
		return text_escape(status->name, utf8);
	if (status->flags & REGION_FLAG_KERNEL)
		return text_format("(kernel)");
	if (status->flags & REGION_FLAG_HIDDEN)
		return text_format("(hidden)");
	return text_process(status->comm, status->pid, utf8);
}

const char *text_cache_mode(const struct region_status *status)
{
	if (status->flags & REGION_FLAG_WRITECOMBINE)
		return "writecombine";
	return status->flags & REGION_FLAG_UNCACHED ? "uncached" : "cached";
}

struct text text_region(const struct region_status *status, bool utf8)
{
	struct text label = {}, cache = {};

	if (status->label)
		label = text_format(", label %#llx", status->label);
	if (status->flags & (REGION_FLAG_WRITECOMBINE | REGION_FLAG_UNCACHED))
		cache = text_format(", %s", text_cache_mode(status));
	return text_format("%s at 0x%llx (%s, %s%s%s)", text_title(status, utf8).s,
			   status->region_offset, text_size(status->region_length).s,
			   mode_names[status->mode], label.s, cache.s);
}
