/* Writes the logs that pybootchartgui reads. */
#include "secondstage/monitor/bootchart.h"

#include <ctype.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/utsname.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "common/tree.h"
#include "secondstage/loop.h"
#include "secondstage/property/property.h"

#define OUTPUT_DIR "/data/bootchart"
#define PERIOD_NS (200 * NS_PER_MS)
#define JIFFY_NS (10 * NS_PER_MS)
#define DATE_SIZE 32

static const struct chart {
	const char *path;
	const char *source; /* NULL for the table of processes */
} charts[] = {
	{ OUTPUT_DIR "/proc_stat.log", "/proc/stat" },
	{ OUTPUT_DIR "/proc_diskstats.log", "/proc/diskstats" },
	{ OUTPUT_DIR "/proc_ps.log", NULL },
};

/* Files are not held open, so that /data can be unmounted at any time. */
static struct error *write_out(const char *path, int flag, const struct buf *text)
{
	TRY(buf_check(text));

	AUTO_FD int fd =
		open(path, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC | flag, S_IRUSR | S_IWUSR);

	TRY_SYS(fd, "open %s", path);
	return fd_write_all(fd, path, buf_text(text), text->size);
}

static struct error *read_process_file(const char *pid, const char *name, struct buf *out)
{
	char path[PATH_MAX];

	TRY(str_format(path, sizeof(path), "/proc/%s/%s", pid, name));
	return file_read(path, MIB, out);
}

/* The process's stat line, with its whole name in place of the kernel's shortened one. */
static struct error *add_process(const char *pid, struct buf *out)
{
	AUTO(buf_free) struct buf status = { 0 };
	AUTO(buf_free) struct buf command = { 0 };

	TRY(read_process_file(pid, "stat", &status));
	TRY(read_process_file(pid, "cmdline", &command));

	const char *after_name = strrchr(buf_text(&status), ')');

	if (command.size && after_name)
		buf_printf(out, "%s (%s%s", pid, buf_text(&command), after_name);
	else
		buf_puts(out, buf_text(&status));
	return NULL;
}

static struct error *add_processes(struct buf *out)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(tree_list(&tree_system, "/proc", &arena, &names));
	/* A process may end at any moment. */
	vec_each(name, &names)
		if (isdigit((unsigned char)**name))
			error_free(add_process(*name, out));
	return NULL;
}

static struct error *add_sample(const struct chart *chart)
{
	AUTO(buf_free) struct buf text = { 0 };

	buf_printf(&text, "%llu\n", (unsigned long long)(clock_ns() / JIFFY_NS));
	TRY(chart->source ? file_read(chart->source, MIB, &text) : add_processes(&text));
	buf_puts(&text, "\n");
	return write_out(chart->path, O_APPEND, &text);
}

static void sample(struct loop_timer *timer)
{
	for (size_t i = 0; i < ARRAY_SIZE(charts); i++) {
		struct error *error = add_sample(&charts[i]);

		if (error) {
			log_failure(LEVEL_ERROR, error_context(error, "bootchart stops"));
			return;
		}
	}
	loop_timer_start(timer, clock_ns() + PERIOD_NS);
}

static struct loop_timer sampler = { .expired = sample };

static struct error *write_header(void)
{
	AUTO(buf_free) struct buf text = { 0 };
	char date[DATE_SIZE] = "";
	time_t now = time(NULL);
	struct utsname system;
	struct tm parts;

	TRY_SYS(uname(&system), "ask for the kernel's version");
	if (!gmtime_r(&now, &parts) || !strftime(date, sizeof(date), "%F %T", &parts))
		return error_new("the date cannot be written");
	buf_printf(&text, "version = Android init 0.8\ntitle = Boot chart for Android (%s)\n",
		   date);
	buf_printf(&text, "system.uname = %s %s %s %s\n", system.sysname, system.release,
		   system.version, system.machine);
	buf_printf(&text, "system.release = %s\nsystem.cpu = %s\nsystem.kernel.options = ",
		   property_get("ro.build.fingerprint", "unknown"), system.machine);
	TRY(file_read("/proc/cmdline", MIB, &text));
	return write_out(OUTPUT_DIR "/header", O_TRUNC, &text);
}

struct error *bootchart_start(void)
{
	if (sampler.running || access(OUTPUT_DIR "/enabled", F_OK) < 0)
		return NULL;
	TRY(write_header());
	for (size_t i = 0; i < ARRAY_SIZE(charts); i++)
		TRY(write_out(charts[i].path, O_TRUNC, &(struct buf){ 0 }));
	sample(&sampler);
	return NULL;
}

void bootchart_stop(void)
{
	loop_timer_stop(&sampler);
}
