/* A device in memory: partitions that hold vbmetas, and the arguments that its bootloader gives. */
#pragma once

#include "avb/sign/encode.h"
#include "avb/trust.h"
#include "tests/unit/unit.h"

#define KEYS "build/cache/keys/"
#define KEY KEYS "rsa2048.pem"
#define OTHER_KEY KEYS "other2048.pem"
#define LOCKED "androidboot.verifiedbootstate=green"
#define UNLOCKED "androidboot.verifiedbootstate=orange"

#define MAX_PARTITIONS 4
#define MAX_DESCRIPTORS 4

struct partition {
	const char *name;
	struct buf bytes;
	size_t vbmeta_size;
};

struct device {
	struct arena arena;
	struct partition partitions[MAX_PARTITIONS];
	size_t count;
	unsigned opens;
	struct bootargs args;
	struct avb_trust trust;
	struct avb_verdict verdict;
};

struct recipe {
	const char *key; /* NULL for an unsigned vbmeta */
	const char *algorithm;
	uint32_t flags;
	bool footer;
	struct avb_descriptor descriptors[MAX_DESCRIPTORS]; /* up to one with no name */
};

/* `root` stands for the digest, and is 32 characters long. */
struct avb_descriptor tree_of(const char *name, const char *root);
struct avb_descriptor property_of(const char *key, const char *value);
struct avb_descriptor chain_to(struct device *device, const char *name, const char *key);
struct span public_key(struct device *device, const char *path);

struct partition *device_add(struct device *device, const char *name, struct recipe recipe);
/* The bootloader's digest and size for the first `count` partitions, as they are now. */
const char *device_vouch(struct device *device, size_t count);
/* Starts again in slot a, with these arguments. */
void device_boot(struct device *device, const char *state, const char *vouch);
/* The request's image is the partition NAME_a, if there is one. */
struct error *device_decide(struct device *device, struct avb_request request);
void device_free(struct device *device);
