/* Finds why a module was refused, from its ELF file and from what the kernel logged about it. */
#include "modload/explain.h"

#include "common/str.h"
#include "modload/elf.h"

#define MAX_SYMBOLS_SHOWN 6
#define MAX_CRCS_SHOWN 3

struct symbol_list {
	const char *names[MAX_SYMBOLS_SHOWN];
	size_t count;
	bool more;
};

struct evidence {
	struct symbol_list unknown;
	struct symbol_list changed; /* their CRCs differ */
	const char *module_magic;
	const char *kernel_magic;
	const char *remark; /* the kernel's last other words on this module */
};

/* The first row that fits counts. */
static const struct {
	int code;
	const char *remark; /* how the kernel's words start */
	const char *fix;
} fixes[] = {
	{ EKEYREJECTED, "",
	  "sign it with a key that the kernel trusts, and do not edit it afterwards" },
	{ ENOKEY, "", "sign it with a key that the kernel trusts" },
	{ EBADMSG, "", "its signature is damaged: sign it again" },
	{ EINVAL, "no symbol version for ",
	  "build it with a Module.symvers that lists the symbol" },
	{ EINVAL, "module uses symbol ", "add MODULE_IMPORT_NS for that namespace to its source" },
	{ EINVAL, "", "check its options in modules.options and on the command line" },
	{ EPERM, "", "load it as root, on a kernel that is not locked down and does not bar it" },
	{ ENOSYS, "", "use a kernel built with CONFIG_MODULES" },
};

static void add_symbol(struct symbol_list *list, char *text)
{
	const char *name = str_word(&text);

	for (size_t i = 0; i < list->count; i++)
		if (str_equal(list->names[i], name))
			return;
	if (list->count == MAX_SYMBOLS_SHOWN)
		list->more = true;
	else if (name)
		list->names[list->count++] = name;
}

static void read_message(struct evidence *evidence, char *message)
{
	const char *rest;

	if ((rest = str_after(message, "Unknown symbol "))) {
		add_symbol(&evidence->unknown, message + (rest - message));
	} else if ((rest = str_after(message, "disagrees about version of symbol "))) {
		add_symbol(&evidence->changed, message + (rest - message));
	} else if (str_after(message, "version magic '")) {
		/* version magic 'MODULE' should be 'KERNEL' */
		str_token(&message, "'");
		evidence->module_magic = str_token(&message, "'");
		str_token(&message, "'");
		evidence->kernel_magic = str_token(&message, "'");
	} else {
		evidence->remark = message;
	}
}

/* A line reads "<4>[    1.234567] name: message", with or without the brackets. */
static void read_log(struct evidence *evidence, char *log, const char *name)
{
	for (char *line; (line = str_token(&log, "\n"));) {
		while (*line == '<' || *line == '[') {
			line += strcspn(line, ">]");
			line += strspn(line, ">] ");
		}
		if (str_after(line, name) && str_after(line + strlen(name), ": "))
			read_message(evidence, line + strlen(name) + strlen(": "));
	}
}

static const char *show_symbols(struct buf *text, const struct symbol_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		buf_printf(text, "%s%s", i ? ", " : "", list->names[i]);
	buf_puts(text, list->more ? " and more" : "");
	return buf_text(text);
}

static bool is_other_release(const char *vermagic, const char *release)
{
	const char *rest = vermagic ? str_after(vermagic, release) : "";

	return !rest || (*rest && *rest != ' ');
}

static void add_versions(struct error *error, const struct evidence *evidence)
{
	error_wanted(error, "%s", evidence->kernel_magic);
	if (evidence->module_magic) {
		size_t length = strlen(evidence->module_magic);

		/* The kernel's own magic ends in a space on most architectures. */
		length -= str_ends_with(evidence->module_magic, " ");
		error_found(error, "%.*s", (int)length, evidence->module_magic);
	}
}

static void show_crcs(struct buf *text, const struct module_refusal *refusal,
		      const struct module_elf *elf, const char *symbol)
{
	uint32_t own, wanted;

	if (!module_elf_crc(elf, symbol, &own))
		return;
	buf_printf(text, "; %s has CRC 0x%08x in the module", symbol, own);
	if (refusal->find_crc && refusal->find_crc(refusal->context, symbol, &wanted))
		buf_printf(text, " and 0x%08x in the kernel", wanted);
}

static struct error *wrong_kernel(const struct module_refusal *refusal,
				  const struct module_elf *elf, const struct evidence *evidence)
{
	AUTO(buf_free) struct buf text = { 0 };

	if (evidence->changed.count) {
		buf_puts(&text, ": these symbols have another version: ");
		show_symbols(&text, &evidence->changed);
	}
	for (size_t i = 0; refusal->unpacked && i < MIN(evidence->changed.count, MAX_CRCS_SHOWN);
	     i++)
		show_crcs(&text, refusal, elf, evidence->changed.names[i]);

	struct error *error =
		error_fault("module-wrong-kernel", "%s was built for another kernel%s",
			    refusal->path, buf_text(&text));

	add_versions(error, evidence);
	error_fix(error, "use the modules that were built with this kernel");
	return error;
}

static struct error *unresolved(const struct module_refusal *refusal,
				const struct evidence *evidence)
{
	AUTO(buf_free) struct buf text = { 0 };
	struct error *error =
		evidence->unknown.count
			? error_fault("module-unresolved-symbol", "%s has unresolved symbols: %s",
				      refusal->path, show_symbols(&text, &evidence->unknown))
			: error_fault(
				  "module-unresolved-symbol",
				  "%s has unresolved symbols, or its driver lacks a file or device",
				  refusal->path);

	if (is_other_release(evidence->module_magic, refusal->release))
		add_versions(error, evidence);
	error_fix(error,
		  "add the module that exports them, and make modules.dep again with depmod");
	return error;
}

static struct error *refused(const struct module_refusal *refusal, const char *remark)
{
	struct error *error = error_make(
		"module-refused", refusal->code, "the kernel refused %s%s%s%s", refusal->path,
		remark ? " (" : "", remark ? remark : "", remark ? ")" : "");

	for (size_t i = 0; i < ARRAY_SIZE(fixes); i++) {
		if (fixes[i].code == refusal->code && str_after(remark ?: "", fixes[i].remark)) {
			error_fix(error, "%s", fixes[i].fix);
			break;
		}
	}
	return error;
}

/* uname says armv7l or i686, where ELF has one number for the family. */
static struct error *check_machine(const struct module_refusal *refusal, uint16_t machine)
{
	const char *name = module_machine_name(machine);
	bool both_i386 = str_equal(name, "i386") && str_ends_with(refusal->machine, "86");

	if (refusal->code != ENOEXEC || both_i386 || str_equal(name, "unknown") ||
	    str_after(refusal->machine, name))
		return NULL;
	struct error *error = error_fault("module-wrong-architecture",
					  "%s was built for another architecture", refusal->path);

	error_wanted(error, "%s", refusal->machine);
	error_found(error, "%s", name);
	error_fix(error, "use the modules that were built with this kernel");
	return error;
}

struct error *module_explain(const struct module_refusal *refusal)
{
	struct module_elf elf = { 0 };
	char name[MODULE_NAME_SIZE];

	if (refusal->unpacked) {
		TRY_IN(module_elf_parse(&elf, refusal->image.data, refusal->image.size), "%s",
		       refusal->path);
		TRY(check_machine(refusal, elf.machine));
	}
	struct evidence evidence = { .module_magic = elf.vermagic };

	if (refusal->kernel_log && (elf.name || module_name(refusal->path, name)))
		read_log(&evidence, refusal->kernel_log, elf.name ? elf.name : name);

	bool mismatch = evidence.changed.count || evidence.kernel_magic ||
			(refusal->code == ENOEXEC && !evidence.remark &&
			 is_other_release(elf.vermagic, refusal->release));

	if (!evidence.kernel_magic)
		evidence.kernel_magic = refusal->release;
	if (mismatch && (refusal->code == ENOEXEC || refusal->code == EINVAL))
		return wrong_kernel(refusal, &elf, &evidence);
	if (refusal->code == ENOENT)
		return unresolved(refusal, &evidence);
	return refused(refusal, evidence.remark);
}

struct error *module_explain_missing(const struct module *module)
{
	struct error *error =
		module->path
			? error_fault("module-missing", "%s is missing", module->path)
			: error_fault("module-missing", "%s is not in modules.dep", module->name);

	error_fix(error, "add the module, and make modules.dep again with depmod");
	return error;
}

struct error *module_explain_packing(const char *path, const char *packing, const char *supported)
{
	struct error *error = error_fault("module-compressed", "the kernel cannot unpack %s", path);

	error_wanted(error, "plain ELF, gzip%s%s", supported ? " or " : "", supported ?: "");
	error_found(error, "%s", packing);
	error_fix(error, "decompress the modules when packing the ramdisk");
	return error;
}
