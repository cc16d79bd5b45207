// A pin-level model of the SPI flash that an iCE40 boots from, in mode 0. It starts in deep power-down.
// It knows the three commands that reading needs. Anything else, or a command that comes too soon, is a mistake:
// the flash then answers no more.
#pragma once
#include <cstdint>
#include <vector>

class Flash {
    enum { READ = 0x03, WAKE = 0xAB, SLEEP = 0xB9, OPCODE_BITS = 8, HEADER_BITS = 32 };
    static constexpr double SETTLING_S = 50e-6;
    const int64_t settling;
    int64_t ready_at, bits = 0;
    uint32_t incoming = 0, address = 0;
    int opcode = 0;
    bool last_cs_n = true, last_sclk = false, last_copi = false, out = true;

    void end_command(int64_t now) {
        if (opcode == READ && bits >= HEADER_BITS) return;
        mistaken |= bits != OPCODE_BITS || (opcode != WAKE && opcode != SLEEP);
        asleep = opcode != WAKE, ready_at = now + settling;
    }

    void take(bool copi) {
        mistaken |= copi != last_copi;  // no set-up time
        incoming = incoming << 1 | copi;
        if (++bits == OPCODE_BITS) opcode = incoming & 0xFF, mistaken |= asleep && opcode != WAKE;
        if (bits == HEADER_BITS) address = incoming & 0xFFFFFF;
    }

    void give() {
        if (opcode != READ || bits < HEADER_BITS) return;
        size_t at = address + (bits - HEADER_BITS) / 8;
        out = at >= contents.size() || contents[at] >> (7 - bits % 8) & 1;
    }

public:
    // From address 0. The rest is erased.
    std::vector<uint8_t> contents;
    bool asleep = true, mistaken = false;
    // Between these clocks another chip holds the data line low.
    int64_t garbled_from = 0, garbled_until = 0;

    explicit Flash(int64_t clock_hz) : settling(clock_hz * SETTLING_S), ready_at(settling) {}

    // Gives the data line, which the board pulls up.
    bool step(int64_t now, bool cs_n, bool sclk, bool copi) {
        if (cs_n != last_cs_n) {
            mistaken |= sclk || last_sclk || now < ready_at;
            if (cs_n) end_command(now);
            bits = opcode = 0, out = true;
        } else if (!cs_n && sclk != last_sclk) {
            sclk ? take(copi) : give();
        }
        last_cs_n = cs_n, last_sclk = sclk, last_copi = copi;
        return (out || mistaken) && (now < garbled_from || now >= garbled_until);
    }
};
