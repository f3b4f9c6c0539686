/* A directory of properties: property_info, an area for each context, and properties_serial. */
#pragma once

#include "secondstage/property/area.h"
#include "secondstage/property/info.h"

/* A zeroed one is closed. Close one whose opening failed too. */
struct property_dir {
	char *path;
	struct span info;
	struct area *areas; /* by the index of the context; a reader maps each on first use */
	struct area serial;
	bool kept_from_forks;
};

MUST_CHECK struct error *property_dir_open(struct property_dir *dir, const char *path);
MUST_CHECK struct error *property_dir_create(struct property_dir *dir, const char *path,
					     struct span info);
/* See property_keep_from_forks. */
void property_dir_keep_from_forks(struct property_dir *dir);
void property_dir_after_fork(struct property_dir *dir);
void property_dir_close(struct property_dir *dir);

/* NULL if this process may not read the area. */
struct area *property_dir_area(struct property_dir *dir, uint32_t context_index);
/* Also sets *area. NULL if the property is unset or out of reach. */
struct area_record *property_dir_find(struct property_dir *dir, const char *name,
				      struct area **area);
/* Stores any value under any valid name, and tells the readers. */
MUST_CHECK struct error *property_dir_put(struct property_dir *dir, const char *name,
					  const char *value);
