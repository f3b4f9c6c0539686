/* Formats diagnostics and sends each to its destination in one write. */
#include "common/log.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
	MESSAGE_MAX = 4096,
	/* The kernel refuses a longer record; its exact limit varies from 976 to 1,024 bytes. */
	KMSG_TEXT_MAX = 900,
};

static const char *log_tag = "kindling";
static enum log_level log_threshold = LEVEL_INFO;
static int kmsg_fd = -1;
static log_sink *custom_sink;
static void *custom_context;

static int open_kmsg(void)
{
	return open("/dev/kmsg", O_WRONLY | O_CLOEXEC);
}

void log_to_stderr(const char *tag)
{
	log_tag = tag;
	fd_release(&kmsg_fd);
}

void log_to_kernel(const char *tag)
{
	log_to_stderr(tag);
	kmsg_fd = open_kmsg();
}

void log_to_sink(log_sink *sink, void *context)
{
	custom_sink = sink;
	custom_context = context;
}

void log_set_level(enum log_level level)
{
	log_threshold = level;
}

/*
 * The kernel passes ten records in five seconds for each open of /dev/kmsg and drops the rest. An
 * error gets a descriptor of its own, so that chatter before it cannot cost the cause.
 */
static void write_kmsg(enum log_level level, const char *text)
{
	AUTO_FD int own_fd = level <= LEVEL_ERROR ? open_kmsg() : -1;
	char record[KMSG_TEXT_MAX + 64];

	do {
		int length = snprintf(record, sizeof(record), "<%d>%.32s: %.*s\n", level, log_tag,
				      KMSG_TEXT_MAX, text);

		if (own_fd < 0 || write(own_fd, record, (size_t)length) < 0)
			(void)!write(kmsg_fd, record, (size_t)length);
		text += strnlen(text, KMSG_TEXT_MAX);
	} while (*text);
}

static void write_record(const struct log_record *record)
{
	char line[MESSAGE_MAX], number[16] = "";
	const char *place = record->file ? record->file : kmsg_fd < 0 ? log_tag : NULL;

	if (record->line)
		snprintf(number, sizeof(number), ":%u", record->line);
	snprintf(line, sizeof(line), "%s%s%s%s%s", place ? place : "", number, place ? ": " : "",
		 record->level == LEVEL_WARNING ? "warning: " : "", record->message);

	size_t length = strlen(line);

	for (size_t i = 0; i < length; i++)
		if ((unsigned char)line[i] < ' ' || line[i] == '\x7f')
			line[i] = line[i] == '\n' || line[i] == '\t' ? ' ' : '?';
	if (kmsg_fd >= 0) {
		write_kmsg(record->level, line);
		return;
	}
	line[length] = '\n';
	(void)!write(STDERR_FILENO, line, length + 1);
}

static void emit(const struct log_record *record)
{
	int saved = errno;

	if (custom_sink)
		custom_sink(custom_context, record);
	else
		write_record(record);
	errno = saved;
}

void log_at(enum log_level level, const char *file, unsigned line, const char *format, ...)
{
	char message[MESSAGE_MAX];
	va_list values;

	if (level > log_threshold)
		return;
	va_start(values, format);
	vsnprintf(message, sizeof(message), format, values);
	va_end(values);
	emit(&(struct log_record){ level, file, line, message, NULL });
}

bool log_failure_at(enum log_level level, const char *file, unsigned line, struct error *error)
{
	char message[MESSAGE_MAX];

	if (!error)
		return false;
	if (level <= log_threshold)
		emit(&(struct log_record){ level, file, line,
					   error_describe(error, message, sizeof(message)),
					   error });
	error_free(error);
	return true;
}
