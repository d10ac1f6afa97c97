#include "sim/worker/snapshotter.h"

#include "sim/worker/worker.h"

#include <stdlib.h>

enum word_kind {
    WORD_CALL,     /* down; flag: it is the last */
    WORD_PROPOSAL, /* up, with a time */
    WORD_AGREED,   /* down, with a time */
    WORD_SAVED,    /* up; flag: all went well */
    WORD_SETTLED,  /* down; flag: it is complete */
};

struct word {
    uint32_t kind, flag;
    uint64_t number, time;
};

static struct engine *engine_of_snapshotter(const struct snapshotter *snapshotter)
{
    return snapshotter->worker->sync.engine;
}

static bool is_root(const struct snapshotter *snapshotter)
{
    return snapshotter->worker->family.parent == NO_WORKER;
}

static void tell(const struct snapshotter *snapshotter, uint32_t to, struct word word)
{
    struct link *link = endpoint_link(snapshotter->worker->sync.endpoint, to);
    link_write(link, RECORD_SNAPSHOT, &word, sizeof word, "", 0);
    link_flush(link);
}

static void tell_children(const struct snapshotter *snapshotter, struct word word)
{
    const struct family *family = &snapshotter->worker->family;
    for (uint32_t i = 0; i < family->child_count; i++)
        tell(snapshotter, family->children[i], word);
}

static void agree(struct snapshotter *snapshotter, uint64_t time)
{
    snapshotter->stage = SNAPSHOTTER_APPROACHING;
    snapshotter->time = time;
    engine_hold(engine_of_snapshotter(snapshotter), time);
    tell_children(snapshotter, (struct word){WORD_AGREED, 0, snapshotter->label.number, time});
}

static void add_proposal(struct snapshotter *snapshotter, uint64_t time)
{
    snapshotter->time = max_u64(snapshotter->time, time);
    if (--snapshotter->proposals_awaited > 0)
        return;
    if (is_root(snapshotter))
        agree(snapshotter, snapshotter->time);
    else
        tell(snapshotter, snapshotter->worker->family.parent,
             (struct word){WORD_PROPOSAL, 0, snapshotter->label.number, snapshotter->time});
}

static void propose(struct snapshotter *snapshotter, bool is_last)
{
    snapshotter->stage = SNAPSHOTTER_PROPOSING;
    snapshotter->is_last = is_last;
    snapshotter->time = engine_reached(engine_of_snapshotter(snapshotter));
    snapshotter->proposals_awaited = snapshotter->worker->family.child_count + 1;
    engine_hold(engine_of_snapshotter(snapshotter), snapshotter->time);
    tell_children(snapshotter, (struct word){WORD_CALL, is_last, snapshotter->label.number, 0});
    add_proposal(snapshotter, snapshotter->time);
}

static void record(struct snapshotter *snapshotter, uint64_t time)
{
    struct engine *engine = engine_of_snapshotter(snapshotter);
    engine_committed(engine);
    if (engine_has_started(engine) && engine_halt(engine)->cause == HALT_NONE)
        snapshotter->part = snapshotter_record_state(snapshotter, time);
    else
        snapshotter->is_spoiled = true;
    snapshotter->stage = SNAPSHOTTER_RECORDED;
    if (!snapshotter->is_last)
        engine_hold(engine, NEVER);
}

static void record_for_protocol(struct cuts *cuts)
{
    struct snapshotter *snapshotter = (struct snapshotter *)cuts;
    CHECK(snapshotter->stage == SNAPSHOTTER_IDLE);
    record(snapshotter, NEVER);
}

static void start_writing(struct snapshotter *snapshotter)
{
    snapshotter->stage = SNAPSHOTTER_WRITING;
    if (snapshotter->is_spoiled) {
        free(snapshotter->part.data);
    } else {
        if (is_root(snapshotter))
            snapshotter_record_output(snapshotter, &snapshotter->part);
        store_write(snapshotter->store, snapshotter->worker->sync.self, snapshotter->part);
    }
    snapshotter->part = (struct bytes){0};
}

static void settle(struct snapshotter *snapshotter, struct word word)
{
    store_settle(snapshotter->store, snapshotter->worker->sync.self, word.number, word.flag);
    tell_children(snapshotter, word);
}

void snapshotter_abandon(struct snapshotter *snapshotter)
{
    struct bytes late = snapshotter->late_pieces;
    snapshotter->stage = SNAPSHOTTER_IDLE;
    snapshotter->is_spoiled = false;
    snapshotter->children_saved = 0;
    memset(snapshotter->child_has_saved, 0, snapshotter->worker->family.child_count);
    snapshotter->late_pieces = (struct bytes){0};
    snapshotter->least_late = KEY_NEVER;
    if (!late.data)
        return;
    struct piece piece;
    for (struct byte_reader rest = {late.data, late.data + late.size}; piece_get(&rest, &piece);)
        pieces_pass(snapshotter->worker, snapshotter->worker->sync.self, &piece);
    free(late.data);
}

static void conclude(struct snapshotter *snapshotter, uint64_t now)
{
    struct word word = {WORD_SAVED, !snapshotter->is_spoiled, snapshotter->label.number++, 0};
    if (is_root(snapshotter)) {
        word.kind = WORD_SETTLED;
        settle(snapshotter, word);
        snapshotter->completed += word.flag;
        snapshotter->failed += !word.flag;
        snapshotter->is_open = false;
        snapshotter->due_at =
            add_saturating(now, snapshotter->worker->sync.plan->scenario->snapshots.every_ns);
        snapshotter->may_stop = snapshotter->is_last;
    } else {
        tell(snapshotter, snapshotter->worker->family.parent, word);
    }
    snapshotter_abandon(snapshotter);
    if (!snapshotter->is_last)
        engine_hold(engine_of_snapshotter(snapshotter), NEVER);
}

static void call_for_snapshot(struct snapshotter *snapshotter)
{
    snapshotter->is_open = true;
    snapshotter->is_last = snapshotter->wants_last;
    if (snapshotter->worker->protocol->takes_cuts)
        snapshotter->cuts.is_wanted = true;
    else
        propose(snapshotter, snapshotter->is_last);
}

static bool has_arrived(const struct snapshotter *snapshotter)
{
    struct engine *engine = engine_of_snapshotter(snapshotter);
    return engine_safe(engine)->time >= snapshotter->time &&
           engine_next_key(engine).time >= snapshotter->time;
}

bool snapshotter_step(struct snapshotter *snapshotter, uint64_t now)
{
    enum snapshotter_stage stage = snapshotter->stage;
    if (is_root(snapshotter) && !snapshotter->is_open && !snapshotter->may_stop &&
        (now >= snapshotter->due_at || snapshotter->wants_last) &&
        !replanner_is_cutting(snapshotter->worker->replanner))
        call_for_snapshot(snapshotter);
    if (LIKELY(snapshotter->stage == SNAPSHOTTER_IDLE))
        return false;
    if (snapshotter->stage == SNAPSHOTTER_APPROACHING && has_arrived(snapshotter))
        record(snapshotter, snapshotter->time);
    bool children_have_saved =
        snapshotter->children_saved == snapshotter->worker->family.child_count;
    if (snapshotter->stage == SNAPSHOTTER_RECORDED &&
        (children_have_saved || !is_root(snapshotter)))
        start_writing(snapshotter);
    if (snapshotter->stage == SNAPSHOTTER_WRITING && children_have_saved) {
        enum writing writing = store_writing(snapshotter->store, snapshotter->worker->sync.self);
        snapshotter->is_spoiled |= writing == WRITING_FAILED;
        if (writing != WRITING_UNDER_WAY)
            conclude(snapshotter, now);
    }
    return snapshotter->stage != stage;
}

static bool hear_parent(struct snapshotter *snapshotter, struct word word)
{
    bool is_current = word.number == snapshotter->label.number;
    if (word.kind == WORD_SETTLED && word.number < snapshotter->label.number)
        settle(snapshotter, word);
    else if (word.kind == WORD_CALL && is_current && snapshotter->stage == SNAPSHOTTER_IDLE)
        propose(snapshotter, word.flag);
    else if (word.kind == WORD_AGREED && is_current &&
             snapshotter->stage == SNAPSHOTTER_PROPOSING && word.time >= snapshotter->time)
        agree(snapshotter, word.time);
    else
        return false;
    return true;
}

bool snapshotter_receive(struct snapshotter *snapshotter, uint32_t from, struct record record)
{
    struct word word;
    const struct family *family = &snapshotter->worker->family;
    if (record.size != sizeof word)
        return false;
    memcpy(&word, record.body, sizeof word);
    if (from == family->parent)
        return hear_parent(snapshotter, word);
    uint32_t child = family_rank(family, from);
    if (child == family->child_count || word.number != snapshotter->label.number)
        return false;
    if (word.kind == WORD_PROPOSAL && snapshotter->proposals_awaited > 0) {
        add_proposal(snapshotter, word.time);
        return true;
    }
    if (word.kind != WORD_SAVED || snapshotter->child_has_saved[child])
        return false;
    snapshotter->child_has_saved[child] = true;
    snapshotter->children_saved++;
    snapshotter->is_spoiled |= !word.flag;
    return true;
}

bool snapshotter_holds_piece(struct snapshotter *snapshotter, uint32_t from,
                             const struct piece *piece)
{
    const struct worker *worker = snapshotter->worker;
    bool has_recorded = snapshotter->stage >= SNAPSHOTTER_RECORDED;
    if (from == worker->sync.self
            ? !has_recorded
            : !snapshotter->child_has_saved[family_rank(&worker->family, from)])
        return false;
    piece_put(&snapshotter->late_pieces, piece);
    key_lower(&snapshotter->least_late, &piece->key);
    return true;
}

bool snapshotter_may_stop(struct snapshotter *snapshotter)
{
    snapshotter->wants_last = snapshotter->worker->sync.plan->scenario->snapshots.every_ns != NEVER;
    return snapshotter->may_stop || !snapshotter->wants_last;
}

struct snapshotter *snapshotter_create(struct worker *worker, struct store *store)
{
    struct snapshotter *snapshotter = pool_allocate(&worker->pool, sizeof *snapshotter);
    uint32_t children = worker->family.child_count;
    *snapshotter = (struct snapshotter){
        .cuts.record = record_for_protocol,
        .worker = worker,
        .store = store,
        .child_has_saved = memset(pool_allocate(&worker->pool, children), 0, children),
        .least_late = KEY_NEVER,
        .give_up_at = NEVER,
    };
    return snapshotter;
}

void snapshotter_destroy(struct snapshotter *snapshotter)
{
    if (!snapshotter)
        return;
    send_log_destroy(&snapshotter->send_log);
    free(snapshotter->part.data);
    free(snapshotter->late_pieces.data);
}
