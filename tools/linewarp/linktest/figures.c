#include "tools/linewarp/linktest/figures.h"

#include <jansson.h>

static const char *const path_names[PATH_COUNT] = {"bare", "link", "keyed"};

static double events_per_second(const struct path_figures *path)
{
    return path->bits_per_second / 8 / TRIAL_EVENT_SIZE;
}

static double share_of_line(const struct pair_figures *pair, const struct path_figures *path)
{
    return path->bits_per_second / (pair->megabits * 1e6);
}

static void print_path(FILE *out, const struct pair_figures *pair, enum path which)
{
    const struct path_figures *path = &pair->paths[which], *bare = &pair->paths[PATH_BARE];
    fprintf(out, "  %-6s%9.2f%10.2f%10.2f%9.2fx%12.1f%8.2f%8.0f%%", path_names[which],
            (double)path->median_ns / MICROSECOND, (double)path->p99_ns / MICROSECOND,
            (double)path->p999_ns / MICROSECOND,
            (double)path->median_ns / (double)max_u64(bare->median_ns, 1),
            events_per_second(path) / 1e6, path->bits_per_second / 1e9,
            bare->bits_per_second > 0 ? 100 * path->bits_per_second / bare->bits_per_second : 0);
    if (pair->megabits)
        fprintf(out, "%8.0f%%\n", 100 * share_of_line(pair, path));
    else
        fprintf(out, "%9s\n", "-");
}

void figures_print_table(FILE *out, const struct pair_figures *pairs, size_t count)
{
    for (const struct pair_figures *pair = pairs; pair < pairs + count; pair++) {
        fprintf(out, "node %u to node %u, MTU %u", pair->from, pair->to, pair->mtu);
        if (pair->megabits)
            fprintf(out, ", line rate %g Gb/s", pair->megabits / 1e3);
        fprintf(out, "\n%11s%-36s%s\n", "", "round trip in us", "  one way");
        fprintf(out, "%17s%10s%10s%10s%12s%8s%9s%9s\n", "median", "p99", "p99.9", "of bare",
                "M events/s", "Gb/s", "of bare", "of line");
        for (enum path path = 0; path < PATH_COUNT; path++)
            print_path(out, pair, path);
        fputc('\n', out);
    }
    fprintf(out,
            "bare: the port alone. link: with sequence numbers, ACKs and checksums.\n"
            "keyed: the link under cluster.key_file. An event is %d bytes.\n",
            TRIAL_EVENT_SIZE);
}

static json_t *path_to_json(const struct pair_figures *pair, const struct path_figures *path)
{
    return json_pack("{s{sI sI sI sI} sf sf so}", "round_trip_ns", "samples",
                     (json_int_t)path->round_trips, "median", (json_int_t)path->median_ns, "p99",
                     (json_int_t)path->p99_ns, "p999", (json_int_t)path->p999_ns,
                     "events_per_second", events_per_second(path), "bits_per_second",
                     path->bits_per_second, "share_of_line",
                     pair->megabits ? json_real(share_of_line(pair, path)) : json_null());
}

void figures_print_json(FILE *out, const struct pair_figures *pairs, size_t count)
{
    json_t *list = json_array();
    for (const struct pair_figures *pair = pairs; pair < pairs + count; pair++) {
        json_t *json =
            json_pack("{si si si}", "from", pair->from, "to", pair->to, "mtu", pair->mtu);
        for (enum path path = 0; path < PATH_COUNT; path++)
            json_object_set_new(json, path_names[path], path_to_json(pair, &pair->paths[path]));
        json_array_append_new(list, json);
    }
    json_t *all =
        json_pack("{si si so}", "format", 1, "event_bytes", TRIAL_EVENT_SIZE, "pairs", list);
    json_dumpf(all, out, JSON_INDENT(2) | JSON_REAL_PRECISION(6));
    fputc('\n', out);
    json_decref(all);
}
