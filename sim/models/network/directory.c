#include "directory.h"

#include "../common/array.h"

#include <stdlib.h>
#include <string.h>

#define AMBIGUOUS (NO_NAME - 1)

static const lw_param choice_fields[] = {
    LW_PARAM(LW_TEXT, "id", NULL, "a router's id"),
    LW_PARAM(LW_TEXT, "label", NULL, "a router's label"),
    LW_END_PARAMS,
};
static const lw_param choice = LW_PARAM(LW_MAP, "router", NULL, "", .fields = choice_fields);

struct directory directory_create(const struct topology *topology)
{
    struct directory directory = {.topology = topology};
    for (int kind = 0; kind < LABEL_KINDS; kind++) {
        directory.router_of[kind] = array_new(topology->router_count, sizeof(uint32_t));
        for (uint32_t router = 0; router < topology->router_count; router++) {
            const char *label = topology->routers[router].labels[kind];
            if (!label)
                continue;
            uint32_t known = directory.labels[kind].count;
            uint32_t number = names_add(&directory.labels[kind], label, strlen(label));
            directory.router_of[kind][number] = number == known ? router : AMBIGUOUS;
        }
    }
    return directory;
}

void directory_free(struct directory *directory)
{
    for (int kind = 0; kind < LABEL_KINDS; kind++) {
        names_free(&directory->labels[kind]);
        free(directory->router_of[kind]);
    }
}

/* The first match by label that is not `known`: a router, AMBIGUOUS or NO_NAME. */
static uint32_t find_label(const struct directory *directory, const char *word, uint32_t known)
{
    for (int kind = 0; kind < LABEL_KINDS; kind++) {
        uint32_t label = names_find(&directory->labels[kind], word);
        if (label != NO_NAME && directory->router_of[kind][label] != known)
            return directory->router_of[kind][label];
    }
    return NO_NAME;
}

uint32_t directory_find(lw_setup *model, const struct directory *directory, const lw_value *value)
{
    bool by_id = true, by_label = true;
    if (lw_is_map(value)) {
        const lw_value *chosen = lw_check(model, value, &choice);
        if (lw_item_count(chosen) != 1)
            return lw_refuse_value(model, value, "%s needs either an id or a label", lw_key(value));
        by_id = lw_field(chosen, "id") != NULL;
        by_label = !by_id;
        value = lw_item(chosen, 0);
    }
    const char *word = lw_as_text(model, value);
    const struct names *ids = &directory->topology->ids;
    uint32_t router = by_id ? names_find(ids, word) : NO_NAME;
    bool is_id = router != NO_NAME;
    if (!is_id && by_label)
        router = find_label(directory, word, NO_NAME);
    if (router == NO_NAME)
        return lw_refuse_value(model, value, "no router has the %s '%s'",
                               !by_label ? "id"
                               : by_id   ? "id or label"
                                         : "label",
                               word);
    if (router == AMBIGUOUS)
        return lw_refuse_value(model, value, "several routers have the label '%s': give an id",
                               word);

    bool names_another = by_label && find_label(directory, word, router) != NO_NAME;
    if (names_another && is_id)
        lw_warn_value(model, value,
                      "'%.60s' is taken as a router's id, but is also another router's label; to "
                      "choose, write {id: %.60s} or {label: %.60s}",
                      word, word, word);
    else if (names_another)
        lw_warn_value(model, value,
                      "'%.60s' is taken as the label of the router with the id '%.60s', but also "
                      "names another; to choose, write {id: ...}",
                      word, ids->text[router]);
    return router;
}
