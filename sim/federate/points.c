/* Synchronization points. Every federate tells every other what it has achieved, so whoever sees a
 * point reached has also seen all that the others declared before it. A label may be used again, so
 * its uses are counted as rounds; federates that register the same round register one point. */
#include "sim/federate/rti.h"

struct point {
    struct point *next;
    struct rti_message *label;
    struct rti_message *announcement; /* of the round after `announced`, or NULL */
    uint64_t announced, synchronized;
    uint64_t achieved[FEDERATE_LIMIT];
};

static struct rti_message *rti_message_about(struct rti *rti, enum rti_message_kind kind,
                                             const char *label, const char *tag, uint64_t round)
{
    struct rti_message *message =
        rti_message_compose(&rti->pool, kind, &(struct contents){.name = label, .tag = tag});
    message->serial = round;
    return message;
}

static struct point *point_called(struct rti *rti, const char *label)
{
    struct point *point = rti->points;
    while (point && strcmp(rti_message_name(point->label), label) != 0)
        point = point->next;
    if (point)
        return point;
    point = pool_allocate(&rti->pool, sizeof *point);
    *point = (struct point){rti->points, rti_message_about(rti, RTI_ANNOUNCE, label, NULL, 0),
                            .announcement = NULL};
    return rti->points = point;
}

static bool is_reached(const struct rti *rti, const struct point *point)
{
    for (uint32_t i = 0; i < rti->federation->count; i++)
        if (point->achieved[i] < point->announced && !(rti->resigned & federate_bit(i)))
            return false;
    return true;
}

static void review(struct rti *rti, struct point *point)
{
    if (point->synchronized < point->announced && is_reached(rti, point))
        rti_messages_append(&rti->notices,
                            rti_message_about(rti, RTI_SYNCHRONIZED, rti_message_name(point->label),
                                              NULL, ++point->synchronized));
    if (point->synchronized == point->announced && point->announcement) {
        rti_messages_append(&rti->notices, point->announcement);
        point->announcement = NULL;
        point->announced++;
    }
}

void points_review(struct rti *rti)
{
    for (struct point *point = rti->points; point; point = point->next)
        review(rti, point);
}

void points_receive(struct rti *rti, struct rti_message *message)
{
    struct point *point = point_called(rti, rti_message_name(message));
    if (message->kind == RTI_ACHIEVED)
        point->achieved[message->sender] = message->serial;
    if (message->kind == RTI_ANNOUNCE && message->serial > point->announced && !point->announcement)
        point->announcement = message;
    else
        rti_message_free(&rti->pool, message);
    review(rti, point);
}

void points_register(struct rti *rti, const char *label, const char *tag)
{
    uint64_t round = point_called(rti, label)->achieved[rti->self] + 1;
    rti_broadcast(rti, rti_message_about(rti, RTI_ANNOUNCE, label, tag, round));
    points_receive(rti, rti_message_about(rti, RTI_ANNOUNCE, label, tag, round));
}

bool points_achieve(struct rti *rti, const char *label)
{
    struct point *point = point_called(rti, label);
    if (point->achieved[rti->self] == point->announced)
        return false;
    point->achieved[rti->self] = point->announced;
    rti_broadcast(rti, rti_message_about(rti, RTI_ACHIEVED, label, NULL, point->announced));
    review(rti, point);
    return true;
}
