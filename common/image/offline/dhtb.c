/* The block holds a magic, a version, the digest, a load address and the size. */
#include "common/image/offline/dhtb.h"

#include "common/digest/sha.h"

#define MAGIC "DHTB\1\0\0\0"
#define STEP (64U * 1024)

enum field {
	AT_DIGEST = 8,
	AT_SIZE = 48,
	AT_SIZE_AGAIN = 60 /* from Android 10 on */
};

struct error *dhtb_read(struct image *image, struct dhtb *dhtb)
{
	const uint64_t places[] = { 0, image->size - DHTB_SIZE };

	*dhtb = (struct dhtb){ .end = image->size };
	for (size_t i = 0; image->size > DHTB_SIZE && i < ARRAY_SIZE(places) && !dhtb->present;
	     i++) {
		dhtb->at = places[i];
		TRY(image_read(image, dhtb->at, dhtb->block, DHTB_SIZE));
		dhtb->present = !memcmp(dhtb->block, MAGIC, sizeof(MAGIC) - 1);
	}
	if (!dhtb->present)
		return NULL;
	dhtb->covered = load_le32(dhtb->block + AT_SIZE);
	dhtb->start = dhtb->at ? 0 : DHTB_SIZE;
	dhtb->end = dhtb->at ?: image->size;
	return NULL;
}

static struct error *digest_covered(const struct dhtb *dhtb, struct image *image, uint8_t *out)
{
	struct digest digest = digest_start();
	uint64_t end = dhtb->start + dhtb->covered;
	uint8_t data[STEP];

	for (uint64_t at = dhtb->start; at < end; at += STEP) {
		size_t step = (size_t)MIN(STEP, end - at);

		memset(data, 0, step);
		if (at < image->size)
			TRY(image_read(image, at, data, (size_t)MIN(step, image->size - at)));
		digest_add(&digest, data, step);
	}
	digest_finish(&digest, out);
	return NULL;
}

/* Some tools leave the digest out. */
static bool has_digest(const struct dhtb *dhtb)
{
	return dhtb->present && !bytes_all_zero(dhtb->block + AT_DIGEST, SHA256_SIZE);
}

struct error *dhtb_verify(const struct dhtb *dhtb, struct image *image)
{
	uint8_t digest[SHA256_SIZE] = { 0 };

	if (!has_digest(dhtb))
		return NULL;
	if (range_fits(dhtb->start, dhtb->covered, dhtb->end))
		TRY(digest_covered(dhtb, image, digest));
	if (!memcmp(digest, dhtb->block + AT_DIGEST, sizeof(digest)))
		return NULL;

	struct error *error = error_fault(
		"vendor-checksum-stale",
		"%s: the SHA-256 in its DHTB block is not that of its contents", image->name);

	error_fix(error, "edit the original with avb or ramdisk, which make the checksum again");
	return error;
}

struct error *dhtb_renew(struct dhtb *dhtb, struct image *image, uint64_t covered)
{
	if (covered > UINT32_MAX)
		return error_fault("image-too-large", "a DHTB block cannot cover over 4 GiB");
	if (load_le32(dhtb->block + AT_SIZE_AGAIN) == dhtb->covered)
		store_le32(dhtb->block + AT_SIZE_AGAIN, (uint32_t)covered);
	store_le32(dhtb->block + AT_SIZE, (uint32_t)covered);
	dhtb->covered = covered;
	return has_digest(dhtb) ? digest_covered(dhtb, image, dhtb->block + AT_DIGEST) : NULL;
}
