/* Parses footers and vbmeta headers, checking every size before it is used. */
#include "avb/vbmeta.h"

#include "avb/format.h"
#include "avb/hash.h"

static const struct avb_algorithm algorithms[] = {
	{ "NONE", 0, 0, NULL },
	{ "SHA256_RSA2048", 1, 2048, &avb_sha256 },
	{ "SHA256_RSA4096", 2, 4096, &avb_sha256 },
	{ "SHA256_RSA8192", 3, 8192, &avb_sha256 },
	{ "SHA512_RSA2048", 4, 2048, &avb_sha512 },
	{ "SHA512_RSA4096", 5, 4096, &avb_sha512 },
	{ "SHA512_RSA8192", 6, 8192, &avb_sha512 },
};

static const struct avb_algorithm unknown_algorithm = { "unknown", UINT32_MAX, 0, NULL };

const struct avb_algorithm *avb_algorithm_by_type(uint32_t type)
{
	return type < ARRAY_SIZE(algorithms) ? &algorithms[type] : NULL;
}

static struct error *check_footer(const struct avb_footer *footer, const struct image *image,
				  bool for_boot)
{
	uint64_t room = image->size - AVB_FOOTER_SIZE;

	if (footer->major > AVB_FOOTER_MAJOR)
		return error_fault("avb-version-unsupported",
				   "%s: footer version %u.%u is newer than %u.x", image->name,
				   footer->major, footer->minor, AVB_FOOTER_MAJOR);
	if (footer->vbmeta_size <= VBMETA_MAX_SIZE &&
	    range_fits(footer->vbmeta_offset, footer->vbmeta_size, room) &&
	    (for_boot || footer->original_size <= footer->vbmeta_offset))
		return NULL;

	struct error *error =
		error_fault("avb-bad-footer", "%s: the footer does not fit the image", image->name);

	error_wanted(error, "contents, then a vbmeta of at most 64 KiB, within %llu bytes",
		     (unsigned long long)room);
	error_found(error, "contents of %llu bytes and a vbmeta of %llu at %llu",
		    (unsigned long long)footer->original_size,
		    (unsigned long long)footer->vbmeta_size,
		    (unsigned long long)footer->vbmeta_offset);
	return error;
}

static struct error *read_footer(struct image *image, struct avb_footer *footer, bool for_boot)
{
	uint8_t bytes[AVB_FOOTER_SIZE];

	*footer = (struct avb_footer){ 0 };
	if (image->size < sizeof(bytes))
		return NULL;
	TRY(image_read(image, image->size - sizeof(bytes), bytes, sizeof(bytes)));
	if (memcmp(bytes, AVB_FOOTER_MAGIC, AVB_MAGIC_SIZE) != 0)
		return NULL;
	*footer = (struct avb_footer){
		.present = true,
		.major = load_be32(bytes + FOOTER_AT_MAJOR),
		.minor = load_be32(bytes + FOOTER_AT_MINOR),
		.original_size = load_be64(bytes + FOOTER_AT_ORIGINAL_SIZE),
		.vbmeta_offset = load_be64(bytes + FOOTER_AT_VBMETA_OFFSET),
		.vbmeta_size = load_be64(bytes + FOOTER_AT_VBMETA_SIZE),
	};
	return check_footer(footer, image, for_boot);
}

struct error *avb_footer_read(struct image *image, struct avb_footer *footer)
{
	return read_footer(image, footer, false);
}

struct error *avb_footer_read_for_boot(struct image *image, struct avb_footer *footer)
{
	return read_footer(image, footer, true);
}

static struct error *parse_header(struct vbmeta *vbmeta, const uint8_t *header)
{
	uint32_t major = load_be32(header + HEADER_AT_MAJOR);
	uint32_t type = load_be32(header + HEADER_AT_ALGORITHM);

	vbmeta->required_minor = load_be32(header + HEADER_AT_MINOR);
	if (major != AVB_VERSION_MAJOR || vbmeta->required_minor > AVB_VERSION_MINOR)
		return error_fault("avb-version-unsupported",
				   "it requires libavb %u.%u, and only 1.0 to %s are supported",
				   major, vbmeta->required_minor, AVB_VERSION);
	vbmeta->algorithm = avb_algorithm_by_type(type) ?: &unknown_algorithm;
	if (vbmeta->algorithm == &unknown_algorithm && !vbmeta->for_boot)
		return error_fault("avb-unknown-algorithm", "unknown algorithm type %u", type);
	if (header[HEADER_AT_RELEASE + VBMETA_RELEASE_SIZE - 1])
		return error_new("the release string has no end");
	vbmeta->rollback_index = load_be64(header + HEADER_AT_ROLLBACK_INDEX);
	vbmeta->rollback_location = load_be32(header + HEADER_AT_ROLLBACK_LOCATION);
	vbmeta->flags = load_be32(header + HEADER_AT_FLAGS);
	return NULL;
}

static struct error *size_blocks(struct vbmeta *vbmeta, const uint8_t *header)
{
	uint64_t authentication = load_be64(header + HEADER_AT_AUTHENTICATION_SIZE);
	uint64_t auxiliary = load_be64(header + HEADER_AT_AUXILIARY_SIZE);

	if ((authentication | auxiliary) % VBMETA_BLOCK_ALIGNMENT ||
	    !range_fits(authentication, auxiliary, VBMETA_MAX_SIZE - VBMETA_HEADER_SIZE))
		return error_new("blocks of %llu and %llu bytes are not multiples of %u in 64 KiB",
				 (unsigned long long)authentication, (unsigned long long)auxiliary,
				 VBMETA_BLOCK_ALIGNMENT);
	vbmeta->authentication.size = (size_t)authentication;
	vbmeta->auxiliary.size = (size_t)auxiliary;
	vbmeta->bytes.size = VBMETA_HEADER_SIZE + (size_t)(authentication + auxiliary);
	return NULL;
}

static struct error *find_parts(struct vbmeta *vbmeta)
{
	struct span descriptors = { 0 };
	const struct {
		const char *name;
		size_t range_at;
		struct span block;
		struct span *part;
	} parts[] = {
		{ "digest", HEADER_AT_DIGEST_RANGE, vbmeta->authentication, &vbmeta->digest },
		{ "signature", HEADER_AT_SIGNATURE_RANGE, vbmeta->authentication,
		  &vbmeta->signature },
		{ "public key", HEADER_AT_KEY_RANGE, vbmeta->auxiliary, &vbmeta->public_key },
		{ "key metadata", HEADER_AT_KEY_METADATA_RANGE, vbmeta->auxiliary,
		  &vbmeta->key_metadata },
		{ "descriptor list", HEADER_AT_DESCRIPTORS_RANGE, vbmeta->auxiliary, &descriptors },
	};

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		const uint8_t *range = vbmeta->bytes.data + parts[i].range_at;
		uint64_t size = load_be64(range + sizeof(uint64_t));
		uint64_t offset = size ? load_be64(range) : 0;

		if (!span_slice(parts[i].block, offset, size, parts[i].part))
			return error_new("the %s, %llu bytes at %llu, is outside its block of %zu",
					 parts[i].name, (unsigned long long)size,
					 (unsigned long long)offset, parts[i].block.size);
	}
	return avb_descriptors_parse(descriptors, &vbmeta->arena, &vbmeta->descriptors);
}

static struct error *in_image(const struct image *image, struct error *error)
{
	if (!error)
		return NULL;
	return error_context(error_name(error, "avb-bad-vbmeta"), "%s: vbmeta", image->name);
}

static struct error *read_header(const struct vbmeta *vbmeta, struct image *image, uint64_t offset,
				 uint8_t header[static VBMETA_HEADER_SIZE])
{
	size_t size = (size_t)MIN(image->size - offset, VBMETA_HEADER_SIZE);

	TRY(image_read(image, offset, header, size));
	if (size >= AVB_MAGIC_SIZE && !memcmp(header, VBMETA_MAGIC, AVB_MAGIC_SIZE))
		return image_check_range(image, offset, VBMETA_HEADER_SIZE);
	if (vbmeta->footer.present)
		return error_fault("avb-bad-footer",
				   "%s: the footer points to %llu, where there is no vbmeta",
				   image->name, (unsigned long long)offset);
	return error_fault("avb-no-vbmeta",
			   "%s: no vbmeta at its start and no AVB footer at its end (%llu bytes)",
			   image->name, (unsigned long long)image->size);
}

/* Each byte is read once, so what is checked is what is used even if the disk changes. */
static struct error *read_at(struct vbmeta *vbmeta, struct image *image, uint64_t offset)
{
	uint8_t header[VBMETA_HEADER_SIZE];

	vbmeta->name = TRY_ALLOC(arena_strdup(&vbmeta->arena, image->name));
	TRY(read_header(vbmeta, image, offset, header));
	TRY(in_image(image, parse_header(vbmeta, header)));
	TRY(in_image(image, size_blocks(vbmeta, header)));

	size_t size = vbmeta->bytes.size;

	if (vbmeta->footer.present && size > vbmeta->footer.vbmeta_size)
		return error_fault(
			"avb-bad-footer", "%s: the vbmeta has %zu bytes, and the footer says %llu",
			image->name, size, (unsigned long long)vbmeta->footer.vbmeta_size);

	uint8_t *bytes = TRY_ALLOC(arena_alloc(&vbmeta->arena, size));
	uint8_t *blocks = bytes + sizeof(header);

	memcpy(bytes, header, sizeof(header));
	TRY(image_read(image, offset + sizeof(header), blocks, size - sizeof(header)));
	vbmeta->bytes.data = bytes;
	vbmeta->authentication.data = blocks;
	vbmeta->auxiliary.data = blocks + vbmeta->authentication.size;
	vbmeta->release = (const char *)bytes + HEADER_AT_RELEASE;
	return in_image(image, find_parts(vbmeta));
}

struct error *vbmeta_read_bare(struct vbmeta *vbmeta, struct image *image)
{
	return read_at(vbmeta, image, 0);
}

struct error *vbmeta_read(struct vbmeta *vbmeta, struct image *image)
{
	TRY(read_footer(image, &vbmeta->footer, vbmeta->for_boot));
	return read_at(vbmeta, image, vbmeta->footer.vbmeta_offset);
}

struct error *vbmeta_parse(struct vbmeta *vbmeta, const char *name, const void *data, size_t size)
{
	AUTO(image_close) struct image *image = NULL;

	TRY(image_from_memory(name, data, size, &image));
	return vbmeta_read_bare(vbmeta, image);
}

void vbmeta_free(struct vbmeta *vbmeta)
{
	vec_free(&vbmeta->descriptors);
	arena_free(&vbmeta->arena);
	*vbmeta = (struct vbmeta){ 0 };
}
