/* Reaches what getprop and setprop cannot: labels, raw socket messages, and the file parsers. */
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/xattr.h>

#include "common/cli/cli.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/str.h"
#include "devnodes/label/file_contexts.h"
#include "devnodes/label/label.h"
#include "secondstage/property/client.h"
#include "secondstage/property/prop_file.h"
#include "secondstage/property/protocol.h"
#include "secondstage/property/store.h"
#include "secondstage/selinux/policy.h"

static struct error *label(const struct strvec *paths)
{
	vec_each(path, paths) {
		char context[256] = "";

		TRY_SYS(lgetxattr(*path, LABEL_XATTR, context, sizeof(context) - 1), "%s", *path);
		printf("%s %s\n", *path, context);
	}
	return NULL;
}

static struct error *relabel(const struct strvec *operands)
{
	for (size_t i = 1; i < operands->count; i++)
		TRY(label_set(operands->items[i], operands->items[0]));
	return NULL;
}

static struct error *restore(const struct strvec *operands)
{
	unsigned flags = LABEL_RECURSE | (strvec_has(operands, "skip-ce") ? LABEL_SKIP_CE : 0) |
			 (strvec_has(operands, "force") ? LABEL_FORCE : 0);

	return label_restore(operands->items[0], flags);
}

static struct error *connect_to_init(int *fd)
{
	const struct sockaddr_un address = { AF_UNIX, PROPERTY_SOCKET_DIR "/" PROPERTY_SOCKET };

	*fd = socket(AF_UNIX, SOCK_STREAM, 0);
	TRY_SYS(connect(*fd, (const struct sockaddr *)&address, sizeof(address)), "connect");
	return NULL;
}

static struct error *print_answer(int fd)
{
	AUTO(buf_free) struct buf answer = { 0 };

	TRY(fd_read_all(fd, "the socket", sizeof(uint32_t), &answer));
	if (answer.size)
		printf("status %#x\n", load_le32(answer.data));
	else
		puts("closed");
	return NULL;
}

static struct error *send_hex(const struct strvec *operands)
{
	AUTO_FD int fd = -1;
	uint8_t message[256];
	size_t size;

	if (!str_from_hex(operands->items[0], message, sizeof(message), &size))
		return error_usage("not hexadecimal");
	TRY(connect_to_init(&fd));
	TRY(fd_write_all(fd, "the socket", message, size));
	return print_answer(fd);
}

static struct error *set_beside_silent_client(const struct strvec *operands)
{
	AUTO_FD int silent = -1;

	TRY(connect_to_init(&silent));
	TRY(property_request(operands->items[0], operands->items[1]));
	return print_answer(silent);
}

static struct error *look_up_labels(const struct strvec *files)
{
	AUTO(file_contexts_free) struct file_contexts contexts = { 0 };
	struct text text;

	TRY(text_from_tree(&text, &contexts.arena, &tree_system, files->items[0]));
	TRY(file_contexts_parse(&contexts, &text));
	TRY(file_contexts_check(&contexts));
	TRY(text_from_tree(&text, &contexts.arena, &tree_system, files->items[1]));
	for (char *line; (line = text_line(&text));) {
		AUTO(vec_free) struct strvec links = { 0 };
		mode_t mode = (mode_t)strtoul(line, &line, 8);
		const char *path = str_word(&line), *context;

		for (const char *link; (link = str_word(&line));)
			TRY(vec_push(&links, link));
		TRY(file_contexts_lookup(&contexts, path, &links, mode, &context));
		puts(context ?: "none");
	}
	return NULL;
}

static struct error *print_settings(const struct strvec *operands)
{
	AUTO(prop_files_free) struct prop_files files = { .source.vendor_api_level = API_LEVEL_R };
	struct text text;

	TRY(text_from_tree(&text, &files.arena, &tree_system, operands->items[0]));
	TRY(prop_files_parse(&files, &text));
	vec_each(each, &files.settings)
		printf("%s=%s\n", (*each)->name, (*each)->value);
	return NULL;
}

static struct error *fill_dir(const struct strvec *operands)
{
	const struct tree root = tree_under(operands->items[0]);
	const struct bootargs none = { 0 };

	return property_boot(operands->items[1], &root, &none, false);
}

static struct error *compile_policy(const struct strvec *operands)
{
	const struct tree root = tree_under(operands->items[0]);
	AUTO(policy_plan_free) struct policy_plan plan = { 0 };
	AUTO(buf_free) struct buf policy = { 0 };

	TRY(policy_choose(&plan, &root, false));
	if (plan.kind == POLICY_NONE)
		return error_new("no policy");
	TRY(policy_build(&plan, &root, &policy));
	return fd_write_all(STDOUT_FILENO, "standard output", policy.data, policy.size);
}

/* Unlike the time of day, this does not count other processes' turns. */
static uint64_t cpu_ns(void)
{
	struct timespec used = { 0 };

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
	return (uint64_t)used.tv_sec * NS_PER_SECOND + (uint64_t)used.tv_nsec;
}

enum step {
	STEP_ADD,
	STEP_SET,
	STEP_GET
};

static struct error *time_step(enum step step, size_t count)
{
	uint64_t start = cpu_ns();
	char name[64], copy[PROPERTY_VALUE_MAX];

	for (size_t i = 0; i < count; i++) {
		TRY(str_format(name, sizeof(name), "bench.item%05zu", i));
		if (step != STEP_GET)
			TRY(property_set(name, step == STEP_ADD ? "old" : "new"));
		else if (!str_equal(property_read(name, copy), "new"))
			return error_new("%s was lost", name);
	}
	printf("%llu\n", (unsigned long long)((cpu_ns() - start) / count));
	return NULL;
}

static struct error *time_steps(const struct strvec *operands)
{
	uint64_t count;

	if (!str_to_u64(operands->items[2], 10, &count) || !count)
		return error_usage("not a count");
	TRY(fill_dir(operands));
	for (enum step step = STEP_ADD; step <= STEP_GET; step++)
		TRY(time_step(step, (size_t)count));
	return NULL;
}

#define VERB(word, names, least, most, function, text)                                             \
	&(const struct cli_verb)                                                                   \
	{                                                                                          \
		.name = word, .operands = names, .summary = text,                                  \
		.example = "property_probe " word " " names, .min_operands = least,                \
		.max_operands = most, .run = function                                              \
	}

static const struct cli_verb *const verbs[] = {
	VERB("label", "PATH...", 1, CLI_ANY, label, "Print files' labels"),
	VERB("relabel", "LABEL PATH...", 2, CLI_ANY, relabel, "Set files' labels"),
	VERB("restore", "DIR [skip-ce] [force]", 1, 3, restore, "Restore a directory's labels"),
	VERB("send", "HEX", 1, 1, send_hex, "Send bytes to init and print its answer"),
	VERB("silent", "NAME VALUE", 2, 2, set_beside_silent_client,
	     "Set a property while a client is silent, then print that client's answer"),
	VERB("lookup", "RULES QUERIES", 2, 2, look_up_labels,
	     "Print the label for each line of: octal mode, path, links"),
	VERB("props", "FILE", 1, 1, print_settings, "Print what a .prop file sets"),
	VERB("fill", "ROOT DIR", 2, 2, fill_dir, "Write the properties of an unpacked system"),
	VERB("policy", "ROOT", 1, 1, compile_policy,
	     "Print the binary policy of an unpacked system"),
	VERB("time", "ROOT DIR COUNT", 3, 3, time_steps,
	     "Print the nanoseconds for an add, a set and a get among sorted names"),
	NULL,
};

int main(int argc, char **argv)
{
	return cli_main(
		&(struct cli_program){ "property_probe", "Test properties and labels", verbs },
		argc, argv);
}
