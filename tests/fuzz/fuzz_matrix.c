/* htsim's .cm files. */
#include "fuzz.h"

#include "sim/models/datacenter/workload.h"

const unsigned fuzz_quick_runs = 5000;

bool fuzz_one(struct input input)
{
    struct parse_error error = {0};
    struct workload workload;
    bool is_read = matrix_parse((struct span){(const char *)input.at, (const char *)input.end},
                                1e-6, &workload, &error);
    CHECK(is_read == !error.message[0]);
    for (uint32_t i = 0; is_read && i < workload.flow_count; i++) {
        const struct flow *flow = &workload.flows[i];
        CHECK(flow->from < workload.hosts && flow->to < workload.hosts);
        CHECK(flow->bytes > 0 && flow->bytes <= MOST_FLOW_BYTES && flow->start >= 0);
        const uint32_t triggers[] = {flow->started_by, flow->on_sent, flow->on_received};
        for (size_t j = 0; j < COUNT_OF(triggers); j++)
            CHECK(triggers[j] == NONE || triggers[j] < workload.trigger_count);
    }
    workload_free(&workload);
    return is_read;
}
