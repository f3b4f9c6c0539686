/* Prints what modload reads from a module file, for comparison with kmod. It loads nothing. */
#include <stdio.h>

#include "common/file.h"
#include "common/log.h"
#include "modload/elf.h"

static void print_symbols(const char *kind, const struct module_symbols *symbols)
{
	vec_each(symbol, symbols)
		printf("%s 0x%08x\t%s\n", kind, symbol->crc, symbol->name);
}

static struct error *describe(const char *path)
{
	AUTO(vec_free) struct module_symbols imports = { 0 };
	AUTO(vec_free) struct module_symbols exports = { 0 };
	AUTO(buf_free) struct buf file = { 0 };
	struct module_elf elf;

	TRY(file_read(path, MODULE_MAX_SIZE, &file));
	TRY(module_elf_parse(&elf, file.data, file.size));
	TRY(module_elf_imports(&elf, &imports));
	TRY(module_elf_exports(&elf, &exports));
	printf("machine %s\nvermagic %s\n", module_machine_name(elf.machine),
	       elf.vermagic ? elf.vermagic : "");
	print_symbols("import", &imports);
	print_symbols("export", &exports);
	return NULL;
}

int main(int argc, char **argv)
{
	return argc != 2 || log_failure(LEVEL_ERROR, describe(argv[1]));
}
