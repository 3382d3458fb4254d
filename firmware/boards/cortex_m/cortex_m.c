/* Start-up, the fault handler, resets and the stack's high-water mark. */
#include "cortex_m.h"

#define NVIC_ISER 0xE000E100u
#define NVIC_ICPR 0xE000E280u
#define SCB_AIRCR REGISTER(0xE000ED0Cu)
#define AIRCR_SYSRESETREQ 0x05FA0004u

#define STACK_PAINT 0xC5C5C5C5u
#define NOTE_MAGIC 0x45544F4Eu
#define STACKED_PC 6
#define SYSTEM_VECTORS 16

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[];
extern uint32_t ram_start[], stack_top[];

int main(void);
void fault_handler(void);
void record_fault(const uint32_t *stacked);

/* Data passed from one run to the next. It survives a reset; a power cut invalidates its magic. */
static volatile struct {
    uint32_t magic;
    uint32_t reason; /* WIRE_RESET_POWER unless the firmware itself asked for the reset. */
    uint32_t cpu_faults;
    uint32_t fault_address;
} note __attribute__((section(".noinit")));

static wire_reset_reason reset_reason;

static uint32_t bytes_between(const volatile void *start, const volatile void *end) {
    return (uint32_t)((uintptr_t)end - (uintptr_t)start);
}

static void read_note(void) {
    reset_reason = chip_take_reset_reason();
    if (note.magic != NOTE_MAGIC) {
        note.magic = NOTE_MAGIC;
        note.cpu_faults = 0;
        note.fault_address = 0;
        /* Some chips also set the reset-pin flag at power-on. */
        reset_reason = reset_reason == WIRE_RESET_PIN ? WIRE_RESET_POWER : reset_reason;
    } else if (note.reason == WIRE_RESET_REQUEST || note.reason == WIRE_RESET_FAULT) {
        reset_reason = (wire_reset_reason)note.reason;
    }
    note.reason = WIRE_RESET_POWER;
}

void reset_handler(void) {
    uintptr_t stack_pointer;
    __asm volatile("cpsid i\n mov %0, sp" : "=r"(stack_pointer));
    for (volatile uint32_t *word = bss_end; (uintptr_t)word < stack_pointer; word++) {
        *word = STACK_PAINT;
    }
    __builtin_memcpy(data_start, data_image, bytes_between(data_start, data_end));
    __builtin_memset(bss_start, 0, bytes_between(bss_start, bss_end));
    read_note();
    main();
}

void chip_entry(void) __attribute__((weak, alias("reset_handler")));

static _Noreturn void restart(wire_reset_reason reason) {
    note.reason = reason;
    __asm volatile("dsb" ::: "memory");
    SCB_AIRCR = AIRCR_SYSRESETREQ;
    for (;;) {
        __asm volatile("dsb");
    }
}

void board_reset(void) {
    restart(WIRE_RESET_REQUEST);
}

__attribute__((used)) void record_fault(const uint32_t *stacked) {
    note.cpu_faults++;
    note.fault_address = stacked[STACKED_PC];
    restart(WIRE_RESET_FAULT);
}

__attribute__((naked)) void fault_handler(void) {
    __asm volatile("mov r0, sp\n bl record_fault");
}

/* With interrupts masked, only NMI and HardFault can be taken: other faults escalate. */
__attribute__((section(".vectors"), used)) static const uintptr_t vectors[SYSTEM_VECTORS] = {
    (uintptr_t)stack_top,
    (uintptr_t)chip_entry,
    (uintptr_t)fault_handler,
    (uintptr_t)fault_handler,
};

wire_health board_health(void) {
    const volatile uint32_t *deepest = bss_end;
    while (*deepest == STACK_PAINT) {
        deepest++;
    }
    return (wire_health){
        .reset_reason = reset_reason,
        .cpu_faults = note.cpu_faults,
        .fault_address = note.fault_address,
        .static_ram_bytes = bytes_between(ram_start, bss_end),
        .stack_bytes = bytes_between(deepest, stack_top),
    };
}

void cortex_m_arm_wake(uint32_t interrupt) {
    const uint32_t offset = interrupt / 32 * 4;
    const uint32_t bit = 1u << interrupt % 32;
    REGISTER(NVIC_ISER + offset) = bit;
    REGISTER(NVIC_ICPR + offset) = bit;
}

void cortex_m_sleep(void) {
    __asm volatile("dsb\n wfi" ::: "memory");
}
