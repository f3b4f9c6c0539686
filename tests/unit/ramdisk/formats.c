/* Round-trip properties of the compressors, cpio and the boot image headers. */
#include <sys/stat.h>

#include "ramdisk/archive/initramfs_write.h"
#include "ramdisk/bootimg/boot_layout.h"
#include "ramdisk/bootimg/boot_values.h"
#include "ramdisk/bootimg/boot_write.h"
#include "tests/unit/unit.h"

static const enum compression writable[] = { COMPRESSION_GZIP, COMPRESSION_LZ4,  COMPRESSION_XZ,
					     COMPRESSION_LZMA, COMPRESSION_ZSTD, COMPRESSION_BZIP2,
					     COMPRESSION_LZO,  COMPRESSION_NONE };

static struct span span_of(const struct buf *buf)
{
	return (struct span){ buf->data, buf->size };
}

static void some_entries(struct arena *arena, struct cpio *cpio)
{
	static const uint32_t types[] = { S_IFREG, S_IFLNK, S_IFDIR, S_IFCHR, S_IFIFO };

	for (uint32_t count = unit_pick(12); cpio->count < count;) {
		size_t type = unit_pick(ARRAY_SIZE(types));
		struct cpio_entry entry = {
			.path = arena_printf(arena, "%0*zu", (int)unit_pick(9), cpio->count),
			.mode = types[type] | unit_pick(CPIO_PERMISSIONS),
			.uid = unit_pick(UINT32_MAX),
			.gid = unit_pick(UINT32_MAX),
			.mtime = unit_pick(UINT32_MAX),
			.major = unit_pick(300),
			.minor = unit_pick(300),
			.data = unit_pick_bytes(type < 2 ? unit_pick(20) : 0),
			.hard_link = !type && unit_pick(2) ? (uint32_t)cpio->count + 1 : 0,
		};

		assert_ok(vec_push(cpio, entry));
		if (entry.hard_link)
			assert_ok(vec_push(cpio, entry));
	}
}

static struct error *pack(enum compression compression, struct span data, struct buf *out)
{
	AUTO(image_close) struct image *image = NULL;

	return image_from_memory("data", data.data, data.size, &image)
		       ?: compression_pack(compression, image, out);
}

TEST(compression_round_trips_within_its_limit)
{
	for (size_t i = 0; writable[i] != COMPRESSION_NONE; i++) {
		AUTO(arena_free) struct arena arena = { 0 };
		AUTO(buf_free) struct buf packed = { 0 };
		struct span data = unit_pick_bytes(70000 + unit_pick(1000));
		struct span plain;

		assert_ok(pack(writable[i], data, &packed));
		buf_extend(&packed, 8);
		struct span input = span_of(&packed);

		assert_int_equal(compression_detect(input), writable[i]);
		assert_ok(compression_unpack(&input, data.size, &arena, &plain));
		assert_true(span_equal(plain, data));
		assert_int_equal(input.size, 8);
		input = span_of(&packed);
		assert_fails(compression_unpack(&input, data.size - 1, &arena, &plain),
			     "compression-too-large");
	}
}

TEST(no_prefix_of_a_stream_unpacks)
{
	for (size_t i = 0; writable[i] != COMPRESSION_NONE; i++) {
		AUTO(arena_free) struct arena arena = { 0 };
		AUTO(buf_free) struct buf packed = { 0 };
		struct span plain;

		assert_ok(pack(writable[i], unit_pick_bytes(40), &packed));
		for (size_t size = 6; size < packed.size; size++) {
			struct span input = { packed.data, size };

			assert_fails(compression_unpack(&input, MIB, &arena, &plain),
				     "compression-truncated");
		}
	}
}

TEST(archives_in_a_row_round_trip)
{
	for (int round = 0; round < 25; round++) {
		AUTO(initramfs_free) struct initramfs made = { 0 };
		AUTO(initramfs_free) struct initramfs read = { 0 };
		AUTO(boot_image_free) struct boot_image boot = { 0 };
		AUTO(initramfs_packed_free) struct initramfs_packed packed = { 0 };
		const struct initramfs *contents = &made;

		for (int i = 0; i < 4; i++) {
			struct initramfs_archive archive = {
				.compression = writable[unit_pick(ARRAY_SIZE(writable))]
			};

			some_entries(&made.arena, &archive.cpio);
			assert_ok(vec_push(&made.archives, archive));
		}
		assert_ok(vec_push(&boot.ramdisks, (struct boot_ramdisk){ .name = "" }));
		assert_ok(initramfs_write_all(&contents, &boot, &packed));
		assert_ok(initramfs_parse(&read, boot.ramdisks.items[0].data, &INITRAMFS_BUDGET));
		assert_int_equal(read.archives.count, made.archives.count);
		assert_int_equal(read.rest.size, 0);
		for (size_t i = 0; i < made.archives.count; i++)
			assert_true(cpio_equal(&made.archives.items[i].cpio,
					       &read.archives.items[i].cpio));
	}
}

static void some_header(struct boot_image *boot, const struct boot_layout *layout)
{
	boot->header = (struct boot_header){ layout->version, .board = "", .cmdline = "" };
	for (size_t i = 0; i < layout->field_count; i++) {
		const struct boot_field *field = &layout->fields[i];
		int length = (int)unit_pick(field->size + field->more_size - 1);

		if (field->type == BOOT_FIELD_TEXT)
			boot_field_text(field, &boot->header) =
				arena_printf(&boot->arena, "%*s", length, "x");
		else
			boot_field_number(field, &boot->header) =
				unit_pick(1 << BOOT_PATCH_LEVEL_BITS);
	}
	boot->header.page_size = layout->page_size ? layout->page_size : 2048U << unit_pick(4);
}

static void some_image(struct boot_image *boot)
{
	const struct boot_layout *layout;

	boot->kind = unit_pick(3) ? BOOT_KIND_BOOT : BOOT_KIND_VENDOR_BOOT;
	assert_ok(boot_layout_find(boot->kind,
				   boot->kind == BOOT_KIND_BOOT ? unit_pick(5) : 3 + unit_pick(2),
				   &layout));
	some_header(boot, layout);
	for (enum boot_section section = 0; section < BOOT_RAMDISKS; section++) {
		if (boot_layout_has(layout, section) && unit_pick(3))
			boot->sections[section] = unit_pick_bytes(2040 + unit_pick(16));
	}
	for (uint32_t count = unit_pick(boot_image_has_fragments(boot) ? 4 : 2); count; count--) {
		struct boot_ramdisk ramdisk = { unit_pick_bytes(1 + unit_pick(99)), .name = "" };

		if (boot_image_has_fragments(boot)) {
			ramdisk.name = arena_printf(&boot->arena, "%031u", count);
			ramdisk.type = ramdisk.board_id[unit_pick(BOOT_BOARD_ID_COUNT)] =
				unit_pick(9);
		}
		assert_ok(vec_push(&boot->ramdisks, ramdisk));
	}
}

TEST(boot_images_round_trip)
{
	for (int round = 0; round < 300; round++) {
		AUTO(boot_image_free) struct boot_image made = { 0 };
		AUTO(boot_image_free) struct boot_image read = { 0 };
		AUTO(buf_free) struct buf first = { 0 };
		AUTO(buf_free) struct buf second = { 0 };
		AUTO(image_close) struct image *image = NULL;

		some_image(&made);
		assert_ok(boot_image_write(&made, &first));
		assert_ok(image_from_memory("boot", first.data, first.size, &image));
		assert_ok(boot_image_read(&read, image));
		assert_true(boot_image_equal(&made, &read));
		assert_ok(boot_image_write(&read, &second));
		assert_true(span_equal(span_of(&first), span_of(&second)));
	}
}

TEST(releases_parse_as_in_mkbootimg)
{
	uint64_t value;

	assert_ok(boot_os_version_parse("12.1.3-beta", &value));
	assert_int_equal(value, 12 << 14 | 1 << 7 | 3);
	assert_ok(boot_os_version_parse("15", &value));
	assert_int_equal(value, 15 << 14);
	assert_ok(boot_os_version_parse("VanillaIceCream", &value));
	assert_int_equal(value, 0);
	assert_fails(boot_os_version_parse("1.128", &value), "above 127");
	assert_ok(boot_patch_level_parse("2022-03-05", &value));
	assert_int_equal(value, 22 << 4 | 3);
	assert_fails(boot_patch_level_parse("1999-12", &value), "outside");
}
