/* The system calls that load a module, plain or compressed. */
#include "modload/insert.h"

#include <fcntl.h>
#include <sys/klog.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

#include "common/file.h"
#include "common/str.h"
#include "modload/elf.h"
#include "modload/explain.h"
#include "modload/gunzip.h"

/* finit_module's flags, which older kernel headers lack in part. */
#define IGNORE_MODVERSIONS 1
#define IGNORE_VERMAGIC 2
#define COMPRESSED_FILE 4

#define SYSLOG_READ_ALL 3
#define LOG_TAIL_SIZE (32 * 1024)

enum packing {
	PACKING_NONE,
	PACKING_GZIP,
	PACKING_XZ,
	PACKING_ZSTD
};

/* The names are those in /sys/module/compression. */
static const struct {
	const char *name;
	const char *magic;
} packings[] = {
	[PACKING_GZIP] = { "gzip", "\x1f\x8b" },
	[PACKING_XZ] = { "xz", "\xfd\x37zXZ" },
	[PACKING_ZSTD] = { "zstd", "\x28\xb5\x2f\xfd" },
};

static bool reads_kernel_log = true;

void module_insert_without_kernel_log(void)
{
	reads_kernel_log = false;
}

static struct error *find_packing(int fd, const char *path, enum packing *packing)
{
	char start[8] = "";

	if (pread(fd, start, sizeof(start) - 1, 0) < 0)
		return error_errno("cannot read %s", path);
	*packing = PACKING_NONE;
	for (enum packing i = PACKING_GZIP; i <= PACKING_ZSTD; i++)
		if (str_after(start, packings[i].magic))
			*packing = i;
	return NULL;
}

static struct error *gunzip(int fd, const char *path, struct buf *out)
{
	AUTO(buf_free) struct buf packed = { 0 };

	TRY(fd_read_all(fd, path, MODULE_MAX_SIZE, &packed));
	return module_gunzip(path, (struct span){ packed.data, packed.size }, out);
}

/* NULL if the kernel does unpack this format, so that the refusal has another cause. */
static struct error *check_kernel_unpacks(const char *path, enum packing packing)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char *supported;

	TRY(tree_read_value(&tree_system, "/sys/module/compression", &arena, &supported));
	if (str_equal(supported, packings[packing].name))
		return NULL;
	return module_explain_packing(path, packings[packing].name, supported);
}

/*
 * The kernel does not tell its CRCs, but it has accepted those of the modules that
 * this one needs.
 */
static bool find_crc(const void *context, const char *symbol, uint32_t *crc)
{
	const struct module *module = context;

	for (size_t i = 0; i < module->need_count; i++) {
		AUTO(buf_free) struct buf image = { 0 };
		const char *path = module->needs[i]->path;
		struct module_elf elf;
		AUTO(error_release)
		struct error *error = file_read(path ?: "", MODULE_MAX_SIZE, &image)
					      ?: module_elf_parse(&elf, image.data, image.size);

		if (!error && module_elf_crc(&elf, symbol, crc))
			return true;
	}
	return false;
}

static struct error *explain(const struct module *module, int code, struct buf *image,
			     enum packing packing)
{
	const char *path = module->path;
	AUTO_FREE char *log = reads_kernel_log ? calloc(1, LOG_TAIL_SIZE) : NULL;
	struct utsname kernel = { 0 };

	if (packing >= PACKING_XZ && (code == EINVAL || code == EOPNOTSUPP))
		TRY(check_kernel_unpacks(path, packing));
	if (packing == PACKING_NONE)
		TRY(file_read(path, MODULE_MAX_SIZE, image));
	if (uname(&kernel))
		return error_code(code, "the kernel refused %s", path);
	bool logged = log && klogctl(SYSLOG_READ_ALL, log, LOG_TAIL_SIZE - 1) > 0;

	return module_explain(&(struct module_refusal){
		.path = path,
		.code = code,
		.unpacked = packing < PACKING_XZ,
		.image = { image->data, image->size },
		.release = kernel.release,
		.machine = kernel.machine,
		.kernel_log = logged ? log : NULL,
		.find_crc = find_crc,
		.context = module,
	});
}

static struct error *insert_open(int fd, const struct module *module, int flags)
{
	const char *path = module->path, *options = module->options ?: "";
	AUTO(buf_free) struct buf image = { 0 };
	enum packing packing = PACKING_NONE;
	long status;

	TRY(find_packing(fd, path, &packing));
	if (packing == PACKING_GZIP) {
		if (flags)
			return error_new("%s must be decompressed before it can be forced", path);
		TRY(gunzip(fd, path, &image));
		status = syscall(SYS_init_module, image.data, image.size, options);
	} else {
		status = syscall(SYS_finit_module, fd, options,
				 flags | (packing == PACKING_NONE ? 0 : COMPRESSED_FILE));
	}
	if (!status)
		return NULL;
	/* These need no explaining, and are met on a healthy boot, where time counts. */
	if (errno == EEXIST || errno == ENODEV)
		return error_name(error_errno("the kernel refused %s", path), "module-refused");
	return explain(module, errno, &image, packing);
}

static struct error *insert(const struct module *module, int flags)
{
	AUTO_FD int fd = open(module->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);

	if (fd < 0 && errno == ENOENT)
		return module_explain_missing(module);
	if (fd < 0)
		return error_errno("cannot open %s", module->path);
	return insert_open(fd, module, flags);
}

struct error *module_insert_file(const char *path, const char *options, bool force)
{
	return insert(&(struct module){ .path = path, .options = options },
		      force ? IGNORE_MODVERSIONS | IGNORE_VERMAGIC : 0);
}

/* sysfs lists loaded modules, and those built in that have a parameter or a version. */
static bool kernel_has(const char *name)
{
	char path[sizeof("/sys/module/") + MODULE_NAME_SIZE];
	AUTO(error_release)
	struct error *error = str_format(path, sizeof(path), "/sys/module/%s", name);

	return !error && *name != '.' && !access(path, F_OK);
}

struct error *module_insert(void *context UNUSED, const struct module *module, bool *present)
{
	struct error *error = module->path ? insert(module, 0) : module_explain_missing(module);

	*present = error && (error->code == EEXIST || kernel_has(module->name));
	if (!*present)
		return error;
	error_free(error);
	return NULL;
}
