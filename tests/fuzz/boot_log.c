/* The input as the log of some boots, taken as far as their timelines. */
#include "bootcheck/log/svg.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(log_boots_free) struct log_boots boots = { 0 };
	AUTO(buf_free) struct buf svg = { 0 };

	error_free(log_boots_read(&boots, (struct span){ data, size }));
	vec_each(boot, &boots) {
		if (!boot->cause.line != !boot->failure.line)
			abort();
		if (boot->steps.count)
			log_svg_draw(boot, &svg);
	}
	return 0;
}
