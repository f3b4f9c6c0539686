/* The start of the misc partition, which init shares with the bootloader and recovery. */
#pragma once

struct bootloader_message {
	char command[32];
	char status[32];
	char recovery[768];
	char stage[32];
	char reserved[1184];
};
