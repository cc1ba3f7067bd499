// SPDX-License-Identifier: MIT
/* A pool with readers, and descriptors sent over sockets. */
#include <err.h>
#include <errno.h>
#include <region.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "readers.h"

static struct region_pool *pool, *pool_readers[MAX_READERS];
static bool reader_sleeps;

static void check(long result, const char *what)
{
	if (result < 0)
		errx(1, "%s: %s", what, region_strerror(result));
}

static void *map_shared(size_t size, int fd)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_SHARED | (fd < 0 ? MAP_ANONYMOUS : 0), fd, 0);

	if (memory == MAP_FAILED)
		err(1, "mmap");
	return memory;
}

/* The pool is in a region if the module is loaded, and otherwise in plain shared memory. */
static void pool_prepare(size_t size, unsigned int readers)
{
	const struct region_pool_config config = {
		.buffer_size = size, .count = BUFFERS, .align = 64, .flags = REGION_POOL_READERS,
	};
	ssize_t bytes = region_pool_bytes(&config);
	int fd = region_open(NULL);
	struct region_info info;

	if (fd < 0) {
		check(region_pool_init(map_shared(bytes, -1), bytes, &config, &pool), "make a pool");
		return;
	}
	check(region_pool_create(fd, &config, NULL, &info), "make a pool");
	check(region_pool_join(fd, info.id, &pool), "join");
}

static void nothing_to_open(void)
{
}

static void pool_open_reader(unsigned int reader, bool sleeps)
{
	const struct region_pool_reader_config terms = { .depth = DEPTH };

	reader_sleeps = sleeps;
	check(region_pool_subscribe(pool, &terms, &pool_readers[reader]), "subscribe");
}

static void pool_publish(uint64_t word)
{
	void *buffer;

	check(region_pool_get(pool, &buffer), "get");
	*(uint64_t *)buffer = word;
	check(region_pool_publish(pool, buffer, NULL), "publish");
}

static bool pool_consume(unsigned int reader, uint64_t *word)
{
	struct region_pool_frame frame;
	void *buffer;
	int err = region_pool_next(pool_readers[reader], &buffer, &frame, reader_sleeps ? -1 : 0);

	if (err == -EAGAIN)
		return false;
	check(err, "take");
	*word = *(uint64_t *)buffer;
	check(region_pool_put(pool_readers[reader], buffer), "put");
	return true;
}

const struct transport pool_transport = {
	"region", pool_prepare, nothing_to_open, pool_open_reader, pool_publish, pool_consume,
};

/*
 * Each frame's memfd goes to each reader.  This is the cheapest form of that:
 * the buffers are reused and stay mapped, and nobody reports that it is done.
 */
static struct {
	int fd;
	uint64_t *data;
} memfds[BUFFERS];
static int sockets[MAX_READERS][2];
static unsigned int socket_count;

struct letter {
	unsigned int index;
	struct iovec text;
	struct msghdr header;
	/* Longs have the alignment that a control message needs. */
	long control[CMSG_SPACE(sizeof(int)) / sizeof(long)];
};

static void letter_init(struct letter *letter)
{
	memset(letter, 0, sizeof(*letter));
	letter->text = (struct iovec){ &letter->index, sizeof(letter->index) };
	letter->header.msg_iov = &letter->text;
	letter->header.msg_iovlen = 1;
	letter->header.msg_control = letter->control;
	letter->header.msg_controllen = sizeof(letter->control);
}

static void socket_prepare(size_t size, unsigned int readers)
{
	for (int i = 0; i < BUFFERS; i++) {
		memfds[i].fd = memfd_create("frame", 0);
		if (memfds[i].fd < 0 || ftruncate(memfds[i].fd, size))
			err(1, "memfd");
		memfds[i].data = map_shared(size, memfds[i].fd);
	}
	for (socket_count = 0; socket_count < readers; socket_count++)
		if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, sockets[socket_count]))
			err(1, "socketpair");
}

static void socket_open_reader(unsigned int reader, bool sleeps)
{
	reader_sleeps = sleeps;
}

static void socket_publish(uint64_t word)
{
	static unsigned int sent;
	struct cmsghdr *rights;
	struct letter letter;

	letter_init(&letter);
	letter.index = sent++ % BUFFERS;
	*memfds[letter.index].data = word;
	rights = (struct cmsghdr *)letter.control;
	rights->cmsg_len = CMSG_LEN(sizeof(int));
	rights->cmsg_level = SOL_SOCKET;
	rights->cmsg_type = SCM_RIGHTS;
	memcpy(CMSG_DATA(rights), &memfds[letter.index].fd, sizeof(int));
	for (unsigned int i = 0; i < socket_count; i++)
		if (sendmsg(sockets[i][0], &letter.header, 0) < 0)
			err(1, "sendmsg");
}

static bool socket_consume(unsigned int reader, uint64_t *word)
{
	struct letter letter;
	int fd;

	letter_init(&letter);
	if (recvmsg(sockets[reader][1], &letter.header, reader_sleeps ? 0 : MSG_DONTWAIT) < 0) {
		if (errno != EAGAIN)
			err(1, "recvmsg");
		return false;
	}
	*word = *memfds[letter.index].data;
	memcpy(&fd, CMSG_DATA((struct cmsghdr *)letter.control), sizeof(fd));
	close(fd);
	return true;
}

const struct transport socket_transport = {
	"socket", socket_prepare, nothing_to_open, socket_open_reader, socket_publish, socket_consume,
};
