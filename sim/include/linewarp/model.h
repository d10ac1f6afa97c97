/* The one header that a model includes. A plug-in is one file and one compiler line:
 *
 *     cc -O2 -shared -fPIC $(pkg-config --cflags linewarp) pingpong.c -o pingpong.so */
#ifndef LINEWARP_MODEL_H
#define LINEWARP_MODEL_H

#include <linewarp/containers.h>
#include <linewarp/groups.h>
#include <linewarp/lp.h>
#include <linewarp/params.h>
#include <linewarp/random.h>
#include <linewarp/setup.h>
#include <linewarp/stats.h>
#include <linewarp/units.h>

/* Rises whenever a function or a field is added. A plug-in built for a later one is refused. */
#define LW_INTERFACE_VERSION 2

/* New fields are only ever added at the end. */
typedef struct lw_model {
    uint32_t interface_version, model_size, type_size, param_size; /* filled in by LW_MODEL */
    const char *name;
    const char *help; /* one line on what it simulates */
    const lw_param *params;
    void (*setup)(lw_setup *model);
    void (*report)(lw_report *report, const void *shared); /* optional: adds to `results` */
    /* Optional: the same for each row of series.csv, with the figures of that interval alone. The
     * columns are the numbers that it adds when it is first called, for an empty interval. */
    void (*report_interval)(lw_report *report, const void *shared);
} lw_model;

#define LW_MODEL_FIELDS(...)                                                         \
    {                                                                                \
        .interface_version = LW_INTERFACE_VERSION, .model_size = sizeof(lw_model),   \
        .type_size = sizeof(lw_lp_type), .param_size = sizeof(lw_param), __VA_ARGS__ \
    }

/* The build gives each bundled model a symbol of its own. */
#ifndef LW_MODEL_SYMBOL
#define LW_MODEL_SYMBOL lw_plugin_model
#endif

#ifdef __cplusplus
#define LW_EXTERN extern "C"
#else
#define LW_EXTERN extern
#endif

/* Once in a model: LW_MODEL(.name = "pingpong", .params = params, .setup = setup); */
#define LW_MODEL(...)                                \
    LW_EXTERN LW_API const lw_model LW_MODEL_SYMBOL; \
    const lw_model LW_MODEL_SYMBOL = LW_MODEL_FIELDS(__VA_ARGS__)

#endif
