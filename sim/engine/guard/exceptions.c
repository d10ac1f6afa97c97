/* What a C++ handler throws. Linewarp is C and links no C++ library, so it borrows the one that the
 * model brought, and reads exceptions as the Itanium C++ ABI lays them out. */
#include "sim/engine/guard/guard.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <unwind.h>

struct type_info {
    const struct type_info *const *virtuals; /* [-1] is the type of this struct itself */
    const char *name;
    union {
        const struct type_info *only_base;
        struct {
            uint32_t flags, base_count;
        };
    };
    struct {
        const struct type_info *type;
        long offset_and_flags;
    } bases[];
};

/* __cxa_exception. The thrown object follows it, unless it stands for one that is thrown again. */
struct exception_header {
    union {
        const struct type_info *type;
        const char *rethrown;
    };
    void *others[9];
    struct _Unwind_Exception unwinding;
};

struct exception_globals {
    struct exception_header *caught;
    unsigned uncaught;
};

static struct {
    void *(*begin_catch)(struct _Unwind_Exception *);
    void (*end_catch)(void);
    struct exception_globals *(*globals)(void);
    char *(*demangle)(const char *, char *, size_t *, int *);
    void (*earlier_terminate)(void);
} runtime;

static bool is_a(const struct type_info *type, const char *kind)
{
    return strstr(type->virtuals[-1]->name, kind) != NULL;
}

/* The part of `object` that is a std::exception, or NULL. */
static const char *find_std_exception(const struct type_info *type, const char *object)
{
    if (strcmp(type->name, "St9exception") == 0)
        return object;
    if (is_a(type, "__si_class_type_info"))
        return find_std_exception(type->only_base, object);
    for (uint32_t i = 0; is_a(type, "__vmi_class_type_info") && i < type->base_count; i++) {
        long offset = type->bases[i].offset_and_flags >> 8;
        if (type->bases[i].offset_and_flags & 1) /* a virtual base */
            offset = *(const long *)(*(const char *const *)object + offset);
        const char *found = find_std_exception(type->bases[i].type, object + offset);
        if (found)
            return found;
    }
    return NULL;
}

static const char *message_of(const struct type_info *type, const char *object)
{
    if (strcmp(type->name, "PKc") == 0)
        return *(const char *const *)object;
    const char *base = find_std_exception(type, object);
    typedef const char *method(const void *self);
    return base ? (*(method *const *const *)base)[2](base) : NULL; /* what(), after ~exception() */
}

static void describe_caught(struct error *cause)
{
    const struct exception_header *header = runtime.globals ? runtime.globals()->caught : NULL;
    uint64_t class = header ? header->unwinding.exception_class : 0;
    if (class >> 8 != UINT64_C(0x474e5543432b2b)) /* "GNUCC++" */
        return;
    if (class & 1)
        header = (const struct exception_header *)header->rethrown - 1;
    const char *mangled = header->type->name + (header->type->name[0] == '*');
    const char *message = message_of(header->type, (const char *)(header + 1));
    char *name = runtime.demangle(mangled, NULL, NULL, NULL);
    *cause = (struct error){0};
    fail(cause, "it threw %s%s%s", name ? name : mangled, message ? ": " : "",
         message ? message : "");
    free(name);
}

void exceptions_catch(struct _Unwind_Exception *exception, struct error *cause)
{
    *cause = (struct error){"it threw an exception"};
    if (runtime.begin_catch)
        runtime.begin_catch(exception);
    else
        _Unwind_DeleteException(exception);
    describe_caught(cause);
}

void exceptions_clear(void)
{
    if (!runtime.globals)
        return;
    while (runtime.globals()->caught)
        runtime.end_catch();
    runtime.globals()->uncaught = 0;
}

/* An exception or lw_fail() has met noexcept. */
static void on_terminate(void)
{
    struct engine *engine = guard_running_engine();
    if (!engine) {
        runtime.earlier_terminate();
        abort();
    }
    struct error cause = {"it called std::terminate"};
    describe_caught(&cause);
    guard_jump(engine, "%s", cause.message);
}

void exceptions_adopt_runtime(void)
{
    void *library = runtime.globals ? NULL : dlopen("libstdc++.so.6", RTLD_NOW | RTLD_NOLOAD);
    if (!library)
        return;
    runtime.begin_catch = dlsym(library, "__cxa_begin_catch");
    runtime.end_catch = dlsym(library, "__cxa_end_catch");
    runtime.demangle = dlsym(library, "__cxa_demangle");
    runtime.globals = dlsym(library, "__cxa_get_globals");
    void *(*set_terminate)(void (*)(void)) = dlsym(library, "_ZSt13set_terminatePFvvE");
    runtime.earlier_terminate = set_terminate(on_terminate);
}
