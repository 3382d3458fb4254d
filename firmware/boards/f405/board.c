/* STM32F405 on its 16 MHz reset clock, with USART1 on PA9 (TX) and PA10 (RX) and a store in RAM. */
#include "cortex_m.h"

#define TIM2_CR1 REGISTER(0x40000000u)
#define TIM2_CNT REGISTER(0x40000024u)
#define TIM2_ARR REGISTER(0x4000002Cu)
#define IWDG_KR REGISTER(0x40003000u)
#define IWDG_PR REGISTER(0x40003004u)
#define IWDG_SR REGISTER(0x4000300Cu)
#define USART1_SR REGISTER(0x40011000u)
#define USART1_DR REGISTER(0x40011004u)
#define USART1_BRR REGISTER(0x40011008u)
#define USART1_CR1 REGISTER(0x4001100Cu)
#define GPIOA_MODER REGISTER(0x40020000u)
#define GPIOA_PUPDR REGISTER(0x4002000Cu)
#define GPIOA_AFRH REGISTER(0x40020024u)
#define RCC_AHB1ENR REGISTER(0x40023830u)
#define RCC_APB1ENR REGISTER(0x40023840u)
#define RCC_APB2ENR REGISTER(0x40023844u)
#define RCC_CSR REGISTER(0x40023874u)
#define SYST_CSR REGISTER(0xE000E010u)
#define SYST_RVR REGISTER(0xE000E014u)
#define SYST_CVR REGISTER(0xE000E018u)
#define SCB_ICSR REGISTER(0xE000ED04u)

#define AHB1ENR_GPIOAEN (1u << 0)
#define APB1ENR_TIM2EN (1u << 0)
#define APB2ENR_USART1EN (1u << 4)
#define CSR_RMVF (1u << 24)
#define CSR_BORRSTF (1u << 25)
#define CSR_WDGRSTF (1u << 29)
#define SR_ORE (1u << 3)
#define SR_RXNE (1u << 5)
#define SR_TC (1u << 6)
#define CR1_RE (1u << 2)
#define CR1_TE (1u << 3)
#define CR1_RXNEIE (1u << 5)
#define CR1_UE (1u << 13)
#define CR1_CEN (1u << 0)
#define USART1_INTERRUPT 37u
#define PA9_PA10_ALTERNATE (0xAu << 18)
#define PA9_PA10_USART1 (0x77u << 4)
#define PA10_PULLED_UP (1u << 20)
#define IWDG_START 0xCCCCu
#define IWDG_UNLOCK 0x5555u
#define IWDG_RELOAD 0xAAAAu
#define IWDG_DIVIDE_BY_256 6u
#define SYST_LONGEST 0xFFFFFFu
#define SYST_WAKE_ON_EIGHTH_CLOCK 3u
#define ICSR_PENDSTCLR (1u << 25)

#define CLOCK_HZ 16000000u

/* The watchdog runs out after about 32 s, in sleep too, so SysTick ends each sleep within 8.4 s. */
static void start_watchdog(void) {
    IWDG_KR = IWDG_START;
    IWDG_KR = IWDG_UNLOCK;
    IWDG_PR = IWDG_DIVIDE_BY_256;
    while (IWDG_SR) {
    }
    IWDG_KR = IWDG_RELOAD;
    SYST_RVR = SYST_LONGEST;
    SYST_CVR = 0;
    SYST_CSR = SYST_WAKE_ON_EIGHTH_CLOCK;
}

void board_init(void) {
    start_watchdog();

    RCC_AHB1ENR |= AHB1ENR_GPIOAEN;
    RCC_APB1ENR |= APB1ENR_TIM2EN;
    RCC_APB2ENR |= APB2ENR_USART1EN;
    (void)RCC_APB2ENR; /* A peripheral's clock takes a moment to arrive. */

    GPIOA_AFRH |= PA9_PA10_USART1;
    GPIOA_PUPDR |= PA10_PULLED_UP;
    GPIOA_MODER |= PA9_PA10_ALTERNATE;
    USART1_BRR = (CLOCK_HZ + WIRE_BAUD / 2) / WIRE_BAUD;
    USART1_CR1 = CR1_UE | CR1_TE | CR1_RE | CR1_RXNEIE;

    TIM2_ARR = UINT32_MAX;
    TIM2_CR1 = CR1_CEN;
}

board_description board_describe(void) {
    return (board_description){
        .name = "f405",
        .image = image_start,
        .image_bytes = (uintptr_t)image_size,
        .store = store_start,
        .store_bytes = (uintptr_t)store_size,
        .table_slots = 1,
        .price_slots = 2,
        .is_volatile = true,
    };
}

wire_reset_reason chip_take_reset_reason(void) {
    const uint32_t flags = RCC_CSR;
    RCC_CSR = flags | CSR_RMVF;
    if (flags & CSR_WDGRSTF) {
        return WIRE_RESET_WATCHDOG;
    }
    return (flags & CSR_BORRSTF) ? WIRE_RESET_POWER : WIRE_RESET_PIN;
}

/* Reading SR and then DR also clears an overrun, which has cost a frame its CRC. */
uint8_t board_receive(void) {
    for (;;) {
        IWDG_KR = IWDG_RELOAD;
        SCB_ICSR = ICSR_PENDSTCLR;
        cortex_m_arm_wake(USART1_INTERRUPT);
        if (USART1_SR & (SR_RXNE | SR_ORE)) {
            return (uint8_t)USART1_DR;
        }
        cortex_m_sleep();
    }
}

void board_send(uint8_t byte) {
    (void)USART1_SR; /* With the write that follows, this clears TC. */
    USART1_DR = byte;
    while (!(USART1_SR & SR_TC)) {
    }
}

void board_erase(uint32_t offset) {
    __builtin_memset(&store_start[offset / sizeof *store_start], 0xFF, BOARD_PAGE_BYTES);
}

void board_program(uint32_t offset, uint32_t word) {
    store_start[offset / sizeof word] &= word;
}

void board_timer_restart(void) {
    TIM2_CNT = 0;
}

uint32_t board_timer_ticks(void) {
    return TIM2_CNT;
}
