// SPDX-License-Identifier: MIT
/*
 * A camera captures straight into a pool's buffers, and any number of processes
 * read each frame.
 *
 *	modprobe vivid
 *	region-camera capture /dev/video0 &
 *	region-camera read [COUNT]
 *	region-camera remove
 *
 * Start them in any order; kill any of them and start it again.  The camera is
 * the kernel's vivid driver, so that the readers know what each pixel must be.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <linux/videodev2.h>
#include <region.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define POOL_NAME	"camera"
#define WIDTH		320
#define HEIGHT		180
#define FRAME_SIZE	(WIDTH * HEIGHT * 3)

/* The camera keeps some buffers, the readers' backlogs overlap, and each reader holds one. */
#define QUEUED		3
#define DEPTH		2
#define READERS		3
#define BUFFERS		(QUEUED + DEPTH + READERS)

/* vivid's controls for full colour bars with no text on them. */
static const struct v4l2_control test_pattern = { 0xf0f000, 1 }, no_text = { 0xf0f001, 2 };

static int check(int result, const char *what)
{
	if (result < 0)
		errx(1, "%s: %s", what, region_strerror(result));
	return result;
}

static void control(int fd, unsigned long command, const void *argument, const char *what)
{
	if (ioctl(fd, command, argument))
		err(1, "%s", what);
}

/* Whoever comes first makes the pool.  Its name keeps it alive between runs. */
static struct region_pool *join_pool(int fd)
{
	struct region_pool_config config = {
		.buffer_size = FRAME_SIZE,
		.count = BUFFERS,
		.align = getpagesize(),
		.flags = REGION_POOL_READERS,
	};
	struct region_pool *pool;
	struct region_info info;
	int err;

	while ((err = region_acquire(fd, POOL_NAME, 0, &info)) == -ENOENT) {
		check(region_pool_create(fd, &config, NULL, &info), "create the pool");
		err = region_link(fd, info.id, POOL_NAME, 0600);
		if (err != -EEXIST)
			break;
		region_release(fd, info.id);
	}
	check(err, "open the pool");
	check(region_pool_join(fd, info.id, &pool), "join the pool");
	return pool;
}

static int camera_open(const char *path)
{
	struct v4l2_format format = {
		.type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
		.fmt.pix = { .width = WIDTH, .height = HEIGHT, .pixelformat = V4L2_PIX_FMT_RGB24 },
	};
	struct v4l2_streamparm rate = {
		.type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
		.parm.capture.timeperframe = { 1, 30 },
	};
	struct v4l2_requestbuffers queue = {
		.count = BUFFERS,
		.type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
		.memory = V4L2_MEMORY_DMABUF,
	};
	struct v4l2_control controls[] = { test_pattern, no_text };
	int camera = open(path, O_RDWR);

	if (camera < 0)
		err(1, "%s", path);
	control(camera, VIDIOC_S_FMT, &format, "set the format");
	if (format.fmt.pix.sizeimage != FRAME_SIZE)
		errx(1, "%s cannot capture RGB at %dx%d", path, WIDTH, HEIGHT);
	control(camera, VIDIOC_S_PARM, &rate, "set the frame rate");
	control(camera, VIDIOC_S_CTRL, &controls[0], "choose vivid's colour bars");
	control(camera, VIDIOC_S_CTRL, &controls[1], "turn off vivid's text");
	control(camera, VIDIOC_REQBUFS, &queue, "ask for dma-buf capture");
	return camera;
}

/* A buffer keeps its index and its dma-buf, so the driver maps each only once. */
static void camera_queue(int camera, struct region_pool *pool)
{
	struct v4l2_buffer slot = { .type = V4L2_BUF_TYPE_VIDEO_CAPTURE, .memory = V4L2_MEMORY_DMABUF };
	struct dma_buf_sync start = { DMA_BUF_SYNC_START | DMA_BUF_SYNC_WRITE };
	struct dma_buf_sync end = { DMA_BUF_SYNC_END | DMA_BUF_SYNC_WRITE };
	void *buffer;

	check(region_pool_wait(pool, &buffer, -1), "wait for a buffer");
	slot.index = region_pool_index(pool, buffer);
	slot.m.fd = check(region_pool_dmabuf(pool, buffer), "export a buffer");

	/* All frames look alike.  This lets a reader notice if its buffer is reused too soon. */
	control(slot.m.fd, DMA_BUF_IOCTL_SYNC, &start, "sync a buffer");
	memset(buffer, 0x77, FRAME_SIZE);
	control(slot.m.fd, DMA_BUF_IOCTL_SYNC, &end, "sync a buffer");
	control(camera, VIDIOC_QBUF, &slot, "queue a buffer");
}

static void capture(int camera, struct region_pool *pool)
{
	struct dma_buf_sync start = { DMA_BUF_SYNC_START | DMA_BUF_SYNC_READ };
	int type = V4L2_BUF_TYPE_VIDEO_CAPTURE;

	for (int i = 0; i < QUEUED; i++)
		camera_queue(camera, pool);
	control(camera, VIDIOC_STREAMON, &type, "start the camera");
	for (;;) {
		struct v4l2_buffer slot = { .type = type, .memory = V4L2_MEMORY_DMABUF };
		struct region_pool_frame frame = { 0 };
		void *buffer;

		control(camera, VIDIOC_DQBUF, &slot, "wait for the camera");
		/* Once, for all the readers: make what the device wrote visible to the CPU. */
		control(slot.m.fd, DMA_BUF_IOCTL_SYNC, &start, "sync a frame");
		buffer = region_pool_buffer(pool, slot.index);
		frame.length = slot.bytesused;
		frame.timestamp = slot.timestamp.tv_sec * 1000000ULL + slot.timestamp.tv_usec;
		frame.sequence = slot.sequence;
		if (slot.flags & V4L2_BUF_FLAG_ERROR)
			check(region_pool_put(pool, buffer), "discard a frame");
		else
			check(region_pool_publish(pool, buffer, &frame), "publish a frame");
		camera_queue(camera, pool);
	}
}

static void check_pixels(const uint8_t *pixel, const struct region_pool_frame *frame)
{
	/* White, yellow, cyan, green, magenta, red, blue and black. */
	static const int bars[8] = { 0xffffff, 0xffff00, 0x00ffff, 0x00ff00,
				     0xff00ff, 0xff0000, 0x0000ff, 0x000000 };

	if (frame->length != FRAME_SIZE)
		errx(1, "frame %llu has %llu bytes", frame->number, frame->length);
	for (int i = 0; i < WIDTH * HEIGHT; i++, pixel += 3)
		if ((pixel[0] << 16 | pixel[1] << 8 | pixel[2]) != bars[i % WIDTH * 8 / WIDTH])
			errx(1, "frame %llu is wrong at pixel %d", frame->number, i);
}

static void read_frames(struct region_pool *pool, uint64_t count)
{
	const struct region_pool_reader_config terms = {
		.depth = DEPTH,
		.flags = REGION_POOL_READ_ONLY,
	};
	struct region_pool *reader;

	check(region_pool_subscribe(pool, &terms, &reader), "subscribe");
	region_pool_leave(pool);
	while (count--) {
		struct region_pool_frame frame;
		void *buffer;

		check(region_pool_next(reader, &buffer, &frame, -1), "wait for a frame");
		check_pixels(buffer, &frame);
		printf("frame %llu is right; %llu missed\n", frame.number, frame.missed);
		fflush(stdout);
		check(region_pool_put(reader, buffer), "return a frame");
	}
	region_pool_leave(reader);
}

static int open_device(void)
{
	return check(region_open(NULL), "open the device");
}

int main(int argc, char **argv)
{
	const char *verb = argc > 1 ? argv[1] : "";
	uint64_t count = UINT64_MAX;
	char *rest = "";

	if (argc == 2 && !strcmp(verb, "remove"))
		return check(region_unlink(open_device(), POOL_NAME), "remove the pool");
	if (argc == 3 && !strcmp(verb, "capture")) {
		int camera = camera_open(argv[2]);

		capture(camera, join_pool(open_device()));
	}
	if (argc == 3)
		count = strtoull(argv[2], &rest, 10);
	if (argc > 3 || *rest || strcmp(verb, "read") != 0)
		errx(2, "usage: region-camera capture DEVICE | read [COUNT] | remove");
	read_frames(join_pool(open_device()), count);
	return 0;
}
