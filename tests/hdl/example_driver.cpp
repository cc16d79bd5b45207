// Clocks an example design with the virtual board's MCP3208 on its pins.
#include "Vtop.h"
#include "converters.h"

double sc_time_stamp() { return 0; }

// `codes` has eight columns. Notes for each row whether the red LED (bit 0) and the green one (bit 1) are lit.
extern "C" void play(const int32_t* codes, int64_t rows, int64_t clock_hz, uint8_t* leds) {
    VerilatedContext context;
    Vtop top{&context};
    Patient patient(clock_hz / SAMPLE_HZ);
    Mcp3208 chip(patient);
    patient.play(codes, rows, false);
    for (int64_t now = 0; now < rows * patient.period; ++now) {
        for (int level : {0, 1}) top.clk = level, top.eval();
        chip.step(now, {bool(top.adc_cs_n), bool(top.adc_sclk), bool(top.adc_copi), true});
        top.adc_cipo = chip.cipo();
        leds[now / patient.period] = !top.led_red_n | !top.led_green_n << 1;
    }
}
