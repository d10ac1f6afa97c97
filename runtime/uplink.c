#include "runtime/uplink.h"

#include "base/clock.h"
#include "config/config.h"
#include "runtime/json.h"
#include "runtime/lines.h"

#include <pthread.h>
#include <unistd.h>

#define PROGRESS_INTERVAL (100 * MILLISECOND)

static struct {
    pthread_mutex_t lock;
    struct line_writer writer;
    bool is_open;
    uint64_t progress_due;
} uplink = {.lock = PTHREAD_MUTEX_INITIALIZER, .writer.file = -1};

void uplink_open(int file)
{
    line_writer_close(&uplink.writer);
    uplink.writer = line_writer_open(file);
    uplink.is_open = true;
    uplink.progress_due = 0;
}

/* It does not wait, so a launcher that is suspended holds nobody up. */
static void report(json_t *message)
{
    pthread_mutex_lock(&uplink.lock);
    line_write(&uplink.writer, message);
    pthread_mutex_unlock(&uplink.lock);
}

static bool flush(void)
{
    pthread_mutex_lock(&uplink.lock);
    bool is_flushed = line_flush(&uplink.writer);
    pthread_mutex_unlock(&uplink.lock);
    return is_flushed;
}

bool uplink_is_cut(void)
{
    struct pollfd pipe = {.fd = uplink.writer.file};
    return uplink.is_open && (pipe.fd < 0 || poll(&pipe, 1, 0) > 0);
}

static void say(void *fallback, const char *text)
{
    if (uplink_is_cut())
        observer_say(fallback, "%s", text);
    else
        report(json_pack("{so}", "say", text_to_json(text)));
}

static void show_progress(UNUSED void *fallback, const struct progress *progress)
{
    uint64_t now = clock_monotonic();
    if (!flush() || now < uplink.progress_due)
        return;
    uplink.progress_due = now + PROGRESS_INTERVAL;
    report(progress ? json_pack("{s[IIIi]}", "progress", (json_int_t)progress->time,
                                (json_int_t)progress->committed, (json_int_t)progress->processed,
                                progress->slowest_worker)
                    : json_pack("{s[]}", "progress"));
}

bool uplink_read_progress(const json_t *report, struct progress *progress)
{
    json_int_t time, committed, processed, slowest;
    if (json_unpack((json_t *)report, "[IIII]", &time, &committed, &processed, &slowest) != 0)
        return false;
    *progress = (struct progress){.time = (uint64_t)time,
                                  .committed = (uint64_t)committed,
                                  .processed = (uint64_t)processed,
                                  .slowest_worker = (uint32_t)slowest};
    return true;
}

struct observer uplink_observer(const struct observer *fallback)
{
    return (struct observer){(void *)fallback, say, show_progress};
}

void uplink_pass(enum milestone milestone)
{
    report(json_pack("{si}", "milestone", milestone));
}

void uplink_send_interim(json_t *summary)
{
    report(json_pack("{sO}", "interim", summary));
}

void uplink_answer(struct run_result result)
{
    fflush(NULL);
    report(json_pack("{so}", "answer", run_result_to_json(result)));
    while (!flush())
        poll(&(struct pollfd){.fd = uplink.writer.file, .events = POLLOUT}, 1, -1);
    _exit(0);
}
