/* The input as property_contexts. The written trie must give each exact rule back. */
#include "common/str.h"
#include "secondstage/property/contexts.h"
#include "secondstage/property/info.h"
#include "secondstage/selinux/policy.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(property_contexts_free) struct property_contexts contexts = { 0 };
	AUTO(buf_free) struct buf info = { 0 };
	struct text text;

	if (log_failure(LEVEL_DEBUG, text_from_memory(&text, &contexts.arena, "input", data, size)))
		return 0;
	if (property_contexts_parse(&contexts, &text, API_LEVEL_R) ||
	    property_contexts_serialize(&contexts, &info))
		abort();
	vec_each(rule, &contexts.rules) {
		struct property_match match =
			property_info_lookup((struct span){ info.data, info.size }, (*rule)->name);

		if ((*rule)->exact && !str_equal(match.context, (*rule)->context))
			abort();
	}
	return 0;
}
