/* Questions to the kernel's policy, through libselinux. */
#include "secondstage/selinux/selinux.h"

#include <linux/audit.h>
#include <linux/netlink.h>
#include <selinux/avc.h>
#include <selinux/selinux.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "common/log.h"
#include "common/str.h"

#define MESSAGE_MAX 1024

/* The kernel passes the record on to an audit daemon, or else to its own log. */
static bool send_to_audit(const char *text)
{
	struct {
		struct nlmsghdr header;
		char text[MESSAGE_MAX];
	} message = { .header = { .nlmsg_len = (uint32_t)NLMSG_LENGTH(strlen(text) + 1),
				  .nlmsg_type = AUDIT_USER_AVC,
				  .nlmsg_flags = NLM_F_REQUEST } };
	AUTO_FD int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_AUDIT);

	memcpy(message.text, text, strlen(text) + 1);
	return fd >= 0 && send(fd, &message, message.header.nlmsg_len, 0) > 0;
}

PRINTF(2, 3) static int log_message(int type, const char *format, ...)
{
	char text[MESSAGE_MAX] = "";
	va_list values;

	va_start(values, format);
	(void)vsnprintf(text, sizeof(text), format, values);
	va_end(values);

	const char *line = str_trim(text);

	if (type == SELINUX_ERROR)
		log_error("%s", line);
	else if (type != SELINUX_WARNING && type != SELINUX_AVC)
		log_info("%s", line);
	else if (type == SELINUX_WARNING || !send_to_audit(line))
		log_warning("%s", line);
	return 0;
}

static int add_detail(void *detail, security_class_t class UNUSED, char *out, size_t size)
{
	(void)snprintf(out, size, "%s", detail ? (const char *)detail : "");
	return 0;
}

void selinux_route_log(void)
{
	selinux_set_callback(SELINUX_CB_LOG, (union selinux_callback){ .func_log = log_message });
	selinux_set_callback(SELINUX_CB_AUDIT,
			     (union selinux_callback){ .func_audit = add_detail });
}

/* Not selinux_check_access, which outside Android allows all if /etc/selinux/config is absent. */
bool selinux_allows(const char *source, const char *target, const char *class_name,
		    const char *permission, const char *detail)
{
	static bool cache_open;
	security_id_t source_id, target_id;

	if (!label_active())
		return true;
	cache_open = cache_open || avc_open(NULL, 0) == 0;
	if (!cache_open || !source || !target || avc_context_to_sid_raw(source, &source_id) < 0 ||
	    avc_context_to_sid_raw(target, &target_id) < 0)
		return false;
	/* This notices setenforce and a new policy. */
	if (selinux_status_updated() < 0)
		return false;

	security_class_t class = string_to_security_class(class_name);
	access_vector_t wanted = class ? string_to_av_perm(class, permission) : 0;

	if (!wanted)
		return security_deny_unknown() == 0;
	if (!detail)
		return avc_has_perm_noaudit(source_id, target_id, class, wanted, NULL, NULL) == 0;
	return avc_has_perm(source_id, target_id, class, wanted, NULL, (void *)detail) == 0;
}

bool selinux_lets_init_read_node(const char *path)
{
	struct av_decision decision;
	const char *label;

	if (!label_active())
		return true;
	/* From file_contexts, since even a look at the node may be denied. */
	if (log_failure(LEVEL_WARNING, label_lookup(path, NULL, S_IFCHR, &label)) || !label)
		return false;

	security_class_t class = string_to_security_class("chr_file");
	access_vector_t wanted =
		string_to_av_perm(class, "read") | string_to_av_perm(class, "open");

	return security_compute_av_raw(SELINUX_INIT_CONTEXT, label, class, wanted, &decision) ==
		       0 &&
	       (decision.allowed & wanted) == wanted;
}

struct error *selinux_no_transition(const char *program, const char *label, const char *domain)
{
	struct error *error = error_fault("selinux-no-domain",
					  "%s would run as %s, like init itself", program, domain);

	error_wanted(error, "a label with a domain transition");
	error_found(error, "%s", label);
	error_fix(error, "label the program and give it a domain in the policy, or use seclabel");
	return error;
}

struct error *selinux_domain_of(const char *program, struct arena *arena, const char **context)
{
	AUTO_FREE char *own = NULL;
	AUTO_FREE char *label = NULL;
	AUTO_FREE char *domain = NULL;

	*context = NULL;
	if (!label_active())
		return NULL;
	TRY_SYS(getcon_raw(&own), "cannot read init's own context");
	TRY_SYS(getfilecon_raw(program, &label), "cannot read the label of %s", program);
	TRY_SYS(security_compute_create_raw(own, label, string_to_security_class("process"),
					    &domain),
		"cannot work out the domain of %s", program);
	if (str_equal(domain, own))
		return selinux_no_transition(program, label, own);
	*context = TRY_ALLOC(arena_strdup(arena, domain));
	return NULL;
}

struct error *selinux_peer_of(int socket_fd, struct arena *arena, const char **context)
{
	AUTO_FREE char *peer = NULL;

	*context = NULL;
	if (!label_active())
		return NULL;
	TRY_SYS(getpeercon_raw(socket_fd, &peer), "cannot read the peer's context");
	*context = TRY_ALLOC(arena_strdup(arena, peer));
	return NULL;
}

struct error *selinux_exec_as(const char *context)
{
	if (label_active())
		TRY_SYS(setexeccon_raw(context), "cannot run a program as %s", context ?: "usual");
	return NULL;
}

struct error *selinux_sockets_as(const char *context)
{
	if (label_active())
		TRY_SYS(setsockcreatecon_raw(context), "cannot create sockets as %s",
			context ?: "usual");
	return NULL;
}
