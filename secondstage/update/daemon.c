/* Adopts snapuserd, so that update_engine can reach it, and minds it at shutdown. */
#include "secondstage/update/daemon.h"

#include <sys/wait.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/update/snapuserd.h"
#include "secondstage/service/services.h"
#include "secondstage/update/transition.h"

#define PAUSE_SECONDS 5

static bool adopted;

static pid_t running_pid(void)
{
	pid_t pid = transition_variable(SNAPUSERD_PID);
	siginfo_t info = { 0 };

	if (pid <= 1 || waitid(P_PID, (id_t)pid, &info, WEXITED | WNOHANG | WNOWAIT) < 0)
		return 0;
	return info.si_pid ? 0 : pid;
}

bool daemon_is_serving(void)
{
	return adopted ? services_runs_adopted("snapuserd") : running_pid();
}

/* The newest first stages no longer say so, since only Android 12's daemon takes none. */
static bool takes_socket(void)
{
	const char *info = getenv(SNAPUSERD_INFO);

	return info ? strstr(info, "socket") != NULL : release_has(TRAIT_SNAPUSERD_ALWAYS_ADOPTED);
}

struct error *daemon_adopt(void)
{
	pid_t pid = running_pid();

	if (!pid || !release_has(TRAIT_SNAPUSERD_ADOPTED) || !takes_socket())
		return NULL;
	TRY(services_adopt("snapuserd", pid));
	adopted = true;
	/* The proxy passes its socket on and exits, and clients must still find that socket. */
	TRY(services_keep_socket("snapuserd_proxy", "snapuserd"));
	return services_request("snapuserd_proxy", SERVICE_START);
}

void daemon_pause_merge(void)
{
	AUTO(snapuserd_disconnect) struct snapuserd daemon = { 0 };

	if (!adopted || !daemon_is_serving())
		return;

	struct error *error = snapuserd_connect(&daemon)
				      ?: snapuserd_ask(&daemon, NULL, PAUSE_SECONDS, "pause_merge");

	/* Daemons before Android 16 have no such request; a merge survives a power cut anyway. */
	if (!log_failure(LEVEL_WARNING, error))
		log_info("snapuserd %s", str_equal(daemon.reply, "success")
						 ? "has paused its merge"
						 : "cannot pause a merge");
}
