/* Odin's .tar.md5 is a tar file, and then a line as md5sum prints it for all that comes before. */
#include <mbedtls/md5.h>

#include "common/cli/progress.h"
#include "common/image/container/archive.h"
#include "common/str.h"

#define MD5_SIZE 16
#define MAX_LINE 512U
#define STEP ((size_t)MIB)

static struct error *md5_of(struct image *tar, uint64_t size, char *hex)
{
	AUTO(progress_end) struct progress progress = progress_start(tar->name, size);
	AUTO_FREE uint8_t *data = TRY_ALLOC(malloc(STEP));
	mbedtls_md5_context md5 = { 0 };
	uint8_t digest[MD5_SIZE];

	mbedtls_md5_starts_ret(&md5);
	for (uint64_t done = 0; done < size; done += STEP) {
		size_t step = (size_t)MIN(STEP, size - done);

		TRY(image_read(tar, done, data, step));
		mbedtls_md5_update_ret(&md5, data, step);
		progress_update(&progress, done);
	}
	mbedtls_md5_finish_ret(&md5, digest);
	str_hex(hex, digest, sizeof(digest));
	return NULL;
}

struct error *archive_check_odin(struct image *tar)
{
	char end[MAX_LINE + 1] = "", found[2 * MD5_SIZE + 1];
	size_t size = (size_t)MIN(tar->size, MAX_LINE), start = size - (size != 0);

	TRY(image_read(tar, tar->size - size, end, size));
	while (start && end[start - 1] && end[start - 1] != '\n')
		start--;
	if (strspn(end + start, "0123456789abcdefABCDEF") != sizeof(found) - 1 ||
	    end[start + sizeof(found) - 1] != ' ')
		return NULL;
	TRY(md5_of(tar, tar->size - size + start, found));
	if (!strncasecmp(found, end + start, strlen(found)))
		return NULL;

	struct error *error =
		container_damaged("%s fails the MD5 sum at its end, so Odin refuses it", tar->name);

	error_wanted(error, "%.32s", end + start);
	error_found(error, "%s", found);
	error_fix(error, "download it again; after an edit, append a new sum");
	return error;
}
