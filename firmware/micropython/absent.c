/* Stubs for the paper's planner, which the module leaves out. They are never reached: the module
 * does not offer mrdp_forecast(), and the core refuses tables that need UINT32_MAX words. */
#include "forecast.h"
#include "plan.h"

uint32_t mrdp_plan_words(const mrdp_tables *tables) {
    return UINT32_MAX;
}

void mrdp_net_loads_forecast(const mrdp *controller) {
    __builtin_trap();
}

mrdp_plan mrdp_plan_solve(const mrdp *controller, uint32_t minute, int32_t energy_mwh) {
    __builtin_trap();
}

mrdp_band mrdp_choose_action(const mrdp_tables *tables, const mrdp_plan *plan, mrdp_band allowed) {
    __builtin_trap();
}

void mrdp_forecast_start(mrdp_forecaster *forecaster, const mrdp_tables *tables,
                         const mrdp_history *history, uint32_t start_minute) {
    __builtin_trap();
}

mrdp_watt_minutes mrdp_forecast_next(mrdp_forecaster *forecaster, uint32_t length_min) {
    __builtin_trap();
}
