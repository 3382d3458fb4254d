/* BBC micro:bit v1: an nRF51822 whose UART reaches USB through the interface chip. */
#include "cortex_m.h"

#define POWER_RESETREAS REGISTER(0x40000400u)
#define CLOCK_TASKS_HFCLKSTART REGISTER(0x40000000u)
#define CLOCK_EVENTS_HFCLKSTARTED REGISTER(0x40000100u)
#define UART0_TASKS_STARTRX REGISTER(0x40002000u)
#define UART0_TASKS_STARTTX REGISTER(0x40002008u)
#define UART0_EVENTS_RXDRDY REGISTER(0x40002108u)
#define UART0_EVENTS_TXDRDY REGISTER(0x4000211Cu)
#define UART0_INTENSET REGISTER(0x40002304u)
#define UART0_ERRORSRC REGISTER(0x40002480u)
#define UART0_ENABLE REGISTER(0x40002500u)
#define UART0_PSELTXD REGISTER(0x4000250Cu)
#define UART0_PSELRXD REGISTER(0x40002514u)
#define UART0_RXD REGISTER(0x40002518u)
#define UART0_TXD REGISTER(0x4000251Cu)
#define UART0_BAUDRATE REGISTER(0x40002524u)
#define TIMER0_TASKS_START REGISTER(0x40008000u)
#define TIMER0_TASKS_CLEAR REGISTER(0x4000800Cu)
#define TIMER0_TASKS_CAPTURE0 REGISTER(0x40008040u)
#define TIMER0_BITMODE REGISTER(0x40008508u)
#define TIMER0_PRESCALER REGISTER(0x40008510u)
#define TIMER0_CC0 REGISTER(0x40008540u)
#define WDT_TASKS_START REGISTER(0x40010000u)
#define WDT_CRV REGISTER(0x40010504u)
#define WDT_CONFIG REGISTER(0x4001050Cu)
#define WDT_RR0 REGISTER(0x40010600u)
#define NVMC_READY REGISTER(0x4001E400u)
#define NVMC_CONFIG REGISTER(0x4001E504u)
#define NVMC_ERASEPAGE REGISTER(0x4001E508u)
#define GPIO_OUTSET REGISTER(0x50000508u)
#define GPIO_PIN_CNF24 REGISTER(0x50000760u)
#define GPIO_PIN_CNF25 REGISTER(0x50000764u)

#define RESETREAS_RESETPIN (1u << 0)
#define RESETREAS_DOG (1u << 1)
#define RESETREAS_SREQ (1u << 2)
#define RESETREAS_LOCKUP (1u << 3)
#define PIN_OUTPUT 3u
#define PIN_INPUT_PULLED_UP (3u << 2)
#define UART_ENABLED 4u
#define UART_INTERRUPT 2u
#define UART_INTEN_RXDRDY (1u << 2)
#define UART_BAUD_115200 0x01D7E000u
#define UART_ALL_ERRORS 0xFu
#define TIMER_32_BITS 3u
#define WDT_PAUSE_IN_SLEEP_AND_HALT 0u
#define WDT_RELOAD 0x6E524635u
#define WDT_HZ 32768u
#define NVMC_READ_ONLY 0u
#define NVMC_WRITE 1u
#define NVMC_ERASE 2u

#define TX_PIN 24u
#define RX_PIN 25u
#define CRYSTAL_POLLS 100000u
/* The watchdog's time-out. By then the last command has expired, so a step still running is
 * useless. */
#define WATCHDOG_S (60u * MRDP_COMMAND_VALID_MIN)

_Static_assert(WIRE_BAUD == 115200, "the divider is for this rate");

/* Anomaly 16: early chips can leave a reset with blocks of RAM off, the stack's among them. */
__attribute__((naked)) void chip_entry(void) {
    __asm volatile("ldr r0, =0x40000524\n" /* POWER_RAMON */
                   "movs r1, #0xF\n"       /* Every block on. */
                   "str r1, [r0]\n"
                   "dsb\n"
                   "bl reset_handler\n"
                   ".ltorg");
}

void board_init(void) {
    WDT_CONFIG = WDT_PAUSE_IN_SLEEP_AND_HALT;
    WDT_CRV = WATCHDOG_S * WDT_HZ;
    WDT_TASKS_START = 1;

    /* The UART wants the crystal's accuracy. Should that not start, the RC oscillator runs on. */
    CLOCK_TASKS_HFCLKSTART = 1;
    for (uint32_t i = 0; i < CRYSTAL_POLLS && !CLOCK_EVENTS_HFCLKSTARTED; i++) {
    }

    GPIO_OUTSET = 1u << TX_PIN;
    GPIO_PIN_CNF24 = PIN_OUTPUT;
    GPIO_PIN_CNF25 = PIN_INPUT_PULLED_UP;
    UART0_PSELTXD = TX_PIN;
    UART0_PSELRXD = RX_PIN;
    UART0_BAUDRATE = UART_BAUD_115200;
    UART0_ENABLE = UART_ENABLED;
    UART0_INTENSET = UART_INTEN_RXDRDY;
    UART0_TASKS_STARTRX = 1;
    UART0_TASKS_STARTTX = 1;

    TIMER0_BITMODE = TIMER_32_BITS;
    TIMER0_PRESCALER = 0; /* 16 MHz: a tick is a cycle. */
    TIMER0_TASKS_START = 1;
}

board_description board_describe(void) {
    return (board_description){
        .name = "microbit",
        .image = image_start,
        .image_bytes = (uintptr_t)image_size,
        .store = store_start,
        .store_bytes = (uintptr_t)store_size,
        .table_slots = 2,
        .price_slots = 8,
    };
}

wire_reset_reason chip_take_reset_reason(void) {
    const uint32_t flags = POWER_RESETREAS;
    POWER_RESETREAS = flags;
    if (flags & RESETREAS_DOG) {
        return WIRE_RESET_WATCHDOG;
    }
    if (flags & RESETREAS_LOCKUP) {
        return WIRE_RESET_FAULT;
    }
    return (flags & (RESETREAS_RESETPIN | RESETREAS_SREQ)) ? WIRE_RESET_PIN : WIRE_RESET_POWER;
}

uint8_t board_receive(void) {
    for (;;) {
        WDT_RR0 = WDT_RELOAD;
        if (UART0_EVENTS_RXDRDY) {
            break;
        }
        cortex_m_arm_wake(UART_INTERRUPT);
        if (!UART0_EVENTS_RXDRDY) {
            /* An overrun has cost a frame its CRC, and the host will send that frame again. */
            UART0_ERRORSRC = UART_ALL_ERRORS;
            cortex_m_sleep();
        }
    }
    /* Cleared first, as reading RXD raises the event again if more bytes are waiting. */
    UART0_EVENTS_RXDRDY = 0;
    return (uint8_t)UART0_RXD;
}

void board_send(uint8_t byte) {
    UART0_EVENTS_TXDRDY = 0;
    UART0_TXD = byte;
    while (!UART0_EVENTS_TXDRDY) {
    }
}

static void wait_for_flash(void) {
    while (!NVMC_READY) {
    }
}

static void write_flash(uint32_t mode, volatile uint32_t *target, uint32_t value) {
    NVMC_CONFIG = mode;
    wait_for_flash();
    *target = value;
    wait_for_flash();
    NVMC_CONFIG = NVMC_READ_ONLY;
}

void board_erase(uint32_t offset) {
    write_flash(NVMC_ERASE, &NVMC_ERASEPAGE, (uintptr_t)store_start + offset);
}

void board_program(uint32_t offset, uint32_t word) {
    write_flash(NVMC_WRITE, &store_start[offset / sizeof word], word);
}

void board_timer_restart(void) {
    TIMER0_TASKS_CLEAR = 1;
}

uint32_t board_timer_ticks(void) {
    TIMER0_TASKS_CAPTURE0 = 1;
    return TIMER0_CC0;
}
