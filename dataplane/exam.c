#include "dataplane/exam.h"

#include "dataplane/ports.h"

#include <ctype.h>
#include <linux/capability.h>
#include <stdarg.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

void exam_suggest(struct exam *exam, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(exam->fix, sizeof exam->fix, format, arguments);
    va_end(arguments);
}

void exam_find(struct exam *exam, enum finding_level level, const char *topic, const char *format,
               ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    bool has_fix = level != FINDING_OK && exam->fix[0];
    exam->examiner.found(
        exam->examiner.context,
        &(struct readiness_finding){level, topic, text, has_fix ? exam->fix : NULL});
    exam->fix[0] = '\0';
}

static bool has_capabilities(const char *names)
{
    static const char *const known[] = {[CAP_NET_ADMIN] = "CAP_NET_ADMIN",
                                        [CAP_NET_RAW] = "CAP_NET_RAW",
                                        [CAP_IPC_LOCK] = "CAP_IPC_LOCK",
                                        [CAP_SYS_ADMIN] = "CAP_SYS_ADMIN"};
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct data[_LINUX_CAPABILITY_U32S_3] = {0};
    syscall(SYS_capget, &header, data);
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (known[i] && strstr(names, known[i]) && !(data[0].effective >> i & 1))
            return false;
    return true;
}

void examine_capabilities(struct exam *exam, const char *user, const char *names)
{
    char list[64] = ""; /* as capsh and getpcaps spell it */
    for (size_t i = 0; names[i] && i + 1 < sizeof list; i++)
        list[i] = (char)(names[i] == ' ' ? ',' : tolower(names[i]));
    bool has = has_capabilities(names);
    /* Not setcap: the program runs its users' plug-ins, so that would hand these to everyone. */
    exam_suggest(exam,
                 "run it with sudo, or as a systemd service with AmbientCapabilities=%s; or use "
                 "`cluster.port: udp`",
                 names);
    exam_find(exam, exam_unless(exam, has), "capabilities", "%s needs %s, which this process %s",
              user, list, has ? "has" : "lacks");
}

void examine_memlock(struct exam *exam, size_t needed_mib)
{
    struct rlimit limit = {0};
    getrlimit(RLIMIT_MEMLOCK, &limit);
    if (limit.rlim_cur == RLIM_INFINITY || has_capabilities("CAP_IPC_LOCK")) {
        exam_find(exam, FINDING_OK, "memlock", "no limit on locked memory");
        return;
    }
    exam_suggest(exam, "sudo prlimit --pid $$ --memlock=unlimited");
    exam_find(exam, exam_unless(exam, limit.rlim_cur >> 20 >= needed_mib), "memlock",
              "%llu KiB may be locked, and a port needs about %zu MiB",
              (unsigned long long)limit.rlim_cur >> 10, needed_mib);
}

void examine_link(struct exam *exam, const char *name, const struct interface *interface)
{
    char speed[32] = "";
    if (interface->megabits)
        snprintf(speed, sizeof speed, " at %u Mb/s", interface->megabits);
    if (!interface->is_up) {
        exam_suggest(exam, "sudo ip link set %s up", name);
        exam_find(exam, exam->if_missing, "link", "%s is down", name);
    } else if (!interface->has_carrier) {
        exam_suggest(exam, "check the cable and the port at its other end: ethtool %s", name);
        exam_find(exam, RTE_MIN(exam->if_missing, (enum finding_level)FINDING_WARNING), "link",
                  "%s has no carrier", name);
    } else {
        exam_find(exam, FINDING_OK, "link", "%s is up%s", name, speed);
    }
}

void examine_mtu(struct exam *exam, const struct cluster_settings *cluster, const char *name,
                 uint32_t mtu)
{
    uint32_t needed = cluster->mtu ? cluster->mtu : LEAST_MTU;
    exam_suggest(exam, "sudo ip link set %s mtu %u", name, needed);
    if (mtu < needed)
        exam_find(exam, FINDING_PROBLEM, "mtu", "MTU mismatch: %s has %u, and the run needs %u",
                  name, mtu, needed);
    else
        exam_find(exam, FINDING_OK, "mtu", "%s has an MTU of %u", name, mtu);
}
