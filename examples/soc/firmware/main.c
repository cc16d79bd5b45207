/* Plays an ECG to the core in real time, and prints rhythms and alarms from its interrupt. */
#include "ecgate_rhythm.h"
#include "print.h"

#define NEWS (ECGATE_RHYTHM_IRQ_CHANGE | ECGATE_RHYTHM_IRQ_EVENT)

/* 250 Hz, in microvolts. */
static const int16_t ecg[] = {
#include "ecg.inc"
};

static uint32_t alarms_on, events_on;
static volatile uint32_t beats;

static void print_changes(uint32_t before, uint32_t now, const char *kind, const char *(*name)(uint32_t)) {
    for (uint32_t bit = 1; bit; bit <<= 1) {
        if (!((before ^ now) & bit)) continue;
        print(kind);
        print(name(bit));
        if (before & bit) print(" is over");
    }
}

static void report(struct ecgate_rhythm_second second) {
    print_number(second.count);
    print(" s: ");
    print(ecgate_rhythm_rhythm_name(second.rhythm));
    if (second.bpm) {
        print(", ");
        print_number(second.bpm);
        print(" bpm");
    }
    print_changes(alarms_on, second.alarms, "; ALARM ", ecgate_rhythm_alarm_name);
    print_changes(events_on, second.active_events, "; EVENT ", ecgate_rhythm_event_name);
    print("\n");
    alarms_on = second.alarms;
    events_on = second.active_events;
}

/* mtvec needs a multiple of four. */
__attribute__((interrupt("machine"), aligned(4))) static void on_interrupt(void) {
    uint32_t causes = ecgate_rhythm_take_causes(CORE);
    struct ecgate_rhythm_packet packet;
    if (causes & NEWS) report(ecgate_rhythm_latest(CORE));
    while (ecgate_rhythm_get_packet(CORE, &packet))
        if (packet.kind == ECGATE_RHYTHM_BEAT_PACKET) ++beats;
}

static void enable_interrupt(void) {
    __asm__ volatile("csrw mtvec, %0" ::"r"(on_interrupt));
    __asm__ volatile("csrw 0xBC0, %0" ::"r"(1 << CORE_INTERRUPT)); /* VexRiscv's mask */
    __asm__ volatile("csrw mie, %0" ::"r"(1 << 11));
    __asm__ volatile("csrsi mstatus, 8");
}

static void play(void) {
    uint32_t start = ticks();
    for (uint32_t n = 0; n < sizeof ecg / sizeof *ecg; ++n) {
        while (ticks() - start < n) continue;
        while (!ecgate_rhythm_put_sample(CORE, ecg[n] * ECGATE_RHYTHM_SAMPLE_ONE_MV / 1000)) continue;
    }
    while (!(ECGATE_RHYTHM_READ(CORE, ECGATE_RHYTHM_REG_STATE) & ECGATE_RHYTHM_STATE_IDLE)) continue;
}

int main(void) {
    start_system();
    if (!ecgate_rhythm_probe(CORE)) {
        print("There is no core, or it is not that of this header.\n");
        return 1;
    }
    ecgate_rhythm_set_word(CORE, ECGATE_RHYTHM_TABLE_TACHYCARDIA_BPM, 140);
    ecgate_rhythm_enable(CORE, NEWS | ECGATE_RHYTHM_IRQ_RESULTS);
    enable_interrupt();
    for (;;) {
        print("The tachycardia limit is ");
        print_number((uint32_t)ecgate_rhythm_get_word(CORE, ECGATE_RHYTHM_TABLE_TACHYCARDIA_BPM));
        print(" bpm.\n");
        play();
        print_number(beats);
        print(" beats in all.\n");
        put_char(END_OF_TRANSMISSION);
        ecgate_rhythm_restart(CORE);
        beats = alarms_on = events_on = 0;
    }
}
