/* What stands behind an `lw_rti`; HLA calls it the RTI ambassador. It checks each call of a
 * federate, keeps its declarations and objects, and turns messages into callbacks. The links and
 * time management are apart, in rti.h, so that they can go on while the federate computes. */
#pragma once

#include "sim/federate/manager.h"

/* The driver that runs the RTI's machine. It may do so on a thread of its own while unlocked. */
struct rti_driver {
    void *self;
    void (*lock)(void *self);
    void (*unlock)(void *self);
    /* Runs the machine once, and returns the time. A caller that only waits may be made to rest. */
    uint64_t (*poll)(void *self, bool is_waiting);
    /* Called unlocked. Frees the driver and its RTI. */
    void (*close)(void *self);
};

enum declaration {
    PUBLISHED = 1,
    SUBSCRIBED = 2,
};

struct class_declarations {
    uint8_t of_class;
    uint8_t *of_members; /* NULL until an attribute is declared */
};

struct lw_rti {
    lw_federate federate;
    struct rti_driver driver;
    struct rti *core; /* NULL if joining came to nothing */
    const struct fed *fed;
    bool is_member, is_ticking, was_idle;
    struct error error;
    struct class_declarations *declarations;
    struct objects objects;
    struct manager manager;
    lw_handle_value outgoing[FED_MEMBER_LIMIT], incoming[FED_MEMBER_LIMIT];
};

lw_rti *ambassador_create(const lw_federate *federate, size_t size);
/* Takes over the driver, and waits until all federates have joined. */
lw_status ambassador_join(lw_rti *rti, struct rti *core, struct rti_driver driver);
/* Words the error, and returns `status`. */
lw_status ambassador_refuse(lw_rti *rti, lw_status status, const char *format, ...)
    PRINTF_LIKE(3, 4);

lw_status ambassador_refuse_class(lw_rti *rti, bool is_interaction, lw_handle class);

lw_status ambassador_enter(lw_rti *rti);
lw_status ambassador_leave(lw_rti *rti, lw_status status);
/* Runs a service under the driver's lock, if the federate is a member of a living federation. */
#define SERVE(rti, service) ambassador_leave(rti, ambassador_enter(rti) ?: (service))

/* For services that the rollback manager could not undo. */
lw_status ambassador_check_settled(lw_rti *rti);
lw_retraction ambassador_send(lw_rti *rti, struct rti_message *message);
/* messages.c */
void ambassador_delete_all(lw_rti *rti);
/* callbacks.c. Called locked; unlocks while the federate's own code runs. */
void ambassador_call_back(lw_rti *rti, const struct rti_message *message);
struct state_callbacks ambassador_state_callbacks(lw_rti *rti);

static inline void ambassador_lock(const lw_rti *rti)
{
    if (rti->core)
        rti->driver.lock(rti->driver.self);
}

static inline void ambassador_unlock(const lw_rti *rti)
{
    if (rti->core)
        rti->driver.unlock(rti->driver.self);
}

static inline bool has_declared(const lw_rti *rti, enum declaration declaration, lw_handle class,
                                lw_handle member)
{
    const uint8_t *members = rti->declarations[class].of_members;
    return members && member < rti->fed->classes[class].member_count &&
           members[member] & declaration;
}

/* The class or its nearest ancestor that is subscribed to, or LW_NO_HANDLE. */
static inline lw_handle subscribed_class(const lw_rti *rti, lw_handle class)
{
    while (class != LW_NO_HANDLE && !(rti->declarations[class].of_class & SUBSCRIBED))
        class = rti->fed->classes[class].parent;
    return class;
}
