// SPDX-License-Identifier: GPL-2.0-only
/*
 * One call, from its first argument to the verdict on its result.
 *
 * A step notes each reason for which its call must be refused. The ABI gives
 * them no order, so any of them will do; with none, the call must succeed.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include "sequence.h"

#define TAIL	24

/* What is wrong with the way that a struct is passed, if anything. */
enum flaw {
	FLAW_NONE,
	FLAW_ZERO_TAIL,
	FLAW_DIRTY_TAIL,
	FLAW_SHORT,
	FLAW_VAST,
	FLAW_UNMAPPED,
	FLAW_CUT_OFF,
	FLAW_SIZED_COMMAND,
	FLAWS
};

static const int flaw_errors[FLAWS] = {
	[FLAW_DIRTY_TAIL] = E2BIG,
	[FLAW_SHORT] = EINVAL,
	[FLAW_VAST] = E2BIG,
	[FLAW_UNMAPPED] = EFAULT,
	[FLAW_CUT_OFF] = EFAULT,
	[FLAW_SIZED_COMMAND] = ENOTTY,
};

unsigned long calls_made, calls_refused;

static struct {
	const char *name;
	enum flaw flaw;
	int reasons[32];
	size_t count;
} call;

void call_begin(const char *name)
{
	call.name = name;
	call.count = 0;
}

void refuse_if(bool condition, int error)
{
	if (!condition)
		return;
	ASSERT_LT(call.count, ARRAY_SIZE(call.reasons));
	call.reasons[call.count++] = error;
}

bool is_refused(void)
{
	return call.count;
}

/* Take the call's result, or its negative errno. Return whether it succeeded. */
bool call_end(int result)
{
	bool expected = result >= 0 && !is_refused();

	calls_made++;
	calls_refused += result < 0;
	if (getenv("TRACE"))
		test_note("%lu: %s as %u: %d", calls_made, call.name, world.user, result);
	for (size_t i = 0; i < call.count; i++)
		expected |= result == -call.reasons[i];
	if (!expected)
		FAIL("call %lu, %s: expected \"%s\", got \"%s\"", calls_made, call.name,
		     strerror(call.count ? call.reasons[0] : 0), strerror(result < 0 ? -result : 0));
	return result >= 0;
}

void ioctl_begin_on_member(const char *name)
{
	call_begin(name);
	call.flaw = trial_one_in(16) ? trial_below(FLAWS) : FLAW_NONE;
	refuse_if(flaw_errors[call.flaw], flaw_errors[call.flaw]);
}

/* Choose a client for an ioctl. The first is always open, and can do anything. */
struct client *ioctl_begin(const char *name, unsigned int kind)
{
	struct client *client = ANY(world.clients);
	bool shared = client->flags & REGION_FLAG_SHARED;

	if (!client->fd || (shared && !(kind & ON_SHARED) && !trial_one_in(8)))
		client = world.clients;
	ioctl_begin_on_member(name);
	refuse_if(client->flags & REGION_FLAG_SHARED && !(kind & ON_SHARED), EPERM);
	refuse_if(client->flags & REGION_FLAG_READ_ONLY && kind & WRITES, EACCES);
	return client;
}

/* It follows an ordinary page. */
void *forbidden_page(void)
{
	static char *pages;

	if (!pages) {
		pages = trial_shared(2 * PAGE);
		ASSERT_EQ(mprotect(pages + PAGE, PAGE, PROT_NONE), 0);
	}
	return pages + PAGE;
}

/* A struct that has grown is still taken at the size that it had at first. */
static uint32_t first_size(unsigned int command, uint32_t size)
{
	return command == REGION_IOC_EXPORT ? sizeof(struct region_id_args) : size;
}

/* Pass @args right below the forbidden page, where reading too much must fail. */
int ioctl_end(int fd, unsigned int command, void *args, uint32_t size)
{
	bool tail = call.flaw == FLAW_ZERO_TAIL || call.flaw == FLAW_DIRTY_TAIL;
	uint32_t claimed = size + (tail ? TAIL : 0);
	uint32_t room = call.flaw == FLAW_CUT_OFF ? size - 1 : claimed;
	char *copy = (char *)forbidden_page() - room;
	int result;

	if (call.flaw == FLAW_SHORT)
		claimed = trial_below(first_size(command, size));
	else if (call.flaw == FLAW_VAST)
		claimed = PAGE + 1 + trial_below(UINT32_MAX - PAGE);
	else if (call.flaw == FLAW_SIZED_COMMAND)
		command |= 1U << (_IOC_SIZESHIFT + trial_below(_IOC_SIZEBITS + _IOC_DIRBITS));
	memset(copy, 0, room);
	memcpy(copy, args, min(size, room));
	memcpy(copy, &claimed, sizeof(claimed));
	if (call.flaw == FLAW_DIRTY_TAIL)
		copy[size + trial_below(TAIL)] = 1;

	result = ioctl(fd, command, call.flaw == FLAW_UNMAPPED ? forbidden_page() : copy);
	if (!call_end(result < 0 ? -errno : result))
		return -1;
	memcpy(args, copy, size);
	ASSERT_TRUE(filled_with(copy + size, room - size, 0));
	return result;
}

/* Arguments: mostly sound, and otherwise near an edge. */

uint32_t any_padding(void)
{
	uint32_t padding = trial_one_in(64) ? 1U << trial_below(32) : 0;

	refuse_if(padding, EINVAL);
	return padding;
}

/* Each of the @known flags is set once in @rarity calls. */
uint32_t any_flags(uint32_t known, unsigned int rarity)
{
	uint32_t flags = trial_one_in(64) ? 1U << trial_below(32) : 0;

	for (uint32_t rest = known; rest; rest &= rest - 1)
		if (trial_one_in(rarity))
			flags |= rest & -rest;
	refuse_if(flags & ~known, EINVAL);
	return flags;
}

static uint64_t or_nearly(uint64_t value)
{
	unsigned int bit = trial_below(96);

	if (trial_one_in(32))
		value = bit < 64 ? 1ULL << bit : 0;
	else if (!trial_one_in(8))
		return value;
	return value + trial_below(3) - 1;
}

uint64_t any_length(void)
{
	return or_nearly((1 + trial_below(trial_one_in(8) ? world.layout.units : 8)) * area.unit);
}

uint64_t any_offset(void)
{
	return or_nearly(trial_below(world.layout.units + 1) * area.unit);
}

/* Return the hold with the id chosen, or NULL if there is none. */
struct hold *any_hold(struct client *client, uint32_t *id, bool writable)
{
	struct hold *hold = NULL;

	for (int tries = 0; tries < IDS && !hold; tries++) {
		*id = trial_one_in(64) ? or_nearly(0) : trial_below(IDS + 1);
		if (*id <= IDS && client->ids[*id].region)
			hold = &client->ids[*id];
		else if (trial_one_in(32))
			break;
	}
	refuse_if(!hold, ENOENT);
	refuse_if(hold && writable && hold->flags & REGION_FLAG_READ_ONLY, EACCES);
	return hold;
}
