/* Ramdisks laid over each other. */
#include "ramdisk/archive/rootfs.h"

#include <sys/stat.h>

#include "ramdisk/archive/initramfs_write.h"
#include "tests/unit/unit.h"

#define TEXT(text)                                                                                 \
	{                                                                                          \
		(const uint8_t *)(text), sizeof(text) - 1                                          \
	}
#define FILE_AT(path, text)                                                                        \
	{                                                                                          \
		path, S_IFREG | 0644, .data = TEXT(text)                                           \
	}
#define LINK_AT(path, target)                                                                      \
	{                                                                                          \
		path, S_IFLNK | 0777, .data = TEXT(target)                                         \
	}
#define DIR_AT(path)                                                                               \
	{                                                                                          \
		path, .mode = S_IFDIR | 0755                                                       \
	}
#define ADD(image, type, compression, ...)                                                         \
	add(image, type, compression, (struct cpio_entry[]){ __VA_ARGS__, { 0 } })

struct device {
	struct boot_image boot;
	struct boot_image vendor;
	struct rootfs rootfs;
};

#define DEVICE                                                                                     \
	{                                                                                          \
		.boot = { .name = "boot", .kind = BOOT_KIND_BOOT }, .vendor = {                    \
			.name = "vendor",                                                          \
			.kind = BOOT_KIND_VENDOR_BOOT,                                             \
			.header.version = 4                                                        \
		}                                                                                  \
	}

static void device_free(struct device *device)
{
	rootfs_free(&device->rootfs);
	boot_image_free(&device->boot);
	boot_image_free(&device->vendor);
}

static void add(struct boot_image *image, uint32_t type, enum compression compression,
		struct cpio_entry *entries)
{
	AUTO(buf_free) struct buf packed = { 0 };
	struct cpio cpio = { .items = entries };

	while (entries[cpio.count].path)
		cpio.count++;
	assert_ok(initramfs_pack(&cpio, compression, &packed));
	struct span data = { arena_copy(&image->arena, packed.data, packed.size), packed.size };

	assert_ok(vec_push(&image->ramdisks, (struct boot_ramdisk){ data, "", .type = type }));
}

static void load(struct device *device, bool recovery)
{
	const struct boot_image *images[] = { &device->boot, &device->vendor };

	rootfs_free(&device->rootfs);
	assert_ok(rootfs_load(&device->rootfs, images, ARRAY_SIZE(images), recovery));
}

static const char *text_at(struct device *device, const char *path)
{
	struct tree tree = rootfs_tree(&device->rootfs);
	char *text;

	assert_ok(tree_read_value(&tree, path, &device->rootfs.arena, &text));
	return text ? text : "(absent)";
}

static const char *supplier_of(const struct device *device, const char *path)
{
	const struct rootfs_file *file = rootfs_find(&device->rootfs, path, false);

	return file ? file->layer->name : "(absent)";
}

TEST(the_generic_ramdisk_wins_and_recovery_fragments_wait)
{
	AUTO(device_free) struct device device = DEVICE;

	ADD(&device.boot, 0, COMPRESSION_LZ4, FILE_AT("./init", "generic"));
	ADD(&device.vendor, BOOT_RAMDISK_PLATFORM, COMPRESSION_LZ4, FILE_AT("init", "vendor"),
	    FILE_AT("/fstab", "normal"));
	ADD(&device.vendor, BOOT_RAMDISK_RECOVERY, COMPRESSION_LZ4, FILE_AT("fstab", "recovery"));
	load(&device, false);
	assert_string_equal(text_at(&device, "/init"), "generic");
	assert_string_equal(supplier_of(&device, "/init"), "boot");
	assert_string_equal(supplier_of(&device, "/fstab"), "vendor fragment 0 (platform)");
	load(&device, true);
	assert_string_equal(text_at(&device, "/fstab"), "recovery");
	assert_int_equal(device.rootfs.faults.count, 0);
}

TEST(entries_land_as_in_the_kernel)
{
	AUTO(device_free) struct device device = DEVICE;

	ADD(&device.boot, 0, COMPRESSION_NONE, DIR_AT("usr"), DIR_AT("usr/lib"),
	    LINK_AT("lib", "usr/lib"), FILE_AT("lib/a", "through"), FILE_AT("../../up", "root"),
	    FILE_AT("missing/b", "lost"), FILE_AT("usr", "not empty"), LINK_AT("c", "up"),
	    FILE_AT("c", "own"), LINK_AT("loop", "loop"), FILE_AT("loop/d", "lost"),
	    DIR_AT("empty"), FILE_AT("empty", "file"));
	load(&device, false);
	assert_string_equal(text_at(&device, "/usr/lib/a"), "through");
	assert_string_equal(text_at(&device, "/lib/../lib/a"), "through");
	assert_string_equal(text_at(&device, "/up"), "root");
	assert_string_equal(text_at(&device, "/c"), "own");
	assert_string_equal(text_at(&device, "/empty"), "file");
	assert_null(rootfs_find(&device.rootfs, "/loop", true));
	assert_int_equal(device.rootfs.dropped.count, 3);
	assert_true(strvec_has(&device.rootfs.dropped, "missing/b"));
}

TEST(writing_over_a_hard_link_changes_every_name)
{
	AUTO(device_free) struct device device = DEVICE;

	ADD(&device.vendor, 0, COMPRESSION_NONE,
	    { "a", S_IFREG, .hard_link = 1, .data = TEXT("old") },
	    { "b", S_IFREG, .hard_link = 1, .data = TEXT("old") });
	load(&device, false);
	assert_string_equal(text_at(&device, "/a"), "old");
	ADD(&device.boot, 0, COMPRESSION_NONE, FILE_AT("b", "new"));
	load(&device, false);
	assert_string_equal(text_at(&device, "/a"), "new");
}

TEST(a_hard_link_to_a_dropped_name_is_dropped)
{
	AUTO(device_free) struct device device = DEVICE;

	ADD(&device.boot, 0, COMPRESSION_NONE, { "missing/a", S_IFREG, .hard_link = 1 },
	    { "b", S_IFREG, .hard_link = 1 });
	load(&device, false);
	assert_null(rootfs_find(&device.rootfs, "/b", false));
	assert_int_equal(device.rootfs.dropped.count, 2);
}

TEST(a_fault_between_two_images_is_found)
{
	AUTO(device_free) struct device device = DEVICE;

	ADD(&device.vendor, 0, COMPRESSION_LZ4, FILE_AT("a", ""));
	ADD(&device.boot, 0, COMPRESSION_GZIP, FILE_AT("b", ""));
	load(&device, false);
	assert_int_equal(device.rootfs.faults.count, 1);
	assert_fails(error_copy(device.rootfs.faults.items[0]), "ramdisk-lz4-unended");
}

TEST(a_plain_archive_must_be_aligned)
{
	AUTO(device_free) struct device device = DEVICE;

	assert_ok(
		vec_push(&device.vendor.ramdisks, (struct boot_ramdisk){ TEXT("\0"), .name = "" }));
	ADD(&device.boot, 0, COMPRESSION_NONE, FILE_AT("b", ""));
	load(&device, false);
	assert_int_equal(device.rootfs.faults.count, 1);
	assert_fails(error_copy(device.rootfs.faults.items[0]), "ramdisk-misaligned");
}
