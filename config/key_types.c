/* How each type of key is read from a scenario, and written so that it reads back. */
#include "config/keys.h"

#include "base/ranges.h"
#include "base/units.h"
#include "config/config.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CORE_LIMIT 8192

#define READER(name)                                                          \
    static bool name(UNUSED struct key_field slot, const struct value *value, \
                     UNUSED struct document *memory, UNUSED struct error *error)
#define AS(type) (*(type *)slot.field)

READER(read_count)
{
    int64_t count, most = slot.key->most ? (int64_t)slot.key->most : UINT32_MAX;
    if (!value_integer(value, (int64_t)slot.key->least, most, &count, error))
        return false;
    AS(uint32_t) = (uint32_t)count;
    return true;
}

static json_t *write_count(struct key_field slot)
{
    return json_integer(AS(uint32_t));
}

READER(read_seed)
{
    return value_unsigned(value, slot.field, error);
}

static json_t *write_seed(struct key_field slot)
{
    uint64_t seed = AS(uint64_t);
    return seed <= INT64_MAX ? json_integer((json_int_t)seed) : json_sprintf("%" PRIu64, seed);
}

READER(read_boolean)
{
    return value_boolean(value, slot.field, error);
}

static json_t *write_boolean(struct key_field slot)
{
    return json_boolean(AS(bool));
}

READER(read_share)
{
    return value_number(value, 0, 1, slot.field, error);
}

static json_t *write_share(struct key_field slot)
{
    return json_real(AS(double));
}

READER(read_choice)
{
    return value_choice(value, slot.key->choices, slot.field, error);
}

static json_t *write_choice(struct key_field slot)
{
    return json_string(slot.key->choices[AS(int)]);
}

/* Tells a limit in the user's terms, by writing it as the key's own value would be written. */
static bool check_range(struct key_field slot, const struct value *value, struct error *error)
{
    const struct scenario_key *key = slot.key;
    bool low = AS(uint64_t) < key->least;
    if (!low && (key->most == 0 || AS(uint64_t) <= key->most))
        return true;
    AS(uint64_t) = low ? key->least : key->most;
    json_t *limit = key->type->write(slot);
    value_expected(value, error, "at %s %s", low ? "least" : "most", json_string_value(limit));
    json_decref(limit);
    return false;
}

static uint64_t femtoseconds_per_step(struct key_field slot)
{
    if (slot.key->type == &key_duration)
        return slot.scenario->tick_fs;
    return slot.key->type == &key_wall_time ? FEMTOSECONDS_PER_NANOSECOND : 1;
}

READER(read_duration)
{
    if (slot.key->type != &key_duration && value->text && strcasestr(value->text, "tick"))
        return value_expected(value, error, "a duration in seconds or their parts, such as 10ms");
    return value_duration(value, femtoseconds_per_step(slot), slot.field, error) &&
           check_range(slot, value, error);
}

static json_t *write_duration(struct key_field slot)
{
    return json_string(format_duration(AS(uint64_t), femtoseconds_per_step(slot)).text);
}

READER(read_size)
{
    value_check_unit(value, IN_BYTES, &memory->warnings);
    return value_size(value, slot.field, error) && check_range(slot, value, error);
}

static json_t *write_size(struct key_field slot)
{
    return json_string(format_size(AS(uint64_t)).text);
}

READER(read_bit_rate)
{
    value_check_unit(value, IN_BITS_PER_SECOND, &memory->warnings);
    return value_bit_rate(value, slot.field, error) && check_range(slot, value, error);
}

static json_t *write_bit_rate(struct key_field slot)
{
    return json_sprintf("%" PRIu64 "bps", AS(uint64_t));
}

READER(read_text)
{
    AS(char *) = value->text;
    return (value->kind == VALUE_TEXT && value->text[0]) || value_expected(value, error, "text");
}

READER(read_path)
{
    AS(char *) = document_keep(memory, value_path(value, error));
    return AS(char *) != NULL;
}

static json_t *write_text(struct key_field slot)
{
    return text_to_json(AS(char *));
}

READER(read_tree)
{
    AS(const struct value *) = value;
    return true;
}

static json_t *write_tree(struct key_field slot)
{
    return value_to_json(AS(const struct value *));
}

READER(read_nodes)
{
    if (value->kind == VALUE_TEXT)
        return read_count(slot, value, memory, error);
    AS(uint32_t) = value->count;
    if (value->kind == VALUE_LIST && value->count > 0 && value->count <= slot.key->most)
        return true;
    return value_fail(value, error, "nodes must be a count, or a list of 1 to %d nodes",
                      MAX_WORKERS);
}

static struct node_settings *node_of(struct key_field slot)
{
    return (struct node_settings *)((char *)slot.field - slot.key->offset);
}

/* The choices are KIND or KIND:PLACEHOLDER. */
READER(read_port)
{
    const char *const *choices = slot.key->choices;
    char *text = value->kind == VALUE_TEXT ? value->text : "";
    size_t length = strcspn(text, ":"), count = 0;
    char *device = text + length + strspn(text + length, ": ");
    for (; choices[count]; count++) {
        const char *choice = choices[count];
        if (length == strcspn(choice, ":") && strncasecmp(text, choice, length) == 0 &&
            (*device != '\0') == (choice[length] == ':')) {
            node_of(slot)->port = (enum port_kind)count;
            node_of(slot)->device = *device ? device : NULL;
            return true;
        }
    }
    char list[200] = "";
    text_join(list, sizeof list, choices, count);
    return value_expected(value, error, "%s", list);
}

static json_t *write_port(struct key_field slot)
{
    const struct node_settings *node = node_of(slot);
    const char *choice = slot.key->choices[node->port];
    char text[256];
    snprintf(text, sizeof text, "%.*s%s%s", (int)strcspn(choice, ":"), choice,
             node->device ? ":" : "", node->device ? node->device : "");
    return text_to_json(text);
}

struct core_list {
    uint32_t cores[CORE_LIMIT];
    bool listed[CORE_LIMIT];
    uint32_t count;
};

/* False if it is listed twice. */
static bool add_core(void *context, uint32_t core, UNUSED const struct value *where)
{
    struct core_list *list = context;
    if (list->listed[core])
        return false;
    list->listed[core] = true;
    list->cores[list->count++] = core;
    return true;
}

READER(read_cores)
{
    struct core_list list = {0};
    if (!ranges_visit(value, CORE_LIMIT, add_core, &list, &(struct error){0}))
        return value_fail(value, error,
                          "cores must be different core numbers, such as [2, 3] or 2-5,8");
    uint32_t workers = slot.scenario->cluster.workers;
    if (list.count < workers)
        return value_fail(value, error, "cores lists %u, but cluster.workers asks for %u",
                          list.count, workers);
    AS(uint32_t *) = document_keep(memory, must_allocate(workers, sizeof(uint32_t)));
    memcpy(AS(uint32_t *), list.cores, workers * sizeof(uint32_t));
    return true;
}

static json_t *write_cores(struct key_field slot)
{
    json_t *cores = json_array();
    for (uint32_t i = 0; i < slot.scenario->cluster.workers; i++)
        json_array_append_new(cores, json_integer(AS(uint32_t *)[i]));
    return cores;
}

const struct key_type key_count = {sizeof(uint32_t), read_count, write_count};
const struct key_type key_seed = {sizeof(uint64_t), read_seed, write_seed};
const struct key_type key_boolean = {sizeof(bool), read_boolean, write_boolean};
const struct key_type key_share = {sizeof(double), read_share, write_share};
const struct key_type key_choice = {sizeof(int), read_choice, write_choice};
const struct key_type key_fine_time = {sizeof(uint64_t), read_duration, write_duration};
const struct key_type key_duration = {sizeof(uint64_t), read_duration, write_duration};
const struct key_type key_wall_time = {sizeof(uint64_t), read_duration, write_duration};
const struct key_type key_size = {sizeof(uint64_t), read_size, write_size};
const struct key_type key_bit_rate = {sizeof(uint64_t), read_bit_rate, write_bit_rate};
const struct key_type key_text = {sizeof(char *), read_text, write_text};
const struct key_type key_path = {sizeof(char *), read_path, write_text};
const struct key_type key_tree = {sizeof(struct value *), read_tree, write_tree};
const struct key_type key_nodes = {sizeof(uint32_t), read_nodes, write_count};
const struct key_type key_port = {sizeof(enum port_kind), read_port, write_port};
const struct key_type key_cores = {sizeof(uint32_t *), read_cores, write_cores};
