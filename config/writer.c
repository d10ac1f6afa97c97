/* A scenario's meaning, free of its spelling: as JSON, and as a fingerprint. */
#include "config/config.h"

#include "base/packed_json.h"
#include "config/keys.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <xxhash.h>

json_t *text_to_json(const char *text)
{
    json_t *json = json_string(text);
    if (json)
        return json;
    char *ascii = must_format("%s", text);
    for (char *c = ascii; *c; c++)
        if (!isascii(*c))
            *c = '?';
    json = json_string(ascii);
    free(ascii);
    return json;
}

static json_t *to_json(const struct value *value, bool packs)
{
    if (value->kind == VALUE_TEXT) {
        json_t *number = json_loads(value->text, JSON_DECODE_ANY, NULL);
        if (json_is_number(number) || json_is_boolean(number))
            return number;
        json_decref(number);
        return text_to_json(value->text);
    }
    json_t *json = value->kind == VALUE_MAP ? json_object() : json_array();
    for (uint32_t i = 0; i < value->count; i++) {
        json_t *item = to_json(&value->items[i], packs);
        item = packs && i >= UNPACKED_ROWS ? packed_from(item) : item;
        if (value->kind == VALUE_MAP)
            json_object_set_new(json, value->items[i].key, item);
        else
            json_array_append_new(json, item);
    }
    return json;
}

json_t *value_to_json(const struct value *value)
{
    return to_json(value, false);
}

static json_t *slot_to_json(struct key_field slot)
{
    uint64_t number;
    if (key_has_placeholder(slot.key, &number) && memcmp(slot.field, &number, slot.key->size) == 0)
        return json_string(slot.key->fallback);
    return slot.key->type->write(slot);
}

static void set_path(json_t *map, const char *path, json_t *json)
{
    for (const char *dot; (dot = strchr(path, '.')); path = dot + 1) {
        size_t length = (size_t)(dot - path);
        if (!json_object_getn(map, path, length))
            json_object_setn_new(map, path, length, json_object());
        map = json_object_getn(map, path, length);
    }
    json_object_set_new(map, path, json);
}

static json_t *nodes_to_json(const struct scenario *scenario)
{
    json_t *nodes = json_array();
    for (uint32_t node = 0; node < scenario->cluster.node_count; node++) {
        json_t *entry = json_object();
        for (const struct scenario_key *key = scenario_keys; key->name; key++)
            if (key->scope != SCOPE_SCENARIO)
                set_path(entry, key->name + strlen("cluster."),
                         slot_to_json(key_slot(key, scenario, node)));
        json_array_append_new(nodes, entry);
    }
    return nodes;
}

json_t *scenario_to_json(const struct scenario *scenario)
{
    const struct value *nodes = value_find_path(scenario->document, "cluster.nodes");
    bool listed = nodes && nodes->kind == VALUE_LIST;
    json_t *json =
        json_pack("{so*}", "model", scenario->model ? to_json(scenario->model, true) : NULL);
    for (const struct scenario_key *key = scenario_keys; key->name; key++)
        if (key->scope == SCOPE_SCENARIO || (key->scope == SCOPE_NODES && !listed))
            set_path(json, key->name, slot_to_json(key_slot(key, scenario, 0)));
    if (listed)
        set_path(json, "cluster.nodes", nodes_to_json(scenario));
    return json;
}

static uint64_t hash_number(uint64_t hash, uint64_t number)
{
    return XXH3_64bits_withSeed(&number, sizeof number, hash);
}

static uint64_t hash_text(uint64_t hash, const char *text)
{
    return XXH3_64bits_withSeed(text, strlen(text), hash);
}

static uint64_t hash_name(const char *name)
{
    uint64_t hash = 0;
    for (; *name; name++)
        hash = hash_number(hash, (uint64_t)tolower((unsigned char)*name));
    return hash;
}

static bool names_a_file(const struct value *value)
{
    char *path = value_path(value, &(struct error){0});
    struct stat status;
    bool is_file = path && stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
    free(path);
    return is_file;
}

static bool is_among(const char *unit, const char *units)
{
    char word[16];
    return unit && *unit && !strchr(unit, ' ') &&
           snprintf(word, sizeof word, " %s ", unit) < (int)sizeof word && strcasestr(units, word);
}

/* Only the model knows its parameters' types, so the form of the text has to tell. Snapshots hold
 * the fingerprint, so these lists never grow: any other spelling is hashed as text. */
static uint64_t hash_scalar(const struct value *value, uint64_t tick_fs)
{
    static const char times[] = " fs ps ns us \u00b5s \u03bcs ms s sec min h ";
    static const char sizes[] = " B bytes kB KiB MB MiB GB GiB TB TiB ";
    static const char rates[] = " bps b/s bit/s bit kbps kb/s kbit/s kbit Mbps Mb/s Mbit/s Mbit "
                                "Gbps Gb/s Gbit/s Gbit Tbps Tb/s Tbit/s Tbit ";
    struct error ignored = {0};
    struct decimal decimal;
    uint64_t amount;
    const char *unit = decimal_parse(value->text, &decimal);
    unit = decimal.is_cut ? NULL : unit;
    if (unit && decimal.digits == 0 && (*unit == '\0' || is_among(unit, times)))
        return 0;
    if (unit && *unit == '\0')
        return hash_number(hash_number(decimal.negative, (uint64_t)decimal.exponent),
                           decimal.digits);
    if ((is_among(unit, times) || is_among(unit, " tick ticks ")) &&
        value_duration(value, tick_fs, &amount, &ignored))
        return hash_number('t', amount);
    if (is_among(unit, sizes) && value_size(value, &amount, &ignored))
        return hash_number('B', amount);
    if (is_among(unit, rates) && !strchr(unit, 'B') && value_bit_rate(value, &amount, &ignored))
        return hash_number('b', amount);
    /* Servers keep files in different folders, and the model hashes what is in them. */
    const char *slash = strrchr(value->text, '/');
    return hash_text(0, slash && names_a_file(value) ? slash + 1 : value->text);
}

/* The order of the parameters means nothing. Within one it may: it can number the LPs. */
static uint64_t hash_value(const struct value *value, bool ordered, uint64_t tick_fs)
{
    if (value->kind == VALUE_TEXT)
        return hash_scalar(value, tick_fs);
    uint64_t hash = value->kind;
    for (uint32_t i = 0; i < value->count; i++) {
        const struct value *item = &value->items[i];
        uint64_t part =
            hash_number(item->key ? hash_name(item->key) : 0, hash_value(item, true, tick_fs));
        hash = ordered ? hash_number(hash, part) : hash + part;
    }
    return hash;
}

void scenario_take_fingerprints(struct scenario *scenario)
{
    uint64_t hash = scenario->model ? hash_value(scenario->model, false, scenario->tick_fs) : 0;
    if (scenario->changes)
        hash = hash_number(hash, hash_value(scenario->changes, false, scenario->tick_fs));
    if (scenario->warmup || scenario->series.every)
        hash = hash_number(hash_number(hash, scenario->warmup), scenario->series.every);
    if (scenario->series.every && scenario->series.figures)
        hash = hash_number(hash, hash_value(scenario->series.figures, true, scenario->tick_fs));
    scenario->model_fingerprint = hash;
    for (const struct scenario_key *key = scenario_keys; key->name; key++) {
        if (key->scope != SCOPE_SCENARIO || key->local || key->type == &key_path)
            continue;
        json_t *json = slot_to_json(key_slot(key, scenario, 0));
        char *text = json_dumps(json, JSON_ENCODE_ANY | JSON_COMPACT);
        hash = hash_text(hash, text);
        free(text);
        json_decref(json);
    }
    scenario->fingerprint = hash;
}
