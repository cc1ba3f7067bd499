// SPDX-License-Identifier: MIT
/*
 * The kernel's vivid driver captures colour bars into our dma-bufs.
 */
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <linux/videodev2.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include "hardware.h"
#include "pool_fixture.h"

#define WIDTH		320
#define HEIGHT		180
#define FRAME_SIZE	(WIDTH * HEIGHT * 3)
#define BUFFERS		3
#define FRAMES		6
#define POISON		0x77

/* Two webcams: the first takes buffers by vmap, the second needs them contiguous. */
#define LOAD_VIVID	"modprobe vivid n_devs=2 node_types=1,1 num_inputs=1,1 input_types=0,0 " \
			"allocators=0,1"

static int camera;
static struct buffer buffers[BUFFERS];
static int dmabufs[BUFFERS];

static void menu_choose(const char *name, const char *choice)
{
	struct v4l2_queryctrl control = {};
	struct v4l2_querymenu item = {};

	do {
		control.id |= V4L2_CTRL_FLAG_NEXT_CTRL;
		ASSERT_EQ(ioctl(camera, VIDIOC_QUERYCTRL, &control), 0);
	} while (strcmp((char *)control.name, name));
	for (item.id = control.id;; item.index++) {
		ASSERT_EQ(ioctl(camera, VIDIOC_QUERYMENU, &item), 0);
		if (!strcmp((char *)item.name, choice))
			break;
	}
	ASSERT_EQ(ioctl(camera, VIDIOC_S_CTRL, &(struct v4l2_control){ control.id, item.index }),
		  0);
}

static void camera_open(const char *path)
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

	if (access(path, F_OK))
		ASSERT_EQ(system(LOAD_VIVID), 0);
	camera = open(path, O_RDWR);
	ASSERT_EQ(ioctl(camera, VIDIOC_S_FMT, &format), 0);
	ASSERT_EQ(format.fmt.pix.sizeimage, FRAME_SIZE);
	ASSERT_EQ(ioctl(camera, VIDIOC_S_PARM, &rate), 0);
	menu_choose("Test Pattern", "100% Colorbar");
	menu_choose("OSD Text Mode", "None");
	ASSERT_EQ(ioctl(camera, VIDIOC_REQBUFS, &queue), 0);
}

static void cpu_access(unsigned int index, uint64_t flags)
{
	struct dma_buf_sync sync = { flags | DMA_BUF_SYNC_RW };

	ASSERT_EQ(ioctl(dmabufs[index], DMA_BUF_IOCTL_SYNC, &sync), 0);
}

static void frame_queue(unsigned int index)
{
	struct v4l2_buffer frame = {
		.index = index,
		.type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
		.memory = V4L2_MEMORY_DMABUF,
		.m.fd = dmabufs[index],
	};

	cpu_access(index, DMA_BUF_SYNC_START);
	memset(buffers[index].data, POISON, buffers[index].info.length);
	cpu_access(index, DMA_BUF_SYNC_END);
	ASSERT_EQ(ioctl(camera, VIDIOC_QBUF, &frame), 0);
}

static void expect_colour_bars(const struct buffer *buffer)
{
	/* White, yellow, cyan, green, magenta, red, blue and black. */
	static const uint32_t bars[] = { 0xffffff, 0xffff00, 0x00ffff, 0x00ff00,
					 0xff00ff, 0xff0000, 0x0000ff, 0x000000 };
	const uint8_t *pixel = (uint8_t *)buffer->data;

	for (unsigned int i = 0; i < WIDTH * HEIGHT; i++, pixel += 3)
		ASSERT_EQ(pixel[0] << 16 | pixel[1] << 8 | pixel[2],
			  bars[i % WIDTH * ARRAY_SIZE(bars) / WIDTH]);
	ASSERT_TRUE(filled_with(pixel, buffer->info.length - FRAME_SIZE, POISON));
}

/* Capture into the dma-bufs, and leave the camera streaming. */
static void stream(const char *path)
{
	int type = V4L2_BUF_TYPE_VIDEO_CAPTURE;

	camera_open(path);
	for (unsigned int i = 0; i < BUFFERS; i++)
		frame_queue(i);
	ASSERT_EQ(ioctl(camera, VIDIOC_STREAMON, &type), 0);
	for (unsigned int i = 0; i < FRAMES; i++) {
		struct v4l2_buffer frame = { .type = type, .memory = V4L2_MEMORY_DMABUF };

		ASSERT_EQ(ioctl(camera, VIDIOC_DQBUF, &frame), 0);
		ASSERT_FALSE(frame.flags & V4L2_BUF_FLAG_ERROR);
		ASSERT_EQ(frame.bytesused, FRAME_SIZE);
		cpu_access(frame.index, DMA_BUF_SYNC_START);
		expect_colour_bars(&buffers[frame.index]);
		cpu_access(frame.index, DMA_BUF_SYNC_END);
		frame_queue(frame.index);
	}
}

static void capture(const char *path)
{
	for (unsigned int i = 0; i < BUFFERS; i++) {
		buffers[i] = BUFFER(.length = FRAME_SIZE);
		dmabufs[i] = region_export(dev, buffers[i].info.id);
	}
	stream(path);

	/* The driver is still streaming, and is now all that holds the memory. */
	for (unsigned int i = 0; i < BUFFERS; i++) {
		close(dmabufs[i]);
		buffer_free(&buffers[i]);
	}
	ASSERT_EQ(held_now(), BUFFERS * buffers[0].info.length);
	close(camera);
	await_held(0);
}

TEST(frames_arrive_through_a_vmap)
{
	capture("/dev/video0");
}

TEST(frames_arrive_in_a_driver_that_needs_contiguous_memory)
{
	if (!(area.features & REGION_FEATURE_CONTIGUOUS))
		SKIP("a vmalloc area is not contiguous");
	capture("/dev/video1");
}

TEST(frames_arrive_in_a_pools_buffers_and_the_pool_stays_sound)
{
	const struct region_pool_config config = {
		.buffer_size = FRAME_SIZE, .count = BUFFERS + 1, .align = PAGE,
	};
	struct region_pool_stats stats;
	struct region_pool *pool;

	ASSERT_EQ(region_pool_create(dev, &config, NULL, &pool_region), 0);
	pool = must_join(dev, pool_region.id);
	for (unsigned int i = 0; i < BUFFERS; i++) {
		buffers[i].data = must_get(pool);
		buffers[i].info.length = region_pool_buffer_size(pool);
		dmabufs[i] = region_pool_export(pool, buffers[i].data);
	}
	stream(area.features & REGION_FEATURE_CONTIGUOUS ? "/dev/video1" : "/dev/video0");
	close(camera);

	ASSERT_TRUE(filled_with(buffer_at(pool, BUFFERS), region_pool_buffer_size(pool), 0));
	ASSERT_EQ(region_pool_query(pool, &stats, NULL, 0), 0);
	ASSERT_EQ(stats.flags, 0);
	ASSERT_EQ(stats.peak, BUFFERS);
	for (unsigned int i = 0; i < BUFFERS; i++)
		ASSERT_EQ(region_pool_put(pool, buffers[i].data), 0);
	finish_pool(pool);
}
