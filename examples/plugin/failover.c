/* A subnetwork that fails and is replaced. Clients send requests to the servers of `primary`, until
 * one of those takes its whole group down. A client that then misses an answer starts `spare`.
 * Build it with
 *
 *     cc -O2 -shared -fPIC $(pkg-config --cflags linewarp) failover.c -o failover.so
 *
 * and run failover.yaml, which makes each of the three groups a cluster of `hctw`. */
#include <linewarp/model.h>

#include <inttypes.h>

struct subnetwork {
    lw_group group;
    lw_id first;
};

struct network {
    struct subnetwork clients, primary, spare;
    uint64_t size; /* of each, in LPs */
    lw_time delay, patience, fails_at;
    lw_stat sent, by_primary, by_spare, missed;
};

struct client {
    lw_timer deadline;
};

static void send_request(lw_lp *lp, void *state)
{
    const struct network *network = lw_shared(lp);
    struct client *client = state;
    bool has_spare = lw_link_is_open(lp, network->clients.group, network->spare.group);
    const struct subnetwork *servers = has_spare ? &network->spare : &network->primary;
    lw_send(lp, servers->first + lw_random_below(lp, network->size), network->delay, NULL, 0);
    lw_count(lp, network->sent, 1);
    client->deadline = lw_schedule(lp, network->patience, NULL, 0);
}

static void hear_answer_or_deadline(lw_lp *lp, void *state, const lw_event *event)
{
    const struct network *network = lw_shared(lp);
    const struct client *client = state;
    lw_group spare = network->spare.group, clients = network->clients.group;
    if (event->sender != lw_self(lp)) {
        lw_retract(lp, client->deadline);
        lw_count(lp,
                 lw_group_of(lp, event->sender) == spare ? network->by_spare : network->by_primary,
                 1);
    } else {
        lw_count(lp, network->missed, 1);
        if (!lw_group_is_running(lp, spare))
            lw_interpose_group(lp, spare, clients, clients, network->delay);
    }
    send_request(lp, state);
}

static void start_server(lw_lp *lp, void *state)
{
    const struct network *network = lw_shared(lp);
    (void)state;
    if (lw_self(lp) == network->primary.first)
        lw_send(lp, lw_self(lp), network->fails_at, NULL, 0);
    if (lw_self(lp) == network->spare.first)
        lw_print(lp, "%" PRIu64 ": spare is up\n", lw_now(lp));
}

static void serve_or_fail(lw_lp *lp, void *state, const lw_event *event)
{
    const struct network *network = lw_shared(lp);
    (void)state;
    if (event->sender != lw_self(lp)) {
        lw_send(lp, event->sender, network->delay + lw_random_below(lp, network->delay), NULL, 0);
        return;
    }
    lw_print(lp, "%" PRIu64 ": primary fails\n", event->time);
    lw_end_group(lp, network->primary.group);
}

static const lw_lp_type client_type = {.name = "client",
                                       .state_size = sizeof(struct client),
                                       .init = send_request,
                                       .handle = hear_answer_or_deadline};
static const lw_lp_type server_type = {
    .name = "server", .init = start_server, .handle = serve_or_fail};

static const lw_param params[] = {
    LW_PARAM(LW_INTEGER, "size", "16", "LPs in each subnetwork", .least = 1),
    LW_PARAM(LW_DURATION, "delay", "1ms", "of a link between subnetworks", .least = 1),
    LW_PARAM(LW_DURATION, "fails_at", "100ms", "when the primary subnetwork begins to fail"),
    LW_END_PARAMS,
};

static struct subnetwork add_subnetwork(lw_setup *model, const char *name, const lw_lp_type *type,
                                        uint64_t size)
{
    lw_group group = lw_add_group(model, LW_ROOT_GROUP, name);
    lw_id first = lw_add_lps(model, type, size);
    lw_join_group(model, group, first, size);
    lw_seal_group(model, group);
    return (struct subnetwork){group, first};
}

static void setup(lw_setup *model)
{
    struct network *network = lw_setup_alloc(model, 1, sizeof *network);
    lw_share(model, network, NULL);
    lw_require_end(model);
    network->size = (uint64_t)lw_param_int(model, "size");
    network->delay = lw_param_duration(model, "delay");
    network->fails_at = lw_param_duration(model, "fails_at");
    network->patience = 5 * network->delay;

    network->clients = add_subnetwork(model, "clients", &client_type, network->size);
    network->primary = add_subnetwork(model, "primary", &server_type, network->size);
    network->spare = add_subnetwork(model, "spare", &server_type, network->size);
    lw_link_groups(model, network->clients.group, network->primary.group, network->delay);
    lw_link_groups(model, network->primary.group, network->clients.group, network->delay);
    lw_defer_group(model, network->spare.group);
    lw_declare_change_delay(model, network->delay);

    network->sent = lw_add_counter(model, "sent");
    network->by_primary = lw_add_counter(model, "answered/primary");
    network->by_spare = lw_add_counter(model, "answered/spare");
    network->missed = lw_add_counter(model, "missed");
}

LW_MODEL(.name = "failover", .help = "a subnetwork that fails and is replaced", .params = params,
         .setup = setup);
