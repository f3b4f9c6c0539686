/* The input as a table of device trees, and as a kernel or a ramdisk in a vendor's wrapper. */
#include "ramdisk/archive/wrapper.h"
#include "ramdisk/bootimg/dt_table.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(dt_table_free) struct dt_table table = { 0 };
	AUTO(buf_free) struct buf renewed = { 0 };
	struct span input = { data, size };

	error_free(dt_table_parse(&table, input));
	vec_each(entry, &table)
		dt_blob_text(entry->blob, "model");
	error_free(wrapper_check(input));
	if (!wrapper_remove(&input).header.size)
		return 0;
	buf_append(&renewed, data, size);
	buf_puts(&renewed, "more");
	wrapper_renew(renewed.data, renewed.size);
	if (wrapper_check((struct span){ renewed.data, renewed.size }))
		abort();
	return 0;
}
