/* Uevents, boot devices and the links of block devices. */
#include "devnodes/links.h"

#include <sys/sysmacros.h>

#include "tests/unit/unit.h"

#define UFS "/devices/platform/soc/1d84000.ufshc"
#define UFS_UNIT UFS "/host0/target0:0:0/0:0:0:0"

TEST(uevent_reads_a_message)
{
	char text[] = "add@/devices/x\0ACTION=add\0DEVPATH=/devices/x\0MAJOR=259\0MINOR=70000\0"
		      "PARTN=3\0PARTNAME=a\nFIRMWARE=b\0DEVPATH_OLD=/y";
	struct uevent event;

	uevent_parse(&event, text, sizeof(text) - 1, '\0');
	assert_string_equal(event.path, "/devices/x");
	assert_string_equal(event.partition_name, "a\nFIRMWARE=b");
	assert_string_equal(event.firmware, "");
	assert_true(event.has_number && event.number == makedev(259, 70000));
	assert_int_equal(event.partition_number, 3);
}

TEST(uevent_needs_both_numbers)
{
	char text[] = "MAJOR=8\nMINOR=-1\nDEVNAME=sda\n";
	struct uevent event;

	uevent_parse(&event, text, sizeof(text) - 1, '\n');
	assert_false(event.has_number);
	assert_string_equal(event.device_name, "sda");
}

static struct error *read_subsystem(const char *path, UNUSED const char *link,
				    char target[SYSFS_NAME_SIZE])
{
	static const char *const buses[][2] = { { "/devices/platform/soc", "bus/platform" },
						{ UFS, "bus/platform" },
						{ UFS_UNIT, "bus/scsi" },
						{ "/devices/soc.0/mmci", "bus/amba" } };
	const char *bus = "";

	for (size_t i = 0; i < ARRAY_SIZE(buses); i++)
		if (str_equal(path, buses[i][0]))
			bus = buses[i][1];
	return str_format(target, SYSFS_NAME_SIZE, "%s", bus);
}

static void check_place(const char *path, bool precise, const char *kind, const char *name)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct links_place place;

	assert_ok(links_find_place(path, precise, read_subsystem, &arena, &place));
	assert_string_equal(place.kind, kind);
	assert_string_equal(place.name, name);
}

TEST(links_find_the_nearest_controller)
{
	check_place(UFS_UNIT "/block/sda/sda1", false, "platform", "soc/1d84000.ufshc");
	check_place(UFS_UNIT "/block/sda", true, "scsi",
		    "soc/1d84000.ufshc/host0/target0:0:0/0:0:0:0");
	check_place("/devices/soc.0/mmci/mmc_host/block/mmcblk0", false, "platform", "soc.0/mmci");
	check_place("/devices/pci0000:00/0000:00:1f.2/ata1/sda", true, "pci",
		    "pci0000:00/0000:00:1f.2");
	check_place("/devices/vbd-768/block/xvda", false, "vbd", "768");
	check_place("/devices/pci0000:00/sda", false, "", "");
	check_place("/devices/virtual/block/loop0", false, "", "");
}

static void check_links(struct links_device device, const char *label, const char *expected)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec links = { 0 };
	AUTO(buf_free) struct buf text = { 0 };
	const struct uevent event = { .path = UFS_UNIT "/block/sda/sda1", .partition_name = label };

	device.event = &event;
	device.place = (struct links_place){ "platform", "ufs" };
	assert_ok(links_for_device(&device, &arena, &links));
	buf_join(&text, &links, " ");
	assert_string_equal(buf_text(&text), expected);
}

TEST(links_never_lead_out_of_their_dir)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec links = { 0 };
	const struct uevent event = { .path = "/devices/vbd-../block/xvda", .partition_name = "" };
	const struct links_device device = { .event = &event, .place = { "vbd", ".." } };

	assert_fails(links_for_device(&device, &arena, &links), "leads out");
}

TEST(links_follow_aosp)
{
	check_links((struct links_device){ 0 }, "a b/\xc3\xa9",
		    "/dev/block/platform/ufs/by-name/a_b___ /dev/block/platform/ufs/sda1");
	check_links((struct links_device){ .on_boot_device = true }, "..",
		    "/dev/block/by-name/__ /dev/block/platform/ufs/by-name/__ "
		    "/dev/block/platform/ufs/sda1");
	check_links((struct links_device){ .on_boot_device = true, .mapped_name = "misc" }, "",
		    "/dev/block/by-name/sda1 /dev/block/by-name/misc /dev/block/platform/ufs/sda1");
	check_links((struct links_device){ .zoned = true }, "",
		    "/dev/block/by-name/zoned_device /dev/sys/block/by-name/zoned_device "
		    "/dev/block/platform/ufs/sda1");
}

TEST(links_of_a_mapped_device_stay_in_their_dir)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec links = { 0 };

	assert_ok(links_for_mapped("com.android.art@1", "../../x", &arena, &links));
	assert_int_equal(links.count, 2);
	assert_string_equal(links.items[0], "/dev/block/mapper/com.android.art@1");
	assert_string_equal(links.items[1], "/dev/block/mapper/by-uuid/.._.._x");
}

static bool boots_from(const char *cmdline, const char *bootconfig, const char *name)
{
	const char *fstab[] = { "system", "/dev/block/by-name/a", "/dev/block/bootdevice/by-name/b",
				"/dev/block/platform/soc/fstab/by-name/c" };
	AUTO(boot_devices_free) struct boot_devices boot = { 0 };
	AUTO(bootargs_free) struct bootargs args = { 0 };

	assert_ok(bootargs_add_cmdline(&args, "cmdline", cmdline, strlen(cmdline)));
	assert_ok(bootargs_add_bootconfig(&args, "bootconfig", bootconfig, strlen(bootconfig)));
	assert_ok(boot_devices_read(
		&boot, &args, &(struct strvec){ .items = fstab, .count = ARRAY_SIZE(fstab) }));
	return boot_devices_has(&boot, name);
}

TEST(boot_devices_follow_aosp_precedence)
{
	const char *list = "androidboot.boot_devices = \"soc/qcom,ufs\", \"b\"\n";

	assert_true(boots_from("androidboot.boot_devices=a,soc/b", "", "soc/b"));
	assert_false(boots_from("androidboot.boot_devices=a,soc/b", "", "b"));
	assert_false(boots_from("androidboot.boot_devices=a", "", ""));
	assert_true(boots_from("androidboot.boot_device=a androidboot.boot_device=b", "", "b"));
	assert_true(boots_from("androidboot.boot_devices=a", list, "soc/qcom,ufs"));
	assert_true(boots_from("androidboot.boot_devices=a", list, "b"));
	assert_false(boots_from("androidboot.boot_devices=a", list, "a"));
	assert_false(
		boots_from("androidboot.boot_devices=a androidboot.boot_part_uuid=1", "", "a"));
	assert_true(boots_from("", "", "soc/fstab"));
	assert_false(boots_from("androidboot.boot_devices=a", "", "soc/fstab"));
}
