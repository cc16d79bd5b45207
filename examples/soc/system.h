/* What the firmware needs to know of computer.v. */
#include <stdint.h>

#define CORE 0x90000000u
#define CORE_INTERRUPT 0
#define SERIAL (*(volatile uint32_t *)0x80000000u)
#define TIMER (*(volatile uint32_t *)0x80000004u)

static inline void start_system(void) {}

static inline void put_char(char letter) {
    while (SERIAL) continue;
    SERIAL = (uint8_t)letter;
}

/* 250 in a second. */
static inline uint32_t ticks(void) { return TIMER; }
