// Clocks the device for sim/device/board.py, with a converter, a flash and a serial port on its pins.
// It only moves bits; every frame comes from the Verilog.
#include <deque>
#include <memory>
#include <vector>

#include "Vtop.h"
#include "converters.h"
#include "flash.h"

// Verilator's library refers to this, and only Linux lets a shared library leave it undefined.
double sc_time_stamp() { return 0; }

// The host's side of the serial line: 8 data bits, no parity, 1 stop bit.
class Uart {
    int divisor, send_timer = 0, receive_timer = 0, receive_bit = -1;
    unsigned sending = 0, receiving = 0;
    bool level = true;

public:
    std::deque<uint8_t> to_board, from_board;

    explicit Uart(int divisor) : divisor(divisor) {}

    bool busy() const { return sending || !to_board.empty() || receive_bit >= 0; }

    // Takes the board's `tx` and gives its `rx`, once per clock.
    bool step(bool tx) {
        if (receive_bit < 0) {
            if (!tx) receive_bit = 0, receive_timer = divisor + divisor / 2;
        } else if (!--receive_timer) {
            receive_timer = divisor;
            if (receive_bit++ < 8) {
                receiving = receiving >> 1 | tx << 7;
            } else {
                if (tx) from_board.push_back(receiving);
                receive_bit = -1;
            }
        }
        if (!send_timer--) {
            send_timer = divisor - 1;
            if (!sending && !to_board.empty()) sending = (to_board.front() | 0x100) << 1, to_board.pop_front();
            level = !sending || sending & 1;
            sending >>= 1;
        }
        return level;
    }
};

struct Board {
    VerilatedContext context;
    Vtop top{&context};
    Uart uart;
    Patient patient;
    Flash flash;
    std::unique_ptr<Chip> chip;
    int64_t clocks = 0, last_active = 0;

    Board(int chip_number, int64_t clock_hz, int divisor)
        : uart(divisor), patient(clock_hz / SAMPLE_HZ), flash(clock_hz) {
        if (chip_number == 1)
            chip = std::make_unique<Ads1298>(patient);
        else
            chip = std::make_unique<Mcp3208>(patient);
        top.rx = top.adc_cipo = top.adc_drdy_n = top.flash_cipo = top.rst = 1;
        for (int n = 0; n < 4; ++n) clock();
        top.rst = 0;
    }

    void clock() {
        top.clk = 0;
        top.eval();
        top.clk = 1;
        top.eval();
    }

    void step() {
        clock();
        if (top.waiting) patient.rewind();
        top.rx = uart.step(top.tx);
        chip->step(++clocks, {bool(top.adc_cs_n), bool(top.adc_sclk), bool(top.adc_copi), bool(top.adc_reset_n)});
        top.adc_cipo = chip->cipo();
        top.adc_drdy_n = chip->drdy_n();
        top.flash_cipo = flash.step(clocks, top.flash_cs_n, top.flash_sclk, top.flash_copi);
        if (top.busy || uart.busy()) last_active = clocks;
    }
};

extern "C" {

Board* board_open(int64_t chip_number, int64_t clock_hz, int64_t divisor) {
    return new Board(chip_number, clock_hz, divisor);
}

void board_close(Board* board) { delete board; }

// `codes` has eight columns, in the order of the chip's inputs. Python keeps it alive.
void board_play(Board* board, const int32_t* codes, int64_t rows, int64_t loop) {
    board->patient.play(codes, rows, loop);
}

void board_break(Board* board, int64_t health, int64_t positive_off, int64_t negative_off) {
    board->chip->set_health(Health(health));
    board->patient.positive_off = positive_off;
    board->patient.negative_off = negative_off;
}

void board_flash(Board* board, const uint8_t* bytes, int64_t count) {
    board->flash.contents.assign(bytes, bytes + count);
}

void board_disturb(Board* board, int64_t start, int64_t clocks) {
    board->flash.garbled_from = start, board->flash.garbled_until = start + clocks;
}

int64_t board_flash_at_rest(Board* board) {
    return board->flash.asleep && !board->flash.mistaken && !board->top.flash_driven;
}

void board_detune(Board* board, double clock_error) { board->chip->clock_error = clock_error; }

void board_send(Board* board, const uint8_t* bytes, int64_t count) {
    board->uart.to_board.insert(board->uart.to_board.end(), bytes, bytes + count);
}

// Runs for `clocks`, and returns how many bytes it put in `bytes`, which has room for one per ten clocks.
int64_t board_run(Board* board, int64_t clocks, uint8_t* bytes) {
    while (clocks--) board->step();
    auto& received = board->uart.from_board;
    int64_t count = std::copy(received.begin(), received.end(), bytes) - bytes;
    received.clear();
    return count;
}

int64_t board_quiet_clocks(Board* board) {
    return board->uart.busy() ? 0 : board->clocks - board->last_active;
}

int64_t board_backlog(Board* board) { return board->uart.to_board.size(); }

int64_t board_outputs(Board* board) { return board->top.outputs; }
}
