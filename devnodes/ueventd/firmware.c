/* The kernel's sysfs protocol: 1 to `loading`, the bytes to `data`, then 0, or -1 to give up. */
#include "devnodes/ueventd/firmware.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/sendfile.h>

#include "common/android/release.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/str.h"
#include "devnodes/sysfs.h"
#include "devnodes/ueventd/rules.h"

#define BOOTING_FILE "/dev/.booting"
#define APEX_DAEMON "/system/bin/apexd"
/* No event tells of a file that a mount, a link or an APEX makes visible. */
#define RETRY_MS 100
/* The kernel's own default for a request. */
#define PATIENCE_NS (60 * NS_PER_SECOND)
#define COPY_CHUNK ((size_t)(16 * MIB))

static bool pause_before(uint64_t deadline)
{
	return clock_ns() < deadline && !poll(NULL, 0, RETRY_MS);
}

static bool apexes_pending(const struct ueventd_hooks *hooks)
{
	AUTO(buf_free) struct buf status = { 0 };

	if (!release_has(TRAIT_FIRMWARE_HANDLER_RETRY) || !hooks->expand ||
	    access(APEX_DAEMON, F_OK) ||
	    log_failure(LEVEL_WARNING, hooks->expand("${apexd.status:-none}", &status)))
		return false;
	return !str_equal(buf_text(&status), "activated") && !str_equal(buf_text(&status), "ready");
}

/* A handler may live in an APEX, or need one, so it gets a second try once those are there. */
static struct error *ask_patiently(const struct firmware_request *request,
				   const struct firmware_handler *handler, struct buf *name)
{
	struct error *error = firmware_ask_handler(handler, request->event, name);
	uint64_t deadline = clock_ns() + PATIENCE_NS;

	if (!error || !apexes_pending(request->hooks))
		return error;
	error_free(error);
	while (apexes_pending(request->hooks) && pause_before(deadline))
		continue;
	return firmware_ask_handler(handler, request->event, name);
}

static const char *choose_name(const struct firmware_request *request, struct buf *answer)
{
	vec_each(handler, &request->rc->firmware_handlers) {
		if (!rules_match(&handler->pattern, request->event->path))
			continue;
		struct error *error = ask_patiently(request, handler, answer);

		if (!error)
			return buf_text(answer);
		log_failure(LEVEL_ERROR, error_context(error, "using the default firmware %s",
						       request->event->firmware));
		break;
	}
	return request->event->firmware;
}

/* /apex/NAME@VERSION is the same as /apex/NAME. */
static struct error *list_dirs(const struct ueventd_rc *rc, struct arena *arena,
			       struct strvec *dirs)
{
	AUTO(vec_free) struct strvec apexes = { 0 };

	vec_each(dir, &rc->firmware_dirs)
		TRY(vec_push(dirs, *dir));
	log_failure(LEVEL_WARNING, sysfs_list("/apex", arena, &apexes));
	vec_each(name, &apexes)
		if (!strchr(*name, '@'))
			TRY(vec_push(dirs, TRY_ALLOC(arena_printf(arena, "/apex/%s/etc/firmware",
								  *name))));
	return NULL;
}

static struct error *open_firmware(const struct ueventd_rc *rc, const char *name, int *fd)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec dirs = { 0 };
	AUTO(buf_free) struct buf tried = { 0 };

	TRY(list_dirs(rc, &arena, &dirs));
	vec_each(dir, &dirs) {
		*fd = open(TRY_ALLOC(arena_printf(&arena, "%s/%s", *dir, name)),
			   O_RDONLY | O_CLOEXEC);
		if (*fd >= 0)
			return NULL;
		if (errno != ENOENT)
			buf_printf(&tried, "; %s: %s", *dir, strerror(errno));
	}
	struct error *error = error_fault("firmware-missing", "cannot find the firmware %s%s", name,
					  buf_text(&tried));

	buf_truncate(&tried, 0);
	buf_join(&tried, &rc->firmware_dirs, " ");
	error_fix(error, "put it in one of ueventd.rc's firmware_directories: %s",
		  buf_text(&tried));
	return error;
}

/* While the system boots, the partition that holds the file may be yet to come. */
static struct error *await_firmware(const struct ueventd_rc *rc, const char *name, int *fd)
{
	uint64_t deadline = clock_ns() + PATIENCE_NS;

	for (;;) {
		bool booting = !access(BOOTING_FILE, F_OK);
		struct error *error = open_firmware(rc, name, fd);

		if (!error || !booting || !pause_before(deadline))
			return error;
		error_free(error);
	}
}

static struct error *open_attribute(const struct uevent *event, const char *name, int *fd)
{
	char path[PATH_MAX];

	TRY(str_format(path, sizeof(path), "/sys%s/%s", event->path, name));
	*fd = open(path, O_WRONLY | O_CLOEXEC);
	return *fd < 0 && errno != ENOENT ? error_errno("cannot open %s", path) : NULL;
}

static struct error *send_firmware(const struct firmware_request *request, int loading, int data)
{
	AUTO(buf_free) struct buf answer = { 0 };
	const char *name = choose_name(request, &answer);
	AUTO_FD int file = -1;
	ssize_t sent;

	TRY(await_firmware(request->rc, name, &file));
	TRY(fd_write_all(loading, name, "1", 1));
	do
		sent = sendfile(data, file, NULL, COPY_CHUNK);
	while (sent > 0 || (sent < 0 && errno == EINTR));
	TRY_SYS(sent, "cannot send the firmware %s", name);
	return fd_write_all(loading, name, "0", 1);
}

struct error *firmware_serve(void *context)
{
	const struct firmware_request *request = context;
	AUTO_FD int loading = -1;
	AUTO_FD int data = -1;

	TRY(open_attribute(request->event, "loading", &loading));
	TRY(open_attribute(request->event, "data", &data));
	/* A scan and an event can both tell of one request, which is then gone or being served. */
	if (loading < 0 || data < 0 || (flock(loading, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK))
		return NULL;
	struct error *error = send_firmware(request, loading, data);

	if (!error)
		return NULL;
	log_failure(LEVEL_DEBUG, fd_write_all(loading, "loading", "-1", 2));
	return error_context(error, "%s", request->event->path);
}
