"""What the alarm pin and the sounder do for each priority."""

from ..notes import Priority

#: A pattern has a character for each step of this rate, `#` where the pin is active, and then repeats.
STEP_HZ = 8
Pattern = dict[Priority, str]

LAMP: Pattern = {
    Priority.off: ".",
    Priority.low: "#",
    Priority.medium: "########........",
    Priority.high: "##..",
}
SOUNDER: Pattern = {
    Priority.off: ".",
    Priority.low: "##".ljust(16 * STEP_HZ, "."),
    Priority.medium: "##..##..##".ljust(8 * STEP_HZ, "."),
    Priority.high: ("#.#.#...#.#....." * 2).ljust(8 * STEP_HZ, "."),
}
#: The sounder's tone lies between this and twice as much, by the board's clock.
LOWEST_TONE_HZ = 500

SILENCE_S = 120
#: The analysis has stalled when it has given no second from a working converter for this long.
STALLED_S = 4
FAULT_PRIORITY = Priority.medium
