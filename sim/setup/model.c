/* A model's life: set-up is run, what it declared is checked, and at last all is freed. */
#include "base/stage.h"
#include "sim/setup/setup.h"
#include "sim/stats/stat_table.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

bool lw_refuse(lw_setup *setup, const char *format, ...)
{
    FORMAT_ARGUMENTS(cause, format);
    return value_fail(setup->origin, &setup->error, "%s", cause);
}

bool lw_failed(const lw_setup *setup)
{
    return has_failed(&setup->error) || stage_is_cancelled();
}

void lw_note(lw_setup *setup, const char *format, ...)
{
    FORMAT_ARGUMENTS(note, format);
    struct model *model = setup->model;
    model->notes = grow_by_one(model->notes, model->note_count, sizeof *model->notes);
    model->notes[model->note_count++] = lw_setup_format(setup, "%s", note);
}

void lw_warn(lw_setup *setup, const char *format, ...)
{
    FORMAT_ARGUMENTS(cause, format);
    warn_at(&setup->model->warnings, NULL, 0, cause);
}

uint64_t lw_tick_femtoseconds(const lw_setup *setup)
{
    return setup->scenario->tick_fs;
}

double lw_tick_seconds(const lw_setup *setup)
{
    return (double)setup->scenario->tick_fs / 1e15;
}

lw_time lw_warmup_time(const lw_setup *setup)
{
    return setup->scenario->warmup;
}

lw_time lw_end_time(const lw_setup *setup)
{
    return setup->scenario->end;
}

void lw_require_end(lw_setup *setup)
{
    if (setup->scenario->end == NEVER)
        lw_refuse(setup,
                  "%s never runs out of events, so the scenario needs an end, such as 'end: 10s'",
                  setup->model->name);
}

uint64_t lw_seed(const lw_setup *setup)
{
    return setup->scenario->seed;
}

lw_lp *lw_setup_random(lw_setup *setup)
{
    return &setup->random;
}

struct allocation {
    _Alignas(max_align_t) size_t index; /* among the model's allocations */
    size_t size;
};

static size_t with_header(size_t count, size_t size)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes))
        return SIZE_MAX;
    return add_saturating(bytes, sizeof(struct allocation));
}

void *lw_setup_alloc(lw_setup *setup, size_t count, size_t size)
{
    struct model_private *owner = setup->model->private;
    struct allocation *header = must_allocate(1, with_header(count, size));
    *header = (struct allocation){owner->allocation_count++, count * size};
    owner->allocations = grow_by_one(owner->allocations, header->index, sizeof(void *));
    owner->allocations[header->index] = header;
    return header + 1;
}

void *lw_setup_resize(lw_setup *setup, void *memory, size_t count, size_t size)
{
    if (!memory)
        return lw_setup_alloc(setup, count, size);
    struct allocation *header =
        must_resize((struct allocation *)memory - 1, 1, with_header(count, size));
    if (count * size > header->size)
        memset((char *)(header + 1) + header->size, 0, count * size - header->size);
    header->size = count * size;
    setup->model->private->allocations[header->index] = header;
    return header + 1;
}

char *lw_setup_format(lw_setup *setup, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    size_t size = length < 0 ? 1 : (size_t)length + 1;
    char *text = lw_setup_alloc(setup, size, 1);
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

void lw_share(lw_setup *setup, void *data, void (*destroy)(void *data))
{
    struct model_private *owner = setup->model->private;
    if (owner->destroy_shared && owner->shared != data)
        owner->destroy_shared(owner->shared);
    setup->model->shared = owner->shared = data;
    owner->destroy_shared = destroy;
}

static void run_setup(lw_setup *setup)
{
    struct model *model = setup->model;
    const struct model_code *code = &model->private->code;
    model->name = code->is.name;
    model->code_fingerprint = code->fingerprint;
    model->stats = stat_table_create(code->is.report);
    model->stats->report_interval = code->is.report_interval;
    lw_add_group(setup, LW_ROOT_GROUP, model->name);
    if (!code->is.setup) {
        lw_refuse(setup, "%s has no set-up: its LW_MODEL needs .setup", model->name);
        return;
    }
    stage_set("checking the model's parameters", 0, 0);
    params_read(setup);
    if (lw_progress(setup, "setting up the model", 0, 0))
        code->is.setup(setup);
    if (model->lp_count == 0)
        lw_refuse(setup, "the set-up of %s added no LPs", model->name);
    if (lw_progress(setup, "sorting the connections between LPs", 0, 0))
        connections_finish(setup);
    if (!lw_failed(setup))
        changes_finish(setup);
}

/* Takes the code over. */
static struct model *build(struct model_code code, const struct scenario *scenario,
                           struct error *error)
{
    struct model *model = must_allocate(1, sizeof *model);
    model->private = must_allocate(1, sizeof *model->private);
    model->private->code = code;
    model->declared_stop_delay = NEVER;
    struct value no_parameters = {.kind = VALUE_MAP, .file = scenario->path};
    lw_setup setup = {
        .model = model,
        .scenario = scenario,
        .origin = scenario->model ? scenario->model : &no_parameters,
        .random.draw = XXH3_64bits_withSeed("set-up", 6, scenario->seed),
    };
    run_setup(&setup);

    for (size_t i = 0; i < setup.file_count; i++)
        free(setup.files[i]->text);
    free(setup.files);
    free(setup.connections);
    json_object_clear(model->stats->paths);
    if (!lw_failed(&setup))
        return model;
    fail(error, "%s", stage_is_cancelled() ? "set-up was interrupted" : setup.error.message);
    model_destroy(model);
    return NULL;
}

struct model *model_build(const struct scenario *scenario, struct error *error)
{
    const struct value *name = value_find(scenario->model, "name");
    if (scenario->federation.federates) {
        value_fail(scenario->federation.federates, error,
                   "this command needs a model, and the scenario is a federation");
        return NULL;
    }
    if (!name) {
        value_fail(scenario->model, error, "model needs a name; `linewarp models` lists them");
        return NULL;
    }
    struct model_code code = {0};
    if (loader_load(&code, name, error))
        return build(code, scenario, error);
    loader_unload(&code);
    return NULL;
}

struct model *model_build_from(const lw_model *definition, const struct scenario *scenario,
                               struct error *error)
{
    struct model_code code = {0};
    loader_adopt(&code, definition);
    return build(code, scenario, error);
}

void model_destroy(struct model *model)
{
    if (!model)
        return;
    struct model_private *owner = model->private;
    if (owner->destroy_shared)
        owner->destroy_shared(owner->shared);
    for (size_t i = 0; i < owner->allocation_count; i++)
        free(owner->allocations[i]);
    free(owner->allocations);
    loader_unload(&owner->code);
    free(owner);
    stat_table_destroy(model->stats);
    free(model->types);
    free(model->type_of);
    free(model->first_edge);
    free(model->edges);
    free(model->groups);
    free(model->changes);
    free(model->group_of);
    free(model->notes);
    warnings_free(&model->warnings);
    free(model);
}
