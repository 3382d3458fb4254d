/* Times a step with the board's timer. */
#include "timed_step.h"

#include "board.h"
#include "store.h"

static uint32_t phase_ticks[MRDP_PHASES];
static mrdp_phase phase;

_Static_assert(sizeof phase_ticks == sizeof((wire_profiled_decision *)0)->phase_ticks, "phases");

/* The timer restarts last, which leaves most of the probe's own cost out of every phase. */
static void enter(mrdp_phase next) {
    const uint32_t ticks = board_timer_ticks();
    phase_ticks[phase] += ticks;
    phase = next;
    board_timer_restart();
}

mrdp_error timed_step(const mrdp_input *input, wire_message message,
                      wire_profiled_decision *result) {
    mrdp *controller = store_controller();
    store_set_probe(message == WIRE_STEP_PROFILED ? enter : NULL);
    __builtin_memset(phase_ticks, 0, sizeof phase_ticks);
    phase = MRDP_PHASE_STORE;

    board_timer_restart();
    const mrdp_error error = mrdp_step_with_feedback(
        controller, input, message != WIRE_STEP_NOT_OBEYED, &result->decision.command);
    enter(MRDP_PHASE_STORE);

    store_set_probe(NULL);
    result->decision.ticks = 0;
    for (size_t i = 0; i < MRDP_PHASES; i++) {
        result->phase_ticks[i] = phase_ticks[i];
        result->decision.ticks += phase_ticks[i];
    }
    return error;
}
