#include "member.h"

#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
    const char *role = argc > 1 ? argv[1] : "";
    bool is_optimistic = argc == 3 && strcmp(argv[2], "--optimistic") == 0;
    if (argc == 2 && strcmp(role, "weather") == 0) {
        run_weather();
    } else if (argc == 2 && strcmp(role, "airline") == 0) {
        run_airline();
    } else if ((argc == 2 || is_optimistic) && strcmp(role, "airport") == 0) {
        run_airport(is_optimistic);
    } else {
        fprintf(stderr,
                "usage: %s weather | airline | airport [--optimistic]\n"
                "`linewarp run airports.yaml` starts them all.\n",
                argv[0]);
        return 2;
    }
    return 0;
}
