/* Reads the link's text, as AOSP does: a vendor's policy that labels nsfs may deny init a stat. */
#include "common/namespace.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "common/str.h"

uint64_t namespace_number(const char *link)
{
	char text[sizeof("pid_for_children:[18446744073709551615]")] = "";
	ssize_t length = readlink(link, text, sizeof(text) - 1);
	const char *bracket = strchr(text, '[');
	uint64_t number;

	if (length <= 0)
		return 0;
	text[length - 1] = '\0';
	errno = EINVAL;
	return bracket && str_to_u64(bracket + 1, 10, &number) ? number : 0;
}
