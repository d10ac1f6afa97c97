/* Resuming from a snapshot whose parts the input has changed, mostly under a good checksum: on the
 * layout that took it, on another, and sequentially. */
#include "fuzz.h"

#include "config/config.h"
#include "sim/setup/model.h"
#include "sim/simulation.h"
#include "sim/snapshot/store.h"
#include "sim/virtual/cluster.h"
#include "sim/virtual/virtual_disk.h"

#include <stdlib.h>

#define WORKERS 2
#define MOST_STEPS 300 /* nonsense may well keep a run from ending */

const unsigned fuzz_quick_runs = 400;

/* A model with all that a snapshot holds, which trusts nothing in its state. */

struct holder {
    lw_timer timer;
    lw_ref block;
};

static lw_stat visits, waits;

static void visit(lw_lp *lp, UNUSED void *state, const lw_event *event)
{
    if (event->sender != lw_self(lp) && event->size == 0)
        lw_send(lp, lw_self(lp), 9, NULL, 0);
    else
        lw_end(lp);
}

static const lw_lp_type guest = {.name = "guest", .state_size = 1, .handle = visit};

static void begin(lw_lp *lp, UNUSED void *state)
{
    lw_send(lp, lw_self(lp), 1, NULL, 0);
}

static void keep(lw_lp *lp, void *state, const lw_event *event)
{
    struct holder *own = state;
    if (event->size == 1)
        return;
    lw_id next = lw_random_below(lp, lw_lp_count(lp));
    lw_retract(lp, own->timer);
    own->timer = lw_schedule(lp, 8, "", 1);
    lw_ref block = lw_alloc(lp, 1 + lw_random_below(lp, 8));
    if (own->block)
        lw_free(lp, own->block);
    own->block = block;
    lw_create(lp, &guest, next, 2, NULL, 0);
    lw_send(lp, next, 1 + lw_random_below(lp, 9), "longer than an event holds", 26);
    lw_count(lp, visits, 1);
    lw_observe(lp, waits, (double)(event->time - event->sent));
    lw_print(lp, "kept\n");
}

static const lw_lp_type holder_type = {
    .name = "holder", .state_size = sizeof(struct holder), .init = begin, .handle = keep};

static void setup(lw_setup *model)
{
    lw_add_lps(model, &holder_type, 4);
    lw_declare_type(model, &guest);
    lw_add_group(model, 0, "spare");
    visits = lw_add_counter(model, "visits");
    waits = lw_add_histogram(model, "waits");
}

static const lw_model model = LW_MODEL_FIELDS(.name = "holders", .setup = setup);
static const char yaml[] = "model: holders\nend: 60ns\nchanges: [{at: 5ns, end: spare}]\n"
                           "cluster: {workers: 2, port: virtual, memory: 1MiB}\n"
                           "snapshots: {every: 1us}\nprofile: {enabled: false}";
static const char *const layouts[] = {"cluster.workers=2", "cluster.workers=3",
                                      "sync.protocol=sequential"};

static struct {
    struct plan *plans[COUNT_OF(layouts)];
    struct bytes parts[WORKERS];
    uint64_t steps;
    struct machine_factory factory;
    struct machine machine;
    struct store *store;
} run;

static enum step_result step_while_patient(void *self, uint64_t now)
{
    bool is_over =
        run.parts->data ? ++run.steps > MOST_STEPS : store_status(run.store).completed > 1;
    return is_over ? STEP_DONE : run.machine.step(self, now);
}

static struct machine create_bounded(UNUSED void *context, uint32_t worker, struct wire wire)
{
    struct machine machine = run.machine = run.factory.create(run.factory.context, worker, wire);
    machine.step = step_while_patient;
    return machine;
}

static size_t drop_output(UNUSED void *context, UNUSED enum run_file file, UNUSED const char *text,
                          size_t size)
{
    return size;
}

static void cut_nothing(UNUSED void *context, UNUSED const uint64_t sizes[RUN_FILE_COUNT])
{
}

static int sync_nothing(UNUSED void *context)
{
    return 0;
}

static void say_nothing(UNUSED void *context, UNUSED const char *message)
{
}

/* Returns whether the workers began. */
static bool resume(const struct plan *plan, struct disk disk)
{
    struct store_options options = {.plan = plan,
                                    .disk = disk,
                                    .is_alone = true,
                                    .is_resuming = true,
                                    .output_sizes = {UINT16_MAX},
                                    .sync_output = sync_nothing,
                                    .say = say_nothing};
    run.store = store_open(&options, &(struct error){0});
    if (!run.store)
        return false;
    struct host host = {
        .nonce = 1, .write_output = drop_output, .store = run.store, .cut_output = cut_nothing};
    struct simulation *simulation = simulation_create(plan, &host);
    run.factory = simulation_factory(simulation);
    run.steps = 0;
    virtual_cluster_run(plan->scenario, (struct machine_factory){.create = create_bounded});
    json_decref(simulation_finish(simulation).summary);
    bool has_begun = store_status(run.store).has_begun;
    store_close(run.store, false);
    return has_begun;
}

static void take_snapshot(void)
{
    for (size_t i = 0; i < COUNT_OF(layouts); i++) {
        struct error error = {0};
        struct scenario *scenario = scenario_parse(yaml, SETTINGS(layouts[i]), &error);
        CHECK(scenario);
        run.plans[i] =
            plan_create_for(model_build_from(&model, scenario, &error), scenario, &error);
        CHECK(run.plans[i]);
    }
    struct virtual_disk drive = {0};
    struct disk disk = virtual_disk_disk(&drive);
    resume(run.plans[0], disk);
    for (uint32_t worker = 0; worker < WORKERS; worker++) {
        struct byte_reader file;
        CHECK(
            !disk.map(disk.context, file_name((struct file_id){2, FILE_PART, worker}).text, &file));
        bytes_put(&run.parts[worker], file.cursor, reader_left(&file));
        disk.unmap(disk.context, file);
    }
    virtual_disk_destroy(&drive);
}

static void write_part(struct input *input, const struct disk *disk, uint32_t worker)
{
    struct bytes part = {0};
    bytes_put(&part, run.parts[worker].data, run.parts[worker].size);
    uint64_t choice = input_take(input, 1) % 16;
    struct part opened;
    CHECK(part_open(&opened, (struct byte_reader){part.data, part.data + part.size}) ==
          PART_INTACT);
    if (choice < 2 * SECTION_COUNT) {
        const struct byte_reader *section = &opened.sections[choice % SECTION_COUNT];
        input_damage(input, (uint8_t *)section->cursor, reader_left(section));
    } else if (choice < 13) {
        input_damage(input, (uint8_t *)part.data, sizeof opened.head);
    }
    part_add_checksum(&part);
    if (choice == 13)
        part.size = input_take(input, 2) % part.size;
    CHECK(!files_write_part(disk, 2, worker, &part));
    free(part.data);
}

bool fuzz_one(struct input input)
{
    if (!run.parts->data)
        take_snapshot();
    const struct plan *plan = run.plans[input_take(&input, 1) % COUNT_OF(layouts)];
    struct virtual_disk drive = {0};
    struct disk disk = virtual_disk_disk(&drive);
    for (uint32_t worker = 0; worker < WORKERS; worker++)
        write_part(&input, &disk, worker);
    files_complete(&disk, 2, 1);
    bool has_begun = resume(plan, disk);
    virtual_disk_destroy(&drive);
    return has_begun;
}
