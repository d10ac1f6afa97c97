#include "proto/frame_auth.h"

#include "base/xxh3.h"
#include "proto/digest.h"

#include <sodium.h>

_Static_assert(crypto_shorthash_siphash24_BYTES == FRAME_TAG &&
                   crypto_shorthash_siphash24_KEYBYTES == sizeof((struct frame_auth *)0)->key &&
                   sizeof((struct frame_auth *)0)->key == sizeof((struct cluster_settings *)0)->key,
               "the MAC takes the place of the checksum");

void frame_auth_init(struct frame_auth *auth, const struct scenario *scenario, uint32_t self,
                     uint32_t run, struct wire wire, struct pool *pool)
{
    *auth = (struct frame_auth){
        .wire = wire,
        .head = {.magic = FRAME_MAGIC,
                 .version = FRAME_VERSION,
                 .from = (uint16_t)self,
                 .run = run},
        .keyed = scenario->cluster.key_file != NULL,
    };
    if (auth->keyed) {
        auth->head.flags = FRAME_KEYED;
        memcpy(auth->key, scenario->cluster.key, sizeof auth->key);
    }
    uint64_t seed = wire_digest(&self, sizeof self, scenario->cluster.seed);
    auth->faulty = faults_init(&auth->faults, &scenario->faults, seed, wire, pool, &auth->counters);
}

void frame_auth_destroy(struct frame_auth *auth)
{
    faults_destroy(&auth->faults);
    sodium_memzero(auth->key, sizeof auth->key);
}

size_t frame_auth_frame_limit(const struct frame_auth *auth, uint32_t to)
{
    size_t limit = auth->wire.frame_limit(auth->wire.driver, to);
    CHECK(limit >= FRAME_LEAST_LIMIT);
    return min_u64(limit, FRAME_LIMIT);
}

static uint64_t tag_of(const struct frame_auth *auth, const uint8_t *frame, size_t size)
{
    if (LIKELY(!auth->keyed))
        return XXH3_64bits(frame, size);
    uint64_t mac;
    crypto_shorthash_siphash24((uint8_t *)&mac, frame, size, auth->key);
    return mac;
}

void frame_auth_tag(const struct frame_auth *auth, uint8_t *frame, size_t size)
{
    uint64_t tag = tag_of(auth, frame, size);
    memcpy(frame + size, &tag, FRAME_TAG);
}

void frame_auth_send(struct frame_auth *auth, uint32_t to, uint8_t *frame, size_t size,
                     uint64_t now)
{
    frame_auth_tag(auth, frame, size);
    size += FRAME_TAG;
    auth->counters.frames_sent++;
    auth->counters.bytes_sent += size;
    if (UNLIKELY(auth->faulty))
        faults_send(&auth->faults, to, frame, size, now);
    else
        auth->wire.send(auth->wire.driver, to, frame, size);
}

static size_t turn_away(uint64_t *counter)
{
    ++*counter;
    return 0;
}

size_t frame_auth_admit(struct frame_auth *auth, const uint8_t *frame, size_t size)
{
    struct link_counters *counters = &auth->counters;
    struct frame_head head;
    if (UNLIKELY(size < sizeof head + FRAME_TAG))
        return turn_away(&counters->malformed);
    memcpy(&head, frame, sizeof head);
    if (UNLIKELY(head.magic != FRAME_MAGIC))
        return turn_away(&counters->foreign);
    if (UNLIKELY(head.length > size || head.length < sizeof head + FRAME_TAG))
        return turn_away(&counters->malformed);

    size = head.length - FRAME_TAG;
    uint64_t tag;
    memcpy(&tag, frame + size, FRAME_TAG);
    if (UNLIKELY(tag != tag_of(auth, frame, size))) {
        bool keyed = auth->keyed || head.flags & FRAME_KEYED;
        return turn_away(keyed ? &counters->unauthentic : &counters->corrupt);
    }
    counters->frames_received++;
    return size;
}
