/* The profile in the Trace Event Format, which Perfetto opens: a process for each node and a thread
 * for each worker. A slice's activities lie side by side, each as long as its total in the slice.
 */
#include "tools/linewarp/report/report.h"

#define REPLANS_THREAD 9999

static void write_counter(FILE *file, const json_t *worker, const json_t *profile, const char *list,
                          const char *title, double scale)
{
    double slice_us = number_at(profile, "slice_ns") / MICROSECOND;
    const json_t *values = json_at(profile, list);
    /* The last slice is not whole. */
    for (size_t i = 0; i + 1 < json_array_size(values); i++)
        fprintf(file,
                ",\n{\"ph\":\"C\",\"pid\":%.0f,\"ts\":%.3f,\"name\":\"worker "
                "%.0f\",\"args\":{\"%s\":%.0f}}",
                number_at(worker, "node") + 1, (double)i * slice_us, number_at(worker, "worker"),
                title, ratio(number_in(values, i) * scale * 1e6, slice_us));
}

static void write_worker(FILE *file, const json_t *worker, const json_t *profile)
{
    /* Perfetto keeps the id 0 for the kernel's idle task. */
    double node = number_at(worker, "node"), number = number_at(worker, "worker");
    char ids[96];
    snprintf(ids, sizeof ids, "\"pid\":%.0f,\"tid\":%.0f", node + 1, number + 10000);
    fprintf(file,
            ",\n{\"ph\":\"M\",%s,\"name\":\"process_name\",\"args\":{\"name\":\"node %.0f\"}}", ids,
            node);
    fprintf(file,
            ",\n{\"ph\":\"M\",%s,\"name\":\"thread_name\",\"args\":{\"name\":\"worker %.0f\"}}",
            ids, number);
    const json_t *time = json_at(profile, "time_ns");
    double ns = 0;
    for (size_t slice = 0; slice < json_array_size(json_at(time, "useful")); slice++) {
        for (int i = 0; i < ACTIVITY_COUNT; i++) {
            double spent = number_in(json_at(time, activity_keys[i]), slice);
            /* A nanosecond short, so that no rounding makes two overlap. */
            if (spent > 2)
                fprintf(file, ",\n{\"ph\":\"X\",%s,\"ts\":%.3f,\"dur\":%.3f,\"name\":\"%s\"}", ids,
                        ns / MICROSECOND, (spent - 1) / MICROSECOND, activity_titles[i]);
            ns += spent;
        }
    }
    write_counter(file, worker, profile, "slices.committed", "committed/s", 1);
    write_counter(file, worker, profile, "slices.rolled_back", "undone/s", 1);
    write_counter(file, worker, profile, "slices.bytes_sent", "bits sent/s", 8);
}

static void write_replan(FILE *file, const json_t *replan)
{
    json_t *event =
        json_pack("{ss si si sf sf ss sO}", "ph", "X", "pid", 1, "tid", REPLANS_THREAD, "ts",
                  number_at(replan, "at_seconds") * 1e6, "dur", number_at(replan, "seconds") * 1e6,
                  "name", "re-plan", "args", replan);
    if (event) {
        fputs(",\n", file);
        json_dumpf(event, file, JSON_COMPACT);
    }
    json_decref(event);
}

static void write_replans(FILE *file, const json_t *replans)
{
    if (json_array_size(replans) > 0)
        fprintf(file,
                ",\n{\"ph\":\"M\",\"pid\":1,\"tid\":%d,\"name\":\"thread_name\",\"args\":{\"name\":"
                "\"changes of plan\"}}",
                REPLANS_THREAD);
    for (size_t i = 0; i < json_array_size(replans); i++)
        write_replan(file, json_array_get(replans, i));
}

void timeline_write(FILE *file, const struct run_data *run)
{
    fputs("{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n"
          "{\"ph\":\"M\",\"pid\":1,\"name\":\"process_name\",\"args\":{\"name\":\"node 0\"}}",
          file);
    size_t next = 0;
    for (size_t i = 0; i < run->worker_count; i++) {
        const json_t *worker = json_array_get(run->workers, i);
        if (json_at(worker, "time"))
            write_worker(file, worker, json_array_get(run->profiles, next++));
    }
    write_replans(file, json_at(run->summary, "replans"));
    fputs("\n]}\n", file);
}
