#include "sim/setup/loader.h"

#include "base/text.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

void copy_extended(void *ours, size_t our_size, const void *theirs, size_t their_size)
{
    memset(ours, 0, our_size);
    memcpy(ours, theirs, min_u64(our_size, their_size));
}

void loader_adopt(struct model_code *code, const lw_model *definition)
{
    copy_extended(&code->is, sizeof code->is, definition, definition->model_size);
    if (!code->is.name)
        code->is.name = "unnamed";
    if (!code->library)
        code->fingerprint = XXH3_64bits(code->is.name, strlen(code->is.name));
}

static bool load_bundled(struct model_code *code, const struct value *name, struct error *error)
{
    const char *names[32];
    size_t count = 0;
    for (; bundled_models[count] && count < COUNT_OF(names); count++) {
        names[count] = bundled_models[count]->name;
        if (strcasecmp(names[count], name->text) == 0) {
            loader_adopt(code, bundled_models[count]);
            return true;
        }
    }
    char list[400] = "";
    text_join(list, sizeof list, names, count);
    return value_fail(name, error,
                      "unknown model '%.80s'; the nearest is '%s'. Name %s, or give the path of a "
                      "plug-in, such as ./mine.so",
                      name->text, text_nearest(name->text, names, count), list);
}

/* Returns NULL, or why the file cannot be read. */
static const char *hash_file(const char *path, uint64_t *hash)
{
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return strerror(errno);
    struct stat status;
    void *bytes = MAP_FAILED;
    if (fstat(file, &status) == 0 && S_ISREG(status.st_mode))
        bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
    close(file);
    if (bytes == MAP_FAILED)
        return "it is empty, or is not a file";
    *hash = XXH3_64bits(bytes, (size_t)status.st_size);
    munmap(bytes, (size_t)status.st_size);
    return NULL;
}

static bool has_suffix(const char *text, const char *suffix)
{
    size_t length = strlen(text), suffix_length = strlen(suffix);
    return length >= suffix_length && strcasecmp(text + length - suffix_length, suffix) == 0;
}

static bool load_plugin(struct model_code *code, const struct value *name, const char *path,
                        struct error *error)
{
    const char *cause = hash_file(path, &code->fingerprint);
    if (cause)
        return value_fail(name, error, "cannot read the plug-in %s: %s", path, cause);
    if (has_suffix(path, ".c"))
        return value_fail(name, error,
                          "%s is source code; name the plug-in that this makes of it: cc -O2 "
                          "-shared -fPIC $(pkg-config --cflags linewarp) %s -o model.so",
                          path, path);

    /* A newer plug-in may call functions that are missing here. Binding every symbol up front
     * keeps that out of the run; binding lazily after a failure lets the version explain it. */
    struct error unbound = {0};
    code->library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!code->library) {
        value_fail(name, &unbound, "cannot load the plug-in %s: %s", path, dlerror());
        code->library = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    }
    const lw_model *definition = code->library ? dlsym(code->library, "lw_plugin_model") : NULL;
    if (definition && definition->interface_version > LW_INTERFACE_VERSION)
        return value_fail(name, error,
                          "%s was built for model interface %u, but Linewarp " LINEWARP_VERSION
                          " has interface %d; rebuild it with these headers, or upgrade Linewarp",
                          path, definition->interface_version, LW_INTERFACE_VERSION);
    if (has_failed(&unbound))
        return fail(error, "%s", unbound.message);
    if (!definition)
        return value_fail(name, error, "%s is not a Linewarp model: it has no LW_MODEL(...)", path);
    loader_adopt(code, definition);
    return true;
}

bool loader_load(struct model_code *code, const struct value *name, struct error *error)
{
    if (name->kind != VALUE_TEXT || name->text[0] == '\0')
        return value_expected(name, error, "a bundled model or the path of a plug-in");
    if (!strpbrk(name->text, "/."))
        return load_bundled(code, name, error);
    char *path = value_path(name, error);
    /* Without a slash, dlopen would search the system's folders. */
    char *explicit_path = must_format("%s%s", strchr(path, '/') ? "" : "./", path);
    bool loaded = load_plugin(code, name, explicit_path, error);
    free(explicit_path);
    free(path);
    return loaded;
}

void loader_unload(struct model_code *code)
{
    if (code->library)
        dlclose(code->library);
    code->library = NULL;
}
