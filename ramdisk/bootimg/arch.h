/* Which architecture a kernel, a module or a program is for. */
#pragma once

#include "common/bytes.h"
#include "common/error.h"

enum arch {
	ARCH_UNKNOWN,
	ARCH_X86_64,
	ARCH_X86,
	ARCH_AARCH64,
	ARCH_ARM,
	ARCH_RISCV64,
	ARCH_COUNT
};

/* As `make ARCH=` spells it: "x86_64", "aarch64", "armhf"; also "i386", "riscv64", "unknown". */
const char *arch_name(enum arch arch);
enum arch arch_of_elf(struct span file);
/* Takes a kernel as a boot image holds it, compressed or not. */
enum arch arch_of_kernel(struct span kernel);
/* Whether the kernel can run the program: its own kind, or its 32-bit kin given CONFIG_COMPAT. */
bool arch_runs(enum arch kernel, enum arch program);
