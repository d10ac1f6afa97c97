#include "runtime/join_notices.h"

#include "base/units.h"

#define FIRST_PAUSE (2 * SECOND)
#define LONGEST_PAUSE (60 * SECOND)

static struct label whole_seconds(uint64_t ns)
{
    uint64_t seconds = ns / SECOND + (ns % SECOND >= SECOND / 2);
    return format_seconds((double)seconds);
}

void join_notices_tell(struct join_notices *notices, const struct membership *membership,
                       const struct run_request *request, uint32_t node, uint64_t now)
{
    uint32_t strays = membership->strays, awaited = membership->awaited_node;
    if (strays != notices->strays_told && now >= notices->stray_due && !request->quiet) {
        observer_say(&request->observer, "node %u turned away a process for node %u, which %s",
                     node, membership->stray_node, membership->stray_fault);
        notices->strays_told = strays;
        notices->stray_due = now + SECOND;
    }
    if (awaited == NO_NODE || awaited == node) {
        notices->since = 0;
        return;
    }
    if (!notices->since) {
        notices->since = now;
        notices->due = now + FIRST_PAUSE;
    }
    /* A launcher hears all nodes, and needs to hear it once. */
    bool speaks = !request->is_launched ||
                  node == membership_node(membership, awaited == membership_node(membership, 0));
    if (now < notices->due || !speaks || request->quiet)
        return;
    uint64_t until =
        min_u64(now < notices->goes_on_at ? notices->goes_on_at : NEVER, notices->deadline);
    observer_say(&request->observer, "node %u has waited %s for node %u, and will for %s more",
                 node, whole_seconds(now - notices->since).text, awaited,
                 whole_seconds(max_u64(until, now) - now).text);
    notices->due = now + min_u64(now - notices->since, LONGEST_PAUSE);
}
