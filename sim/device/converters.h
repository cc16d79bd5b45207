// Pin-level models of the two converters, for the virtual board. They follow the chips' protocols;
// sim/regression/device/chips.py holds the controllers to the datasheets' timing.
#pragma once
#include <algorithm>
#include <cstdint>

constexpr int SAMPLE_HZ = 500, INPUTS = 8;

// What is on the electrodes: a recording, which starts at the first conversion after `rewind`.
class Patient {
    const int32_t* codes = nullptr;
    int64_t rows = 0, origin = -1;
    bool loop = false;

public:
    const int64_t period;
    int positive_off = 0, negative_off = 0;

    explicit Patient(int64_t period) : period(period) {}

    void play(const int32_t* new_codes, int64_t new_rows, bool new_loop) {
        codes = new_codes, rows = new_rows, loop = new_loop;
        rewind();
    }

    void rewind() { origin = -1; }

    void sample(int64_t now, int32_t* inputs) {
        if (origin < 0) origin = now;
        int64_t row = (now - origin + period / 2) / period;
        if (rows)
            std::copy_n(codes + INPUTS * (loop ? row % rows : std::min(row, rows - 1)), INPUTS, inputs);
        else
            std::fill_n(inputs, INPUTS, 0);
    }
};

enum class Health { working, absent, stalled, shorted, forgetful };

struct Pins {
    bool cs_n, sclk, copi, reset_n;
};

class Chip {
protected:
    Patient& patient;
    Health health = Health::working;
    Pins last{true, false, false, true};
    bool driving = false, out = false, data_ready = false;
    int32_t inputs[INPUTS] = {};
    int64_t powered_clocks = 0;

    virtual void power_on() = 0;
    virtual void follow(int64_t now, Pins pins) = 0;

public:
    // How much faster than its nominal rate a chip's own oscillator runs.
    double clock_error = 0;

    explicit Chip(Patient& patient) : patient(patient) {}
    virtual ~Chip() = default;

    void set_health(Health next) {
        if (next == Health::absent) driving = data_ready = false, powered_clocks = 0, power_on();
        health = next;
    }

    void step(int64_t now, Pins pins) {
        if (health != Health::absent) ++powered_clocks, follow(now, pins);
        last = pins;
    }

    // The board pulls both lines up.
    bool cipo() const { return health != Health::shorted && (!driving || out); }
    bool drdy_n() const { return !data_ready; }
};

class Mcp3208 : public Chip {
    int clocks = 0, request = 0, code = 0;

    void power_on() override { clocks = request = 0; }

    void follow(int64_t now, Pins pins) override {
        if (pins.cs_n || health == Health::stalled) {
            driving = false;
            return power_on();
        }
        if (pins.sclk && !last.sclk && (clocks || pins.copi) && ++clocks <= 5) request = request << 1 | pins.copi;
        if (pins.sclk || !last.sclk || clocks < 6) return;
        if (clocks == 6) {
            // All inputs are taken with the first, since the scaled clock would stretch the skew between them.
            if (request % INPUTS == 0) patient.sample(now, inputs);
            int input = request % INPUTS;
            code = !(request & 8) ? 0 : (patient.positive_off | patient.negative_off) >> input & 1 ? 4095 : inputs[input] + 2048;
        }
        driving = true;
        out = clocks <= 18 && code >> (18 - clocks) & 1;  // the null bit, then twelve
    }

public:
    using Chip::Chip;
};

class Ads1298 : public Chip {
    enum { ID, CONFIG1, CONFIG3 = 3, CH1SET = 5, LOFF_SENSP = 15, LOFF_SENSN, CONFIG4 = 23, REGISTERS = 26 };
    static constexpr int FRAME_BYTES = 3 * (INPUTS + 1);
    uint8_t registers[REGISTERS], frame[FRAME_BYTES], incoming, outgoing, opcode;
    // It works only after a reset that comes once VCAP1 has charged.
    static constexpr int CHARGING_SAMPLES = SAMPLE_HZ * 3 / 4;
    bool continuous, converting, awake;
    int bits, bytes, operands, address;
    double next_conversion = 0;

    void power_on() override {
        std::fill_n(registers, REGISTERS, 0);
        registers[ID] = 0x92, registers[CONFIG1] = 0x06, registers[CONFIG3] = 0x40;
        continuous = true, converting = data_ready = false;
        awake = powered_clocks > CHARGING_SAMPLES * patient.period;
        bits = bytes = operands = opcode = outgoing = 0;
    }

    double conversion_clocks() const {
        int low_power = !(registers[CONFIG1] & 0x80);
        return (patient.period << (registers[CONFIG1] & 7) << low_power) / 64.0 / (1 + clock_error);
    }

    void fill_frame(int64_t now) {
        static constexpr int GAINS[] = {6, 1, 2, 3, 4, 8, 12, 0};
        patient.sample(now, inputs);
        int sensed = registers[CONFIG4] & 2 ? 0xFF : 0;
        int32_t word = 0xC00000 | (patient.positive_off & registers[LOFF_SENSP] & sensed) << 12 |
                       (patient.negative_off & registers[LOFF_SENSN] & sensed) << 4;
        for (int n = 0; n <= INPUTS; ++n) {
            if (n) {
                int setting = registers[CH1SET + n - 1];
                bool live = registers[CONFIG3] & 0x80 && !(setting & 0x87);
                word = live ? std::clamp(inputs[n - 1] * GAINS[setting >> 4 & 7] / 6, -0x800000, 0x7FFFFF) : 0;
                if ((patient.positive_off | patient.negative_off) >> (n - 1) & 1) word = 0x7FFFFF;
            }
            for (int k = 0; k < 3; ++k) frame[3 * n + k] = word >> (16 - 8 * k);
        }
    }

    void take(int64_t now, uint8_t byte) {
        outgoing = 0;
        if (opcode && !operands) {
            operands = (byte & 31) + 1;
        } else if (opcode) {
            bool lost = address == ID || (address == CONFIG4 && health == Health::forgetful);
            if (opcode == 0x40 && !lost && address < REGISTERS) registers[address] = byte;
            ++address;
            if (!--operands) opcode = 0;
        } else if (byte == 0x08) {
            converting = true, next_conversion = now + 4 * conversion_clocks();
        } else if (byte == 0x10 || byte == 0x11) {
            continuous = byte == 0x10;
        } else if (!continuous && (byte >> 5 == 1 || byte >> 5 == 2)) {
            opcode = byte & 0xE0, address = byte & 31;
        }
        if (opcode == 0x20 && operands && address < REGISTERS) outgoing = registers[address];
        if (continuous && ++bytes < FRAME_BYTES) outgoing = frame[bytes];
    }

    void follow(int64_t now, Pins pins) override {
        if (!pins.reset_n) return power_on();
        if (!awake) return;
        if (converting && now + 4 >= next_conversion) data_ready = false;
        if (converting && now >= next_conversion) {
            data_ready = health != Health::stalled;
            next_conversion += conversion_clocks();
        }
        driving = !pins.cs_n;
        if (pins.cs_n) return;
        if (last.cs_n) {
            bits = bytes = operands = opcode = outgoing = 0;
            if (continuous && converting) fill_frame(now), outgoing = frame[0];
        }
        if (pins.sclk && !last.sclk) out = outgoing >> (7 - bits) & 1;
        if (!pins.sclk && last.sclk) {
            data_ready = false;
            incoming = incoming << 1 | pins.copi;
            if (++bits == 8) bits = 0, take(now, incoming);
        }
    }

public:
    explicit Ads1298(Patient& patient) : Chip(patient) { power_on(); }
};
