#include "runtime/result.h"

#include "config/config.h"
#include "runtime/json.h"

json_t *run_result_to_json(struct run_result result)
{
    return json_pack("{si so so* sb sb sI}", "status", result.status, "error",
                     text_to_json(result.error.message), "summary", result.summary, "is_saved",
                     result.is_saved, "ends_launch", result.ends_launch, "grace_ns",
                     (json_int_t)min_u64(result.grace_ns, INT64_MAX));
}

struct run_result run_result_from_json(const json_t *json)
{
    struct run_result result = {.status = (enum exit_status)count_at(json, "status"),
                                .summary = json_incref(json_at(json, "summary")),
                                .is_saved = json_is_true(json_at(json, "is_saved")),
                                .ends_launch = json_is_true(json_at(json, "ends_launch")),
                                .grace_ns = count_at(json, "grace_ns")};
    fail(&result.error, "%s", text_at(json, "error"));
    return result;
}
