#include "chip.h"

#include "registers.h"

/* QEMU has no clock tree: its rates are fixed, and its RCC reads as zeros. */
#define QEMU_CORE_HZ UINT32_C(168000000)
#define QEMU_TIMER_HZ UINT32_C(1000000000)

/* The clock wraps 3 s after boot, and not after 71 minutes, so that every run meets a wrap. */
#define FIRST_COUNT_US (UINT32_MAX - UINT32_C(3000000))

static void start_clock(uint32_t timer_hz) {
    RCC_APB1ENR |= RCC_APB1ENR_TIM2EN;
    (void)RCC_APB1ENR; /* a peripheral takes two cycles to get its clock */
    TIM2_PSC = timer_hz / 1000000u - 1u;
    TIM2_ARR = UINT32_MAX;
    TIM2_EGR = TIM_EGR_UG; /* loads the prescaler */
    TIM2_CR1 = TIM_CR1_CEN;
    TIM2_CNT = FIRST_COUNT_US;
}

static void start_tick(uint32_t core_hz) {
    SYST_RVR = core_hz / 1000u - 1u;
    SYST_CVR = 0;
    SYST_CSR = SYST_CSR_ENABLE | SYST_CSR_TICKINT | SYST_CSR_CORE_CLOCK;
}

static void start_watchdog(void) {
    IWDG_KR = IWDG_KEY_START;
    IWDG_KR = IWDG_KEY_UNLOCK;
    IWDG_PR = IWDG_PR_BY_32;
    IWDG_RLR = 1000; /* of a 32 kHz oscillator, divided by 32 */
}

bool chip_start(void) {
    /* A real chip is running on this oscillator, so it cannot say that it is not ready. */
    const bool real = RCC_CR & RCC_CR_HSIRDY;
    const bool bitten = RCC_CSR & RCC_CSR_IWDGRSTF;

    RCC_CSR |= RCC_CSR_RMVF;
    if (real) DBGMCU_APB1_FZ |= DBGMCU_IWDG_STOP; /* at a breakpoint */
    start_watchdog();
    start_clock(real ? CHIP_HZ : QEMU_TIMER_HZ);
    start_tick(real ? CHIP_HZ : QEMU_CORE_HZ);
    return bitten;
}

uint32_t chip_clock_us(void *unused) {
    (void)unused;
    return TIM2_CNT;
}

void chip_feed_watchdog(void) { IWDG_KR = IWDG_KEY_FEED; }
