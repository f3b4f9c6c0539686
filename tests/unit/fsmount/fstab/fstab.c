/* The fstab parser, its slots, and the search for a device's fstab. */
#include "fsmount/fstab/fstab.h"

#include <stdio.h>
#include <sys/mount.h>

#include "tests/unit/unit.h"

#define NODE "proc/device-tree/firmware/android/"
#define LINE(target) "/dev/block/by-name/x " target " ext4 ro wait,first_stage_mount\n"

static struct error *parse(struct fstab *fstab, const char *text)
{
	return fstab_parse(fstab, "fstab", text, strlen(text));
}

typedef struct error *loader(struct fstab *, const struct tree *, const struct bootargs *);

static struct error *load(loader *how, struct fstab *fstab, const char *cmdline)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };

	fstab_free(fstab);
	assert_ok(bootargs_add_cmdline(&args, "cmdline", cmdline, strlen(cmdline)));
	return how(fstab, unit_tree(), &args);
}

TEST(fstab_splits_mount_flags_from_filesystem_options)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	assert_ok(
		parse(&fstab, "a /a ext4 ro,barrier=1,,nosuid,lowerdir=/b:/c,defaults wait # no"));
	assert_int_equal(fstab.items->mount_flags, MS_RDONLY | MS_NOSUID);
	assert_string_equal(fstab.items->mount_data, "barrier=1,lowerdir=/b:/c");
	assert_string_equal(fstab.items->lowerdir, "/b:/c");
	assert_int_equal(fstab.items->flags, FSTAB_WAIT);
	assert_string_equal(unit_log(), "");
}

TEST(fstab_knows_every_switch)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	assert_ok(parse(&fstab,
			"a /a ext4 ro wait,check,nonremovable,recoveryonly,noemulatedsd,"
			"notrim,formattable,slotselect,slotselect_other,latemount,nofail,"
			"quota,avb,logical,checkpoint=block,checkpoint=fs,first_stage_mount,"
			"fsverity,metadata_csum,fscompress,overlayfs_remove_missing_lowerdir,"
			"encryptable=x,forceencrypt=x,voldmanaged=sd:auto,fileencryption,"
			"zoned_device\n"));
	assert_int_equal(fstab.items->flags, 2 * FSTAB_ZONED_DEVICE - 1);
	assert_true(fstab.items->bare_file_encryption);
	assert_string_equal(unit_log(), "");
}

TEST(fstab_stores_values)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	assert_ok(
		parse(&fstab,
		      "a /a f2fs ro avb=vbmeta_system,avb_keys=/k:/l,avb_hashtree_digest=/d,"
		      "fileencryption=aes:cts,metadata_encryption=:w,keydirectory=/m,sysfs_path=/s,"
		      "length=-16384,reservedsize=128M,readahead_size_kb=0128,eraseblk=0x2000,"
		      "logicalblk=4096,swapprio=5,zramsize=75%,max_comp_streams=8,"
		      "zram_backingdev_size=1G,device=zoned:/z,device=exp_alias:/e\n"));

	const struct fstab_entry *entry = fstab.items;

	assert_string_equal(entry->vbmeta_partition, "vbmeta_system");
	assert_string_equal(entry->avb_keys, "/k:/l");
	assert_string_equal(entry->avb_hashtree_digest, "/d");
	assert_string_equal(entry->file_encryption, "aes:cts");
	assert_string_equal(entry->metadata_encryption, ":w");
	assert_string_equal(entry->key_directory, "/m");
	assert_string_equal(entry->sysfs_path, "/s");
	assert_int_equal(entry->length, -16384);
	assert_int_equal(entry->reserved_size, 128 * MIB);
	assert_int_equal(entry->readahead_kb, 128);
	assert_int_equal(entry->erase_block_size, 8192);
	assert_int_equal(entry->logical_block_size, 4096);
	assert_int_equal(entry->swap_priority, 5);
	assert_int_equal(entry->zram_percent, 75);
	assert_int_equal(entry->zram_size, FSTAB_UNSET);
	assert_int_equal(entry->zram_streams, 8);
	assert_int_equal(entry->zram_backing_size, GIB);
	assert_string_equal(entry->devices->kind, "zoned");
	assert_string_equal(entry->devices->next->path, "/e");
	assert_string_equal(unit_log(), "");
}

TEST(fstab_warns_of_bad_flags_and_goes_on)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	assert_ok(
		parse(&fstab, "\na /a ext4 ro resize,eraseblk=5000,zramsize=201%,avb_key=/k,wait"));
	assert_contains(unit_log(), "fstab:2: unknown flag 'resize'");
	assert_contains(unit_log(), "'eraseblk=5000' is malformed");
	assert_contains(unit_log(), "'zramsize=201%' is malformed");
	assert_int_equal(fstab.items->erase_block_size, FSTAB_UNSET);
	assert_int_equal(fstab.items->flags, FSTAB_AVB | FSTAB_WAIT);
}

TEST(fstab_with_empty_key_list_still_wants_verity)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	assert_ok(parse(&fstab, "a /a ext4 ro avb_keys=\nb /b ext4 ro avb_hashtree_digest="));
	assert_true(fstab_wants_verity(&fstab.items[0]));
	assert_true(fstab_wants_verity(&fstab.items[1]));
}

TEST(fstab_refuses_other_shapes_and_keeps_nothing)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	assert_fails(parse(&fstab, LINE("/a") "b /b ext4 ro\n"), "fstab:2: the line has too few");
	assert_fails(parse(&fstab, "/boot emmc /dev/block/a /dev/block/b flags=x"), "TWRP");
	assert_fails(parse(&fstab, "/boot mtd boot"), "fstab-twrp-format");
	assert_fails(parse(&fstab, "# nothing\n"), "fstab-empty");
	assert_int_equal(fstab.count, 0);
}

TEST(fstab_refuses_options_that_the_kernel_would_cut_short)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };
	char line[4200];

	snprintf(line, sizeof(line), "a /a ext4 ro,%04095d defaults", 0);
	assert_ok(parse(&fstab, line));
	snprintf(line, sizeof(line), "a /a ext4 ro,%04096d defaults", 0);
	assert_fails(parse(&fstab, line), "mount-options-too-long");
}

TEST(fstab_selects_slots_and_names_partitions)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	assert_ok(parse(&fstab, "/dev/block/by-name/vendor /vendor ext4 ro slotselect\n"
				"system /postinstall ext4 ro logical,slotselect_other\n"
				"PARTLABEL=rootfs / ext4 ro wait\n"));
	assert_fails(fstab_select_slot(&fstab, ""), "fstab-no-slot");
	assert_ok(fstab_select_slot(&fstab, "_b"));
	assert_string_equal(fstab.items[0].source, "/dev/block/by-name/vendor_b");
	assert_string_equal(fstab.items[0].partition, "vendor");
	assert_string_equal(fstab.items[1].source, "system_a");
	assert_string_equal(fstab.items[1].partition, "system_other");
	assert_string_equal(fstab.items[2].partition, "rootfs");
}

TEST(fstab_search_prefers_suffix_then_dir)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };
	const char *cmdline = "androidboot.hardware=hw androidboot.fstab_suffix=emmc";

	unit_write("fstab.hw", LINE("/a") "b /b ext4 ro wait\n");
	assert_ok(load(fstab_load_first_stage, &fstab, cmdline));
	assert_int_equal(fstab.count, 1);
	assert_int_equal(fstab.sources.count, 2);
	unit_write("vendor/etc/fstab.hw", LINE("/a"));
	assert_ok(load(fstab_load_first_stage, &fstab, cmdline));
	assert_string_equal(fstab.origin, "/vendor/etc/fstab.hw");
	unit_write("first_stage_ramdisk/fstab.emmc", LINE("/a"));
	assert_ok(load(fstab_load_first_stage, &fstab, cmdline));
	assert_string_equal(fstab.origin, "/first_stage_ramdisk/fstab.emmc");
	unit_write("system/bin/recovery", "");
	unit_write("etc/recovery.fstab", LINE("/a"));
	assert_ok(load(fstab_load_first_stage, &fstab, cmdline));
	assert_string_equal(fstab.origin, "/etc/recovery.fstab");
}

TEST(fstab_search_adds_the_new_first_stage_entries_of_oplus_fstab)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	unit_write("fstab.kindling", LINE("/a"));
	unit_write("oplus.fstab", "# nothing\n");
	assert_ok(load(fstab_load_first_stage, &fstab, ""));
	unit_write("oplus.fstab",
		   LINE("/a") LINE("/my")
			   LINE("/my") "b /late ext4 ro wait\n"
				       "loop@/system/x.img /x ext4 ro first_stage_mount\n");
	assert_ok(load(fstab_load_first_stage, &fstab, ""));
	assert_int_equal(fstab.count, 3);
	assert_int_equal(fstab_alternatives(&fstab, fstab_find(&fstab, "/my")), 2);
	assert_string_equal(fstab.origin, "/fstab.kindling");
	assert_contains(unit_log(), "/oplus.fstab:5: going on without /x");
}

TEST(fstab_search_says_what_it_tried_and_saw)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };
	const char *cmdline = "androidboot.hardware=a androidboot.hardware.platform=b";

	unit_write("fstab.other", LINE("/a"));
	assert_fails(load(fstab_load_first_stage, &fstab, cmdline), "/odm/etc/fstab.a /vendor/etc");
	assert_fails(load(fstab_load_first_stage, &fstab, cmdline), "/first_stage_ramdisk/fstab.b");
	assert_fails(load(fstab_load_first_stage, &fstab, cmdline), "found /fstab.other");
	assert_fails(load(fstab_load_first_stage, &fstab, ""), "androidboot.hardware");
}

static void write_device_tree(void)
{
	static const char *const files[][2] = {
		{ NODE "compatible", "android,firmware" },
		{ NODE "vbmeta/parts", "vbmeta,boot" },
		{ NODE "fstab/compatible", "android,fstab" },
		{ NODE "fstab/a/mnt_point", "/vendor/firmware" },
		{ NODE "fstab/a/dev", "/dev/block/by-name/modem" },
		{ NODE "fstab/a/type", "vfat" },
		{ NODE "fstab/a/mnt_flags", "ro" },
		{ NODE "fstab/a/fsmgr_flags", "wait" },
		{ NODE "fstab/odm/status", "disabled" },
		{ NODE "fstab/vendor/dev", "/dev/block/by-name/vendor" },
		{ NODE "fstab/vendor/type", "ext4" },
		{ NODE "fstab/vendor/mnt_flags", "ro" },
		{ NODE "fstab/vendor/fsmgr_flags", "wait,avb" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		unit_write_bytes(files[i][0], files[i][1], strlen(files[i][1]) + 1);
	unit_write("fstab.hw", LINE("/file"));
}

TEST(fstab_from_device_tree_comes_first_and_sorted)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	write_device_tree();
	assert_ok(load(fstab_load_first_stage, &fstab, "androidboot.hardware=hw"));
	assert_int_equal(fstab.count, 2);
	assert_string_equal(fstab.items[0].target, "/vendor");
	assert_string_equal(fstab.items[1].target, "/vendor/firmware");
	assert_string_equal(fstab.vbmeta_parts, "vbmeta,boot");
	assert_string_equal(fstab.origin, "/" NODE "fstab");
	assert_ok(load(fstab_load_default, &fstab, "androidboot.hardware=hw"));
	assert_int_equal(fstab.count, 3);
	assert_ok(load(fstab_load_default, &fstab, ""));
	assert_int_equal(fstab.count, 2);
}

TEST(fstab_falls_back_from_a_broken_device_tree)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	write_device_tree();
	unit_write(NODE "fstab/odm/status", "okay");
	assert_ok(load(fstab_load_first_stage, &fstab, "androidboot.hardware=hw"));
	assert_string_equal(fstab.origin, "/fstab.hw");
	assert_int_equal(fstab.count, 1);
	assert_contains(unit_log(), "fstab/odm has no 'dev' property");
}

TEST(fstab_default_leaves_out_skipped_mounts)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	unit_write("fstab.hw", LINE("/product") LINE("/vendor") LINE("/oem/x"));
	unit_write("system/system_ext/etc/init/config/skip_mount.cfg",
		   "# GSI\r\n/product\r\n/oem/*");
	assert_ok(load(fstab_load_default, &fstab, "androidboot.hardware=hw"));
	assert_int_equal(fstab.count, 1);
	assert_string_equal(fstab.items->target, "/vendor");
}
