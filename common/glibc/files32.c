/*
 * Debian's 32-bit libselinux expects glibc's narrow struct stat, dirent, statfs and off_t, and
 * musl's wide ones would overrun its stack. scripts/sysroot.sh renames its calls to these. One that
 * has no function here fails to link.
 */
#include <dirent.h>
#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <unistd.h>

struct stat32 {
	uint64_t dev;
	uint32_t padding, ino, mode, nlink, uid, gid;
	uint64_t rdev;
	int32_t more_padding, size, blksize, blocks;
	struct {
		int32_t seconds, nanoseconds;
	} atime, mtime, ctime;
	uint32_t reserved[2];
};

struct statvfs32 {
	uint32_t bsize, frsize, blocks, bfree, bavail, files, ffree, favail, fsid, unused;
	uint32_t flag, namemax, spare[6];
};

struct dirent32 {
	uint32_t ino;
	int32_t off;
	uint16_t reclen;
	uint8_t type;
	char name[256];
};

static int overflow(void)
{
	errno = EOVERFLOW;
	return -1;
}

int glibc32_fstat(int fd, struct stat32 *out)
{
	struct stat wide;

	if (fstat(fd, &wide) < 0)
		return -1;
	if (wide.st_size > INT32_MAX)
		return overflow();
	*out = (struct stat32){
		.dev = wide.st_dev,
		.ino = (uint32_t)wide.st_ino,
		.mode = wide.st_mode,
		.nlink = (uint32_t)wide.st_nlink,
		.uid = wide.st_uid,
		.gid = wide.st_gid,
		.rdev = wide.st_rdev,
		.size = (int32_t)wide.st_size,
		.blksize = (int32_t)wide.st_blksize,
		.blocks = (int32_t)wide.st_blocks,
		.atime = { (int32_t)wide.st_atim.tv_sec, (int32_t)wide.st_atim.tv_nsec },
		.mtime = { (int32_t)wide.st_mtim.tv_sec, (int32_t)wide.st_mtim.tv_nsec },
		.ctime = { (int32_t)wide.st_ctim.tv_sec, (int32_t)wide.st_ctim.tv_nsec },
	};
	return 0;
}

/* glibc's narrow struct statfs is the kernel's. */
int glibc32_statfs(const char *path, void *out)
{
	return (int)syscall(SYS_statfs, path, out);
}

int glibc32_statvfs(const char *path, struct statvfs32 *out)
{
	struct statvfs wide;

	if (statvfs(path, &wide) < 0)
		return -1;
	if (wide.f_blocks > UINT32_MAX || wide.f_files > UINT32_MAX)
		return overflow();
	*out = (struct statvfs32){
		.bsize = (uint32_t)wide.f_bsize,
		.frsize = (uint32_t)wide.f_frsize,
		.blocks = (uint32_t)wide.f_blocks,
		.bfree = (uint32_t)wide.f_bfree,
		.bavail = (uint32_t)wide.f_bavail,
		.files = (uint32_t)wide.f_files,
		.ffree = (uint32_t)wide.f_ffree,
		.favail = (uint32_t)wide.f_favail,
		.fsid = (uint32_t)wide.f_fsid,
		.flag = (uint32_t)wide.f_flag,
		.namemax = (uint32_t)wide.f_namemax,
	};
	return 0;
}

/* The result lasts until the thread's next call; libselinux reads one directory at a time. */
struct dirent32 *glibc32_readdir(DIR *dir)
{
	static _Thread_local struct dirent32 narrow;
	const struct dirent *wide = readdir(dir);

	if (!wide)
		return NULL;
	narrow = (struct dirent32){ .ino = (uint32_t)wide->d_ino,
				    .off = (int32_t)wide->d_off,
				    .reclen = sizeof(narrow),
				    .type = wide->d_type };
	memcpy(narrow.name, wide->d_name, strnlen(wide->d_name, sizeof(narrow.name) - 1));
	return &narrow;
}

void *glibc32_mmap(void *address, size_t size, int protection, int flags, int fd, int32_t offset)
{
	return mmap(address, size, protection, flags, fd, offset);
}
