/* What the lines of a boot's log mean. */
#pragma once

#include "common/base.h"

/* What a clue is about. Each is a bit, so that a rule can name several. */
enum log_topic {
	TOPIC_RAMDISK = 1 << 0,
	TOPIC_MODULE = 1 << 1,
	TOPIC_UNFIT_MODULE = 1 << 2, /* ENODEV, which a healthy boot has too */
	TOPIC_FSTAB = 1 << 3,
	TOPIC_DISK = 1 << 4,
	TOPIC_SUPER = 1 << 5,
	TOPIC_AVB = 1 << 6,
	TOPIC_FILESYSTEM = 1 << 7,
	TOPIC_CORRUPTION = 1 << 8,
	TOPIC_POLICY = 1 << 9,
	TOPIC_PROPERTIES = 1 << 10,
	TOPIC_PROGRAM = 1 << 11,
	TOPIC_OOPS = 1 << 12,
	TOPIC_LAST_WORDS = 1 << 13, /* any line from init */
	TOPIC_DATA = 1 << 14,
	TOPIC_SCRIPT = 1 << 15,
	TOPIC_SERVICE = 1 << 16, /* counts only for a failure of the same subject */
};

#define LOG_TOPICS 17

enum log_role {
	ROLE_HARMLESS,
	ROLE_KERNEL_START,
	ROLE_INIT_START,
	ROLE_PROGRESS,     /* the clues of its topics did no harm */
	ROLE_SECOND_STAGE, /* progress, and the first stage is over */
	ROLE_MODULE_TIMES,
	ROLE_STEP_TIMES, /* Kindling's first stage is over */
	ROLE_CLUE,    /* an error that may or may not stop the boot; the first of a topic counts */
	ROLE_HINT,    /* the same, but vague or common: the last counts, and any clue beats it */
	ROLE_BOOTED,  /* the system has come up, whatever went before */
	ROLE_FAILURE, /* unless the boot is seen to go on */
	ROLE_FATAL,
	ROLE_SHUTDOWN,    /* from here on services are meant to end */
	ROLE_END,         /* a reboot or a halt; a failure too if it has an id */
	ROLE_BLOCK_START, /* the rest are the lines of Kindling's last block */
	ROLE_BLOCK_CAUSE,
	ROLE_BLOCK_FIRST_ERROR,
	ROLE_BLOCK_WANTED,
	ROLE_BLOCK_FOUND,
	ROLE_BLOCK_FIX,
};

/* Several lines can tell of one fault. */
struct log_fault {
	const char *id;
	const char *meaning;
	const char *fix;
};

struct log_rule {
	/* Found anywhere in a line; '*' is any text, '@' is too but names the culprit, and '\n' is
	 * the end. */
	const char *pattern;
	enum log_role role;
	const struct log_fault *fault;
	unsigned topics;
	unsigned causes; /* an earlier clue of these topics is the cause of this line */
};

struct log_match {
	const struct log_rule *rule; /* NULL if no rule fits */
	const char *subject;         /* what the first '*' stood for */
	size_t subject_length;
	const char *rest; /* what follows the pattern */
};

/* `line` ends in '\n' and a NUL. The first rule that fits counts. */
struct log_match log_rules_match(const char *line);
/* The same for one pattern, which leaves `rule` NULL. */
bool log_pattern_fits(const char *pattern, const char *line, struct log_match *match);
/* `out` has room for a line, and is returned. */
char *log_match_subject(const struct log_match *match, char *out);
/* The advice that goes with an id, or general advice. */
const char *log_rules_fix(const char *id);
/* For a first stage that ends in a reboot with no reason given. */
extern const struct log_rule log_rule_silent_reboot;
