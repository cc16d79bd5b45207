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

    void set_clocks(bool high, int awake) {
        top.clk = high;
        top.sequencer_clk = awake & 1, top.burg_clk = awake >> 1 & 1, top.networks_clk = awake >> 2;
    }

#ifdef KNOWN_VERILATOR
    // Vtop::eval() spends much of its time on finding out which clocks have risen. No logic hangs on an input, so
    // this asks once for each value of `awake`, and then calls the clocked logic itself.
    decltype(Vtop___024root::__VactTriggered) edges[8];

    Core() {
        top.eval();
        for (int awake = 0; awake < 8; ++awake) {
            set_clocks(true, awake);
            Vtop___024root___eval_triggers_vec__act(top.rootp);
            edges[awake] = top.rootp->__VactTriggered;
            set_clocks(false, 0);
            Vtop___024root___eval_triggers_vec__act(top.rootp);
        }
    }

    [[gnu::flatten]] void tick() {
        top.rootp->__VnbaTriggered = edges[top.rootp->awake];
        Vtop___024root___eval_nba(top.rootp);
        ++clocks;
    }
#else
    Core() { top.eval(); }

    void tick() {
        set_clocks(true, top.awake);
        top.eval();
        set_clocks(false, 0);
        top.eval();
        ++clocks;
    }
#endif
};

extern "C" {

Core* core_open() { return new Core; }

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
