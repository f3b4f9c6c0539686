/* Service sections and `exec` lines, from words to definitions. */
#include <fcntl.h>
#include <sched.h>
#include <sys/socket.h>

#include "secondstage/service/definition/catalog.h"
#include "tests/unit/unit.h"

static const struct ids no_files;

static struct error *expand(UNUSED void *context, const char *text, struct buf *out)
{
	const char *fallback = strstr(text, ":-");

	if (!fallback)
		return error_new("%s is unset", text);
	buf_append(out, fallback + 2, strlen(fallback) - 3);
	return NULL;
}

#define CATALOG(name)                                                                              \
	AUTO(service_catalog_free)                                                                 \
	struct service_catalog name = { .rules = { .ids = &no_files, .expand = expand } }

static void split(char *line, struct strvec *words)
{
	for (char *word; (word = str_word(&line));)
		assert_ok(vec_push(words, word));
}

/* Feeds a whole section, with ';' between its lines, and returns its first error. */
static struct error *add_from(struct service_catalog *catalog, const char *file, const char *text)
{
	struct service_origin origin = { file, 1, str_after(file, "/vendor/") != NULL };
	AUTO_FREE char *copy = strdup(text);
	struct error *first = NULL;
	char *rest = copy;

	for (unsigned number = 1;; number++) {
		AUTO(vec_free) struct strvec words = { 0 };
		char *line = strsep(&rest, ";");

		if (line)
			split(line, &words);

		struct error *error = !line ? service_catalog_end(catalog)
				      : number == 1
					      ? service_catalog_begin(catalog, &origin, &words)
					      : service_catalog_option(catalog, number, &words);

		if (first)
			error_free(error);
		else
			first = error;
		if (!line)
			return first;
	}
}

static struct error *add(struct service_catalog *catalog, const char *text)
{
	return add_from(catalog, "/init.rc", text);
}

static const struct service_def *last(const struct service_catalog *catalog)
{
	assert_true(catalog->entries.count > 0);
	return catalog->entries.items[catalog->entries.count - 1]->def;
}

TEST(options_set_the_credentials_and_limits)
{
	CATALOG(catalog);

	assert_ok(add(&catalog,
		      "service a /a;user radio;group audio inet 77;seclabel u:r:a:s0;"
		      "capabilities NET_RAW BPF;priority -20;oom_score_adjust -600;ioprio be 4;"
		      "rlimit RLIMIT_NOFILE 10 unlimited;rlimit 13 -1 0x28;namespace pid;"
		      "memcg.limit_in_bytes 8589934592"));

	const struct service_def *def = last(&catalog);
	const struct service_rlimit *limits = def->rlimits.items;

	assert_true(def->uid == 1001 && def->gid == 1005 && def->extra_groups.count == 2);
	assert_int_equal(def->capabilities, UINT64_C(0x8000002000));
	assert_true(def->priority == -20 && def->oom_score == -600 && def->ioprio == 0x4004);
	assert_true(limits[0].resource == RLIMIT_NOFILE && limits[0].limit.rlim_cur == 10);
	assert_true(limits[0].limit.rlim_max == RLIM_INFINITY && limits[1].limit.rlim_max == 40);
	assert_int_equal(def->clone_flags, CLONE_NEWPID | CLONE_NEWNS);
	assert_int_equal(def->memory.limit, 8 * GIB);
	assert_int_equal(def->memory.swappiness, SERVICE_UNSET);
}

TEST(options_describe_descriptors)
{
	CATALOG(catalog);

	assert_ok(add(&catalog,
		      "service a /a;socket s seqpacket+passcred+listen 660 system log u:l;"
		      "file ${path:-/dev/x} rw;console ttyS1;"
		      "writepid /dev/cpuset/foreground/tasks /pid;task_profiles Other"));

	const struct service_def *def = last(&catalog);
	const struct service_socket *socket = def->sockets.items;

	assert_true(socket->type == SOCK_SEQPACKET && socket->passcred && socket->listen);
	assert_true(socket->mode == 0660 && socket->uid == 1000 && socket->gid == 1007);
	assert_string_equal(socket->label, "u:l");
	assert_string_equal(def->files.items[0].path, "/dev/x");
	assert_int_equal(def->files.items[0].access, O_RDWR);
	assert_string_equal(def->console, "/dev/ttyS1");
	assert_true(def->pid_files.count == 1 && def->task_profiles.count == 2);
	assert_string_equal(def->task_profiles.items[0], "ProcessCapacityHigh");
}

TEST(options_describe_supervision)
{
	CATALOG(catalog);

	assert_ok(add(&catalog,
		      "service a /a;class x;class y z;critical window=${w:-10} target=edl;"
		      "keycodes ${k:-115,114};onrestart restart b;restart_period 010"));

	const struct service_def *def = last(&catalog);

	assert_true(def->classes.count == 2 && strvec_has(&def->classes, "z"));
	assert_true(def->critical && def->critical_minutes == 10 && def->restart_seconds == 10);
	assert_string_equal(def->critical_target, "edl");
	assert_true(def->keys.count == 2 && def->keys.items[1] == 114);
	assert_int_equal(def->onrestart.items[0].line, 6);
	assert_string_equal(def->onrestart.items[0].words.items[1], "b");

	assert_ok(add(&catalog, "service b /b;critical window=${w:-off};keycodes ${k:-none}"));
	assert_true(!last(&catalog)->critical && !last(&catalog)->keys.count);
	assert_true(strvec_has(&last(&catalog)->classes, "default"));
}

TEST(options_name_what_is_wrong)
{
	static const char *const cases[][2] = {
		{ "bogus", "service-unknown-option" },
		{ "oneshot now", "oneshot: too many arguments" },
		{ "socket s stream", "socket: too few arguments" },
		{ "socket s raw 660", "'raw' is not one of stream, dgram, seqpacket" },
		{ "socket s stream+x 660", "'+x'" },
		{ "socket s stream 689", "octal" },
		{ "socket s stream 660 nosuch", "user-unknown" },
		{ "socket s stream 0;socket s dgram 0", "twice" },
		{ "file dev/x r", "relative" },
		{ "file ${unset} r", "unset" },
		{ "priority 20", "from -20 to 19" },
		{ "ioprio be 8", "from 0 to 7" },
		{ "timeout_period 0", "from 1 to" },
		{ "capabilities CAP_CHOWN", "not a capability" },
		{ "rlimit 16 1 1", "not a resource" },
		{ "rlimit core -2 1", "'-2'" },
		{ "keycodes 1 1", "twice" },
		{ "keycodes 768", "from 0 to 767" },
		{ "critical always", "window=MINUTES" },
		{ "critical;oneshot", "service-critical-oneshot" },
		{ "console;stdio_to_kmsg", "cannot be combined" },
		{ "namespace net", "pid, mnt" },
		{ "enter_namespace pid /x", "'net'" },
		{ "reboot_on_failure halt", "neither" },
		{ "setenv A=B c", "variable" },
		{ "shutdown late", "'critical'" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO(buf_free) struct buf text = { 0 };
		CATALOG(catalog);

		buf_printf(&text, "service a /a;%s", cases[i][0]);
		assert_fails(add(&catalog, buf_text(&text)), cases[i][1]);
	}
}

TEST(a_refused_identity_marks_the_service)
{
	static const char *const sections[] = {
		"service a /a;user nosuch",       "service b /b;user",
		"service c /c;user system shell", "service d /d;group nosuch log",
		"service e /e;seclabel",
	};
	CATALOG(catalog);

	for (size_t i = 0; i < ARRAY_SIZE(sections); i++) {
		assert_fails(add(&catalog, sections[i]), "");
		assert_true(catalog.entries.count == i + 1 && last(&catalog)->bad_credentials);
	}
	/* These leave it with fewer rights, not more. */
	assert_fails(add(&catalog, "service f /f;group log nosuch;capabilities X"),
		     "unknown group");
	assert_false(last(&catalog)->bad_credentials);
	assert_true(last(&catalog)->has_capabilities && !last(&catalog)->capabilities);
	assert_fails(add(&catalog, "service g /g;group root nosuch"), "unknown group");
	assert_false(last(&catalog)->bad_credentials);
}

TEST(catalog_applies_the_rules_of_override)
{
	CATALOG(catalog);

	assert_ok(add(&catalog, "service a /old;interface aidl x"));
	assert_fails(add(&catalog, "service b /b;interface aidl x"), "belongs to service 'a'");
	assert_fails(add(&catalog, "service a /new"), "defined at /init.rc:1");
	assert_fails(add_from(&catalog, "/vendor/a.rc", "service a /new;override"), "vendor");
	assert_fails(add_from(&catalog, "/apex/a.rc", "service a /new;override"), "updatable");
	assert_ok(add(&catalog, "service a /new;override;interface aidl y"));
	assert_int_equal(catalog.entries.count, 2);
	assert_string_equal(last(&catalog)->args.items[0], "/new");
	assert_null(map_get(&catalog.by_interface, "aidl/x"));
	assert_ptr_equal(map_get(&catalog.by_interface, "aidl/y"), map_get(&catalog.by_name, "a"));
}

TEST(catalog_follows_the_vendors_version)
{
	CATALOG(catalog);

	assert_fails(add(&catalog, "service a/b /a;bogus"), "service-bad-name");
	assert_fails(add(&catalog, "service a"), "service-no-program");
	catalog.rules.vendor_version = 29;
	assert_ok(add(&catalog, "service charger /charger;critical;oneshot"));
	assert_string_equal(last(&catalog)->args.items[0], "/system/bin/charger");
	catalog.rules.user_required = true;
	assert_fails(add(&catalog, "service a /a"), "service-no-user");
	assert_int_equal(catalog.entries.count, 1);
}

static struct error *parse_exec(const char *text, struct service_def **def)
{
	AUTO(vec_free) struct strvec words = { 0 };
	AUTO_FREE char *copy = strdup(text);

	split(copy, &words);
	return service_def_from_exec(&(struct service_rules){ .ids = &no_files }, &words, def);
}

TEST(exec_takes_credentials_before_the_dashes)
{
	struct service_def *def = NULL;

	assert_fails(parse_exec("exec - nosuch -- /a", &def), "user-unknown");
	assert_fails(parse_exec("exec - root root nosuch -- /a", &def), "unknown group");
	assert_fails(parse_exec("exec - root --", &def), "service-no-program");
	assert_ok(parse_exec("exec u:r:a:s0 shell log inet -- /a -- b", &def));
	assert_true(def->uid == 2000 && def->gid == 1007 && def->extra_groups.items[0] == 3003);
	assert_string_equal(def->seclabel, "u:r:a:s0");
	assert_int_equal(def->args.count, 3);
	service_def_free(def);
	assert_ok(parse_exec("exec /a shell", &def));
	assert_true(def->uid == 0 && !def->seclabel && def->args.count == 2);
	service_def_free(def);
}

TEST(writepid_becomes_a_task_profile_in_some_releases)
{
	static const char *const cases[][2] = {
		{ "31", "B" },
		{ "33", "A HighPerformance LowIoPriority B" },
		{ "36", "A LowIoPriority B" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		CATALOG(catalog);
		AUTO(buf_free) struct buf profiles = { 0 };

		unit_release(cases[i][0], "");
		assert_ok(add(&catalog, "service a /a;task_profiles A;"
					"writepid /dev/stune/foreground/tasks "
					"/dev/blkio/background/tasks;task_profiles B"));
		buf_join(&profiles, &last(&catalog)->task_profiles, " ");
		assert_string_equal(buf_text(&profiles), cases[i][1]);
	}
}
