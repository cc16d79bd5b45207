// Clocks an exported core for sim/engine/engine.py. It only moves words; every result comes from the Verilog.
#include <cstdint>

#include "Vtop.h"

// Verilator's library refers to this, and only Linux lets a shared library leave it undefined.
double sc_time_stamp() { return 0; }

struct Core {
    VerilatedContext context;
    Vtop top{&context};
    int64_t clocks = 0;
    bool in_packet = false, in_beat = false;

    // What Vtop::eval() calls. Its own bookkeeping, for threads and delays, would take a quarter of the time.
    [[gnu::flatten]] void tick() {
        top.clk = 1;
        top.sequencer_clk = top.awake & 1, top.burg_clk = top.awake >> 1 & 1, top.networks_clk = top.awake >> 2;
        Vtop___024root___eval(top.rootp);
        top.clk = top.sequencer_clk = top.burg_clk = top.networks_clk = 0;
        Vtop___024root___eval(top.rootp);
        ++clocks;
    }
};

extern "C" {

Core* core_open() {
    Core* core = new Core;
    core->top.eval();
    return core;
}

void core_close(Core* core) { delete core; }

int64_t core_clocks(Core* core) { return core->clocks; }

// Sends words to the table port. Returns 0 if that took more than `patience` clocks.
int core_load(Core* core, const int64_t* words, int64_t count, int64_t patience) {
    Vtop& top = core->top;
    top.offer_is_table = 1;
    for (int64_t sent = 0; sent <= count; core->tick()) {
        if (!patience--) return 0;
        top.offer_valid = sent < count;
        if (top.offer_valid) top.offer = words[sent];
        sent += top.offer_ready;
    }
    top.offer_is_table = 0;
    core->clocks = 0;
    return 1;
}

// Offers samples as fast as they are taken, until `segments` results are out. Returns the number of words,
// or -1 if the core gave too many or went `patience` clocks without taking a sample.
// `pulses` gets a count, and then for each R pulse the last sample that the core had taken; one for each sample fits.
int64_t core_run(Core* core, const int64_t* samples, int64_t count, int64_t segments, int64_t beat_bit,
                 int64_t* words, int64_t room, int64_t* pulses, int64_t patience) {
    Vtop& top = core->top;
    int64_t taken = 0, given = 0, deadline = core->clocks + patience;
    while (segments) {
        if (top.r_pulse && *pulses < count) pulses[++*pulses] = taken - !top.offer_ready - 1;
        if (top.offer_ready && (top.offer_valid = taken < count)) {
            top.offer = samples[taken++] & 0xFFFFFF;
            deadline = core->clocks + patience;
        }
        if (top.result_valid) {
            if (given == room) return -1;
            words[given++] = int16_t(top.result_data);
            if (!core->in_packet) core->in_beat = top.result_data & beat_bit;
            core->in_packet = !top.result_last;
            if (top.result_last && !core->in_beat) --segments, deadline = core->clocks + patience;
        }
        if (core->clocks > deadline) return -1;
        core->tick();
    }
    return given;
}
}
