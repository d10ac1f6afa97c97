#include "runtime/snapshot_writer.h"

#include "base/clock.h"

#include <stdlib.h>

/* Waking it would take a system call on a pinned core. */
#define LOOK_INTERVAL (5 * MILLISECOND)

static bool takes_snapshots(const struct run_request *request)
{
    return request->out && request->scenario->snapshots.every_ns != NEVER &&
           !scenario_has_crashes(request->scenario);
}

bool run_recovers(const struct run_request *request)
{
    return takes_snapshots(request) && run_uses_dataplane(request->scenario);
}

static char *snapshots_path(const struct run_request *request)
{
    return must_format("%s/snapshots", request->out);
}

static bool check_model(const struct model *model, struct error *error)
{
    for (uint32_t i = 0; i < model->type_count; i++)
        if (model->types[i].is.own_undo_items)
            return fail(error,
                        "no snapshot can hold this model: its LP type '%s' has own_undo_items, "
                        "and so effects outside its state; save them by LW_SAVE_CALLBACKS, or "
                        "leave out snapshots.every",
                        model->types[i].is.name);
    return true;
}

bool snapshot_writer_prepare(const struct run_request *request, const struct plan *plan,
                             struct error *error)
{
    if (takes_snapshots(request) && !check_model(plan->model, error))
        return false;
    if (request->start == START_RESUMING)
        return !scenario_has_crashes(request->scenario) ||
               fail(error, "--resume does not go with faults.crashes, whose disks are virtual");
    char *path = snapshots_path(request);
    struct disk disk = disk_at(path);
    if (request->start == START_DISCARDING)
        files_remove(&disk, 0, UINT64_MAX);
    bool is_clear = files_clear(&disk, error);
    free(path);
    return is_clear;
}

static int sync_output(void *writer)
{
    int problem = 0;
    for (enum run_file file = 0; file < RUN_FILE_COUNT && !problem; file++)
        problem = output_sync(&((struct snapshot_writer *)writer)->outputs[file]);
    return problem;
}

static void say(void *writer, const char *message)
{
    observer_say(((struct snapshot_writer *)writer)->observer, "%s", message);
}

static void *serve(void *argument)
{
    struct snapshot_writer *writer = argument;
    struct timespec deadline;
    do {
        store_serve(writer->store);
        deadline = clock_timespec(clock_monotonic() + LOOK_INTERVAL);
    } while (sem_clockwait(&writer->stop, CLOCK_MONOTONIC, &deadline) != 0);
    return NULL;
}

bool snapshot_writer_open(struct snapshot_writer *writer, const struct run_request *request,
                          const struct survivors *survivors, struct output_ring *outputs,
                          struct error *error)
{
    *writer = (struct snapshot_writer){.outputs = outputs, .observer = &request->observer};
    if (!takes_snapshots(request) && request->start != START_RESUMING)
        return true;
    writer->path = snapshots_path(request);
    /* The disk's pace must stay out of the virtual cluster's schedule. */
    bool is_virtual = run_is_virtual(request->scenario);
    writer->store =
        store_open(&(struct store_options){.plan = survivors->plan,
                                           .disk = disk_at(writer->path),
                                           .node = survivors->rank,
                                           .membership = survivors->membership,
                                           .is_alone = is_virtual,
                                           .is_resuming = request->start == START_RESUMING,
                                           .output_sizes = {output_size(&outputs[FILE_OUTPUT]),
                                                            output_size(&outputs[FILE_TRACE]),
                                                            output_size(&outputs[FILE_SERIES])},
                                           .context = writer,
                                           .sync_output = sync_output,
                                           .say = say},
                   error);
    if (!writer->store) {
        free(writer->path);
        return false;
    }
    writer->has_thread = !is_virtual;
    if (writer->has_thread) {
        sem_init(&writer->stop, 0, 0);
        CHECK(pthread_create(&writer->thread, NULL, serve, writer) == 0);
    }
    return true;
}

void snapshot_writer_close(struct snapshot_writer *writer, bool run_is_finished)
{
    if (writer->has_thread) {
        sem_post(&writer->stop);
        pthread_join(writer->thread, NULL);
        sem_destroy(&writer->stop);
    }
    if (writer->store)
        store_close(writer->store, run_is_finished);
    free(writer->path);
}
