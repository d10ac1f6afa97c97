#include "tools/linewarp/closing.h"

#include "base/units.h"
#include "runtime/folder.h"
#include "runtime/json.h"
#include "tools/linewarp/console.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ROW "  %-13s"
#define RESULT_LINES 16

static struct label format_count_at(const json_t *json, const char *path)
{
    return format_count(count_at(json, path));
}

char *summary_describe_layout(const json_t *scenario)
{
    const char *protocol = text_at(scenario, "sync.protocol");
    if (strcmp(protocol, "sequential") == 0)
        return must_format("sequential on one core");
    const json_t *cluster = json_object_get(scenario, "cluster");
    const json_t *list = json_object_get(cluster, "nodes");
    size_t nodes = json_is_array(list) ? json_array_size(list) : (size_t)json_integer_value(list);
    size_t workers = (size_t)number_at(cluster, "workers");
    const char *port = text_at(json_is_array(list) ? json_array_get(list, 0) : cluster, "port");
    bool is_virtual = strcmp(port, "virtual") == 0;
    return must_format("%s on %zu %snode%s of %zu worker%s%s%.*s", protocol, nodes,
                       is_virtual ? "virtual " : "", nodes == 1 ? "" : "s", workers,
                       workers == 1 ? "" : "s", nodes > 1 && !is_virtual ? ", over " : "",
                       nodes > 1 && !is_virtual ? (int)strcspn(port, ":") : 0, port);
}

static const char *explain_stop(const char *reason)
{
    static const char *const reasons[][2] = {
        {"end", "reached the end time"},
        {"drained", "no events were left"},
        {"stopped", "the model stopped the run"},
        {"interrupted", "interrupted; what was committed is kept"},
        {"failed", "failed; what was committed is kept"},
    };
    for (size_t i = 0; i < COUNT_OF(reasons); i++)
        if (strcmp(reason, reasons[i][0]) == 0)
            return reasons[i][1];
    return reason;
}

static void print_simulated_time(const json_t *summary)
{
    double seconds = number_at(summary, "simulated_ticks") * seconds_at(summary, "scenario.tick");
    if (seconds > 0)
        printf(ROW "%s\n", "simulated", format_seconds(seconds).text);
}

static void print_events(const json_t *summary)
{
    const json_t *events = json_object_get(summary, "events");
    bool is_virtual = strcmp(text_at(summary, "clock"), "virtual") == 0;
    double seconds = number_at(summary, is_virtual ? "wall_seconds" : "run_seconds");
    double processed = number_at(events, "processed"), undone = number_at(events, "rolled_back");
    /* After a resume, `committed` also counts what earlier invocations did. */
    double useful = number_at(events, "committed");
    if (processed - undone < useful)
        useful = processed - undone;
    printf(ROW "%s events", "committed", format_count_at(events, "committed").text);
    if (seconds > 0 && useful > 0)
        printf(" in %s: %s a second", format_seconds(seconds).text,
               format_amount(useful / seconds).text);
    putchar('\n');
    if (undone > 0)
        printf(ROW "%s events, %.1f%% of all that ran\n", "rolled back",
               format_count_at(events, "rolled_back").text, 100 * undone / processed);

    const json_t *link = json_object_get(summary, "link");
    if (number_at(link, "frames_sent") > 0)
        printf(ROW "%s frames sent, %s of them again\n", "links",
               format_count_at(link, "frames_sent").text,
               format_count_at(link, "retransmitted").text);
}

static void print_balance(const json_t *workers)
{
    size_t count = json_array_size(workers), busiest = 0;
    double total = 0, most = 0;
    for (size_t i = 0; i < count; i++) {
        double committed = number_at(json_array_get(workers, i), "events.committed");
        total += committed;
        if (committed > most) {
            most = committed;
            busiest = i;
        }
    }
    if (count > 1 && total > 0)
        printf(ROW "worker %zu committed the most, %.2f times the mean\n", "balance", busiest,
               most * (double)count / total);
}

static void print_snapshots(const json_t *summary)
{
    const json_t *snapshots = json_object_get(summary, "snapshots");
    if (!snapshots)
        return;
    printf(ROW "%s completed", "snapshots", format_count_at(snapshots, "completed").text);
    if (number_at(snapshots, "failed") > 0)
        printf(", %s failed", format_count_at(snapshots, "failed").text);
    if (number_at(snapshots, "resumed_from") > 0)
        printf(", after resuming from number %s", format_count_at(snapshots, "resumed_from").text);
    bool may_resume = strcmp(text_at(summary, "stop_reason"), "interrupted") == 0;
    puts(may_resume ? "; --resume goes on from the newest" : "");
}

/* One line each, until the lines are used up. A list is only counted. */
static void print_result(void *context, const char *path, json_t *json)
{
    int *lines = context;
    if (++*lines > RESULT_LINES)
        return;
    char *text = json_is_array(json) ? must_format("a list of %zu", json_array_size(json))
                                     : json_dumps(json, JSON_ENCODE_ANY | JSON_REAL_PRECISION(6));
    char *line = must_format("%s: %s", path, text);
    console_defuse(line);
    printf(ROW "%s\n", *lines == 1 ? "results" : "", line);
    free(line);
    free(text);
}

void summary_print(const json_t *summary, const char *out)
{
    const json_t *scenario = json_object_get(summary, "scenario");
    char *layout = summary_describe_layout(scenario);
    printf("%s: %s\n", text_at(scenario, "model.name"), layout);
    free(layout);
    printf(ROW "%s\n", "stop reason", explain_stop(text_at(summary, "stop_reason")));
    print_simulated_time(summary);
    print_events(summary);
    print_balance(json_object_get(summary, "workers"));
    print_snapshots(summary);
    int lines = 0;
    json_visit_leaves(json_at(summary, "results"), "", print_result, &lines);
    if (lines > RESULT_LINES)
        printf(ROW "and %d more in the summary\n", "", lines - RESULT_LINES);
    if (*text_at(summary, "digest"))
        printf(ROW "%s\n", "digest", text_at(summary, "digest"));
    if (out)
        printf(ROW "summary.json%s%s and output.txt in %s\n", "files",
               folder_holds(out, "series.csv") ? ", series.csv" : "",
               folder_holds(out, "trace.csv") ? ", trace.csv" : "", out);
}
