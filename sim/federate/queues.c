/* Where messages wait for delivery, and how retractions catch up with them. */
#include "sim/federate/rti.h"

void rti_deliver_tentatively(struct rti *rti, struct rti_message *message)
{
    message->is_tentative = true;
    rti_message_tree_insert(&rti->tentative, rti_message_copy_head(&rti->pool, message));
}

void rti_settle_tentative(struct rti *rti)
{
    while (rti_message_tree_first(&rti->tentative) < rti->bound) {
        struct rti_message *head = rti_message_tree_take_until(&rti->tentative, rti->bound);
        if (head->kind == RTI_DELETE) {
            head->kind = RTI_FORGET;
            rti_messages_append(&rti->unordered, head);
        } else {
            rti_message_free(&rti->pool, head);
        }
    }
}

bool rti_accept(struct rti *rti, struct rti_message *message)
{
    bool is_sound =
        message->kind == RTI_INTERACTION || object_owner(message->object) == message->sender;
    if (!is_sound || (rti->constraint == POLICY_ON && message->at < rti->relied))
        return false;
    message->is_ordered = rti_message_has_time(message) &&
                          (rti->constraint == POLICY_ON ||
                           (rti->constraint == POLICY_PENDING && message->at >= rti->timeline.now));
    if (message->is_ordered) {
        rti_message_tree_insert(&rti->ordered, message);
        return true;
    }
    if (rti_message_has_time(message))
        rti_deliver_tentatively(rti, message);
    rti_messages_append(message->kind == RTI_REGISTER ? &rti->notices : &rti->unordered, message);
    return true;
}

void rti_accept_retraction(struct rti *rti, struct rti_message *retraction)
{
    struct rti_message *message = rti_message_tree_remove(&rti->ordered, retraction);
    struct rti_messages *queue = NULL;
    if (!message && (message = rti_message_tree_remove(&rti->tentative, retraction)))
        queue = message->is_ordered ? &rti->retractions : &rti->unordered;
    else if (!message && rti_is_managed(rti))
        queue = &rti->retractions;
    if (message)
        rti_message_free(&rti->pool, message);
    if (queue)
        rti_messages_append(queue, retraction);
    else
        rti_message_free(&rti->pool, retraction);
}

struct rti_message *rti_next_unordered(struct rti *rti)
{
    if (rti->notices.first)
        return rti_messages_take(&rti->notices);
    bool is_open = rti->constraint != POLICY_ON || rti->timeline.request || rti->is_asynchronous;
    return is_open ? rti_messages_take(&rti->unordered) : NULL;
}

moment rti_first_waiting(const struct rti *rti)
{
    moment first = rti_message_tree_first(&rti->ordered);
    for (const struct rti_message *message = rti->retractions.first; message;
         message = message->next)
        first = moment_min(first, message->at);
    return first;
}

void rti_disable_constraint(struct rti *rti)
{
    rti->constraint = POLICY_OFF;
    for (struct rti_message *message;
         (message = rti_message_tree_take_until(&rti->ordered, MOMENT_NEVER));) {
        message->is_ordered = false;
        rti_deliver_tentatively(rti, message);
        rti_messages_append(&rti->unordered, message);
    }
}
