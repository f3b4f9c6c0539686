/* The input as a module file, and as the kernel's log after a refusal. */
#include "modload/elf.h"
#include "modload/explain.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(vec_free) struct module_symbols symbols = { 0 };
	AUTO(arena_free) struct arena arena = { 0 };
	struct module_elf elf;
	AUTO(error_release) struct error *error = module_elf_parse(&elf, data, size);

	if (!error) {
		error_free(module_elf_imports(&elf, &symbols));
		error_free(module_elf_exports(&elf, &symbols));
	}
	error_free(module_explain(
		&(struct module_refusal){ .path = "m.ko",
					  .code = size % 2 ? ENOEXEC : ENOENT,
					  .unpacked = !error,
					  .image = { data, size },
					  .release = "6.1.0",
					  .machine = "x86_64",
					  .kernel_log = arena_copy(&arena, data, size) }));
	return 0;
}
