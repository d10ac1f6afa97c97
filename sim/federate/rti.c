#include "sim/federate/rti.h"

#include <stdarg.h>
#include <stdio.h>
#include <xxhash.h>

#define POOL_CAPACITY ((size_t)16 << 30)
#define GVT_TOPIC 0

static const char *name_of(const struct rti *rti, uint32_t federate)
{
    return federation_entry(rti->federation, federate)->key;
}

void rti_fail(struct rti *rti, const char *format, ...)
{
    struct error reason;
    int length =
        snprintf(reason.message, sizeof reason.message, "federate %.80s ", name_of(rti, rti->self));
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason.message + length, sizeof reason.message - (size_t)length, format, arguments);
    va_end(arguments);
    endpoint_leave(rti->endpoint, RTI_FAILED, reason.message);
    if (rti->state < ENDPOINT_LEAVING)
        rti->state = ENDPOINT_LEAVING;
}

static bool counts_in_gvt(const struct rti_message *message)
{
    return message->kind <= RTI_RETRACT && rti_message_has_time(message);
}

static void post(struct rti *rti, const struct rti_message *message, uint64_t receivers)
{
    struct key key = moment_key(message->at);
    for (receivers &= rti->others; receivers; receivers &= receivers - 1)
        rti_message_write(message,
                          endpoint_link(rti->endpoint, (uint32_t)__builtin_ctzll(receivers)),
                          counts_in_gvt(message) ? gvt_count_sent(&rti->gvt, &key) : 0);
}

void rti_broadcast(struct rti *rti, struct rti_message *message)
{
    post(rti, message, rti->others);
    rti_message_free(&rti->pool, message);
}

/* All hear which objects exist, so that a late subscriber discovers them without asking. */
static uint64_t receivers_of(const struct rti *rti, const struct rti_message *message)
{
    if (message->kind == RTI_REGISTER || message->kind == RTI_DELETE)
        return rti->others;
    uint64_t receivers = 0;
    const struct fed_class *classes = rti->federation->fed.classes;
    for (lw_handle class = message->class; class != LW_NO_HANDLE; class = classes[class].parent)
        receivers |= rti->subscribers[class];
    return receivers;
}

lw_retraction rti_send(void *self, struct rti_message *message)
{
    struct rti *rti = self;
    message->sender = (uint8_t)rti->self;
    if (message->kind == RTI_RETRACT) {
        rti->counters.retractions_sent++;
    } else {
        rti->counters.messages_sent++;
        message->receivers = receivers_of(rti, message);
        message->serial = rti_message_has_time(message) ? ++rti->serial : 0;
    }
    post(rti, message, message->receivers & ~rti->resigned);
    lw_retraction handle = rti_message_retraction(message);
    rti_message_free(&rti->pool, message);
    return handle;
}

static bool has_resigned(const struct rti *rti)
{
    return rti->resigned & federate_bit(rti->self);
}

/* Those that have resigned still carry GVT and heartbeats, so all leave together. */
static void note_resignation(struct rti *rti, uint32_t federate)
{
    rti->resigned |= federate_bit(federate);
    if (has_resigned(rti) && (rti->resigned & rti->others) == rti->others)
        endpoint_leave(rti->endpoint, RTI_ALL_RESIGNED, "");
    points_review(rti);
}

void rti_resign(struct rti *rti)
{
    rti->regulation = rti->constraint = POLICY_OFF;
    rti->timeline.request = REQUEST_NONE;
    rti_broadcast(rti, rti_message_create(&rti->pool, RTI_RESIGN, MOMENT_NEVER));
    note_resignation(rti, rti->self);
}

static bool take_news(struct rti *rti, const struct rti_message *message)
{
    if (message->kind == RTI_SUBSCRIBE)
        rti->subscribers[message->class] |= federate_bit(message->sender);
    else if (message->kind == RTI_UNSUBSCRIBE)
        rti->subscribers[message->class] &= ~federate_bit(message->sender);
    else if (message->kind == RTI_RESIGN)
        note_resignation(rti, message->sender);
    return message->kind != RTI_ANSWER || rti_take_answer(rti, message);
}

static bool take_message(struct rti *rti, struct rti_message *message)
{
    bool is_sound = true;
    if (message->kind < RTI_RETRACT && !has_resigned(rti)) {
        is_sound = rti_accept(rti, message);
    } else if (message->kind == RTI_RETRACT) {
        rti_accept_retraction(rti, message);
    } else if (message->kind == RTI_ANNOUNCE || message->kind == RTI_ACHIEVED) {
        points_receive(rti, message);
    } else if (message->kind == RTI_ASK) {
        rti_answer(rti, message);
        post(rti, message, federate_bit(message->sender));
        rti_message_free(&rti->pool, message);
    } else {
        is_sound = take_news(rti, message);
        rti_message_free(&rti->pool, message);
    }
    return is_sound;
}

static void refuse(struct rti *rti, uint32_t from)
{
    rti_fail(rti, "got a message from %.80s that the protocol does not allow", name_of(rti, from));
}

static void receive_records(void *self, uint32_t from, const uint8_t *records, size_t size)
{
    struct rti *rti = self;
    for (const uint8_t *end = records + size; records < end;) {
        unsigned colour;
        struct rti_message *message =
            rti_message_read(&rti->pool, &rti->federation->fed, record_next(&records), &colour);
        if (message) {
            message->sender = (uint8_t)from;
            if (counts_in_gvt(message))
                gvt_count_received(&rti->gvt, colour);
        }
        if (!message || !take_message(rti, message))
            refuse(rti, from);
    }
    if (UNLIKELY(rti->pool.used > rti->federation->scenario->cluster.memory))
        rti_fail(rti, "has more messages waiting than cluster.memory has room for");
}

static void receive_time(void *self, uint32_t from, unsigned topic, const void *value, size_t size)
{
    struct rti *rti = self;
    uint64_t epoch = rti->gvt.epoch;
    if (topic != GVT_TOPIC || !gvt_receive(&rti->gvt, from, value, size))
        refuse(rti, from);
    else if (rti->gvt.epoch != epoch)
        rti_take_bound(rti);
}

static void receive(void *self, const void *frame, size_t size, uint64_t now)
{
    endpoint_receive(((struct rti *)self)->endpoint, frame, size, now);
}

static enum step_result step(void *self, uint64_t now)
{
    struct rti *rti = self;
    if (rti->state == ENDPOINT_RUNNING && gvt_wants_report(&rti->gvt))
        rti_report(rti);
    rti->state = endpoint_poll(rti->endpoint, now);
    rti->has_run |= rti->state == ENDPOINT_RUNNING;
    endpoint_flush(rti->endpoint);
    return rti->state == ENDPOINT_LEFT ? STEP_DONE : STEP_IDLE;
}

static void fail_on_driver(void *self, const char *reason)
{
    rti_fail(self, "cannot use its port: %s", reason);
}

static size_t count_live(void *self, struct live_counter *counters)
{
    const struct rti *rti = self;
    const struct link_counters *link = endpoint_counters(rti->endpoint);
#define OWN(name) {#name, rti->counters.name},
#define LINK(name) {"link_" #name, link->name},
    const struct live_counter all[] = {{"memory_bytes", rti->pool.used},
                                       FEDERATE_COUNTERS(OWN) LINK_COUNTERS(LINK)};
#undef OWN
#undef LINK
    memcpy(counters, all, sizeof all);
    return COUNT_OF(all);
}

struct machine rti_machine(struct rti *rti)
{
    return (struct machine){
        .self = rti, .receive = receive, .step = step, .fail = fail_on_driver, .count = count_live};
}

struct layer rti_layer(struct rti *rti)
{
    return (struct layer){rti, rti_send, rti_next, rti_promise};
}

struct rti *rti_create(const struct federation *federation, uint32_t self, uint64_t nonce,
                       struct wire wire)
{
    struct rti *rti = reserve_memory(sizeof *rti);
    pool_init(&rti->pool, POOL_CAPACITY);
    rti->federation = federation;
    rti->self = self;
    rti->top = rti_layer(rti);
    size_t size = federation->fed.class_count * sizeof *rti->subscribers;
    rti->subscribers = memset(pool_allocate(&rti->pool, size), 0, size);
    rti->endpoint = endpoint_create(&(struct endpoint_options){
        .scenario = federation->scenario,
        .self = self,
        .worker_count = federation->count,
        .parents = federation->parents,
        .identity = {.version = XXH3_64bits(LINEWARP_VERSION, sizeof LINEWARP_VERSION),
                     .scenario = federation->scenario->fingerprint ^ federation->fingerprint,
                     .inputs = federation->fed.fingerprint},
        .nonce = nonce,
        .pool = &rti->pool,
        .wire = wire,
        .listener = {.context = rti, .records = receive_records, .time = receive_time},
    });

    struct family family = {.parent = federation->parents[self], .children = rti->children};
    for (uint32_t other = 0; other < federation->count; other++) {
        if (other != self)
            rti->others |= federate_bit(other);
        if (federation->parents[other] == self)
            rti->children[family.child_count++] = other;
    }
    gvt_init(&rti->gvt, rti->endpoint, family, GVT_TOPIC);
    return rti;
}

void rti_destroy(struct rti *rti)
{
    endpoint_destroy(rti->endpoint);
    pool_destroy(&rti->pool);
    release_memory(rti, sizeof *rti);
}
