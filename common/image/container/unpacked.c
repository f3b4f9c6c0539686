/* Chooses how to reach the bytes of compressed data: in place where the format allows that. */
#include "common/image/container/unpacked.h"

struct error *unpacked_open(struct image *source, enum compression compression, uint64_t limit,
			    struct image **image)
{
	*image = NULL;
	if (compression == COMPRESSION_GZIP)
		return unpacked_open_deflate(source, NULL, limit, image);
	if (compression == COMPRESSION_LZ4_FRAME)
		TRY(unpacked_open_lz4(source, limit, image));
	return *image ? NULL : unpacked_spool(source, compression, limit, image);
}

struct error *unpacked_open_zip(struct image *source, const struct zip_data *entry,
				struct image **image)
{
	return entry->deflated ? unpacked_open_deflate(source, entry, entry->size, image)
			       : unpacked_open_stored(source, entry, image);
}
