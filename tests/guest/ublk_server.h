/* The least that serves an image as a ublk device: one queue, with one request at a time. */
#pragma once

#include <fcntl.h>
#include <linux/io_uring.h>
#include <linux/ublk_cmd.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "common/image/image.h"

#define UBLK_BUFFER_SIZE (64 * 1024)
#define RING_ENTRY_SIZE 128

struct ring {
	int fd;
	struct io_uring_params params;
	uint8_t *queues;
	struct io_uring_sqe *entry;
};

static inline bool ring_open(struct ring *ring)
{
	*ring = (struct ring){ .params.flags = IORING_SETUP_SQE128 };
	ring->fd = (int)syscall(SYS_io_uring_setup, 1, &ring->params);
	ring->queues =
		mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, ring->fd, IORING_OFF_SQ_RING);
	ring->entry = mmap(NULL, RING_ENTRY_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, ring->fd,
			   IORING_OFF_SQES);
	return ring->queues != MAP_FAILED && ring->entry != MAP_FAILED;
}

/* Runs one command to its end, and returns its result. */
static inline int ring_run(struct ring *ring, int fd, unsigned number, const void *command,
			   size_t size)
{
	const struct io_uring_params *params = &ring->params;
	unsigned *head = (void *)(ring->queues + params->cq_off.head);
	const volatile unsigned *tail = (void *)(ring->queues + params->cq_off.tail);
	const struct io_uring_cqe *results = (void *)(ring->queues + params->cq_off.cqes);

	memset(ring->entry, 0, RING_ENTRY_SIZE);
	ring->entry->opcode = IORING_OP_URING_CMD;
	ring->entry->fd = fd;
	ring->entry->cmd_op = (unsigned)_IOC(_IOC_READ | _IOC_WRITE, 'u', number, size);
	memcpy((uint8_t *)ring->entry + offsetof(struct io_uring_sqe, cmd), command, size);
	++*(unsigned *)(void *)(ring->queues + params->sq_off.tail);
	while (*head == *tail)
		if (syscall(SYS_io_uring_enter, ring->fd, 1, 1, IORING_ENTER_GETEVENTS, NULL, 0) <
			    0 &&
		    errno != EINTR)
			return -errno;
	return results[(*head)++ % params->cq_entries].res;
}

static inline bool ublk_control(unsigned number, uint32_t id, void *data, uint16_t size)
{
	static struct ring ring;
	struct ublksrv_ctrl_cmd command = { .dev_id = id,
					    .queue_id = UINT16_MAX,
					    .len = size,
					    .addr = (uintptr_t)data,
					    .data = { (unsigned)getpid() } };
	AUTO_FD int fd = open("/dev/ublk-control", O_RDWR);

	return (ring.queues || ring_open(&ring)) &&
	       ring_run(&ring, fd, number, &command, sizeof(command)) >= 0;
}

/* The new device's id, or -1. */
static inline int ublk_add(uint64_t sectors)
{
	struct ublksrv_ctrl_dev_info info = { .nr_hw_queues = 1,
					      .queue_depth = 1,
					      .max_io_buf_bytes = UBLK_BUFFER_SIZE,
					      .dev_id = UINT32_MAX };
	struct ublk_params params = { .len = sizeof(params),
				      .types = UBLK_PARAM_TYPE_BASIC,
				      .basic = { .logical_bs_shift = 9,
						 .physical_bs_shift = 12,
						 .io_opt_shift = 12,
						 .io_min_shift = 9,
						 .max_sectors = UBLK_BUFFER_SIZE / 512,
						 .dev_sectors = sectors } };

	if (!ublk_control(UBLK_CMD_ADD_DEV, info.dev_id, &info, sizeof(info)) ||
	    !ublk_control(UBLK_CMD_SET_PARAMS, info.dev_id, &params, sizeof(params)))
		return -1;
	return (int)info.dev_id;
}

/* `fd` is the device's /dev/ublkcN. It returns when the device is stopped. */
static inline void ublk_serve(int fd, struct image *image)
{
	const struct ublksrv_io_desc *request = mmap(NULL, 4096, PROT_READ, MAP_SHARED, fd, 0);
	AUTO_FREE void *buffer = malloc(UBLK_BUFFER_SIZE);
	struct ublksrv_io_cmd command = { .addr = (uintptr_t)buffer };
	struct ring ring;

	if (request == MAP_FAILED || !ring_open(&ring))
		return;
	for (unsigned number = UBLK_IO_FETCH_REQ;
	     !ring_run(&ring, fd, number, &command, sizeof(command));
	     number = UBLK_IO_COMMIT_AND_FETCH_REQ) {
		size_t size = (size_t)request->nr_sectors * 512;
		AUTO(error_release)
		struct error *error = image_read(image, request->start_sector * 512, buffer, size);

		command.result =
			error || (request->op_flags & 0xff) != UBLK_IO_OP_READ ? -EIO : (int)size;
	}
}
