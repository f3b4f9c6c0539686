/* Computes ids by each known recipe. */
#include "ramdisk/bootimg/boot_id.h"

#include "avb/hash.h"
#include "ramdisk/bootimg/boot_layout.h"

#define TAGS_AT 32
#define LAST_VERSION 2

/* It is SHA-1, unless the id that it replaces was too long for that. */
void boot_id_update(const struct boot_image *boot, uint8_t *header)
{
	uint8_t *id = header + BOOT_ID_AT;
	bool fits_sha1 = bytes_all_zero(id + avb_sha1.size, BOOT_ID_SIZE - avb_sha1.size);
	const struct avb_hash *hash = fits_sha1 ? &avb_sha1 : &avb_sha256;
	const struct {
		struct span data;
		bool counted;
	} parts[] = {
		{ boot->sections[BOOT_KERNEL], true },
		{ boot->ramdisks.count ? boot->ramdisks.items[0].data : (struct span){ 0 }, true },
		{ boot->sections[BOOT_SECOND], true },
		{ boot->sections[BOOT_DT],
		  boot->id_recipe == BOOT_ID_LINEAGE || boot->sections[BOOT_DT].size },
		{ boot->sections[BOOT_RECOVERY_DTBO], boot->header.version >= 1 },
		{ boot->sections[BOOT_DTB], boot->header.version >= 2 },
	};
	union avb_hash_state state;
	uint8_t size[sizeof(uint32_t)];

	hash->start(&state);
	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		if (!parts[i].counted)
			continue;
		store_le32(size, (uint32_t)parts[i].data.size);
		hash->add(&state, parts[i].data.data, parts[i].data.size);
		hash->add(&state, size, sizeof(size));
	}
	if (boot->id_recipe == BOOT_ID_ROCKCHIP)
		hash->add(&state, header + TAGS_AT, BOOT_ID_AT - TAGS_AT);
	hash->finish(&state, id);
}

bool boot_id_find_recipe(const struct boot_image *boot, enum boot_id_recipe *recipe)
{
	uint8_t header[BOOT_ID_AT + BOOT_ID_SIZE];
	struct boot_image trial = *boot;

	*recipe = BOOT_ID_AOSP;
	if (boot->kind != BOOT_KIND_BOOT || boot->header.version > LAST_VERSION ||
	    boot->stored_header.size < sizeof(header) ||
	    bytes_all_zero(boot->stored_header.data + BOOT_ID_AT, BOOT_ID_SIZE))
		return true;
	for (trial.id_recipe = 0; trial.id_recipe < BOOT_ID_RECIPES; trial.id_recipe++) {
		boot_id_update(&trial, memcpy(header, boot->stored_header.data, sizeof(header)));
		if (!memcmp(header, boot->stored_header.data, sizeof(header))) {
			*recipe = trial.id_recipe;
			return true;
		}
	}
	return false;
}
