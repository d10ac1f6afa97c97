#include "runtime/interim.h"

#include "base/clock.h"
#include "runtime/summary.h"

#include <stdlib.h>
#include <unistd.h>

#define REQUEST ".interim-request"
#define ANSWER ".interim.json"
#define LOOK_INTERVAL (200 * MILLISECOND)
#define PATIENCE (20 * SECOND)

json_t *interim_request(const char *path, struct error *error)
{
    const struct folder folder = {.path = path};
    folder_remove(&folder, ANSWER);
    if (!folder_save(&folder, REQUEST, "", error))
        return NULL;
    char *answer = must_format("%s/" ANSWER, path);
    json_t *summary = NULL;
    for (uint64_t deadline = clock_monotonic() + PATIENCE; !summary && folder_is_in_use(path);
         usleep(20000)) {
        summary = json_load_file(answer, JSON_ALLOW_NUL, NULL);
        if (!summary && clock_monotonic() > deadline) {
            fail(error, "the run in %s does not answer; it may be in set-up, or waiting for a node",
                 path);
            break;
        }
    }
    free(answer);
    folder_remove(&folder, REQUEST);
    folder_remove(&folder, ANSWER);
    return summary;
}

bool interim_is_requested(struct run *run)
{
    const struct folder *folder = &run->folder;
    uint64_t now = clock_monotonic();
    if (!folder->path || now < run->next_look)
        return false;
    run->next_look = now + LOOK_INTERVAL;
    bool is_requested = folder_holds(folder->path, REQUEST);
    if (is_requested)
        folder_remove(folder, REQUEST);
    return is_requested;
}

void interim_answer(const struct run *run, json_t *summary)
{
    summary_describe_run(run, summary);
    folder_save_json(&run->folder, ANSWER, summary, &(struct error){0});
}
