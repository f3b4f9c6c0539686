/* Stands in for a firmware's daemon that needs hardware: it only waits to be ended. */
#include <unistd.h>

int main(void)
{
	for (;;)
		pause();
}
