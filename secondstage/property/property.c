/* Reads properties from the directory that this process has attached. */
#include "secondstage/property/property.h"

#include "common/android/release.h"
#include "secondstage/property/directory.h"
#include "secondstage/property/rules.h"

static struct property_dir attached;

struct error *property_attach(const char *dir)
{
	property_detach();

	struct error *error = property_dir_open(&attached, dir);

	if (error)
		property_detach();
	return error;
}

static const char *look_up(UNUSED void *context, const char *name)
{
	return property_get(name, NULL);
}

void property_learn_release(void)
{
	release_learn_from(look_up, NULL);
}

void property_detach(void)
{
	property_dir_close(&attached);
}

struct property_dir *property_attached(void)
{
	return &attached;
}

const char *property_get(const char *name, const char *fallback)
{
	struct area *area;
	const struct area_record *record = property_dir_find(&attached, name, &area);

	if (!record || !record->value[0])
		return fallback;
	return area_is_long(record) ? (const char *)record + record->long_value : record->value;
}

const char *property_read(const char *name, char copy[PROPERTY_VALUE_MAX])
{
	struct area *area;
	const struct area_record *record = property_dir_find(&attached, name, &area);

	return record ? area_read(area, record, copy) : NULL;
}

bool property_get_bool(const char *name, bool fallback)
{
	char copy[PROPERTY_VALUE_MAX];

	return property_parse_bool(property_read(name, copy) ?: "", fallback);
}

int64_t property_get_int(const char *name, int64_t fallback)
{
	char copy[PROPERTY_VALUE_MAX];
	int64_t number;

	return property_parse_int(property_read(name, copy) ?: "", &number) ? number : fallback;
}

struct error *property_each(property_visitor *visit, void *context)
{
	for (uint32_t i = 0; attached.areas && i < property_info_context_count(attached.info);
	     i++) {
		const struct area *area = property_dir_area(&attached, i);

		if (area)
			TRY(area_each(area, visit, context));
	}
	return NULL;
}

const char *property_context_of(const char *name)
{
	return attached.areas ? property_info_lookup(attached.info, name).context : NULL;
}

const char *property_type_of(const char *name)
{
	return attached.areas ? property_info_lookup(attached.info, name).type : NULL;
}
