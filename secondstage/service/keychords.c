/* Starts a service when all of its `keycodes` are held down, on any input devices. */
#include <fcntl.h>
#include <linux/input.h>
#include <sys/inotify.h>
#include <sys/syscall.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "devnodes/label/label.h"
#include "secondstage/property/property.h"
#include "secondstage/service/service.h"

#define INPUT_DIR "/dev/input"
#define INPUT_DIR_MODE 0755
#define MAX_DEVICES 32
#define EVENT_BATCH 16

/* Laid out as the kernel's bitmaps are on a little-endian machine. */
struct key_set {
	uint8_t bits[KEY_CNT / CHAR_BIT];
};

struct device {
	struct loop_watch watch; /* `ready` is NULL in a free slot */
	char name[NAME_MAX + 1];
	struct key_set down;
};

static struct {
	struct key_set wanted;
	struct device *devices;
	struct loop_watch dir;
} chords;

static bool key_has(const struct key_set *set, unsigned key)
{
	return set->bits[key / CHAR_BIT] & 1U << key % CHAR_BIT;
}

static void key_put(struct key_set *set, unsigned key, bool present)
{
	if (key_has(set, key) != present)
		set->bits[key / CHAR_BIT] ^= (uint8_t)(1U << key % CHAR_BIT);
}

static bool any_wanted(const struct key_set *set)
{
	for (size_t i = 0; i < sizeof(set->bits); i++)
		if (set->bits[i] & chords.wanted.bits[i])
			return true;
	return false;
}

static bool is_down(unsigned key)
{
	for (size_t i = 0; i < MAX_DEVICES; i++)
		if (key_has(&chords.devices[i].down, key))
			return true;
	return false;
}

static void check_chord(struct service *service)
{
	bool was_down = service->chord_down;

	service->chord_down = service->def->keys.count > 0;
	vec_each(key, &service->def->keys)
		service->chord_down &= is_down(*key);
	if (was_down || !service->chord_down)
		return;
	/* Chords are for debugging, and must not work for whoever picks up a user's phone. */
	if (str_equal(property_get("init.svc.adbd", ""), "running"))
		log_failure(LEVEL_ERROR, services_control("start", service->def->name));
	else
		log_warning("the key chord of service '%s' works only while adbd runs",
			    service->def->name);
}

static void drop_device(struct device *device)
{
	loop_watch_remove(&device->watch);
	close(device->watch.fd);
	*device = (struct device){ 0 };
	services_each(check_chord);
}

static void read_keys(struct loop_watch *watch, UNUSED uint32_t ready)
{
	struct device *device = CONTAINER_OF(watch, struct device, watch);
	struct input_event events[EVENT_BATCH];
	ssize_t size = read(watch->fd, events, sizeof(events));

	if (size < 0 && errno == EAGAIN)
		return;
	if (size <= 0) {
		drop_device(device);
		return;
	}
	for (size_t i = 0; i < (size_t)size / sizeof(events[0]); i++) {
		const struct input_event *event = &events[i];

		if (event->type == EV_KEY && event->code < KEY_CNT &&
		    key_has(&chords.wanted, event->code)) {
			key_put(&device->down, event->code, event->value != 0);
			services_each(check_chord);
		}
	}
}

/* Keeps touches and other keys from waking init. A kernel without the ioctl just sends them. */
static void mask_events(int fd)
{
	const unsigned long types = 1UL << EV_KEY;
	const struct input_mask masks[] = {
		{ EV_SYN, sizeof(types), (uintptr_t)&types },
		{ EV_KEY, sizeof(chords.wanted), (uintptr_t)&chords.wanted },
	};

	for (size_t i = 0; i < ARRAY_SIZE(masks); i++)
		syscall(SYS_ioctl, fd, EVIOCSMASK, &masks[i]);
}

/* The slot that has this name, or else a free one, or NULL. */
static struct device *slot_for(const char *name)
{
	struct device *unused = NULL;

	for (struct device *each = chords.devices; each < chords.devices + MAX_DEVICES; each++) {
		if (str_equal(each->name, name))
			return each;
		if (!each->watch.ready)
			unused = each;
	}
	return unused;
}

static struct error *add_device(const char *name)
{
	struct device *device = slot_for(name);
	struct key_set keys = { 0 };
	char path[PATH_MAX];

	if (!device)
		return error_new("key chords watch at most %d input devices", MAX_DEVICES);
	if (device->watch.ready)
		drop_device(device);
	TRY(str_format(path, sizeof(path), INPUT_DIR "/%s", name));

	AUTO_FD int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0 || syscall(SYS_ioctl, fd, EVIOCGBIT(EV_KEY, sizeof(keys)), &keys) < 0 ||
	    !any_wanted(&keys))
		return NULL;
	mask_events(fd);
	TRY(str_format(device->name, sizeof(device->name), "%s", name));
	device->watch.fd = fd;
	TRY(loop_watch_add(&device->watch, EPOLLIN));
	device->watch = (struct loop_watch){ fd_take(&fd), read_keys };
	syscall(SYS_ioctl, device->watch.fd, EVIOCGKEY(sizeof(device->down)), &device->down);
	services_each(check_chord);
	return NULL;
}

static void read_dir_changes(struct loop_watch *watch, UNUSED uint32_t ready)
{
	_Alignas(struct inotify_event) char buffer[sizeof(struct inotify_event) + NAME_MAX + 1];
	ssize_t size = read(watch->fd, buffer, sizeof(buffer));

	for (ssize_t at = 0; at < size;) {
		const struct inotify_event *event = (const void *)(buffer + at);

		if (event->len)
			log_failure(LEVEL_WARNING, add_device(event->name));
		at += (ssize_t)(sizeof(*event) + event->len);
	}
}

static struct error *watch_dir(void)
{
	/* ueventd makes the directory only with its first device, which may come later. */
	if (access(INPUT_DIR, F_OK) < 0) {
		TRY(file_make_dirs(INPUT_DIR, INPUT_DIR_MODE));
		TRY(label_restore(INPUT_DIR, 0));
	}
	chords.dir.ready = read_dir_changes;
	chords.dir.fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	TRY_SYS(chords.dir.fd, "watch " INPUT_DIR);
	TRY_SYS(inotify_add_watch(chords.dir.fd, INPUT_DIR, IN_CREATE), "watch " INPUT_DIR);
	return loop_watch_add(&chords.dir, EPOLLIN);
}

static void want_keys(struct service *service)
{
	vec_each(key, &service->def->keys)
		key_put(&chords.wanted, *key, true);
}

struct error *services_watch_keychords(void)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };

	services_each(want_keys);
	if (chords.devices || !any_wanted(&chords.wanted))
		return NULL;
	chords.devices = TRY_ALLOC(calloc(MAX_DEVICES, sizeof(*chords.devices)));
	TRY(watch_dir());
	TRY(tree_list(&tree_system, INPUT_DIR, &arena, &names));
	vec_each(name, &names)
		TRY(add_device(*name));
	return NULL;
}
