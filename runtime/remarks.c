#include "runtime/remarks.h"

#include "config/config.h"

#include <string.h>

static const char *after(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0 ? text + strlen(start) : NULL;
}

static void say(void *context, const char *text)
{
    struct remarks *remarks = context;
    const char *warning = after(text, "warning: "), *note = after(text, "note: ");
    if (warning || note) {
        pthread_mutex_lock(&remarks->lock);
        warn_at(warning ? &remarks->warnings : &remarks->notes, NULL, 0, warning ? warning : note);
        pthread_mutex_unlock(&remarks->lock);
    }
    if (!remarks->is_quiet || !(warning || note || after(text, SETUP_PROGRESS)))
        observer_say(&remarks->caller, "%s", text);
}

static void show_progress(void *context, const struct progress *progress)
{
    const struct remarks *remarks = context;
    observer_show(&remarks->caller, progress);
}

struct observer remarks_open(struct remarks *remarks, struct observer caller, bool is_quiet)
{
    *remarks =
        (struct remarks){.caller = caller, .is_quiet = is_quiet, .lock = PTHREAD_MUTEX_INITIALIZER};
    return (struct observer){.context = remarks, .say = say, .show_progress = show_progress};
}

void remarks_close(struct remarks *remarks)
{
    warnings_free(&remarks->warnings);
    warnings_free(&remarks->notes);
}

static json_t *to_json(const struct warnings *warnings)
{
    json_t *list = json_array();
    for (uint32_t i = 0; i < warnings->count; i++)
        json_array_append_new(list, text_to_json(warnings->messages[i]));
    return list;
}

void remarks_report(struct remarks *remarks, json_t *summary)
{
    pthread_mutex_lock(&remarks->lock);
    json_object_set_new(summary, "warnings", to_json(&remarks->warnings));
    json_object_set_new(summary, "notes", to_json(&remarks->notes));
    pthread_mutex_unlock(&remarks->lock);
}
