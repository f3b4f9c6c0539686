/* Reads an uncompressed kernel module. Every result points into the caller's bytes. */
#pragma once

#include "common/bytes.h"
#include "common/vec.h"

#define MODULE_MAX_SIZE (128 * MIB)

struct module_elf {
	struct span file;
	bool wide;            /* a 64-bit file */
	uint16_t machine;     /* an EM_ value */
	const char *name;     /* NULL if it gives none */
	const char *vermagic; /* likewise; it starts with the kernel release */
	struct span sections; /* the table */
	struct span section_names;
};

struct module_symbol {
	const char *name;
	uint32_t crc;
	bool has_crc;
	bool weak; /* an import that may stay unresolved */
};

/* Free with vec_free. */
struct module_symbols {
	VEC_FIELDS(struct module_symbol);
};

struct module_section {
	const char *name;
	uint32_t type;
	uint32_t link;
	struct span bytes;
};

/* The fault is "module-invalid". */
MUST_CHECK struct error *module_elf_parse(struct module_elf *elf, const void *data, size_t size);
/* The first value of a key in .modinfo, such as "depends", or NULL. */
const char *module_elf_info(const struct module_elf *elf, const char *key);
/* False if there is no such section, or it does not lie within the file. */
bool module_elf_section_at(const struct module_elf *elf, size_t number,
			   struct module_section *section);
bool module_elf_section(const struct module_elf *elf, const char *name,
			struct module_section *section);
/* The string at `offset`, or NULL if it does not end within `table`. */
const char *module_elf_string(struct span table, uint64_t offset);
/* "x86_64", "aarch64", "arm" and so on; "unknown" for the rest. */
const char *module_machine_name(uint16_t machine);

/* The undefined symbols, with the CRCs in __versions; module_layout is among them if it has one. */
MUST_CHECK struct error *module_elf_imports(const struct module_elf *elf,
					    struct module_symbols *symbols);
MUST_CHECK struct error *module_elf_exports(const struct module_elf *elf,
					    struct module_symbols *symbols);
/* The CRC with which the module imports or exports a symbol. False if it has none. */
bool module_elf_crc(const struct module_elf *elf, const char *name, uint32_t *crc);
