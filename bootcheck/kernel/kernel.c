/* Unpacks a kernel image, and finds its release, version magic and configuration. */
#include "bootcheck/kernel/kernel.h"

#include <ctype.h>
#include <elf.h>
#include <stdio.h>

#include "bootcheck/kernel/exports.h"
#include "bootcheck/system/elf_segment.h"
#include "common/str.h"
#include "modload/index.h"
#include "ramdisk/archive/compression.h"
#include "ramdisk/archive/wrapper.h"

#define BANNER "Linux version "
#define CONFIG_MARK "IKCFG_ST"
#define GZIP_MAGIC "\x1f\x8b"
/* The high bytes of the size of a 64 MiB dictionary, in an lzma header. */
#define LZMA_DICTIONARY "\0\x04"
#define LZMA_DICTIONARY_AT 3
#define MAX_CONFIG_SIZE ((size_t)(4 * MIB))
#define MAX_STRING 256
/* A self-extracting kernel's payload follows a small loader, which holds the magics too. */
#define MAX_LOADER_SIZE MIB
#define MAX_PAYLOADS_TRIED 16
#define MAX_RELEASES_TRIED 4096
#define ELF_START_SIZE 4096
#define SMALLEST_PAGE 4096U
#define ARM64_FLAGS_AT 24
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

/* Moves `rest` to just past the next `text`. */
static bool skip_past(struct span *rest, const char *text)
{
	const uint8_t *at = rest->size ? memmem(rest->data, rest->size, text, strlen(text)) : NULL;

	if (at)
		span_skip(rest, (size_t)(at - rest->data) + strlen(text));
	return at;
}

/* The string that `rest` starts with, or "" if that is long or has no end. */
static const char *string_at(struct span rest)
{
	rest.size = MIN(rest.size, MAX_STRING);
	return module_elf_string(rest, 0) ?: "";
}

/* The release in the banner, or nothing. */
static struct span find_release(struct span rest)
{
	while (skip_past(&rest, BANNER)) {
		const uint8_t *end = memchr(rest.data, ' ', MIN(rest.size, MAX_STRING));

		if (end && isdigit(rest.data[0]))
			return (struct span){ rest.data, (size_t)(end - rest.data) };
	}
	return (struct span){ 0 };
}

/* Unpacking is most of a check's time. Since Linux 5.5 a vmlinux's notes follow its constants. */
static size_t notes_offset(struct span start)
{
	struct elf_segment segment;

	for (size_t i = 0; elf_segment_at(start, i, &segment); i++)
		if (segment.type == PT_NOTE)
			return (size_t)MIN(segment.offset, KERNEL_MAX_UNPACKED);
	return 0;
}

/* Keeps the first `size` bytes if they have the banner. */
static struct error *try_start(struct kernel *kernel, struct span payload, size_t size)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct span plain = { 0 };

	if (kernel->plain.size || !size)
		return NULL;
	TRY(compression_unpack_start(payload, size, &arena, &plain));
	if (!find_release(plain).size)
		return NULL;
	kernel->plain = plain;
	kernel->constants_only = plain.size == size;
	kernel->arena = arena;
	arena = (struct arena){ 0 };
	return NULL;
}

/* Data that only looks compressed is passed over. */
static struct error *try_payload(struct kernel *kernel, struct span payload)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct span start = { 0 };
	AUTO(error_release)
	struct error *error = compression_unpack_start(payload, ELF_START_SIZE, &arena, &start);

	error = error ?: try_start(kernel, payload, notes_offset(start));
	error = error ?: try_start(kernel, payload, KERNEL_MAX_UNPACKED);
	return error && error->code == ENOMEM ? TAKE(error) : NULL;
}

static struct error *unpack(struct kernel *kernel, struct span image)
{
	unsigned tried = 0;

	if (compression_detect(image) == COMPRESSION_NONE && find_release(image).size)
		kernel->plain = image;
	for (size_t at = 0; !kernel->plain.size && at < MIN(image.size, MAX_LOADER_SIZE); at++) {
		struct span payload = { image.data + at, image.size - at };
		enum compression compression = compression_detect(payload);

		/* lzma's magic is in every program, and kernels use just this dictionary. */
		if (compression == COMPRESSION_NONE ||
		    (compression == COMPRESSION_LZMA &&
		     !span_has_at(payload, LZMA_DICTIONARY_AT, LZMA_DICTIONARY,
				  sizeof(LZMA_DICTIONARY) - 1)))
			continue;
		if (++tried > MAX_PAYLOADS_TRIED)
			break;
		TRY(try_payload(kernel, payload));
	}
	return NULL;
}

/* The release also starts other strings, but only the version magic goes on with these words. */
static const char *find_vermagic(const struct kernel *kernel)
{
	static const char *const first_words[] = { " SMP ", " preempt", " mod_unload ",
						   " modversions " };
	struct span rest = kernel->plain;

	for (unsigned tried = 0; tried < MAX_RELEASES_TRIED && skip_past(&rest, kernel->release);
	     tried++)
		for (size_t i = 0; i < ARRAY_SIZE(first_words); i++)
			if (str_after(string_at(rest), first_words[i]))
				return (const char *)rest.data - strlen(kernel->release);
	return NULL;
}

static struct error *read_config(struct kernel *kernel)
{
	struct span rest = kernel->plain, text;

	if (!skip_past(&rest, CONFIG_MARK GZIP_MAGIC))
		return NULL;
	rest = (struct span){ rest.data - strlen(GZIP_MAGIC), rest.size + strlen(GZIP_MAGIC) };

	AUTO(error_release)
	struct error *error = compression_unpack(&rest, MAX_CONFIG_SIZE, &kernel->arena, &text);

	if (error)
		return error->code == ENOMEM ? TAKE(error) : NULL;
	kernel->config = TRY_ALLOC(
		arena_printf(&kernel->arena, "\n%.*s\n", (int)text.size, (const char *)text.data));
	return NULL;
}

/* Bits 1 and 2 of an arm64 header's flags hold 1, 2 or 3, for pages of 4, 16 or 64 KiB. */
static void read_page_size(struct kernel *kernel)
{
	bool headed = kernel->arch == ARCH_AARCH64 && kernel->plain.size > ARM64_FLAGS_AT &&
		      arch_of_elf(kernel->plain) == ARCH_UNKNOWN;
	unsigned code = headed ? (kernel->plain.data[ARM64_FLAGS_AT] >> 1) & 3U : 0;

	kernel->page_size = code ? SMALLEST_PAGE << 2 * (code - 1) : SMALLEST_PAGE;
	kernel->page_size_known = code || (kernel->arch && kernel->arch != ARCH_AARCH64);
}

struct error *kernel_read(struct kernel *kernel, struct span image)
{
	TRY(unpack(kernel, wrapper_skip(image)));

	struct span release = find_release(kernel->plain);

	/* With no banner, an ELF file is some other large program. */
	if (release.size || arch_of_elf(image) == ARCH_UNKNOWN)
		kernel->arch = arch_of_kernel(kernel->plain) ?: arch_of_kernel(image);
	read_page_size(kernel);
	if (!release.size)
		return NULL;
	kernel->release = TRY_ALLOC(arena_copy(&kernel->arena, release.data, release.size));
	kernel->vermagic = find_vermagic(kernel);
	TRY(read_config(kernel));
	return exports_recover(kernel->plain, &kernel->arena, &kernel->exports);
}

void kernel_free(struct kernel *kernel)
{
	map_free(&kernel->exports);
	arena_free(&kernel->arena);
	*kernel = (struct kernel){ 0 };
}

enum kernel_answer kernel_has(const struct kernel *kernel, const char *option, const char *mark)
{
	struct span rest = kernel->plain;
	char line[MAX_STRING];

	if (kernel->config && option) {
		snprintf(line, sizeof(line), "\nCONFIG_%s=y\n", option);
		return strstr(kernel->config, line) ? KERNEL_YES : KERNEL_NO;
	}
	if (!mark || !rest.size)
		return KERNEL_UNKNOWN;
	return skip_past(&rest, mark) ? KERNEL_YES : KERNEL_NO;
}

/* The kernel stores the name of each built-in parameter as "module.parameter". */
bool kernel_shows_module(const struct kernel *kernel, const char *name)
{
	struct span rest = kernel->plain;
	char prefix[MODULE_NAME_SIZE + 1];

	snprintf(prefix, sizeof(prefix), "%s.", name);
	while (skip_past(&rest, prefix)) {
		const uint8_t *start = rest.data - strlen(prefix);
		const char *parameter = string_at(rest);

		if (start > kernel->plain.data && !start[-1] && strlen(parameter) > strlen("ko") &&
		    !parameter[strspn(parameter, NAME_CHARACTERS)])
			return true;
	}
	return false;
}
