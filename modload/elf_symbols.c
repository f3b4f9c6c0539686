/* The symbols that a module imports and exports, with their CRCs. */
#include "common/map.h"
#include "common/str.h"
#include "modload/elf.h"
#include "modload/elf_field.h"

/* An entry of __versions is a long that holds the CRC, and then the name. */
#define VERSION_ENTRY_SIZE 64

struct elf_symbol {
	const char *name;
	uint64_t value;
	uint16_t section;
	bool weak;
};

struct symbol_table {
	VEC_FIELDS(struct elf_symbol);
};

static struct error *read_table(const struct module_elf *elf, struct symbol_table *table)
{
	struct module_section symbols, names;
	size_t size = ELF_SIZE(elf, Sym);

	if (!module_elf_section(elf, ".symtab", &symbols) ||
	    !module_elf_section_at(elf, symbols.link, &names))
		return error_fault("module-invalid", "it has no symbol table: was it stripped?");
	for (size_t at = 0; range_fits(at, size, symbols.bytes.size); at += size) {
		const uint8_t *entry = symbols.bytes.data + at;
		struct elf_symbol symbol = {
			.name = module_elf_string(names.bytes, ELF_FIELD(elf, Sym, entry, st_name)),
			.value = ELF_FIELD(elf, Sym, entry, st_value),
			.section = (uint16_t)ELF_FIELD(elf, Sym, entry, st_shndx),
			.weak = ELF64_ST_BIND(ELF_FIELD(elf, Sym, entry, st_info)) == STB_WEAK,
		};

		if (!symbol.name)
			return error_fault("module-invalid",
					   "a symbol's name is outside its table");
		if (*symbol.name)
			TRY(vec_push(table, symbol));
	}
	return NULL;
}

/* Maps each name to the bytes of its CRC. From Linux 6.14, long names go in two more sections. */
static struct error *read_versions(const struct module_elf *elf, struct map *crcs)
{
	size_t crc_size = elf->wide ? sizeof(uint64_t) : sizeof(uint32_t);
	struct module_section table, names;
	struct span entry;
	const char *name;

	if (module_elf_section(elf, "__versions", &table))
		for (size_t at = 0; span_slice(table.bytes, at, VERSION_ENTRY_SIZE, &entry);
		     at += entry.size)
			if ((name = module_elf_string(entry, crc_size)))
				TRY(map_put(crcs, name, (void *)entry.data));

	if (!module_elf_section(elf, "__version_ext_crcs", &table) ||
	    !module_elf_section(elf, "__version_ext_names", &names))
		return NULL;
	for (size_t at = 0, name_at = 0; span_slice(table.bytes, at, sizeof(uint32_t), &entry) &&
					 (name = module_elf_string(names.bytes, name_at));
	     at += entry.size, name_at += strlen(name) + 1)
		TRY(map_put(crcs, name, (void *)entry.data));
	return NULL;
}

static struct error *add_symbol(struct module_symbols *symbols, const char *name, bool weak,
				const struct map *crcs)
{
	const uint8_t *crc = map_get(crcs, name);

	return vec_push(symbols, (struct module_symbol){ .name = name,
							 .crc = crc ? load_le32(crc) : 0,
							 .has_crc = crc != NULL,
							 .weak = weak });
}

struct error *module_elf_imports(const struct module_elf *elf, struct module_symbols *symbols)
{
	AUTO(vec_free) struct symbol_table table = { 0 };
	AUTO(map_free) struct map crcs = { 0 };

	TRY(read_table(elf, &table));
	TRY(read_versions(elf, &crcs));
	vec_each(symbol, &table)
		if (symbol->section == SHN_UNDEF)
			TRY(add_symbol(symbols, symbol->name, symbol->weak, &crcs));
	return map_get(&crcs, "module_layout") ? add_symbol(symbols, "module_layout", false, &crcs)
					       : NULL;
}

/* Up to Linux 5.18 the value of __crc_NAME is the CRC itself; later it is where the CRC lies. */
static const void *find_crc(const struct module_elf *elf, struct elf_symbol *symbol)
{
	struct module_section section;
	struct span crc;

	if (symbol->section == SHN_ABS) {
		symbol->value = htole64(symbol->value);
		return &symbol->value;
	}
	if (module_elf_section_at(elf, symbol->section, &section) &&
	    span_slice(section.bytes, symbol->value, sizeof(uint32_t), &crc))
		return crc.data;
	return NULL;
}

/* For a module whose local symbols were stripped. The names of namespaces are in there too. */
static struct error *add_export_strings(const struct module_elf *elf, const struct map *crcs,
					struct module_symbols *symbols)
{
	struct module_section strings;
	const char *name;

	if (!module_elf_section(elf, "__ksymtab_strings", &strings))
		return NULL;
	for (size_t at = 0; (name = module_elf_string(strings.bytes, at)); at += strlen(name) + 1)
		if (*name)
			TRY(add_symbol(symbols, name, false, crcs));
	return NULL;
}

struct error *module_elf_exports(const struct module_elf *elf, struct module_symbols *symbols)
{
	AUTO(vec_free) struct symbol_table table = { 0 };
	AUTO(map_free) struct map crcs = { 0 };
	size_t count_before = symbols->count;
	const char *name;

	TRY(read_table(elf, &table));
	vec_each(symbol, &table)
		if ((name = str_after(symbol->name, "__crc_")))
			TRY(map_put(&crcs, name, (void *)find_crc(elf, symbol)));
	vec_each(symbol, &table)
		if ((name = str_after(symbol->name, "__ksymtab_")))
			TRY(add_symbol(symbols, name, false, &crcs));
	return symbols->count == count_before ? add_export_strings(elf, &crcs, symbols) : NULL;
}

bool module_elf_crc(const struct module_elf *elf, const char *name, uint32_t *crc)
{
	AUTO(vec_free) struct module_symbols symbols = { 0 };

	error_free(module_elf_imports(elf, &symbols) ?: module_elf_exports(elf, &symbols));
	vec_each(symbol, &symbols) {
		if (symbol->has_crc && str_equal(symbol->name, name)) {
			*crc = symbol->crc;
			return true;
		}
	}
	return false;
}
