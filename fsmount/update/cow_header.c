/* Checks a COW's header, and follows the clusters of version 2. */
#include "fsmount/update/cow_header.h"

#include "common/bytes.h"

enum header_field {
	HEADER_MAJOR = 8,
	HEADER_MINOR = 10,
	HEADER_SIZE = 12,
	HEADER_OPERATION_SIZE = 16,
	HEADER_BLOCK_SIZE = 18,
	HEADER_CLUSTER = 22,
	HEADER_MERGED = 26,
	HEADER_SCRATCH = 34,
	HEADER_SEQUENCE = 38,
	HEADER_RESUME_ROOM = 50,
	HEADER_COUNT = 54,
	HEADER_ROOM = 62,
	HEADER_COMPRESSION = 70,
	HEADER_END = 78
};

enum operation_field {
	V2_COMPRESSION = 1,
	V2_LENGTH = 2,
	V2_BLOCK = 4,
	V2_SOURCE = 12,
	V2_SIZE = 20,
	V3_SIZE = 16
};

#define MAX_BLOCK_SIZE (64 * KIB)

struct error *cow_read_header(struct image *cow, struct cow_header *header)
{
	uint8_t raw[HEADER_END] = { 0 };

	TRY(image_read(cow, 0, raw, (size_t)MAX(MIN(cow->size, sizeof(raw)), HEADER_SCRATCH)));
	if (load_le64(raw) != COW_MAGIC)
		return error_fault("cow-missing", "it is not a COW file");

	uint16_t version = load_le16(raw + HEADER_MAJOR), size = load_le16(raw + HEADER_SIZE);

	if (!version || version > 3 || load_le16(raw + HEADER_MINOR))
		return error_fault("cow-version", "COW version %u.%u is not 1.0, 2.0 or 3.0",
				   version, load_le16(raw + HEADER_MINOR));
	*header = (struct cow_header){
		.version = version,
		.size = size,
		.block_size = load_le32(raw + HEADER_BLOCK_SIZE),
		.cluster_operations = load_le32(raw + HEADER_CLUSTER),
		.merged = load_le64(raw + HEADER_MERGED),
		.scratch_size = version > 1 ? load_le32(raw + HEADER_SCRATCH) : 0,
		.sequence_count = load_le64(raw + HEADER_SEQUENCE),
		.resume_point_room = load_le32(raw + HEADER_RESUME_ROOM),
		.operation_count = load_le64(raw + HEADER_COUNT),
		.operation_room = load_le64(raw + HEADER_ROOM),
		.compression = load_le32(raw + HEADER_COMPRESSION),
	};
	if (size < (version == 3 ? HEADER_END : HEADER_SCRATCH) ||
	    load_le16(raw + HEADER_OPERATION_SIZE) != (version == 3 ? V3_SIZE : V2_SIZE) ||
	    !is_power_of_two(header->block_size) || header->block_size < 512 ||
	    header->block_size > MAX_BLOCK_SIZE ||
	    (version == 3 && (header->operation_room > UINT32_MAX ||
			      header->operation_count > header->operation_room)))
		return cow_damaged("its header has impossible sizes");
	return NULL;
}

/* A cluster holds a fixed number of operations and then their data. Without clusters it is one. */
struct error *cow_walk_v2(struct image *cow, const struct cow_header *header, cow_visitor *visit,
			  void *context)
{
	uint64_t cluster_size = (uint64_t)MAX(header->cluster_operations, 1) * V2_SIZE;
	uint64_t at = (uint64_t)header->size + header->scratch_size, data = at + cluster_size;

	for (uint64_t count = 0; count <= COW_MAX_OPERATIONS; count++) {
		uint8_t raw[V2_SIZE];

		TRY_IN(image_read(cow, at, raw, sizeof(raw)), "the COW has no footer");
		at += V2_SIZE;

		struct cow_operation operation = { .type = raw[0],
						   .compression = raw[V2_COMPRESSION],
						   .length = load_le16(raw + V2_LENGTH),
						   .block = load_le32(raw + V2_BLOCK),
						   .source = load_le64(raw + V2_SOURCE),
						   .data = data };

		/* The footer's last field counts the operations. */
		if (operation.type == COW_FOOTER && operation.source == count)
			return NULL;
		if (!operation.type || operation.type > COW_SEQUENCE ||
		    load_le64(raw + V2_BLOCK) > UINT32_MAX ||
		    (operation.type == COW_CLUSTER && operation.source > cow->size))
			return cow_damaged("no valid operation or footer at byte %llu",
					   (unsigned long long)at - V2_SIZE);
		if (operation.type == COW_REPLACE || operation.type == COW_SEQUENCE)
			operation.data = operation.source;
		TRY(visit(context, &operation));
		data += operation.length;
		if (operation.type == COW_CLUSTER)
			at += operation.source;
		else if (!header->cluster_operations)
			at += operation.length;
		if (operation.type == COW_CLUSTER || !header->cluster_operations)
			data = at + cluster_size;
	}
	return error_fault("cow-too-large", "it has more than %llu operations",
			   (unsigned long long)COW_MAX_OPERATIONS);
}

static struct error *count_blocks(void *count, const struct cow_operation *operation)
{
	*(uint64_t *)count += operation->type <= COW_ZERO || operation->type == COW_XOR;
	return NULL;
}

struct error *cow_implied_size(struct image *cow, uint64_t *size)
{
	struct cow_header header;
	uint64_t blocks = 0;

	TRY(cow_read_header(cow, &header));
	if (header.version == 3)
		blocks = header.operation_room;
	else
		TRY(cow_walk_v2(cow, &header, count_blocks, &blocks));
	*size = blocks * header.block_size;
	return NULL;
}
