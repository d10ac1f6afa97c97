#include "tools/linewarp/federation_plan.h"

#include "config/config.h"
#include "runtime/federate/command.h"
#include "runtime/json.h"
#include "sim/federate/federation.h"
#include "tools/linewarp/console.h"

/* A command that is missing is no error here: its federate may live on another server. */
static json_t *describe_federate(const struct value *entry)
{
    struct error error = {0};
    char **command = federate_command(entry, &error);
    if (!command)
        console_warn(error.message);
    json_t *json = json_pack("{so so?}", "name", text_to_json(entry->key), "program",
                             command ? text_to_json(command[0]) : NULL);
    words_free(command);
    return json;
}

static void print_plan(const struct federation *federation, json_t *federates)
{
    const struct fed *fed = &federation->fed;
    printf("%s would run %u federates\n", federation->scenario->path, federation->count);
    size_t i;
    json_t *federate;
    json_array_foreach(federates, i, federate)
        printf("  node %-8zu%s: %s\n", i, text_at(federate, "name"),
               json_string_value(json_object_get(federate, "program")) ?: "not here");
    for (lw_handle class = 0; class < fed->class_count; class ++) {
        const struct fed_class *it = &fed->classes[class];
        printf("  %-13s%s%s", it->is_interaction ? "interaction" : "object", it->name,
               it->is_interaction && !it->is_timestamp_ordered ? " (receive)" : "");
        for (uint32_t j = 0; j < it->member_count - it->inherited; j++)
            printf("%s %s%s", j == 0 ? ":" : ",", it->own[j].name,
                   it->is_interaction || it->own[j].is_timestamp_ordered ? "" : " (receive)");
        putchar('\n');
    }
}

bool federates_describe(const struct scenario *scenario, bool as_json, struct error *error)
{
    struct federation federation = {0};
    if (federation_init(&federation, scenario, error) == LW_OK &&
        federation_check_port(&federation, error)) {
        json_t *list = json_array();
        for (uint32_t i = 0; i < federation.count; i++)
            json_array_append_new(list, describe_federate(federation_entry(&federation, i)));
        json_t *json = json_pack("{si so s{so}}", "format", 1, "scenario",
                                 scenario_to_json(scenario), "plan", "federates", list);
        if (as_json)
            json_print(json, 0);
        else
            print_plan(&federation, list);
        json_decref(json);
    }
    federation_destroy(&federation);
    return !has_failed(error);
}
