/* What the firmware needs to know of the LiteX design. */
#include <stdint.h>

#include "litex.h"

#define CORE ECGATE_BASE
#define CORE_INTERRUPT ECGATE_INTERRUPT
#define CSR(address) (*(volatile uint32_t *)(address))

static inline void start_system(void) { CSR(CSR_ECGATE_EV_ENABLE_ADDR) = 1; }

static inline void put_char(char letter) {
    while (CSR(CSR_UART_TXFULL_ADDR)) continue;
    CSR(CSR_UART_RXTX_ADDR) = (uint8_t)letter;
}

/* 250 in a second, from the uptime's lower word. */
static inline uint32_t ticks(void) {
    static uint32_t count, counted_clocks;
    CSR(CSR_TIMER0_UPTIME_LATCH_ADDR) = 1;
    uint32_t more = (CSR(CSR_TIMER0_UPTIME_CYCLES_ADDR + 4) - counted_clocks) / (CONFIG_CLOCK_FREQUENCY / 250);
    counted_clocks += more * (CONFIG_CLOCK_FREQUENCY / 250);
    return count += more;
}
