/* Plans for small devices whose partitions are superblocks and nothing more. */
#include "fsmount/early/plan.h"

#include "common/bytes.h"
#include "fsmount/block/logical.h"
#include "fsmount/offline/disks_files.h"
#include "fsmount/offline/super_build.h"
#include "tests/unit/unit.h"

#define BLOCKS 4
#define FIRST ",first_stage_mount\n"
#define SYSTEM "system /system erofs ro slotselect,logical" FIRST

enum contents {
	WIPED,
	EROFS_IMAGE,
	EXT4,
	EXT4_SHARED,
	EXT4_OVERSIZED
};

struct device {
	struct fstab fstab;
	struct bootargs args;
	struct disks_files files;
	struct plan plan;
};

static void device_free(struct device *device)
{
	plan_free(&device->plan);
	disks_files_close(&device->files);
	bootargs_free(&device->args);
	fstab_free(&device->fstab);
}

static const char *write_partition(const char *name, enum contents contents)
{
	uint8_t bytes[BLOCKS * 4096] = { 0 };
	uint8_t *super = bytes + 1024;

	if (contents == EROFS_IMAGE) {
		store_le32(super, 0xe0f5e1e2);
		super[12] = 12;
		store_le32(super + 36, BLOCKS);
	} else if (contents != WIPED) {
		store_le16(super + 0x38, 0xef53);
		store_le32(super + 0x04, contents == EXT4_OVERSIZED ? 2 * BLOCKS : BLOCKS);
		store_le32(super + 0x18, 2);
		store_le32(super + 0x64, contents == EXT4_SHARED ? 0x4000 : 0);
	}
	return unit_write_bytes(name, bytes, sizeof(bytes));
}

/* system_a is erofs, vendor_a holds `vendor`, and product_a has no space. */
static void write_super(enum contents vendor)
{
	AUTO(image_close) struct image *system_image = NULL;
	AUTO(image_close) struct image *vendor_image = NULL;
	AUTO(super_free) struct super super = { 0 };

	assert_ok(image_open(write_partition("system.raw", EROFS_IMAGE), &system_image));
	assert_ok(image_open(write_partition("vendor.raw", vendor), &vendor_image));

	struct super_request_device device = { "super", MIB, 4096, 0 };
	struct super_request_partition partitions[] = {
		{ "system_a", SUPER_DEFAULT_GROUP, SUPER_READONLY, 0, system_image },
		{ "vendor_a", SUPER_DEFAULT_GROUP, 0, 0, vendor_image },
		{ "product_a", SUPER_DEFAULT_GROUP, 0, 0, NULL },
	};
	struct super_request request = {
		.super_name = "super",
		.metadata_max_size = 4096,
		.slot_count = 2,
		.block_size = 4096,
		.devices = { &device, 1, 0 },
		.partitions = { partitions, ARRAY_SIZE(partitions), 0 },
	};

	assert_ok(super_plan(&request, &super));
	assert_ok(super_write(&request, &super, unit_path("system_a.img"), false));
}

static struct error *make(struct device *device, enum contents vendor, const char *fstab,
			  const char *cmdline)
{
	device_free(device);
	write_super(vendor);
	device->files = disks_files("_a", true);
	assert_ok(super_files_open(&device->files.files, unit_path("system_a.img")));
	assert_ok(super_files_open(&device->files.files, write_partition("metadata.img", WIPED)));
	assert_ok(bootargs_add_cmdline(&device->args, "cmdline", cmdline, strlen(cmdline)));
	assert_ok(fstab_parse(&device->fstab, "fstab", fstab, strlen(fstab)));
	assert_ok(fstab_select_slot(&device->fstab, "_a"));
	device->plan = (struct plan){ .fstab = &device->fstab,
				      .args = &device->args,
				      .disks = &device->files.disks };
	return plan_make(&device->plan, unit_tree(), unit_tree());
}

TEST(plan_orders_mounts_as_aosp_does)
{
	static const char *const order[] = { "/metadata", "/system", "/vendor", "/tmp", "/vendor" };
	AUTO(device_free) struct device device = { 0 };

	assert_ok(make(&device, EXT4,
		       "vendor /vendor erofs ro slotselect,logical" FIRST
		       "vendor /vendor ext4 ro slotselect,logical" FIRST
		       "overlay /vendor overlay ro,lowerdir=/a:/vendor wait" FIRST SYSTEM
		       "tmpfs /tmp tmpfs defaults wait" FIRST
		       "/dev/block/by-name/metadata /metadata ext4 noatime wait" FIRST,
		       ""));
	assert_int_equal(device.plan.mounts.count, ARRAY_SIZE(order));
	for (size_t i = 0; i < ARRAY_SIZE(order); i++)
		assert_string_equal(device.plan.mounts.items[i].entries->target, order[i]);

	const struct plan_mount *mounts = device.plan.mounts.items;

	assert_true(error_is(mounts[0].fault, "filesystem-missing") && mounts[0].fs.wiped);
	assert_int_equal(mounts[2].entry_count, 2);
	assert_string_equal(mounts[2].chosen->type, "ext4");
	assert_int_equal(mounts[4].role, PLAN_OVERLAY);
}

TEST(plan_names_each_fault)
{
	static const struct {
		enum contents vendor;
		const char *line, *id, *text;
	} cases[] = {
		{ EROFS_IMAGE, "vendor_a /v ext4 ro logical", "filesystem-wrong-type",
		  "found erofs" },
		{ WIPED, "vendor_a /v ext4 ro logical", "filesystem-missing", "a wiped partition" },
		{ EXT4_SHARED, "vendor_a /v ext4 rw logical", "filesystem-shared-blocks", "'ro'" },
		{ EXT4_OVERSIZED, "vendor_a /v ext4 ro logical", "filesystem-too-large",
		  "wanted 32768 bytes, found 16384 bytes" },
		{ EXT4, "system_a /v erofs rw logical", "partition-read-only", "marked read-only" },
		{ EXT4, "odm_a /v ext4 ro logical", "logical-partition-missing",
		  "system_a vendor_a" },
		{ EXT4, "product_a /v ext4 ro logical", "logical-partition-missing", "is empty" },
		{ EXT4, "/dev/block/by-name/odm /v ext4 ro wait", "partition-not-found", "odm" },
		{ EXT4, "vendor_a /v ext4 ro logical,avb", "partition-not-found", "vbmeta" },
		{ EXT4, "vendor_a /v ext4 ro logical,avb_keys=/k", "avb-no-vbmeta", "/v" },
		{ EXT4, "tmpfs /v tmpfs ro avb_keys=/k", "verity-without-partition", "AVB" },
		{ EXT4, "vendor_a /v ext4 ro logical,forceencrypt=footer",
		  "fstab-full-disk-encryption", "fileencryption=" },
	};
	AUTO(device_free) struct device device = { 0 };
	char fstab[256];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_ok(str_format(fstab, sizeof(fstab), SYSTEM "%s" FIRST, cases[i].line));
		assert_fails(make(&device, cases[i].vendor, fstab, ""), cases[i].text);
		assert_string_equal(device.plan.mounts.items[1].fault->id, cases[i].id);
		assert_ok(
			str_format(fstab, sizeof(fstab), SYSTEM "%s,nofail" FIRST, cases[i].line));
		assert_ok(make(&device, cases[i].vendor, fstab, ""));
		assert_string_equal(device.plan.mounts.items[1].fault->id, cases[i].id);
	}
}

TEST(plan_never_excuses_the_root)
{
	AUTO(device_free) struct device device = { 0 };

	assert_fails(make(&device, EXT4, "odm_a / ext4 ro logical,nofail" FIRST, ""),
		     "fstab:1: cannot mount /");
}

TEST(plan_heeds_skip_mount)
{
	AUTO(device_free) struct device device = { 0 };

	unit_write("system/system_ext/etc/init/config/skip_mount.cfg", "/*\n");
	assert_ok(make(&device, EXT4, SYSTEM "odm_a /odm ext4 ro logical" FIRST, ""));
	assert_false(device.plan.mounts.items[0].skipped);
	assert_true(device.plan.mounts.items[1].skipped);
}

TEST(plan_takes_the_name_of_super_from_the_bootloader)
{
	AUTO(device_free) struct device device = { 0 };

	assert_ok(make(&device, EXT4, SYSTEM,
		       "androidboot.slot_suffix=_a androidboot.super_partition=system"));
	assert_string_equal(device.plan.super_name, "system_a");
	assert_fails(make(&device, EXT4, SYSTEM,
			  "androidboot.slot_suffix=_a androidboot.force_super_partition=big"),
		     "no partition big");
}

TEST(logical_table_follows_the_extents)
{
	static const struct super_extent extents[] = { { 8, 2048, 1, false }, { 16, 0, 0, true } };
	const struct super_partition partition = { .attributes = SUPER_READONLY,
						   .extents = extents,
						   .extent_count = 2 };
	AUTO(dm_table_free) struct dm_table table = { 0 };

	logical_table(&partition, (const dev_t[]){ 0x801, 0xfe05 }, &table);
	assert_string_equal(dm_table_type(&table), "linear");
	assert_string_equal(dm_table_params(&table), "254:5 2048");
	assert_int_equal(table.count, 2);
	assert_int_equal(table.sectors, 24);
	assert_true(table.read_only);
}
