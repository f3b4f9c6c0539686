/* Reads the Elf32_ or the Elf64_ form of a structure, whichever a module has. */
#pragma once

#include <elf.h>

#include "common/bytes.h"

static inline uint64_t elf_load(const uint8_t *at, size_t size)
{
	uint8_t bytes[sizeof(uint64_t)] = { 0 };

	memcpy(bytes, at, size);
	return load_le64(bytes);
}

#define ELF_MEMBER(type, at, member)                                                               \
	elf_load((at) + offsetof(type, member), sizeof(((type *)NULL)->member))
#define ELF_FIELD(elf, type, at, member)                                                           \
	((elf)->wide ? ELF_MEMBER(Elf64_##type, at, member) : ELF_MEMBER(Elf32_##type, at, member))
#define ELF_SIZE(elf, type) ((elf)->wide ? sizeof(Elf64_##type) : sizeof(Elf32_##type))
