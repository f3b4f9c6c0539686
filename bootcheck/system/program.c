/* Looks at a program as exec would: its mode, its architecture and its interpreter. */
#include "bootcheck/system/program.h"

#include <elf.h>
#include <limits.h>
#include <sys/stat.h>

#include "bootcheck/system/elf_segment.h"
#include "common/android/release.h"
#include "common/str.h"
#include "firststage/handoff.h"

#define MAX_PROGRAM_SIZE ((size_t)(64 * MIB))
#define MAX_SCRIPT_LINE 256U
/* Part of what each stage prints for --version. */
#define FIRST_STAGE_MARK "first-stage-init (Kindling)"
#define SECOND_STAGE_MARK "second-stage-init (Kindling)"
/* From the first stage's greeting, which a second stage after 0.1.0 holds too. */
#define GREETING_MARK " first stage: %s boot"

static struct error *not_executable(const char *path, const char *why, const char *fix)
{
	struct error *error = error_fault("init-not-executable", "%s %s", path, why);

	error_fix(error, "%s", fix);
	return error;
}

static struct error *read_program(const struct view *view, const char *path, struct buf *content)
{
	struct tree tree = view_tree(view);
	char resolved[PATH_MAX];
	enum tree_kind kind;
	uint32_t mode;

	TRY(error_name(tree_kind(&tree, path, &kind), "init-not-executable"));
	if (kind == TREE_ABSENT) {
		struct error *error = error_fault("init-missing", "there is no %s", path);

		error_fix(error, "put the program there, or correct the link that leads to it");
		return error;
	}
	if (kind != TREE_FILE)
		return not_executable(path, "is not a file", "put the program there");
	TRY(tree_resolve_file(&tree, path, resolved));
	TRY(view_mode(view, resolved, &mode));
	if (!(mode & (S_IXUSR | S_IXGRP | S_IXOTH)))
		return not_executable(path, "has no execute permission", "give it the mode 0750");

	struct error *error = tree_read(&tree, resolved, MAX_PROGRAM_SIZE, content);

	if (error && error->code == EFBIG)
		error->id = TREE_UNREADABLE;
	return error ? error_context(error, "%s", path) : NULL;
}

static struct error *check_whole(const char *path, struct span file)
{
	struct elf_segment segment;
	bool loads = false, whole = true;

	for (size_t i = 0; elf_segment_at(file, i, &segment); i++) {
		if (segment.type != PT_LOAD)
			continue;
		loads = true;
		whole &= !segment.size || range_fits(segment.offset, segment.size, file.size);
	}
	if (loads && whole)
		return NULL;

	struct error *error =
		not_executable(path, "is truncated, or is an ELF file but not an executable",
			       "copy or build it again");

	error_found(error, "%zu bytes", file.size);
	return error;
}

/* Empty for a static program. */
static struct span interpreter_of(struct span file)
{
	struct elf_segment segment;
	struct span name = { 0 };

	if (span_has_at(file, 0, "#!", 2)) {
		const char *start = (const char *)file.data + 2;

		start += strspn(start, " \t");
		return (struct span){ (const uint8_t *)start,
				      MIN(strcspn(start, " \t\n"), MAX_SCRIPT_LINE) };
	}
	for (size_t i = 0; elf_segment_at(file, i, &segment); i++)
		if (segment.type == PT_INTERP &&
		    span_slice(file, segment.offset, MIN(segment.size, PATH_MAX), &name))
			break;
	return name;
}

/* With only /init to go by, either program may be the 32-bit one on a 64-bit kernel. */
static bool may_run(const struct check *check, enum arch arch)
{
	enum arch init = check->init.arch;

	if (check->arch == ARCH_UNKNOWN)
		return init == ARCH_UNKNOWN || arch_runs(init, arch) || arch_runs(arch, init);
	return arch == check->arch || (arch_runs(check->arch, arch) &&
				       kernel_has(&check->kernel, "COMPAT", NULL) != KERNEL_NO);
}

struct error *program_check_arch(const struct check *check, const struct program *program)
{
	if (may_run(check, program->arch))
		return NULL;

	struct error *error =
		error_fault("init-wrong-arch", "%s is for another architecture", program->path);

	error_wanted(error, "%s", arch_name(check->arch ?: check->init.arch));
	error_found(error, "%s", arch_name(program->arch));
	error_fix(error, "use an init that was built for the kernel's architecture");
	return error;
}

static struct error *check_interpreter(const struct view *view, const struct program *program)
{
	struct tree tree = view_tree(view);
	enum tree_kind kind;

	TRY(tree_kind(&tree, program->interpreter, &kind));
	if (kind == TREE_FILE)
		return NULL;

	struct error *error = error_fault("init-no-interpreter", "%s needs %s, which is not there",
					  program->path, program->interpreter);

	error_fix(error, "link it statically, or add the interpreter and its libraries");
	return error;
}

static bool holds(struct span file, const char *mark)
{
	return memmem(file.data, file.size, mark, strlen(mark));
}

struct error *program_check(struct check *check, const struct view *view, const char *path,
			    struct program *program)
{
	AUTO(buf_free) struct buf content = { 0 };

	program->path = path;
	TRY(read_program(view, path, &content));

	struct span file = { content.data, content.size };
	struct span interpreter = interpreter_of(file);
	bool elf = span_has_at(file, 0, ELFMAG, SELFMAG);

	if (!elf && !interpreter.size)
		return not_executable(path, "is neither an ELF program nor a script",
				      "put the program there, uncompressed");
	program->read = true;
	program->arch = arch_of_elf(file);
	program->second_stage = holds(file, SECOND_STAGE_MARK);
	program->first_stage =
		holds(file, program->second_stage ? GREETING_MARK : FIRST_STAGE_MARK);
	program->script = !elf;
	program->android = program->first_stage || holds(file, HANDOFF_ROLE);
	if (interpreter.size)
		program->interpreter =
			TRY_ALLOC(arena_copy(&check->arena, interpreter.data, interpreter.size));
	if (elf)
		TRY(program_check_arch(check, program) ?: check_whole(path, file));
	return program->interpreter ? check_interpreter(view, program) : NULL;
}

/* AOSP's own stages come with their system, so only ours can be unfit for it. */
static void check_release(struct check *check, const struct view *view)
{
	struct tree tree = view_tree(view);
	bool second = check->next_init.second_stage;

	if (!check->mode.android || !(second || check->init.first_stage))
		return;
	check_note(check, SEVERITY_WARNING, "/system/build.prop",
		   release_learn(&tree)
			   ?: release_check_supported(second ? RELEASE_OLDEST_SECOND_STAGE
							     : RELEASE_OLDEST_FIRST_STAGE));
}

struct error *program_check_next(struct check *check, const struct view *view)
{
	TRY(program_check(check, view, check->mode.init, &check->next_init));
	check_release(check, view);
	if (!check->next_init.first_stage || (check->next_init.second_stage && check->mode.android))
		return NULL;

	struct error *error =
		error_fault("init-loop", "%s is the first stage again", check->mode.init);

	error_fix(error, "install second-stage-init, or another init, there");
	return error;
}

void program_note(struct check *check, const char *place, struct error *error)
{
	bool elsewhere =
		(check->lacks_init || check->lacks_fstab) &&
		(error_is(error, "init-missing") || error_is(error, "init-no-interpreter"));

	check_note(check, elsewhere ? SEVERITY_UNCHECKED : SEVERITY_STOPS, place, error);
}
