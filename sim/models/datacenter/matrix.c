/* Reads htsim's connection matrices:
 *
 *     Nodes 16
 *     Connections 2
 *     0->13 id 1 start 0 size 2000000 send_done_trigger 1
 *     13->5 id 2 trigger 1 size 2000000
 *     trigger id 1 oneshot
 */
#include "../common/array.h"
#include "../common/names.h"
#include "fat_tree.h"
#include "words.h"
#include "workload.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct value_range an_id = {.least = 1, .most = UINT32_MAX};
static const struct value_range a_count = {.most = MOST_FLOWS};

/* What only the checks need to know of a trigger. */
struct mention {
    uint32_t first_line, defining_line;
    uint32_t activations;
    bool is_oneshot;
};

struct reader {
    struct words words;
    struct workload *workload;
    double start_unit;
    struct names trigger_ids;
    struct mention *mentions; /* by trigger */
    uint32_t connections, connections_line;
};

/* Takes an id, and returns the trigger's index. */
static uint32_t take_trigger(struct reader *reader)
{
    struct workload *workload = reader->workload;
    char id[16];
    int length = snprintf(id, sizeof id, "%u", (uint32_t)words_value(&reader->words, an_id));
    uint32_t index = names_add(&reader->trigger_ids, id, (size_t)length);
    if (index == workload->trigger_count) {
        if (index == MOST_FLOWS)
            words_fail(&reader->words, "there are more than the limit of %d triggers", MOST_FLOWS);
        reader->mentions = array_grow(reader->mentions, index, sizeof *reader->mentions);
        reader->mentions[index].first_line = reader->words.line_number;
        ARRAY_PUSH(workload->triggers, workload->trigger_count)->count = 0;
    }
    return index;
}

static uint32_t take_activated_trigger(struct reader *reader)
{
    uint32_t index = take_trigger(reader);
    reader->mentions[index].activations++;
    return index;
}

static double take_start(struct reader *reader)
{
    struct words *words = &reader->words;
    double unit = reader->start_unit;
    double start = unit * words_value(words, (struct value_range){0, LATEST_START / unit,
                                                                  LW_IN_SECONDS, unit});
    bool is_bare = strchr("0123456789.", words->line.at[-1]) != NULL;
    if (start > 0 && is_bare && !reader->workload->bare_start_line)
        reader->workload->bare_start_line = words->line_number;
    return start;
}

enum attribute {
    ID,
    SIZE,
    START,
    TRIGGER,
    SEND_DONE,
    RECEIVE_DONE,
    PRIORITY,
    MESSAGE,
    ATTRIBUTE_COUNT
};

static const char *const attributes[ATTRIBUTE_COUNT] = {
    "id", "size", "start", "trigger", "send_done_trigger", "recv_done_trigger", "prio", "msg"};

static void take_attribute(struct reader *reader, enum attribute attribute, struct flow *flow)
{
    struct words *words = &reader->words;
    switch (attribute) {
    case ID:
        flow->id = (uint32_t)words_value(words, an_id);
        break;
    case SIZE:
        flow->bytes =
            (uint64_t)words_value(words, (struct value_range){1, MOST_FLOW_BYTES, LW_IN_BYTES, 1});
        break;
    case START:
        flow->start = take_start(reader);
        break;
    case TRIGGER:
        flow->started_by = take_trigger(reader);
        break;
    case SEND_DONE:
        flow->on_sent = take_activated_trigger(reader);
        break;
    case RECEIVE_DONE:
        flow->on_received = take_activated_trigger(reader);
        break;
    case PRIORITY:
        words_value(words, (struct value_range){.least = INT32_MIN, .most = INT32_MAX});
        if (!reader->workload->priority_line)
            reader->workload->priority_line = words->line_number;
        break;
    case MESSAGE:
        words_fail(words, "'msg' is not supported: a flow is one message on its own connection");
        break;
    default:
        words_fail(words, "'%.*s' is not an attribute of a flow", SPAN_SHOWN(words->keyword));
    }
}

/* Takes "0->13", which may have blanks around its arrow. */
static void take_ends(struct reader *reader, const char *arrow, struct flow *flow)
{
    struct words *words = &reader->words;
    struct value_range a_host = {.most = reader->workload->hosts - 1};
    struct span from = span_trim((struct span){words->keyword.at, arrow});
    words->line.at = arrow + 2;
    words->keyword = span_of("->");
    flow->from = (uint32_t)words_convert(words, from, a_host);
    flow->to = (uint32_t)words_value(words, a_host);
}

static bool read_flow(struct reader *reader, const char *arrow)
{
    struct words *words = &reader->words;
    struct workload *workload = reader->workload;
    if (!workload->hosts_line)
        return words_fail(words, "a line such as 'Nodes 128' must come before the first flow");
    if (workload->flow_count == MOST_FLOWS)
        return words_fail(words, "there are more than the limit of %d flows", MOST_FLOWS);
    struct flow flow = {
        .id = workload->flow_count + 1, .started_by = NONE, .on_sent = NONE, .on_received = NONE};
    take_ends(reader, arrow, &flow);
    bool is_given[ATTRIBUTE_COUNT + 1] = {false};
    while (words_next(words)) {
        enum attribute attribute = 0;
        while (attribute < ATTRIBUTE_COUNT && !span_is(words->keyword, attributes[attribute]))
            attribute++;
        if (is_given[attribute])
            return words_fail(words, "the flow has '%.*s' twice", SPAN_SHOWN(words->keyword));
        is_given[attribute] = true;
        take_attribute(reader, attribute, &flow);
    }
    if (!is_given[SIZE])
        return words_fail(words, "the flow has no 'size'");
    if (is_given[START] == is_given[TRIGGER])
        return words_fail(words, "a flow needs either a 'start' or a 'trigger'");
    *ARRAY_PUSH(workload->flows, workload->flow_count) = flow;
    return true;
}

static bool read_trigger(struct reader *reader)
{
    struct words *words = &reader->words;
    uint32_t index = NONE, count = 0;
    struct span kind = {0};
    while (words_next(words)) {
        struct span word = words->keyword;
        if (span_is(word, "id") && index == NONE)
            index = take_trigger(reader);
        else if (span_is(word, "count") && !count)
            count = (uint32_t)words_value(words, a_count);
        else if (!kind.at && (span_is(word, "oneshot") || span_is(word, "multishot") ||
                              span_is(word, "barrier")))
            kind = word;
        else
            return words_fail(words, "unexpected '%.*s' in a trigger", SPAN_SHOWN(word));
    }
    if (index == NONE || !kind.at)
        return words_fail(words,
                          "a trigger needs an id, and one of oneshot, multishot and barrier");
    struct mention *mention = &reader->mentions[index];
    if (mention->defining_line)
        return words_fail(words, "the trigger was already defined on line %u",
                          mention->defining_line);
    if (span_is(kind, "barrier") && !count)
        return words_fail(words, "a barrier needs a 'count' of 1 or more");
    mention->defining_line = words->line_number;
    mention->is_oneshot = span_is(kind, "oneshot");
    reader->workload->triggers[index].count =
        span_is(kind, "barrier") ? count : mention->is_oneshot;
    return true;
}

static void take_once(struct words *words, struct value_range range, uint32_t *value,
                      uint32_t *line)
{
    if (*line)
        words_fail(words, "%.*s was already given on line %u", SPAN_SHOWN(words->keyword), *line);
    *value = (uint32_t)words_value(words, range);
    *line = words->line_number;
}

static void read_line(struct reader *reader)
{
    struct words *words = &reader->words;
    struct workload *workload = reader->workload;
    struct span word = words->keyword;
    const char *arrow = memchr(word.at, '>', (size_t)(words->line.end - word.at));
    if (arrow && arrow > word.at && arrow[-1] == '-')
        read_flow(reader, arrow - 1);
    else if (span_is(word, "trigger"))
        read_trigger(reader);
    else if (span_is(word, "Nodes"))
        take_once(words, (struct value_range){.least = 1, .most = MOST_HOSTS}, &workload->hosts,
                  &workload->hosts_line);
    else if (span_is(word, "Connections"))
        take_once(words, a_count, &reader->connections, &reader->connections_line);
    else if (span_is(word, "Triggers") || span_is(word, "Failures"))
        words_value(words, a_count); /* not checked: some of htsim's generators miscount */
    else if (span_is(word, "failure"))
        words_fail(words, "'failure' is not supported: no link fails in this model");
    else
        words_fail(words, "expected a flow such as '0->13 start 0 size 2000', not '%.*s'",
                   SPAN_SHOWN(word));
}

static bool check_whole(const struct reader *reader, struct parse_error *error)
{
    const struct workload *workload = reader->workload;
    if (reader->connections_line && reader->connections != workload->flow_count)
        return parse_fail(error, reader->connections_line,
                          "Connections is %u, but the file has %u flows", reader->connections,
                          workload->flow_count);
    if (!workload->flow_count)
        return parse_fail(error, 0, "there is no flow");
    for (uint32_t i = 0; i < workload->trigger_count; i++) {
        const struct mention *mention = &reader->mentions[i];
        const char *id = reader->trigger_ids.text[i];
        if (!mention->defining_line)
            return parse_fail(error, mention->first_line, "trigger %s is never defined", id);
        if (mention->is_oneshot && mention->activations > 1)
            return parse_fail(error, mention->defining_line,
                              "trigger %s is oneshot, but %u flows activate it; make it a barrier",
                              id, mention->activations);
    }
    return true;
}

bool matrix_parse(struct span text, double start_unit, struct workload *workload,
                  struct parse_error *error)
{
    *workload = (struct workload){0};
    if (!parse_check_text(text, error))
        return false;
    struct reader reader = {
        .words = {.text = text, .error = error}, .workload = workload, .start_unit = start_unit};
    for (; words_next_line(&reader.words); words_end_line(&reader.words))
        read_line(&reader);
    bool is_read = !error->message[0] && check_whole(&reader, error);
    names_free(&reader.trigger_ids);
    free(reader.mentions);
    return is_read;
}

void workload_free(struct workload *workload)
{
    free(workload->flows);
    free(workload->triggers);
}
