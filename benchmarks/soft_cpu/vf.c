/* The VF core as firmware: Burg's method, written here, beside the kernels in kernel.inc.
 * It takes the samples of recording.inc, and prints the clocks for each segment, and its packet.
 */
#pragma clang diagnostic ignored "-Wunused-but-set-variable"
#include "print.h"
#include "sizes.inc"

static const int32_t recording[] = {
#include "recording.inc"
};

static inline int32_t mul(int32_t a, int32_t b) { return (int32_t)((int64_t)a * b >> FRACTION); }

static int32_t divide(int32_t a, int32_t b) {
    uint32_t quotient = (1 << QUOTIENT_BITS) - 1, remainder = (uint32_t)a;
    if (a < b && a >= 0) {
        quotient = 0;
#pragma unroll
        for (int bit = 0; bit < QUOTIENT_BITS; ++bit) {
            remainder <<= 1, quotient <<= 1;
            if (remainder >= (uint32_t)b) remainder -= (uint32_t)b, ++quotient;
        }
    }
    return (int32_t)quotient << (FRACTION - QUOTIENT_BITS);
}

static int32_t forward[SEGMENT], backward[SEGMENT], taken, stage;

static inline void put_to_burg(int32_t sample) {
    forward[taken] = backward[taken] = sample;
    ++taken;
}

static int32_t reflection_of(int64_t cross, int64_t energy) {
    if (!energy) return 0;
    int32_t quotient = -1;
    int64_t remainder = 2 * cross + energy;
    for (int bit = 0; bit <= REFLECTION_FRACTION; ++bit) {
        if (bit) remainder *= 2, quotient *= 2;
        if (remainder >= energy) remainder -= energy, ++quotient;
    }
    return quotient;
}

static inline int32_t updated(int32_t error, int32_t other, int32_t reflection) {
    error -= (int32_t)(((int64_t)reflection * other + (1 << (REFLECTION_FRACTION - 1))) >> REFLECTION_FRACTION);
    return error > ERROR_LARGEST ? ERROR_LARGEST : error < -ERROR_LARGEST - 1 ? -ERROR_LARGEST - 1 : error;
}

/* One stage. As in the fast core, both sums come from two products, and the last stage updates nothing. */
__attribute__((noinline)) static int32_t get_from_burg(void) {
    const int pairs = SEGMENT - 1 - stage;
    int64_t cross = 0, squares = 0;
    for (int n = 0; n < pairs; ++n) {
        int32_t sum = forward[n + 1] + backward[n];
        cross += (int64_t)forward[n + 1] * backward[n];
        squares += (int64_t)sum * sum;
    }
    const int32_t reflection = reflection_of(cross, squares - 2 * cross);
    if (++stage == ORDER) {
        stage = taken = 0;
        return reflection;
    }
    for (int n = 0; n < pairs; ++n) {
        int32_t f = forward[n + 1], b = backward[n];
        forward[n] = updated(f, b, reflection), backward[n] = updated(b, f, reflection);
    }
    return reflection;
}

static uint32_t played, given, began;
static int32_t packet[PACKET_WORDS];

static inline int32_t get_i(void) { return recording[played++]; }

/* The timer counts clocks here. Printing does not count. */
__attribute__((noinline)) static void put_o(int32_t word) {
    packet[given++] = word;
    if (given < PACKET_WORDS) return;
    print_number(ticks() - began);
    for (given = 0; given < PACKET_WORDS; ++given) put_char(' '), print_number((uint16_t)packet[given]);
    put_char(played < sizeof recording / sizeof *recording ? '\n' : END_OF_TRANSMISSION);
    while (played == sizeof recording / sizeof *recording) __asm__ volatile("");
    given = 0, began = ticks();
}

#include "kernel.inc"

int main(void) {
    began = ticks();
    run();
    return 0;
}
