#include "tools/linewarp/progress.h"

#include "base/clock.h"
#include "base/units.h"
#include "tools/linewarp/console.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define BAR_WIDTH 16
#define REDRAW_INTERVAL (250 * MILLISECOND)
#define LONGEST_SILENCE (30 * SECOND)

struct line {
    char text[256];
};

PRINTF_LIKE(2, 3) static void append(struct line *line, const char *format, ...)
{
    size_t used = strlen(line->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line->text + used, sizeof line->text - used, format, arguments);
    va_end(arguments);
}

static void describe(struct line *line, const struct progress_display *display,
                     const struct progress *progress, uint64_t now, bool with_bar)
{
    const struct scenario *scenario = display->scenario;
    uint64_t time = min_u64(progress->time, scenario->end);
    double done = scenario->end == NEVER || time == 0 ? 0 : (double)time / (double)scenario->end;
    if (with_bar) {
        /* With no end in sight, a mark that moves shows that the run is alive. */
        int mark = (int)((now - display->started) / REDRAW_INTERVAL % BAR_WIDTH);
        append(line, "[");
        for (int i = 0; i < BAR_WIDTH; i++)
            append(line, (scenario->end == NEVER ? i == mark : i < done * BAR_WIDTH) ? "#" : ".");
        append(line, "] ");
    }
    if (scenario->end != NEVER)
        append(line, "%d%% ", (int)(100 * done));
    if (time != NEVER)
        append(line, "at %s, ",
               format_seconds((double)time * (double)scenario->tick_fs * 1e-15).text);
    double rate =
        (double)(progress->committed - min_u64(display->shown_committed, progress->committed)) *
        SECOND / (double)(now - display->shown_at);
    append(line, "%s events/s", format_amount(rate).text);
    if (scenario_worker_count(scenario) > 1)
        append(line, ", slowest: worker %u", progress->slowest_worker);
    if (scenario_worker_count(scenario) > scenario->cluster.workers && !with_bar)
        append(line, " on node %u", progress->slowest_worker / scenario->cluster.workers);
    append(line, ", %s committed", format_amount((double)progress->committed).text);
    if (done > 0.001 && done < 1)
        append(line, ", %.0f s left",
               (double)(now - display->started) / SECOND * (1 - done) / done);
}

static void show(void *context, const struct progress *progress)
{
    struct progress_display *display = context;
    uint64_t now = clock_monotonic();
    if (!display->due) {
        display->started = display->shown_at = now;
        display->due = now + (console_width() ? REDRAW_INTERVAL : SECOND);
    }
    if (now < display->due)
        return;
    unsigned width = console_width();
    struct line line = {""};
    if (progress)
        describe(&line, display, progress, now, width > 0);
    else
        append(&line, scenario_worker_count(display->scenario) > display->scenario->cluster.workers
                          ? "waiting for all nodes to start"
                          : "starting");
    if (width > 0) {
        /* Cut at a comma, since a line that wraps cannot be redrawn. */
        for (char *comma; strlen(line.text) >= width && (comma = strrchr(line.text, ','));)
            *comma = '\0';
        fprintf(stderr, "\r%.*s\033[K", (int)width - 1, line.text);
    } else {
        console_say("%s", line.text);
    }
    uint64_t pause = min_u64(max_u64(SECOND, (now - display->started) / 4), LONGEST_SILENCE);
    display->due = now + (width > 0 ? REDRAW_INTERVAL : pause);
    display->shown_at = now;
    display->shown_committed = progress ? progress->committed : 0;
}

struct observer progress_observer(struct progress_display *display)
{
    return (struct observer){display, console_observer.say, show};
}
