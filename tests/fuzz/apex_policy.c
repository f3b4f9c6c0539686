/* The input as SEPolicy.zip, and as its certificate and signature. */
#include "secondstage/selinux/certificate.h"
#include "secondstage/selinux/zip.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct span input = { data, size };
	AUTO(buf_free) struct buf member = { 0 };
	bool found;

	error_free(zip_check(input) ?: zip_read(input, "member", MIB, &member, &found));

	AUTO(error_release) struct error *error = certificate_verify(input, input, input);

	if (!error)
		abort();
	return 0;
}
