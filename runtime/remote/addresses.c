#include "runtime/remote/addresses.h"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

/* Below the range from which Linux gives out ports by itself. */
#define FIRST_PORT 20000
#define END_PORT 32768
#define TRIES 1000

static struct ip_text text_of_address(const struct sockaddr *address)
{
    struct ip_text ip = {""};
    if (address && address->sa_family == AF_INET)
        inet_ntop(AF_INET, &((const struct sockaddr_in *)address)->sin_addr, ip.text,
                  sizeof ip.text);
    return ip;
}

struct ip_text address_resolve(const char *host)
{
    const char *at = strrchr(host, '@');
    struct addrinfo *found;
    if (getaddrinfo(at ? at + 1 : host, NULL, &(struct addrinfo){.ai_family = AF_INET}, &found) !=
        0)
        return (struct ip_text){""};
    struct ip_text ip = text_of_address(found->ai_addr);
    freeaddrinfo(found);
    return ip;
}

bool address_is_loopback(const char *address)
{
    return strncmp(address, "127.", 4) == 0;
}

/* With NULL, the first. */
static struct ip_text find_own(const char *wanted)
{
    struct ifaddrs *list = NULL;
    struct ip_text found = {""};
    getifaddrs(&list);
    for (const struct ifaddrs *each = list; each && !*found.text; each = each->ifa_next) {
        struct ip_text ip = text_of_address(each->ifa_addr);
        if (each->ifa_flags & IFF_UP && !address_is_loopback(ip.text) &&
            (!wanted || strcmp(wanted, ip.text) == 0))
            found = ip;
    }
    freeifaddrs(list);
    return found;
}

struct ip_text address_choose(const char *guess)
{
    struct ip_text ip = find_own(guess);
    char name[256] = "";
    if (!*ip.text && sscanf(getenv("SSH_CONNECTION") ?: "", "%*s %*s %255s", name) == 1)
        ip = find_own(name);
    if (!*ip.text && gethostname(name, sizeof name - 1) == 0)
        ip = find_own(address_resolve(name).text);
    if (!*ip.text)
        ip = find_own(NULL);
    return *ip.text ? ip : (struct ip_text){"127.0.0.1"};
}

json_t *udp_ports_in_use(void)
{
    static const char *const tables[] = {"/proc/self/net/udp", "/proc/self/net/udp6"};
    json_t *ports = json_array();
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        FILE *table = fopen(tables[i], "re");
        char line[512], port[8];
        while (table && fgets(line, sizeof line, table))
            if (sscanf(line, "%*s %*[0-9A-F]:%4s", port) == 1)
                json_array_append_new(ports, json_integer(strtol(port, NULL, 16)));
        if (table)
            fclose(table);
    }
    return ports;
}

uint32_t udp_ports_choose(const json_t *in_use, uint32_t count)
{
    uint32_t first = FIRST_PORT;
    bool is_taken = true;
    for (int attempt = 0; attempt < TRIES && is_taken; attempt++) {
        CHECK(getrandom(&first, sizeof first, 0) == sizeof first);
        first = FIRST_PORT + first % (END_PORT - FIRST_PORT - count);
        is_taken = false;
        for (size_t i = 0; i < json_array_size(in_use); i++)
            is_taken |= (uint64_t)json_integer_value(json_array_get(in_use, i)) - first < count;
    }
    return first;
}
