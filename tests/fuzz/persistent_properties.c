/* The input as the file of persistent properties. What is read must survive being written. */
#include "common/str.h"
#include "secondstage/property/persistent.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(persistent_free) struct persistent first = { 0 };
	AUTO(persistent_free) struct persistent second = { 0 };
	AUTO(buf_free) struct buf file = { 0 };

	error_free(persistent_parse(&first, (struct span){ data, size }));
	if (persistent_format(&first, &file) ||
	    persistent_parse(&second, (struct span){ file.data, file.size }))
		abort();
	vec_each(record, &first.records) {
		const struct persistent_record *again = map_get(&second.by_name, (*record)->name);

		if (!again || !str_equal(again->value, (*record)->value))
			abort();
	}
	return 0;
}
