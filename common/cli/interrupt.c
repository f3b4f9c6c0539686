/* Blocks every signal from the first hold until the last release. */
#include "common/cli/interrupt.h"

#include <signal.h>

static unsigned holds;
static sigset_t before;

bool interrupt_hold(void)
{
	sigset_t all;

	sigfillset(&all);
	if (!holds++)
		sigprocmask(SIG_BLOCK, &all, &before);
	return true;
}

void interrupt_release(bool *held)
{
	if (*held && !--holds)
		sigprocmask(SIG_SETMASK, &before, NULL);
	*held = false;
}
