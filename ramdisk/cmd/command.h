/* The mkbootimg command that makes an image again, from the files that `unpack --raw` writes. */
#pragma once

#include "ramdisk/bootimg/boot_file.h"

/* Prints it for a POSIX shell, and warns of what it would not reproduce. */
MUST_CHECK struct error *command_print(const struct boot_file *file);
