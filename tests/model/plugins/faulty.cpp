// LP 1 is made ready just before each of its events, so only an event that runs ahead meets the
// fault. With `real`, it is never made ready.
#include <linewarp/model.h>

#include <cassert>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <err.h>
#include <mutex>
#include <stdexcept>
#include <string>
#include <unistd.h>

struct state {
    uint32_t is_ready, slots[2];
};

struct tagged {
    virtual ~tagged() = default;
};
struct own_error : tagged, virtual std::runtime_error {
    own_error() : std::runtime_error("of two bases") {}
};

static std::string fault;
static bool is_real;
static std::mutex lock;
static volatile size_t two = 2;

static void throw_quietly() noexcept
{
    if (two)
        std::string().at(two);
}

static void go_wrong(lw_lp *lp, state *self, const lw_event *event)
{
    if (fault == "check" || fault == "throw" || fault == "swallow") {
        std::lock_guard<std::mutex> hold(lock);
        if (fault == "throw")
            throw own_error();
        try {
            lw_fail(lp, "not ready");
        } catch (...) {
            if (fault == "check")
                throw;
        }
    }
    if (fault == "rethrow")
        std::rethrow_exception(std::make_exception_ptr(std::range_error("thrown again")));
    if (fault == "int")
        throw 7;
    if (fault == "noexcept")
        throw_quietly();
    assert(fault != "assert");
    if (fault == "exit")
        exit(0);
    if (fault == "errx")
        errx(0, "giving up");
    while (fault == "allocate") {
        void *volatile block = malloc(5000);
        free(block);
    }
    while (fault == "sleep")
        usleep(1000000);
    if (fault == "deadlock") {
        lock.lock();
        lock.lock();
    }
    if (fault == "double_free") {
        void *volatile block = malloc(5000), *volatile next = malloc(5000);
        free(block);
        free(block);
        free(next);
    }
    if (fault == "slow") {
        for (clock_t end = clock() + CLOCKS_PER_SEC * 13 / 10; clock() < end;)
            continue;
    }
    if (fault == "state")
        self->slots[two] = 1; // outside the state
    if (fault == "block")
        static_cast<char *>(lw_write(lp, lw_alloc(lp, 2)))[two] = 1; // outside the block
    if (fault == "payload")
        self->is_ready = static_cast<const uint8_t *>(event->data)[two]; // outside the payload
}

static void start(lw_lp *lp, void *)
{
    lw_send(lp, lw_self(lp), lw_self(lp) ? 2000 : 1, "a", 2);
}

static void handle(lw_lp *lp, void *bytes, const lw_event *event)
{
    state *self = static_cast<state *>(bytes);
    if (lw_self(lp) == 0 && lw_now(lp) < 1990)
        lw_send(lp, 0, 1, nullptr, 0);
    else if (lw_self(lp) == 0 && !is_real)
        lw_send(lp, 1, 1, nullptr, 0);
    else if (lw_self(lp) == 1 && event->sender == 0)
        self->is_ready = 1;
    else if (lw_self(lp) == 1 && !self->is_ready)
        go_wrong(lp, self, event);
    else
        std::lock_guard<std::mutex> hold(lock);
}

static const lw_lp_type type = {
    .name = "it", .state_size = sizeof(state), .init = start, .handle = handle};

static const lw_param params[] = {
    LW_PARAM(LW_TEXT, "fault", "none", "what goes wrong"),
    LW_PARAM(LW_BOOLEAN, "real", "false", "also in the sequential run"),
    LW_END_PARAMS,
};

static void setup(lw_setup *model)
{
    fault = lw_param_text(model, "fault");
    is_real = lw_param_bool(model, "real");
    lw_add_lps(model, &type, 2);
}

LW_MODEL(.name = "faulty", .params = params, .setup = setup);
