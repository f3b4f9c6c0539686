/* mount TYPE DEVICE FOLDER [FLAG...] [OPTIONS], umount and swapoff. */
#include <fcntl.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/swap.h>

#include "common/str.h"
#include "fsmount/fstab.h"
#include "secondstage/rc/commands/commands.h"

#define FIRST_FLAG 4
#define LOOP_PREFIX "loop@"
#define LOOP_CONTROL "/dev/loop-control"

struct request {
	const char *type, *source, *target, *options;
	unsigned long flags;
	bool wait;
};

static struct request parse_request(const struct rc_call *call)
{
	struct request request = { .type = rc_argument(call, 1),
				   .source = rc_argument(call, 2),
				   .target = rc_argument(call, 3) };

	for (size_t i = FIRST_FLAG; i < call->words.count; i++) {
		const char *word = rc_argument(call, i);

		if (str_equal(word, "wait"))
			request.wait = true;
		else if (!fstab_mount_flag(word, &request.flags) && i + 1 == call->words.count)
			request.options = word;
	}
	return request;
}

static struct error *mount_from(const struct request *request, const char *source)
{
	TRY_SYS(mount(source, request->target, request->type, request->flags, request->options),
		"%s on %s as %s", source, request->target, request->type);
	return NULL;
}

/* The device frees itself once nothing has it open or mounted. */
static struct error *mount_through_loop(struct rc_call *call, const struct request *request,
					const char *path)
{
	AUTO_FD int file = open(path, (request->flags & MS_RDONLY ? O_RDONLY : O_RDWR) | O_CLOEXEC);

	TRY_SYS(file, "%s", path);
	TRY(rc_poll_for_path(LOOP_CONTROL, RC_WAIT_SECONDS));

	AUTO_FD int control = open(LOOP_CONTROL, O_RDWR | O_CLOEXEC);
	int number = control < 0 ? -1 : ioctl(control, LOOP_CTL_GET_FREE);

	TRY_SYS(number, "cannot find a free loop device");

	const char *node = TRY_ALLOC(arena_printf(&call->arena, "/dev/block/loop%d", number));

	TRY(rc_poll_for_path(node, RC_WAIT_SECONDS));

	AUTO_FD int device = open(node, O_RDWR | O_CLOEXEC);
	struct loop_info64 info = { .lo_flags = LO_FLAGS_AUTOCLEAR };

	TRY_SYS(device, "%s", node);
	TRY_SYS(ioctl(device, LOOP_SET_FD, file), "cannot attach %s to %s", path, node);
	TRY_SYS(ioctl(device, LOOP_SET_STATUS64, &info), "%s", node);
	return mount_from(request, node);
}

static struct error *wait_and_mount(struct rc_call *call)
{
	struct request request = parse_request(call);
	const char *file = str_after(request.source, LOOP_PREFIX);

	if (request.wait)
		TRY(rc_poll_for_path(file ? file : request.source, RC_WAIT_SECONDS));
	return file ? mount_through_loop(call, &request, file)
		    : mount_from(&request, request.source);
}

struct error *rc_mount(struct rc_call *call)
{
	struct request request = parse_request(call);

	if (request.wait || str_after(request.source, LOOP_PREFIX))
		return rc_call_in_child(call, wait_and_mount);
	return mount_from(&request, request.source);
}

struct error *rc_umount(struct rc_call *call)
{
	TRY_SYS(umount(rc_argument(call, 1)), "%s", rc_argument(call, 1));
	return NULL;
}

static struct error *stop_swapping(struct rc_call *call)
{
	TRY_SYS(swapoff(rc_argument(call, 1)), "%s", rc_argument(call, 1));
	return NULL;
}

struct error *rc_swapoff(struct rc_call *call)
{
	return rc_call_in_child(call, stop_swapping);
}
