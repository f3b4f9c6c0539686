/* mount TYPE DEVICE DIR [FLAG...] [OPTIONS], umount and swapoff. */
#include <sys/mount.h>
#include <sys/swap.h>

#include "common/mounts.h"
#include "common/str.h"
#include "fsmount/block/loop.h"
#include "fsmount/fstab/fstab.h"
#include "secondstage/rc/commands/commands.h"

#define FIRST_FLAG 4
#define LOOP_PREFIX "loop@"

struct request {
	const char *type, *source, *target, *options;
	const char *unknown; /* the first word that is no flag, unless it is the options */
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
		else if (fstab_mount_flag(word, &request.flags))
			continue;
		else if (i + 1 == call->words.count)
			request.options = word;
		else if (!request.unknown)
			request.unknown = word;
	}
	return request;
}

static struct error *mount_from(const struct request *request, const char *source)
{
	TRY_SYS(mount(source, request->target, request->type, request->flags, request->options),
		"%s on %s as %s", source, request->target, request->type);
	return NULL;
}

static struct error *mount_through_loop(const struct request *request, const char *path)
{
	struct loop_range range = { .path = path, .read_only = request->flags & MS_RDONLY };
	struct disk_node node;
	AUTO_FD int device = -1;

	/* The driver may have been loaded by the line before, and ueventd makes this node. */
	TRY(rc_poll_for_path(LOOP_CONTROL, RC_WAIT_SECONDS));
	TRY(loop_attach(&range, &node, &device));
	return mount_from(request, node.path);
}

static struct error *wait_and_mount(struct rc_call *call)
{
	struct request request = parse_request(call);
	const char *file = str_after(request.source, LOOP_PREFIX);

	/* A source that is no path, such as ubi0:system, is for the driver to find. */
	if (request.wait && (file || request.source[0] == '/'))
		TRY(rc_poll_for_path(file ? file : request.source, RC_WAIT_SECONDS));
	return file ? mount_through_loop(&request, file) : mount_from(&request, request.source);
}

struct error *rc_mount(struct rc_call *call)
{
	struct request request = parse_request(call);

	if (request.unknown)
		log_at(LEVEL_WARNING, call->file, call->line,
		       "mount: the unknown flag \"%s\" is ignored", request.unknown);
	TRY(mounts_check_options(request.options));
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
