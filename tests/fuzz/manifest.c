/* The input as the manifest of an unpacked image, and the header that it describes. */
#include "ramdisk/edit/manifest.h"
#include "ramdisk/bootimg/boot_write.h"

static struct error *build(struct span text)
{
	AUTO(manifest_free) struct manifest manifest = { 0 };
	AUTO(buf_free) struct buf image = { 0 };

	TRY(manifest_parse(&manifest, "input", text));
	json_decref(manifest_header_json(&manifest.boot));
	return boot_image_write(&manifest.boot, &image);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	error_free(build((struct span){ data, size }));
	return 0;
}
