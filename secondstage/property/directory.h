/* A folder of properties: property_info, an area for each context, and properties_serial. */
#pragma once

#include "secondstage/property/area.h"
#include "secondstage/property/info.h"

/* A zeroed one is closed. Close one whose opening failed too. */
struct property_folder {
	char *path;
	struct span info;
	struct area *areas; /* by the index of the context; a reader maps each on first use */
	struct area serial;
};

MUST_CHECK struct error *property_folder_open(struct property_folder *folder, const char *path);
MUST_CHECK struct error *property_folder_create(struct property_folder *folder, const char *path,
						struct span info);
void property_folder_close(struct property_folder *folder);

/* NULL if this process may not read the area. */
struct area *property_folder_area(struct property_folder *folder, uint32_t context_index);
/* Also sets *area. NULL if the property is unset or out of reach. */
struct area_record *property_folder_find(struct property_folder *folder, const char *name,
					 struct area **area);
/* Stores any value under any valid name, and tells the readers. */
MUST_CHECK struct error *property_folder_put(struct property_folder *folder, const char *name,
					     const char *value);
