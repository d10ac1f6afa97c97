#include "runtime/setup.h"

#include "base/clock.h"
#include "base/stage.h"
#include "base/units.h"
#include "runtime/interrupt.h"
#include "runtime/json.h"
#include "runtime/remarks.h"
#include "sim/setup/model.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define LOOK_INTERVAL_MS 50
#define LONGEST_SILENCE (30 * SECOND)
/* For set-up to notice an interrupt. A plug-in's own loop may never look. */
#define TIME_TO_STOP SECOND

struct watch {
    const struct run_request *request;
    struct stage *stage;
    int finished; /* an eventfd */
};

static void tell_progress(const struct watch *watch, uint64_t elapsed)
{
    struct stage_state stage = stage_read(watch->stage);
    char share[2 * sizeof(struct label) + 8] = "";
    if (stage.total)
        snprintf(share, sizeof share, ", %s of %s", format_count(stage.done).text,
                 format_count(stage.total).text);
    observer_say(&watch->request->observer, SETUP_PROGRESS " for %.0f s: %s%s",
                 (double)elapsed / SECOND, stage.doing, share);
}

static void *look_on(void *argument)
{
    const struct watch *watch = argument;
    uint64_t started = clock_monotonic(), due = SECOND, interrupted_at = NEVER;
    while (poll(&(struct pollfd){watch->finished, POLLIN, 0}, 1, LOOK_INTERVAL_MS) <= 0) {
        uint64_t elapsed = clock_monotonic() - started;
        if (interrupt_requested()) {
            stage_set_cancelled(watch->stage, true);
            interrupted_at = min_u64(interrupted_at, elapsed);
        }
        /* No file has been touched, so the signal may as well take its usual course. */
        if (elapsed > add_saturating(interrupted_at, TIME_TO_STOP)) {
            interrupt_reset();
            raise(SIGINT);
        }
        if (elapsed >= due && watch->request->role.node == 0) {
            tell_progress(watch, elapsed);
            due = elapsed + min_u64(max_u64(SECOND, elapsed / 2), LONGEST_SILENCE);
        }
    }
    return NULL;
}

const struct lw_model *setup_linked_model(const struct run_request *request)
{
    const struct value *name = value_find(request->scenario->model, "name");
    const lw_model *model = request->model;
    return model && model->name && name && strcasecmp(model->name, name->text) == 0 ? model : NULL;
}

static struct plan *make_plan(const struct run_request *request, struct error *error)
{
    const struct scenario *scenario = request->scenario;
    const lw_model *linked = setup_linked_model(request);
    return linked ? plan_create_for(model_build_from(linked, scenario, error), scenario, error)
                  : plan_create(scenario, error);
}

static void tell_warnings(const struct run_request *request, const struct plan *plan)
{
    json_t *description = plan_describe(plan), *warning;
    size_t i;
    json_array_foreach(json_at(description, "warnings"), i, warning)
        observer_say(&request->observer, "warning: %s", text_of(warning));
    json_decref(description);
}

struct plan *setup_plan(const struct run_request *request, struct error *error)
{
    struct watch watch = {request, stage_current(), eventfd(0, EFD_CLOEXEC)};
    stage_set("loading the model", 0, 0);
    /* The thread takes no signals: METIS has handlers of its own while it runs. */
    sigset_t all, mask;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &mask);
    pthread_t thread;
    bool is_watched = watch.finished >= 0 && pthread_create(&thread, NULL, look_on, &watch) == 0;
    pthread_sigmask(SIG_SETMASK, &mask, NULL);

    struct plan *plan = make_plan(request, error);
    if (is_watched) {
        eventfd_write(watch.finished, 1);
        pthread_join(thread, NULL);
    }
    if (watch.finished >= 0)
        close(watch.finished);
    stage_set("", 0, 0);
    stage_set_cancelled(watch.stage, false);
    if (plan && request->role.node == 0)
        tell_warnings(request, plan);
    if (!interrupt_requested())
        return plan;
    plan_destroy(plan);
    *error = (struct error){0};
    fail(error, "interrupted during set-up; nothing was written");
    return NULL;
}
