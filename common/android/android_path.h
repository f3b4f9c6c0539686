/* The PATH that each stage of Android's init gives to the programs it starts. */
#pragma once

#define ANDROID_PATH                                                                               \
	"/product/bin:/apex/com.android.runtime/bin:/apex/com.android.art/bin:/system_ext/bin:"    \
	"/system/bin:/system/xbin:/odm/bin:/vendor/bin:/vendor/xbin"
