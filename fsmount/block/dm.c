/* Builds device-mapper's requests, and creates, finds and removes its devices. */
#include "fsmount/block/dm.h"

#include <fcntl.h>
#include <linux/dm-ioctl.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>

#include "common/clock.h"
#include "common/str.h"

#define TARGET_ALIGNMENT 8
#define FIRST_REPLY_SIZE (4 * KIB)
#define MAX_REPLY_SIZE (16 * MIB)
#define UUID_BYTES 16
#define UUID_TEXT_LENGTH 36
/* Version, devices, block sizes, block count, tree offset, hash, root digest and salt. */
#define VERITY_FIXED_WORDS 10

_Static_assert(DM_NAME_SIZE == DM_NAME_LEN && DM_UUID_SIZE == DM_UUID_LEN, "the kernel's sizes");

struct error *dm_open(struct dm_control *control, const char *path)
{
	control->fd = open(path, O_RDWR | O_CLOEXEC);
	control->open = control->fd >= 0;
	TRY_SYS(control->fd, "%s", path);
	return NULL;
}

void dm_close(struct dm_control *control)
{
	if (control->open)
		close(control->fd);
	control->open = false;
}

void dm_table_add(struct dm_table *table, uint64_t sectors, const char *type, const char *params)
{
	size_t params_size = strlen(params) + 1;
	size_t size =
		(size_t)round_up(sizeof(struct dm_target_spec) + params_size, TARGET_ALIGNMENT);
	struct dm_target_spec *spec = buf_extend(&table->targets, size);

	if (!spec)
		return;
	spec->sector_start = table->sectors;
	spec->length = sectors;
	spec->next = (uint32_t)size;
	memcpy(spec->target_type, type, strnlen(type, sizeof(spec->target_type) - 1));
	memcpy(spec + 1, params, params_size);
	table->sectors += sectors;
	table->count++;
}

void dm_table_free(struct dm_table *table)
{
	buf_free(&table->targets);
	*table = (struct dm_table){ 0 };
}

const char *dm_table_type(const struct dm_table *table)
{
	const struct dm_target_spec *spec = (const void *)table->targets.data;

	return table->count ? spec->target_type : "";
}

const char *dm_table_params(const struct dm_table *table)
{
	return table->count ? (char *)table->targets.data + sizeof(struct dm_target_spec) : "";
}

/* `io` is followed by `size` bytes, and is zeroed but for the fields that the command reads. */
static struct error *request(const struct dm_control *control, unsigned long command,
			     const char *name, struct dm_ioctl *io, size_t size)
{
	io->version[0] = DM_VERSION_MAJOR;
	io->data_start = sizeof(*io);
	io->data_size = (uint32_t)(sizeof(*io) + size);
	TRY(str_format(io->name, sizeof(io->name), "%s", name));
	/* musl and glibc disagree about the type of ioctl's second argument. */
	TRY_SYS(syscall(SYS_ioctl, control->fd, command, io), "device-mapper device %s", name);
	return NULL;
}

static void describe(const struct dm_ioctl *io, struct dm_device *device)
{
	unsigned number = (unsigned)io->dev;

	/* The kernel keeps the low byte of the minor number below the major, and the rest above. */
	device->number = makedev((number >> 8) & 0xfff, (number & 0xff) | ((number >> 20) << 8));
	device->read_only = io->flags & DM_READONLY_FLAG;
	device->created = false;
	memcpy(device->name, io->name, sizeof(device->name));
	memcpy(device->uuid, io->uuid, sizeof(device->uuid));
}

struct error *dm_find(const struct dm_control *control, const char *name, struct dm_device *device)
{
	struct dm_ioctl io = { 0 };

	TRY(request(control, DM_DEV_STATUS, name, &io, 0));
	describe(&io, device);
	return NULL;
}

struct error *dm_remove(const struct dm_control *control, const char *name)
{
	struct dm_ioctl io = { 0 };

	return request(control, DM_DEV_REMOVE, name, &io, 0);
}

/* In a reply, unlike a request, `next` counts from the first target. */
static void copy_targets(const struct dm_ioctl *io, struct dm_table *table)
{
	const char *first = (const char *)io + io->data_start;
	const struct dm_target_spec *spec = (const void *)first;

	for (uint32_t i = 0; i < io->target_count; i++) {
		dm_table_add(table, spec->length, spec->target_type, (const char *)(spec + 1));
		spec = (const void *)(first + spec->next);
	}
	table->read_only = io->flags & DM_READONLY_FLAG;
}

struct error *dm_read_table(const struct dm_control *control, const char *name,
			    struct dm_table *table)
{
	for (size_t size = FIRST_REPLY_SIZE; size <= MAX_REPLY_SIZE; size *= 4) {
		AUTO_FREE struct dm_ioctl *io = TRY_ALLOC(calloc(1, sizeof(*io) + size));

		io->flags = DM_STATUS_TABLE_FLAG;
		TRY(request(control, DM_TABLE_STATUS, name, io, size));
		if (!(io->flags & DM_BUFFER_FULL_FLAG)) {
			copy_targets(io, table);
			return buf_check(&table->targets);
		}
	}
	return error_code(E2BIG, "the table of %s", name);
}

/* A UUID needs to be unique but not secret, so the clock serves until the kernel has entropy. */
static void make_uuid(char *out)
{
	static uint64_t serial;
	uint8_t bytes[UUID_BYTES];

	if (getrandom(bytes, sizeof(bytes), GRND_NONBLOCK) != sizeof(bytes)) {
		store_be64(bytes, clock_ns() << 16);
		store_be64(bytes + 8, (uint64_t)getpid() << 32 | serial++);
	}
	bytes[6] = (bytes[6] & 0x0f) | 0x40;
	bytes[8] = (bytes[8] & 0x3f) | 0x80;
	for (size_t i = 0; i < sizeof(bytes); i++) {
		if (i == 4 || i == 6 || i == 8 || i == 10)
			*out++ = '-';
		out = str_hex(out, &bytes[i], 1) + 2;
	}
}

static size_t length_of_words(const char *text, unsigned words)
{
	size_t length = 0;

	while (text[length] && (text[length] != ' ' || --words))
		length++;
	return length;
}

/* The kernel lists verity's optional arguments in an order of its own. */
static bool same_table(const struct dm_table *a, const struct dm_table *b)
{
	if (a->count != b->count || a->sectors != b->sectors)
		return false;
	if (a->count == 1 && str_equal(dm_table_type(a), "verity") &&
	    str_equal(dm_table_type(b), "verity")) {
		size_t length = length_of_words(dm_table_params(a), VERITY_FIXED_WORDS);

		return length == length_of_words(dm_table_params(b), VERITY_FIXED_WORDS) &&
		       !memcmp(dm_table_params(a), dm_table_params(b), length);
	}
	return a->targets.size == b->targets.size &&
	       !memcmp(a->targets.data, b->targets.data, a->targets.size);
}

static struct error *accept_existing(const struct dm_control *control, const char *name,
				     const struct dm_table *table, struct dm_device *device)
{
	AUTO(dm_table_free) struct dm_table existing = { 0 };

	TRY(dm_read_table(control, name, &existing));
	if (same_table(table, &existing))
		return dm_find(control, name, device);

	struct error *error = error_fault(
		"dm-name-taken", "device-mapper already has a %s, with another table", name);

	error_wanted(error, "%s %s", dm_table_type(table), dm_table_params(table));
	error_found(error, "%s %s", dm_table_type(&existing), dm_table_params(&existing));
	error_fix(error, "remove that device first");
	return error;
}

static struct error *load_table(const struct dm_control *control, const char *name,
				const struct dm_table *table)
{
	AUTO_FREE struct dm_ioctl *io = TRY_ALLOC(calloc(1, sizeof(*io) + table->targets.size));

	io->target_count = table->count;
	io->flags = table->read_only ? DM_READONLY_FLAG : 0;
	memcpy(io + 1, table->targets.data, table->targets.size);

	struct error *error = request(control, DM_TABLE_LOAD, name, io, table->targets.size);

	if (!error || error->code == ENOMEM)
		return error;
	error = error_context(error, "the kernel refused a %s table", dm_table_type(table));
	error_found(error, "%s", dm_table_params(table));
	if (error->code == EBUSY)
		error_fix(error, "the partition under it is mounted or in use; release it");
	else
		error_fix(error, "the kernel's 'device-mapper:' line above gives its reason; the "
				 "usual one is a missing module, for the target or for its hash");
	return error_name(error, "dm-table-refused");
}

static struct error *activate(const struct dm_control *control, const char *name,
			      const struct dm_table *table, struct dm_device *device)
{
	struct dm_ioctl io = { 0 };

	TRY(load_table(control, name, table));
	/* Without DM_SUSPEND_FLAG this resumes the device. */
	TRY(request(control, DM_DEV_SUSPEND, name, &io, 0));
	describe(&io, device);
	device->created = true;
	return NULL;
}

struct error *dm_reload(const struct dm_control *control, const char *name,
			const struct dm_table *table)
{
	struct dm_device device;

	TRY(buf_check(&table->targets));
	return activate(control, name, table, &device);
}

struct error *dm_create(const struct dm_control *control, const char *name,
			const struct dm_table *table, struct dm_device *device)
{
	struct dm_ioctl io = { 0 };

	TRY(buf_check(&table->targets));
	if (!table->count)
		return error_code(EINVAL, "the table of %s is empty", name);
	TRY(str_format(io.uuid, sizeof(io.uuid) - UUID_TEXT_LENGTH, "%s",
		       control->uuid_prefix ?: ""));
	make_uuid(io.uuid + strlen(io.uuid));

	struct error *error = request(control, DM_DEV_CREATE, name, &io, 0);

	if (error && error->code == EBUSY) {
		error_free(error);
		return accept_existing(control, name, table, device);
	}
	if (!error && (error = activate(control, name, table, device)))
		error_free(dm_remove(control, name));
	return error;
}
