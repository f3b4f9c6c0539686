/* The service options that shape the process: its identity, descriptors and namespaces. */
#include <fcntl.h>
#include <linux/ioprio.h>
#include <sched.h>
#include <sys/socket.h>

#include "common/android/release.h"
#include "common/str.h"
#include "secondstage/service/definition/options.h"

#define IOPRIO_LOWEST 7
/* Keeps the search for duplicates short; real services have five at most. */
#define MAX_DESCRIPTORS 256

/* Each table ends with a NULL name. */
struct choice {
	const char *name;
	int value;
};

static const struct choice socket_types[] = {
	{ "stream", SOCK_STREAM }, { "dgram", SOCK_DGRAM }, { "seqpacket", SOCK_SEQPACKET }, { 0 }
};
static const struct choice file_modes[] = {
	{ "r", O_RDONLY }, { "w", O_WRONLY }, { "rw", O_RDWR }, { 0 }
};
static const struct choice io_classes[] = { { "rt", 1 }, { "be", 2 }, { "idle", 3 }, { 0 } };
/* A new PID namespace needs its own /proc, and so its own mounts. */
static const struct choice namespaces[] = { { "pid", CLONE_NEWPID | CLONE_NEWNS },
					    { "mnt", CLONE_NEWNS },
					    { 0 } };

/* Files of old cgroup layouts, and the task profiles that took their place. */
static const struct legacy_pid_file {
	const char *path;
	const char *profile;
	enum release_trait trait;
} legacy_pid_files[] = {
	{ "/dev/cpuset/camera-daemon/tasks", "CameraServiceCapacity", TRAIT_WRITEPID_PROFILES },
	{ "/dev/cpuset/foreground/tasks", "ProcessCapacityHigh", TRAIT_WRITEPID_PROFILES },
	{ "/dev/cpuset/system-background/tasks", "ServiceCapacityLow", TRAIT_WRITEPID_PROFILES },
	{ "/dev/blkio/background/tasks", "LowIoPriority", TRAIT_WRITEPID_PROFILES },
	{ "/dev/stune/top-app/tasks", "MaxPerformance", TRAIT_WRITEPID_SCHEDTUNE_PROFILES },
	{ "/dev/stune/foreground/tasks", "HighPerformance", TRAIT_WRITEPID_SCHEDTUNE_PROFILES },
	{ "/dev/stune/nnapi-hal/tasks", "NNApiHALPerformance", TRAIT_WRITEPID_SCHEDTUNE_PROFILES },
};

static struct error *choose(const struct choice *choices, const char *name, int *value)
{
	AUTO(buf_free) struct buf names = { 0 };

	for (const struct choice *choice = choices; choice->name; choice++) {
		if (str_equal(choice->name, name)) {
			*value = choice->value;
			return NULL;
		}
	}
	for (const struct choice *choice = choices; choice->name; choice++)
		buf_printf(&names, "%s%s", choice == choices ? "" : ", ", choice->name);
	return error_new("'%s' is not one of %s", name, buf_text(&names));
}

struct error *option_user(const struct option_line *line)
{
	line->def->has_user = true;
	return ids_user(line->rules->ids, line->args[0], &line->def->uid);
}

struct error *option_group(const struct option_line *line)
{
	TRY(ids_group(line->rules->ids, line->args[0], &line->def->gid));
	for (size_t i = 1; i < line->count; i++) {
		gid_t gid;
		struct error *error = ids_group(line->rules->ids, line->args[i], &gid);

		if (error_is(error, "group-unknown"))
			error->id = OPTION_EXTRA_GROUP_UNKNOWN;
		TRY(error);
		TRY(vec_push(&line->def->extra_groups, gid));
	}
	return NULL;
}

struct error *option_capabilities(const struct option_line *line)
{
	line->def->has_capabilities = true;
	line->def->capabilities = 0;
	for (size_t i = 0; i < line->count; i++) {
		int number = service_capability_number(line->args[i]);

		if (number < 0)
			return error_new("'%s' is not a capability such as NET_ADMIN",
					 line->args[i]);
		line->def->capabilities |= UINT64_C(1) << number;
	}
	return NULL;
}

struct error *option_console(const struct option_line *line)
{
	struct service_def *def = line->def;

	if (def->stdio_to_kmsg)
		return error_new("it cannot be combined with stdio_to_kmsg");
	def->console =
		line->count ? TRY_ALLOC(arena_printf(&def->arena, "/dev/%s", line->args[0])) : "";
	return NULL;
}

struct error *option_stdio_to_kmsg(const struct option_line *line)
{
	if (line->def->console)
		return error_new("it cannot be combined with console");
	line->def->stdio_to_kmsg = true;
	return NULL;
}

static struct error *parse_socket_type(char *text, struct service_socket *socket)
{
	TRY(choose(socket_types, strsep(&text, "+"), &socket->type));
	while (text) {
		const char *extra = strsep(&text, "+");

		if (str_equal(extra, "passcred"))
			socket->passcred = true;
		else if (str_equal(extra, "listen"))
			socket->listen = true;
		else
			return error_new("'+%s' is neither +passcred nor +listen", extra);
	}
	return NULL;
}

static struct error *check_room(const struct service_def *def)
{
	if (def->sockets.count + def->files.count >= MAX_DESCRIPTORS)
		return error_new("more than %d sockets and files", MAX_DESCRIPTORS);
	return NULL;
}

struct error *option_socket(const struct option_line *line)
{
	struct service_def *def = line->def;
	struct service_socket socket = { .name = line->args[0] };

	TRY(check_room(def));
	TRY(parse_socket_type(TRY_ALLOC(arena_strdup(&def->arena, line->args[1])), &socket));
	if (!str_to_mode(line->args[2], &socket.mode))
		return error_new("'%s' is not an octal mode such as 0660", line->args[2]);
	if (line->count > 3)
		TRY(ids_user(line->rules->ids, line->args[3], &socket.uid));
	if (line->count > 4)
		TRY(ids_group(line->rules->ids, line->args[4], &socket.gid));
	if (line->count > 5 && *line->args[5])
		socket.label = line->args[5];
	vec_each(other, &def->sockets)
		if (str_equal(other->name, socket.name))
			return error_new("'%s' is given twice", socket.name);
	return vec_push(&def->sockets, socket);
}

struct error *option_file(const struct option_line *line)
{
	int access = 0;
	char *path;

	TRY(check_room(line->def));
	TRY(choose(file_modes, line->args[1], &access));
	TRY(option_expand(line, line->args[0], &path));
	if (!path)
		return NULL;
	if (path[0] != '/' || strstr(path, "../"))
		return error_new("'%s' is a relative path", path);
	vec_each(other, &line->def->files)
		if (str_equal(other->path, path))
			return error_new("'%s' is given twice", path);
	return vec_push(&line->def->files, (struct service_file){ path, access });
}

struct error *option_setenv(const struct option_line *line)
{
	if (!*line->args[0] || strchr(line->args[0], '='))
		return error_new("'%s' is not a variable's name", line->args[0]);
	return vec_push(&line->def->environment,
			(struct service_variable){ line->args[0], line->args[1] });
}

struct error *option_namespace(const struct option_line *line)
{
	for (size_t i = 0; i < line->count; i++) {
		int flags = 0;

		TRY(choose(namespaces, line->args[i], &flags));
		line->def->clone_flags |= flags;
	}
	return NULL;
}

struct error *option_enter_namespace(const struct option_line *line)
{
	if (!str_equal(line->args[0], "net"))
		return error_new("'%s' is not 'net', the only kind supported", line->args[0]);
	if (line->def->net_namespace)
		return error_new("it is given twice");
	line->def->net_namespace = line->args[1];
	/* /sys must be mounted afresh to show that namespace's interfaces. */
	line->def->clone_flags |= CLONE_NEWNS;
	return NULL;
}

struct error *option_ioprio(const struct option_line *line)
{
	int class = 0;
	int64_t level;

	TRY(choose(io_classes, line->args[0], &class));
	TRY(option_number(line->args[1], 0, IOPRIO_LOWEST, &level));
	line->def->ioprio = class << IOPRIO_CLASS_SHIFT | (int)level;
	return NULL;
}

struct error *option_rlimit(const struct option_line *line)
{
	const char *words[] = { "rlimit", line->args[0], line->args[1], line->args[2] };
	struct service_rlimit rlimit;

	TRY(service_rlimit_parse(&(struct strvec){ .items = words, .count = ARRAY_SIZE(words) },
				 &rlimit));
	return vec_push(&line->def->rlimits, rlimit);
}

static const char *profile_in_place_of(const char *path)
{
	for (size_t i = 0; i < ARRAY_SIZE(legacy_pid_files); i++)
		if (str_equal(path, legacy_pid_files[i].path) &&
		    release_has(legacy_pid_files[i].trait))
			return legacy_pid_files[i].profile;
	return NULL;
}

struct error *option_writepid(const struct option_line *line)
{
	line->def->pid_files.count = 0;
	for (size_t i = 0; i < line->count; i++) {
		const char *profile = profile_in_place_of(line->args[i]);

		if (profile)
			TRY(vec_push(&line->def->task_profiles, profile));
		else
			TRY(vec_push(&line->def->pid_files, line->args[i]));
	}
	return NULL;
}
