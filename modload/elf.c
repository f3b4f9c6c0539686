/* The header, the sections and .modinfo of a little-endian ELF module, of either width. */
#include "modload/elf.h"

#include "common/str.h"
#include "modload/elf_field.h"

static const struct {
	uint16_t number;
	const char *name;
} machines[] = {
	{ EM_X86_64, "x86_64" }, { EM_AARCH64, "aarch64" }, { EM_ARM, "arm" },
	{ EM_386, "i386" },      { EM_RISCV, "riscv" },
};

const char *module_machine_name(uint16_t machine)
{
	for (size_t i = 0; i < ARRAY_SIZE(machines); i++)
		if (machines[i].number == machine)
			return machines[i].name;
	return "unknown";
}

const char *module_elf_string(struct span table, uint64_t offset)
{
	if (offset >= table.size || !memchr(table.data + offset, 0, table.size - (size_t)offset))
		return NULL;
	return (const char *)table.data + offset;
}

bool module_elf_section_at(const struct module_elf *elf, size_t number,
			   struct module_section *section)
{
	size_t size = ELF_SIZE(elf, Shdr);

	if (number >= elf->sections.size / size)
		return false;
	const uint8_t *header = elf->sections.data + number * size;

	*section = (struct module_section){
		.name = module_elf_string(elf->section_names,
					  ELF_FIELD(elf, Shdr, header, sh_name)),
		.type = (uint32_t)ELF_FIELD(elf, Shdr, header, sh_type),
		.link = (uint32_t)ELF_FIELD(elf, Shdr, header, sh_link),
	};
	return section->type == SHT_NOBITS ||
	       span_slice(elf->file, ELF_FIELD(elf, Shdr, header, sh_offset),
			  ELF_FIELD(elf, Shdr, header, sh_size), &section->bytes);
}

bool module_elf_section(const struct module_elf *elf, const char *name,
			struct module_section *section)
{
	for (size_t i = 0; i < elf->sections.size / ELF_SIZE(elf, Shdr); i++)
		if (module_elf_section_at(elf, i, section) && str_equal(section->name, name))
			return true;
	return false;
}

const char *module_elf_info(const struct module_elf *elf, const char *key)
{
	struct module_section info;
	const char *entry;

	if (!module_elf_section(elf, ".modinfo", &info))
		return NULL;
	for (size_t at = 0; (entry = module_elf_string(info.bytes, at)); at += strlen(entry) + 1) {
		const char *rest = str_after(entry, key);

		if (rest && *rest == '=')
			return rest + 1;
	}
	return NULL;
}

static struct error *find_sections(struct module_elf *elf)
{
	const uint8_t *header = elf->file.data;
	uint64_t offset = ELF_FIELD(elf, Ehdr, header, e_shoff);
	uint64_t size = ELF_FIELD(elf, Ehdr, header, e_shnum) * ELF_SIZE(elf, Shdr);
	struct module_section names;

	if (ELF_FIELD(elf, Ehdr, header, e_shentsize) != ELF_SIZE(elf, Shdr))
		return error_fault("module-invalid", "its ELF sections have the wrong size");
	if (!span_slice(elf->file, offset, size, &elf->sections)) {
		struct error *error = error_fault("module-invalid", "the file is truncated");

		error_wanted(error, "%llu bytes", (unsigned long long)(offset + size));
		error_found(error, "%zu bytes", elf->file.size);
		return error;
	}
	if (!module_elf_section_at(elf, (size_t)ELF_FIELD(elf, Ehdr, header, e_shstrndx), &names))
		return error_fault("module-invalid", "its ELF sections have no names");
	elf->section_names = names.bytes;
	return NULL;
}

struct error *module_elf_parse(struct module_elf *elf, const void *data, size_t size)
{
	const uint8_t *header = data;

	*elf = (struct module_elf){ .file = { data, size } };
	if (size < sizeof(Elf64_Ehdr) || memcmp(header, ELFMAG, SELFMAG) != 0)
		return error_fault("module-invalid", "not an ELF file (%zu bytes)", size);
	elf->wide = header[EI_CLASS] == ELFCLASS64;
	if (header[EI_DATA] != ELFDATA2LSB || (!elf->wide && header[EI_CLASS] != ELFCLASS32))
		return error_fault("module-invalid", "not a little-endian ELF file");
	if (ELF_FIELD(elf, Ehdr, header, e_type) != ET_REL)
		return error_fault("module-invalid", "an ELF file, but not a kernel module");
	elf->machine = (uint16_t)ELF_FIELD(elf, Ehdr, header, e_machine);
	TRY(find_sections(elf));
	elf->name = module_elf_info(elf, "name");
	elf->vermagic = module_elf_info(elf, "vermagic");
	return NULL;
}
