// Clocks a system and prints what it sends, until that is an end of transmission. Arguments: clocks per bit, and at most.
#include <cstdio>
#include <cstdlib>

#include "Vtop.h"

double sc_time_stamp() { return 0; }

int main(int, char** arguments) {
    const long bit = atol(arguments[1]);
    long left = atol(arguments[2]);
    VerilatedContext context;
    Vtop top{&context};
    auto wait = [&](long clocks) {
        for (; clocks--; --left)
            for (int level : {0, 1}) top.clk = level, top.eval();
    };
    for (wait(1); left > 0; wait(1)) {
        if (top.tx) continue;
        int letter = 0;
        wait(bit / 2);
        for (int place = 0; place < 9; ++place) wait(bit), letter |= top.tx << place;
        if ((letter &= 0xFF) == 4) return 0;
        if (letter != '\r') putchar(letter);
    }
    puts("\nThe firmware has not ended in time.");
    return 1;
}
