/* The few devices of the MPS2 AN385 that the port uses. */
#ifndef MPS2_H
#define MPS2_H

#include <stdint.h>

typedef volatile struct {
    uint32_t data;
    uint32_t state;
    uint32_t control;
    uint32_t interrupt;
    uint32_t baud_divider;
} uart_t;

typedef volatile struct {
    uint32_t control;
    uint32_t value; /* counts down */
    uint32_t reload;
    uint32_t interrupt;
} countdown_t;

#define LOG_UART    ((uart_t *)0x40004000)
#define CLOCK_TIMER ((countdown_t *)0x40000000)
#define ALARM_TIMER ((countdown_t *)0x40001000)
#define NVIC_ENABLE ((volatile uint32_t *)0xE000E100)
#define NVIC_CLEAR  ((volatile uint32_t *)0xE000E280)
#define SCB_AIRCR   ((volatile uint32_t *)0xE000ED0C)

#define UART_TX_FULL        0x1U
#define UART_TX_ENABLE      0x1U
#define UART_LEAST_DIVIDER  16U
#define TIMER_ENABLE        0x1U
#define TIMER_INTERRUPT     0x8U
#define TIMER_PENDING       0x1U
#define TIMER_COUNTS_PER_US 25U
#define IRQ_ALARM           (1U << 9)
#define SCB_RESET_REQUEST   0x05FA0004U

void mps2_start(void);

#endif
