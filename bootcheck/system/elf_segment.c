/* Reads one program header. */
#include "bootcheck/system/elf_segment.h"

#include <elf.h>

#include "modload/elf.h"
#include "modload/elf_field.h"

bool elf_segment_at(struct span file, size_t index, struct elf_segment *segment)
{
	struct span table;

	if (file.size < sizeof(Elf64_Ehdr) || !span_has_at(file, 0, ELFMAG, SELFMAG))
		return false;

	const struct module_elf *elf =
		&(struct module_elf){ .wide = file.data[EI_CLASS] == ELFCLASS64 };
	uint64_t count = ELF_FIELD(elf, Ehdr, file.data, e_phnum);

	if (index >= count || !span_slice(file, ELF_FIELD(elf, Ehdr, file.data, e_phoff),
					  count * ELF_SIZE(elf, Phdr), &table))
		return false;

	const uint8_t *header = table.data + index * ELF_SIZE(elf, Phdr);

	*segment = (struct elf_segment){ .type = ELF_FIELD(elf, Phdr, header, p_type),
					 .offset = ELF_FIELD(elf, Phdr, header, p_offset),
					 .size = ELF_FIELD(elf, Phdr, header, p_filesz) };
	return true;
}
