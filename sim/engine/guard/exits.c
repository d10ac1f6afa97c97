/* exit(), abort() and a failed assert() print, or take the process apart, before anything could
 * catch them. So the calls themselves are redirected, by rewriting the table through which each
 * loaded object reaches the C library. Defining those names instead would also change a program
 * that only links liblinewarp; this changes none but the process of a run. Outside a handler, each
 * does what it always did. */
#include "sim/engine/guard/guard.h"

#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define ORIGINAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

void __assert_fail(const char *, const char *, unsigned, const char *); // NOLINT: the C library's

static void fail_exit(int status)
{
    struct engine *engine = guard_running_engine();
    if (engine)
        guard_jump(engine, "it called exit(%d); a model ends the run with lw_stop or lw_fail",
                   status);
}

static void on_exit_call(int status)
{
    fail_exit(status);
    ORIGINAL(exit)(status);
}

static void on_quick_exit(int status)
{
    fail_exit(status);
    _exit(status);
}

static void on_abort(void)
{
    struct engine *engine = guard_running_engine();
    if (engine)
        guard_jump(engine, "it aborted");
    ORIGINAL(abort)();
}

static void on_assert(const char *condition, const char *file, unsigned line, const char *function)
{
    struct engine *engine = guard_running_engine();
    if (engine)
        guard_jump(engine, "%s:%u: it failed the assertion %s", file, line, condition);
    ORIGINAL(__assert_fail)(condition, file, line, function);
}

static void on_smashed_stack(void)
{
    struct engine *engine = guard_running_engine();
    if (engine)
        guard_jump(engine, "it wrote past the end of an array on its stack");
    ((void (*)(void))dlsym(RTLD_NEXT, "__stack_chk_fail"))();
}

static const struct {
    const char *name;
    void *replacement;
    bool spares_linewarp; /* which ends this way when memory is gone, even during a handler */
} redirections[] = {
    {"exit", on_exit_call, false},       {"_exit", on_quick_exit, true},
    {"_Exit", on_quick_exit, true},      {"abort", on_abort, false},
    {"__assert_fail", on_assert, false}, {"__stack_chk_fail", on_smashed_stack, false},
};

struct imports {
    uintptr_t base;
    uintptr_t read_only, read_only_end; /* whole pages, once the object is loaded */
    bool is_linewarp;
    const Elf64_Sym *symbols;
    const char *names;
};

static void rewrite(const struct imports *imports, uintptr_t slot, void *function)
{
    size_t page_size = (size_t)getpagesize();
    void *page = (void *)(slot & -page_size);
    bool is_read_only = slot >= imports->read_only && slot < imports->read_only_end;
    if (is_read_only && mprotect(page, page_size, PROT_READ | PROT_WRITE) != 0)
        return;
    *(void **)slot = function;
    if (is_read_only)
        mprotect(page, page_size, PROT_READ);
}

static void redirect_table(const struct imports *imports, const Elf64_Rela *table, size_t size)
{
    for (size_t i = 0; i < size / sizeof *table; i++) {
        uint64_t type = ELF64_R_TYPE(table[i].r_info);
        const Elf64_Sym *symbol = &imports->symbols[ELF64_R_SYM(table[i].r_info)];
        if ((type != R_X86_64_JUMP_SLOT && type != R_X86_64_GLOB_DAT) ||
            symbol->st_shndx != SHN_UNDEF)
            continue;
        for (size_t j = 0; j < COUNT_OF(redirections); j++)
            if (strcmp(imports->names + symbol->st_name, redirections[j].name) == 0 &&
                !(imports->is_linewarp && redirections[j].spares_linewarp))
                rewrite(imports, imports->base + table[i].r_offset, redirections[j].replacement);
    }
}

static int redirect_object(struct dl_phdr_info *object, UNUSED size_t size, UNUSED void *context)
{
    struct imports imports = {.base = object->dlpi_addr};
    const Elf64_Dyn *dynamic = NULL;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const Elf64_Phdr *segment = &object->dlpi_phdr[i];
        uintptr_t start = imports.base + segment->p_vaddr, page_mask = -(size_t)getpagesize();
        /* The loader has made the addresses in a writable one absolute. The vDSO's is not. */
        if (segment->p_type == PT_DYNAMIC && segment->p_flags & PF_W)
            dynamic = (const Elf64_Dyn *)start;
        if (segment->p_type == PT_GNU_RELRO) {
            imports.read_only = start & page_mask;
            imports.read_only_end = (start + segment->p_memsz) & page_mask;
        }
    }
    /* An allocator that aborts may hold its lock. */
    if (!dynamic || object_holding(dynamic) == object_holding(malloc))
        return 0;
    imports.is_linewarp = object_holding(dynamic) == object_holding(exits_redirect);
    uintptr_t tags[DT_JMPREL + 1] = {0};
    for (; dynamic->d_tag != DT_NULL; dynamic++)
        if ((size_t)dynamic->d_tag < COUNT_OF(tags))
            tags[dynamic->d_tag] = dynamic->d_un.d_ptr;
    imports.symbols = (const Elf64_Sym *)tags[DT_SYMTAB];
    imports.names = (const char *)tags[DT_STRTAB];
    redirect_table(&imports, (const Elf64_Rela *)tags[DT_JMPREL], tags[DT_PLTRELSZ]);
    redirect_table(&imports, (const Elf64_Rela *)tags[DT_RELA], tags[DT_RELASZ]);
    return 0;
}

/* The C library also calls exit() by itself, as in errx(). */
static void on_process_exit(void)
{
    struct engine *engine = guard_running_engine();
    if (engine)
        watchdog_give_up(engine, "it called a function that ends the process");
}

void exits_redirect(void)
{
    dl_iterate_phdr(redirect_object, NULL);
    atexit(on_process_exit);
}
