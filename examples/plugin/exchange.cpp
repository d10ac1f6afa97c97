// A C++ model that keeps standard containers in an LP's state: traders send limit orders to an
// exchange, whose order book is a std::map of std::deques.
//
//     c++ -std=c++20 -O2 -shared -fPIC $(pkg-config --cflags linewarp) exchange.cpp -o exchange.so
#include <linewarp/model.h>

#include <cstring>
#include <deque>
#include <map>
#include <optional>
#include <stdexcept>
#include <vector>

namespace {

constexpr lw_id exchange = 0;
constexpr lw_time latency = 10;

struct Order {
    lw_id trader;
    int64_t price; // a bid's is negated, so that the best order of either side sorts first
};

class Book {
  public:
    // Returns the waiting order that this one trades with. If there is none, it waits itself.
    std::optional<Order> submit(Order order)
    {
        if (order.price == 0)
            throw std::invalid_argument("an order needs a price");
        auto best = order.price < 0 ? levels.upper_bound(0) : levels.begin();
        if (best == levels.end() || (best->first < 0) == (order.price < 0) ||
            best->first + order.price > 0) {
            add(order);
            return {};
        }
        Order match = best->second.front();
        best->second.pop_front();
        if (best->second.empty())
            levels.erase(best);
        return match;
    }

    void add(Order order) { levels[order.price].push_back(order); }

    std::vector<Order> orders() const
    {
        std::vector<Order> all;
        for (const auto &[price, level] : levels)
            all.insert(all.end(), level.begin(), level.end());
        return all;
    }

  private:
    std::map<int64_t, std::deque<Order>> levels;
};

// The state is a pointer, which starts as null. The three callbacks are all that Linewarp needs to
// undo events, compute the digest and take snapshots.
Book &book_of(void *state)
{
    Book *&book = *static_cast<Book **>(state);
    return *(book ? book : book = new Book);
}

size_t get_book(const void *state, void *buffer, size_t capacity)
{
    const Book *book = *static_cast<Book *const *>(state);
    std::vector<Order> orders = book ? book->orders() : std::vector<Order>{};
    size_t size = orders.size() * sizeof(Order);
    if (size > 0 && size <= capacity)
        std::memcpy(buffer, orders.data(), size);
    return size;
}

void set_book(void *state, const void *buffer, size_t size)
{
    Book &book = book_of(state) = Book{};
    for (size_t offset = 0; offset < size; offset += sizeof(Order)) {
        Order order;
        std::memcpy(&order, static_cast<const char *>(buffer) + offset, sizeof order);
        book.add(order);
    }
}

void release_book(void *state)
{
    delete *static_cast<Book **>(state);
}

void match(lw_lp *lp, void *state, const lw_event *event)
{
    Order order = *static_cast<const Order *>(event->data);
    if (auto other = book_of(state).submit(order))
        lw_print(lp, "%d trades with %d at %d\n", int(order.trader), int(other->trader),
                 int(std::abs(other->price)));
}

void think(lw_lp *lp, void *)
{
    lw_send(lp, lw_self(lp), 1 + lw_random_below(lp, 100), nullptr, 0);
}

void trade(lw_lp *lp, void *state, const lw_event *)
{
    int64_t price = 95 + int64_t(lw_random_below(lp, 11));
    Order order = {lw_self(lp), lw_random_chance(lp, 0.5) ? -price : price};
    lw_send(lp, exchange, latency, &order, sizeof order);
    think(lp, state);
}

const lw_lp_type exchange_type = {.name = "exchange",
                                  .state_size = sizeof(Book *),
                                  .handle = match,
                                  .saving = LW_SAVE_CALLBACKS,
                                  .get_state = get_book,
                                  .set_state = set_book,
                                  .release = release_book};
const lw_lp_type trader_type = {.name = "trader", .init = think, .handle = trade};

void setup(lw_setup *model)
{
    lw_add_lps(model, &exchange_type, 1);
    lw_add_lps(model, &trader_type, 15);
    lw_declare_lookahead(model, latency);
    lw_require_end(model);
}

} // namespace

LW_MODEL(.name = "exchange", .help = "an order book in C++", .setup = setup);
