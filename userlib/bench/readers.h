/* SPDX-License-Identifier: MIT */
/* The ways of giving one frame to several readers, which bench_readers.c compares. */
#ifndef REGION_BENCH_READERS_H
#define REGION_BENCH_READERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MAX_READERS	3
/* No reader is ever more frames behind than this, so none are dropped. */
#define DEPTH		16
#define BUFFERS		(DEPTH + MAX_READERS + 1)

/* Each function exits if it fails. */
struct transport {
	const char *name;
	/* Before any process is forked. */
	void (*prepare)(size_t size, unsigned int readers);
	void (*open_publisher)(void);
	/* A reader either always sleeps for its frames, or never does. */
	void (*open_reader)(unsigned int reader, bool sleeps);
	/* Get a buffer, write @word at its start, and give it to all readers. */
	void (*publish)(uint64_t word);
	/* Take a frame, read its word and let it go.  Returns false if there is none. */
	bool (*consume)(unsigned int reader, uint64_t *word);
};

extern const struct transport pool_transport, iceoryx_transport, socket_transport;

#ifdef __cplusplus
}
#endif

#endif /* REGION_BENCH_READERS_H */
