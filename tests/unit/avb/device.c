/* Builds devices in memory for the tests of chains and verdicts. */
#include "tests/unit/avb/device.h"

#include "avb/hash.h"
#include "avb/sign/footer_renew.h"

static struct span span_of(const char *text)
{
	return (struct span){ (const uint8_t *)text, strlen(text) };
}

struct avb_descriptor tree_of(const char *name, const char *root)
{
	return (struct avb_descriptor){
		.tag = AVB_TAG_HASHTREE,
		.name = name,
		.verity_version = 1,
		.image_size = MIB,
		.tree_offset = MIB,
		.tree_size = 12 * KIB,
		.data_block_size = 4096,
		.hash_block_size = 4096,
		.hash_name = "sha256",
		.salt = span_of("AB"),
		.digest = span_of(root),
	};
}

struct avb_descriptor property_of(const char *key, const char *value)
{
	return (struct avb_descriptor){ .tag = AVB_TAG_PROPERTY,
					.name = key,
					.value = span_of(value) };
}

struct span public_key(struct device *device, const char *path)
{
	AUTO(avb_key_free) struct avb_key key = { 0 };

	assert_ok(avb_key_load(&key, path));
	return (struct span){ arena_copy(&device->arena, key.public_key.data, key.public_key.size),
			      key.public_key.size };
}

struct avb_descriptor chain_to(struct device *device, const char *name, const char *key)
{
	return (struct avb_descriptor){ .tag = AVB_TAG_CHAIN,
					.name = name,
					.rollback_location = 1,
					.value = public_key(device, key) };
}

struct partition *device_add(struct device *device, const char *name, struct recipe recipe)
{
	struct partition *partition = &device->partitions[device->count++];
	AUTO(buf_free) struct buf descriptors = { 0 };
	struct avb_tail tail = { .partition_size = 64 * KIB };
	const struct avb_signer signer = {
		.algorithm = recipe.algorithm
				     ?: recipe.key ? "SHA256_RSA2048"
						   : "NONE",
		.key_path = recipe.key,
	};

	for (size_t i = 0; i < MAX_DESCRIPTORS && recipe.descriptors[i].name; i++)
		avb_descriptor_encode(&recipe.descriptors[i], &descriptors);

	const struct vbmeta_draft draft = { .flags = recipe.flags,
					    .release = "test",
					    .descriptors = avb_span_of(&descriptors) };

	assert_ok(vbmeta_encode(&draft, &signer, &tail.vbmeta));
	*partition = (struct partition){ name, tail.vbmeta, tail.vbmeta.size };
	if (recipe.footer) {
		assert_ok(avb_tail_finish(&tail, name, 0, AVB_BLOCK_SIZE));
		buf_pad(&partition->bytes, tail.partition_size - sizeof(tail.footer));
		buf_append(&partition->bytes, tail.footer, sizeof(tail.footer));
	}
	return partition;
}

const char *device_vouch(struct device *device, size_t count)
{
	AUTO(buf_free) struct buf all = { 0 };
	uint8_t digest[AVB_HASH_MAX_SIZE];
	char hex[2 * sizeof(digest) + 1];

	for (size_t i = 0; i < count; i++)
		buf_append(&all, device->partitions[i].bytes.data,
			   device->partitions[i].vbmeta_size);
	mbedtls_sha512_ret(all.data, all.size, digest, false);
	return arena_printf(&device->arena,
			    AVB_ARG_HASH "=sha512 " AVB_ARG_SIZE "=%zu " AVB_ARG_DIGEST "=%s",
			    all.size, str_hex(hex, digest, sizeof(digest)));
}

static struct error *open_partition(void *context, const char *name, struct image **image)
{
	struct device *device = context;

	device->opens++;
	for (size_t i = 0; i < device->count; i++) {
		const struct partition *partition = &device->partitions[i];

		if (str_equal(partition->name, name))
			return image_from_memory(name, partition->bytes.data, partition->bytes.size,
						 image);
	}
	return error_code(ENOENT, "partition %s", name);
}

void device_boot(struct device *device, const char *state, const char *vouch)
{
	const char *line =
		arena_printf(&device->arena, "androidboot.slot_suffix=_a %s %s", state, vouch);

	avb_trust_free(&device->trust);
	bootargs_free(&device->args);
	device->args = (struct bootargs){ 0 };
	assert_ok(bootargs_add_cmdline(&device->args, "cmdline", line, strlen(line)));
	device->trust = (struct avb_trust){ .args = &device->args,
					    .partitions = { open_partition, device } };
	device->opens = 0;
	unit_log_clear();
}

struct error *device_decide(struct device *device, struct avb_request request)
{
	AUTO(image_close) struct image *image = NULL;

	if (request.keys || request.root_digest)
		assert_ok(open_partition(
			device, arena_printf(&device->arena, "%s_a", request.partition), &image));
	request.image = image;
	return avb_trust_decide(&device->trust, &request, &device->verdict);
}

void device_free(struct device *device)
{
	avb_trust_free(&device->trust);
	bootargs_free(&device->args);
	for (size_t i = 0; i < device->count; i++)
		buf_free(&device->partitions[i].bytes);
	arena_free(&device->arena);
}
