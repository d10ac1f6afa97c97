#include "dataplane/announce.h"

#include <string.h>

#define ANNOUNCE_TICKS (500 * MILLISECOND / FRAMING_TICK)
/* In ticks, which stand still while this worker does: its own pause is not another's silence. */
#define OVERDUE_TICKS (2 * SECOND / FRAMING_TICK)

void announce_tick(struct framing *framing)
{
    if (framing->options.worker != framing->first_worker || framing->ticks % ANNOUNCE_TICKS != 0)
        return;
    uint32_t self = framing->options.dataplane->node;
    const struct location *own = &framing->neighbours[self].location;
    struct announcement announcement = {.ip = own->ip, .first_port = own->first_port};
    for (uint32_t node = 0; node < framing->cluster->node_count; node++)
        if (node != self)
            framing_send_control(framing, ENVELOPE_ANNOUNCEMENT, node * framing->workers,
                                 &announcement, sizeof announcement);
}

bool announce_is_overdue(const struct framing *framing, uint32_t node)
{
    return framing->ticks - framing->neighbours[node].announced_tick > OVERDUE_TICKS;
}

void announce_receive(struct framing *framing, uint32_t node, struct rte_ether_addr mac,
                      const uint8_t *body, size_t size)
{
    struct neighbour *neighbour = &framing->neighbours[node];
    struct announcement announcement;
    if (size != sizeof announcement)
        return;
    memcpy(&announcement, body, sizeof announcement);
    struct location claimed = {
        .mac = mac, .ip = announcement.ip, .first_port = (uint16_t)announcement.first_port};
    if (framing_is_at(neighbour, &claimed)) {
        neighbour->announced_tick = framing->ticks;
    } else if (announce_is_overdue(framing, node)) {
        const struct node_settings *self =
            &framing->cluster->nodes[framing->options.dataplane->node];
        *neighbour = (struct neighbour){.location = claimed,
                                        .next_hop = address_next_hop(self, claimed.ip),
                                        .is_fixed = true,
                                        .has_moved = true,
                                        .announced_tick = framing->ticks};
    }
}
