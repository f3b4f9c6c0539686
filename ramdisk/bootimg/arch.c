/* Tells the architecture from the headers of ELF files and kernel images. */
#include "ramdisk/bootimg/arch.h"

#include <elf.h>

#include "ramdisk/archive/compression.h"
#include "ramdisk/archive/wrapper.h"

#define ELF_MACHINE_AT 18
#define PE_POINTER_AT 0x3c
#define X86_MAGIC_AT 0x202
#define X86_LOAD_FLAGS_AT 0x236
#define X86_KERNEL_64 1
/* Every header that tells the architecture lies within this. */
#define KERNEL_START_SIZE 4096

static const struct {
	const char *name;
	uint16_t elf_machine;
	uint16_t pe_machine;
	unsigned kernel_magic_at;
	const char *kernel_magic; /* four bytes */
	enum arch also_runs;
} arches[ARCH_COUNT] = {
	[ARCH_UNKNOWN] = { .name = "unknown" },
	[ARCH_X86_64] = { "x86_64", EM_X86_64, 0x8664, 0, NULL, ARCH_X86 },
	[ARCH_X86] = { "i386", EM_386, 0x014c, X86_MAGIC_AT, "HdrS", ARCH_UNKNOWN },
	[ARCH_AARCH64] = { "aarch64", EM_AARCH64, 0xaa64, 0x38, "ARM\x64", ARCH_ARM },
	[ARCH_ARM] = { "armhf", EM_ARM, 0x01c2, 0x24, "\x18\x28\x6f\x01", ARCH_UNKNOWN },
	[ARCH_RISCV64] = { "riscv64", EM_RISCV, 0x5064, 0x38, "RSC\x05", ARCH_UNKNOWN },
};

const char *arch_name(enum arch arch)
{
	return arches[arch].name;
}

enum arch arch_of_elf(struct span file)
{
	if (file.size < sizeof(Elf32_Ehdr) || !span_has_at(file, 0, ELFMAG, SELFMAG))
		return ARCH_UNKNOWN;
	for (enum arch arch = ARCH_X86_64; arch < ARCH_COUNT; arch++) {
		if (load_le16(file.data + ELF_MACHINE_AT) == arches[arch].elf_machine)
			return arch;
	}
	return ARCH_UNKNOWN;
}

/* A kernel that unpacks itself under EFI has only this header. */
static enum arch arch_of_pe(struct span file)
{
	struct span header;

	if (!span_has_at(file, 0, "MZ", 2) || !span_slice(file, PE_POINTER_AT, 4, &header) ||
	    !span_slice(file, load_le32(header.data), 6, &header) ||
	    !span_has_at(header, 0, "PE\0", 4))
		return ARCH_UNKNOWN;
	for (enum arch arch = ARCH_X86_64; arch < ARCH_COUNT; arch++) {
		if (load_le16(header.data + 4) == arches[arch].pe_machine)
			return arch;
	}
	return ARCH_UNKNOWN;
}

static enum arch arch_of_plain_kernel(struct span kernel)
{
	for (enum arch arch = ARCH_X86_64; arch < ARCH_COUNT; arch++) {
		const char *magic = arches[arch].kernel_magic;

		if (!magic || !span_has_at(kernel, arches[arch].kernel_magic_at, magic, 4))
			continue;
		if (arch == ARCH_X86 && kernel.size > X86_LOAD_FLAGS_AT &&
		    kernel.data[X86_LOAD_FLAGS_AT] & X86_KERNEL_64)
			return ARCH_X86_64;
		return arch;
	}
	enum arch arch = arch_of_pe(kernel);

	return arch != ARCH_UNKNOWN ? arch : arch_of_elf(kernel);
}

enum arch arch_of_kernel(struct span kernel)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(error_release) struct error *error = NULL;

	kernel = wrapper_skip(kernel);
	if (compression_detect(kernel) != COMPRESSION_NONE)
		error = compression_unpack_start(kernel, KERNEL_START_SIZE, &arena, &kernel);
	return error ? ARCH_UNKNOWN : arch_of_plain_kernel(kernel);
}

bool arch_runs(enum arch kernel, enum arch program)
{
	return program != ARCH_UNKNOWN &&
	       (program == kernel || program == arches[kernel].also_runs);
}
