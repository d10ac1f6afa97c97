/* `faults.stall`: a worker that does nothing for a while, as if it had lost its core. Frames wait
 * for it, as they would in its port's queue. */
#include "sim/worker/worker.h"

#define QUEUE_FRAMES 1024

struct queued_frame {
    struct queued_frame *next;
    size_t size;
    uint8_t bytes[];
};

static void queue_frame(void *self, const void *bytes, size_t size, UNUSED uint64_t now)
{
    struct worker *worker = self;
    struct stalls *stalls = &worker->stalls;
    if (stalls->count == QUEUE_FRAMES)
        return;
    struct queued_frame *frame = pool_allocate(&worker->pool, sizeof *frame + size);
    *frame = (struct queued_frame){.size = size};
    memcpy(frame->bytes, bytes, size);
    *(stalls->count++ ? &stalls->last->next : &stalls->first) = frame;
    stalls->last = frame;
}

static enum step_result step_unless_stalled(void *self, uint64_t now)
{
    struct worker *worker = self;
    struct stalls *stalls = &worker->stalls;
    if (endpoint_is_stalled(worker->sync.endpoint, now))
        return STEP_IDLE;
    for (; stalls->count; stalls->count--) {
        struct queued_frame *frame = stalls->first;
        stalls->first = frame->next;
        stalls->machine.receive(worker, frame->bytes, frame->size, now);
        pool_free(&worker->pool, frame, sizeof *frame + frame->size);
    }
    return stalls->machine.step(worker, now);
}

struct machine stalls_inject(struct worker *worker, struct machine machine)
{
    const struct plan *plan = worker->sync.plan;
    if (plan->scenario->faults.stall == 0 || plan->layout.worker_count == 1)
        return machine;
    worker->stalls.machine = machine;
    machine.receive = queue_frame;
    machine.step = step_unless_stalled;
    return machine;
}
