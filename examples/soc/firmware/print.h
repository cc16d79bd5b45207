/* Text for the serial port. */
#include "system.h"

#define END_OF_TRANSMISSION '\4'

static inline void print(const char *text) {
    for (; *text; ++text) {
        if (*text == '\n') put_char('\r');
        put_char(*text);
    }
}

static inline void print_number(uint32_t number) {
    if (number >= 10) print_number(number / 10);
    put_char((char)('0' + number % 10));
}
