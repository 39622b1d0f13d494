/* The yardstick for the long run: 10 machines, one repairer, Weibull(1.5, scale 3) lives and
   lognormal(-1.5, 0.5) repairs, written as one would in C without tuning.
   Usage: plain_loop FAILURES SEED. Prints the availability, the events and the CPU seconds. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { MACHINES = 10 };

static uint64_t a, b, c, counter = 1;

/* SFC64, the generator that repairlab uses, so that neither side gains from its choice. */
static double uniform(void) {
    uint64_t bits = a + b + counter++;
    a = b ^ (b >> 11);
    b = c + (c << 3);
    c = (c << 24 | c >> 40) + bits;
    return ((bits >> 11) + 0.5) * 0x1p-53;
}

/* Marsaglia's polar method, keeping the second of each pair. */
static double normal(void) {
    static double saved;
    static int have_saved;
    if (have_saved) {
        have_saved = 0;
        return saved;
    }
    double x, y, square;
    do {
        x = 2 * uniform() - 1;
        y = 2 * uniform() - 1;
        square = x * x + y * y;
    } while (square >= 1);
    double factor = sqrt(-2 * log(square) / square);
    saved = y * factor;
    have_saved = 1;
    return x * factor;
}

static double life(void) { return 3 * pow(-log(uniform()), 1 / 1.5); }
static double repair(void) { return exp(-1.5 + 0.5 * normal()); }

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    long wanted = atol(argv[1]), failures = 0, events = 0;
    a = b = c = strtoull(argv[2], NULL, 10);
    for (int i = 0; i < 20; i++) uniform();

    double fails_at[MACHINES], now = 0, repaired_at = INFINITY, machine_time = 0;
    int running = MACHINES;
    for (int i = 0; i < MACHINES; i++) fails_at[i] = life();

    clock_t began = clock();
    for (; failures < wanted; events++) {
        int first = 0;
        for (int i = 1; i < running; i++)
            if (fails_at[i] < fails_at[first]) first = i;
        if (running > 0 && fails_at[first] < repaired_at) {
            machine_time += running * (fails_at[first] - now);
            now = fails_at[first];
            fails_at[first] = fails_at[--running];
            if (running == MACHINES - 1) repaired_at = now + repair();
            failures++;
        } else {
            machine_time += running * (repaired_at - now);
            now = repaired_at;
            fails_at[running++] = now + life();
            repaired_at = running < MACHINES ? now + repair() : INFINITY;
        }
    }
    double seconds = (double)(clock() - began) / CLOCKS_PER_SEC;
    printf("%.9f %ld %.6f\n", machine_time / (MACHINES * now), events, seconds);
    return 0;
}
