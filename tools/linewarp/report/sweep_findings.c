/* What a sweep's report leads with. */
#include "tools/linewarp/report/report.h"

#include <stdlib.h>
#include <string.h>

static void find_trouble(struct findings *findings, const json_t *sweep)
{
    const json_t *pair = json_array_get(json_at(sweep, "digests.mismatches"), 0);
    if (pair) {
        struct finding *finding = findings_add(findings, "Digests that must agree differ");
        finding->is_alarm = true;
        for (size_t i = 0; i < 2; i++)
            finding_say(finding, "%s gave %s.", text_at(json_array_get(pair, i), "folder"),
                        text_at(json_array_get(pair, i), "digest"));
        finding_advise(finding, "linewarp verify",
                       "It names the first event of a model that cannot be undone and redone.");
    }
    size_t failed = points_count(sweep, "status", "failed");
    size_t unfinished = points_count(sweep, "status", "unfinished");
    if (failed + unfinished > 0) {
        struct finding *finding = findings_add(findings, "The sweep is not whole");
        finding->is_alarm = true;
        finding_say(finding, "Points that failed: %zu. Unfinished: %zu.", failed, unfinished);
        finding_say(finding, "The same command goes on from here.");
    }
}

/* The slowest point that differs from `fastest` in one key alone. The seed is no setting. */
static void find_strongest_key(struct findings *findings, const json_t *sweep,
                               const json_t *fastest)
{
    const json_t *slowest = fastest, *point;
    const char *strongest = NULL;
    size_t i;
    json_array_foreach(json_at(sweep, "points"), i, point)
    {
        const char *key, *differing = NULL;
        size_t differences = 0;
        json_t *value;
        json_object_foreach(json_at(fastest, "values"), key, value)
        {
            if (strcmp(point_value(point, key), point_value(fastest, key)) != 0) {
                differing = key;
                differences++;
            }
        }
        if (differences == 1 && strcasecmp(differing, "seed") != 0 &&
            point_is_timed_by(point, text_at(fastest, "clock")) &&
            point_rate(point) < point_rate(slowest)) {
            slowest = point;
            strongest = differing;
        }
    }
    if (!strongest)
        return;
    struct finding *finding = findings_add(findings, "From there, %s matters most", strongest);
    finding_say(finding, "With %s in place of %s, the rate falls to %s of it.",
                point_value(slowest, strongest), point_value(fastest, strongest),
                format_share(point_rate(slowest) / point_rate(fastest)).text);
    if (point_figure(slowest, "rate", "max") >= point_figure(fastest, "rate", "min"))
        finding_say(finding, "Their runs overlap, so this may be noise.");
}

/* As much of a summary as advice needs, from the point's medians and values. */
static json_t *summary_of(const json_t *sweep, const json_t *point)
{
    json_t *sync = json_deep_copy(json_at(sweep, "scenario.sync")), *item;
    json_t *summary = json_pack("{s{so*} s{} s{}}", "scenario", "sync", sync, "events", "link");
    const char *key;
    json_object_foreach(json_at(point, "values"), key, item)
    {
        if (strncmp(key, "sync.", strlen("sync.")) == 0)
            json_object_set(sync, key + strlen("sync."), item);
    }
    json_object_foreach(json_at(point, "figures"), key, item)
    {
        const char *dot = strchr(key, '.');
        char *section = must_format("%.*s", dot ? (int)(dot - key) : 0, key);
        if (dot)
            json_object_set(json_object_get(summary, section), dot + 1, json_at(item, "median"));
        free(section);
    }
    return summary;
}

static void add_line_rate(struct findings *findings, const char *line, const json_t *point)
{
    struct finding *finding =
        findings_add(findings, "The links carry up to %s bits a second%s%s",
                     format_amount(point_link_load(point)).text, *line ? " at " : "", line);
    finding_say(finding, "That commits %s events a second.", format_amount(point_rate(point)).text);
    struct spending spending = point_spending(point);
    double rollback = spending_on_rollback(&spending);
    double overhead = point_figure(point, "rollback_overhead", "median");
    double undone = point_figure(point, "events.rolled_back", "median");
    double each = ratio(rollback * point_figure(point, "workers", "median"), undone);
    if (undone == 0)
        finding_say(finding, "Nothing is undone.");
    else if (each > 0)
        finding_say(finding, "Rollback adds %s of work for each event undone.",
                    format_seconds(each).text);
    if (undone > 0 && overhead >= 0)
        finding_say(finding, "It costs %s of the run's time.", format_share(overhead).text);
}

/* For each line of the plots by link load, the most that was carried. */
static void find_line_rate(struct findings *findings, const json_t *sweep, const char *clock)
{
    json_t *highest = json_object(), *point;
    size_t i;
    json_array_foreach(json_at(sweep, "points"), i, point)
    {
        char *line = point_name(point, LOAD_KEY, NULL);
        if (point_is_timed_by(point, clock) &&
            point_link_load(point) > point_link_load(json_object_get(highest, line)))
            json_object_set(highest, line, point);
        free(line);
    }
    const char *line;
    json_object_foreach(highest, line, point)
    {
        add_line_rate(findings, line, point);
    }
    json_decref(highest);
}

/* The sweep knows better what a key that it varied does. */
static void drop_tried_advice(struct finding *finding, const json_t *point)
{
    char *key = must_format("%.*s", (int)strcspn(finding->setting, "="), finding->setting);
    if (*point_value(point, key))
        finding_advise(finding, NULL, NULL);
    free(key);
}

struct findings sweep_findings(const json_t *sweep)
{
    struct findings findings = {0};
    find_trouble(&findings, sweep);
    const json_t *fastest = points_fastest(sweep);
    if (!fastest)
        return findings;
    if (*point_value(fastest, LOAD_KEY) && point_link_load(fastest) > 0) {
        find_line_rate(&findings, sweep, text_at(fastest, "clock"));
        return findings;
    }
    char *name = point_name(fastest, NULL, NULL);
    struct finding *finding =
        findings_add(&findings, "Fastest: %s", *name ? name : "the only point");
    finding_say(finding, "It commits %s events a second; its runs range from %s to %s.",
                format_amount(point_rate(fastest)).text,
                format_amount(point_figure(fastest, "rate", "min")).text,
                format_amount(point_figure(fastest, "rate", "max")).text);
    free(name);
    find_strongest_key(&findings, sweep, fastest);
    struct spending spending = point_spending(fastest);
    struct cost costs[ACTIVITY_COUNT];
    costs_rank(&spending, costs);
    if (costs->share >= LEAST_COST) {
        json_t *summary = summary_of(sweep, fastest);
        findings_add_cost(&findings, costs, summary, " at the fastest point");
        drop_tried_advice(&findings.items[findings.count - 1], fastest);
        json_decref(summary);
    }
    return findings;
}
