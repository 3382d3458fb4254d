/* Listens on USART6 and USART1, and from then on uses whichever brings the first valid request.
 *
 * No pin is driven before that, as on most boards USART1's PA9 is wired to USB's 5 V. */
#include "serial.h"

#include "frame.h"

#define RCC_AHB1ENR REGISTER(0x40023830u)
#define RCC_APB2ENR REGISTER(0x40023844u)
#define USART_SR(port) REGISTER((port)->usart + 0x00u)
#define USART_DR(port) REGISTER((port)->usart + 0x04u)
#define USART_BRR(port) REGISTER((port)->usart + 0x08u)
#define USART_CR1(port) REGISTER((port)->usart + 0x0Cu)
#define GPIO_MODER(port) REGISTER((port)->gpio + 0x00u)
#define GPIO_PUPDR(port) REGISTER((port)->gpio + 0x0Cu)
#define GPIO_AFR(port, pin) REGISTER((port)->gpio + 0x20u + (pin) / 8u * 4u)

#define AHB1ENR_GPIOAEN (1u << 0)
#define AHB1ENR_GPIOCEN (1u << 2)
#define APB2ENR_USART1EN (1u << 4)
#define APB2ENR_USART6EN (1u << 5)
#define SR_ORE (1u << 3)
#define SR_RXNE (1u << 5)
#define SR_TC (1u << 6)
#define CR1_RE (1u << 2)
#define CR1_TE (1u << 3)
#define CR1_RXNEIE (1u << 5)
#define CR1_UE (1u << 13)
#define MODER_ALTERNATE 2u
#define PUPDR_PULLED_UP 1u

typedef struct {
    uint32_t usart;
    uint32_t gpio;
    uint8_t tx_pin;
    uint8_t rx_pin;
    uint8_t alternate_function;
    uint8_t interrupt;
} serial_port;

#define PORTS 2
static const serial_port ports[PORTS] = {
    /* USART6: PC6 and PC7. */
    {0x40011400u, 0x40020800u, .tx_pin = 6, .rx_pin = 7, .alternate_function = 8, .interrupt = 71},
    /* USART1: PA9 and PA10. */
    {0x40011000u, 0x40020000u, .tx_pin = 9, .rx_pin = 10, .alternate_function = 7, .interrupt = 37},
};

static const serial_port *active_port; /* Where the last byte came from. */
static bool has_chosen;                /* It has been answered, and the other is ignored. */

static void hand_to_usart(const serial_port *port, uint32_t pin) {
    GPIO_AFR(port, pin) |= (uint32_t)port->alternate_function << pin % 8 * 4;
    GPIO_MODER(port) |= MODER_ALTERNATE << pin * 2;
}

void serial_init(void) {
    RCC_AHB1ENR |= AHB1ENR_GPIOAEN | AHB1ENR_GPIOCEN;
    RCC_APB2ENR |= APB2ENR_USART1EN | APB2ENR_USART6EN;
    (void)RCC_APB2ENR; /* A peripheral's clock takes a moment to arrive. */
    for (const serial_port *port = ports; port < ports + PORTS; port++) {
        GPIO_PUPDR(port) |= PUPDR_PULLED_UP << port->rx_pin * 2;
        hand_to_usart(port, port->rx_pin);
        USART_BRR(port) = (CLOCK_HZ + WIRE_BAUD / 2) / WIRE_BAUD;
        USART_CR1(port) = CR1_UE | CR1_TE | CR1_RE | CR1_RXNEIE;
    }
}

bool serial_poll(uint8_t *byte) {
    for (const serial_port *port = ports; port < ports + PORTS; port++) {
        cortex_m_arm_wake(port->interrupt);
        /* Reading SR and then DR also clears an overrun, which has cost a frame its CRC. */
        if (USART_SR(port) & (SR_RXNE | SR_ORE)) {
            *byte = (uint8_t)USART_DR(port);
            if (!has_chosen || port == active_port) {
                active_port = port;
                return true;
            }
        }
    }
    return false;
}

static void transmit(uint8_t byte) {
    (void)USART_SR(active_port); /* With the write that follows, this clears TC. */
    USART_DR(active_port) = byte;
    while (!(USART_SR(active_port) & SR_TC)) {
    }
}

void board_send(uint8_t byte) {
    if (!active_port) {
        return;
    }
    if (!has_chosen) {
        has_chosen = true;
        hand_to_usart(active_port, active_port->tx_pin);
        transmit(FRAME_END); /* Ends any noise that the host read from the floating line. */
    }
    transmit(byte);
}
