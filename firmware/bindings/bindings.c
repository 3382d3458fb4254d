/* What Python needs, besides mrdp.h, to run the core in process. Not part of any firmware. */
#include "plan.h"
#include "scenarios.h"

/* Enough for the widest window, as the studies use finer grids than a board has room for. */
#define HOST_WORKSPACE_WORDS (4 * MRDP_MAX_WINDOW + 2 * MRDP_MAX_ACTIONS + MRDP_DAY_MIN)

typedef struct {
    mrdp controller; /* First, so that one pointer serves for both. */
    mrdp_config config;
    mrdp_weather weather;
    int32_t workspace[HOST_WORKSPACE_WORDS];
    uint32_t memory[MRDP_STORAGE_BYTES(MRDP_MAX_PAGE_BYTES) / sizeof(uint32_t)];
} host_core;

size_t host_size_bytes(void) {
    return sizeof(host_core);
}

/* Starts on whatever the memory holds, so a second call is a power cycle. */
mrdp_error host_boot(host_core *core) {
    core->config = (mrdp_config){.storage = mrdp_ram_storage(core->memory, sizeof core->memory),
                                 .workspace = core->workspace,
                                 .workspace_words = HOST_WORKSPACE_WORDS};
    return mrdp_init(&core->controller, &core->config);
}

uint32_t host_workspace_words(const host_core *core) {
    const mrdp_tables *tables = core->controller.tables;
    return mrdp_is_stochastic(tables) ? MRDP_STOCHASTIC_WORDS : mrdp_plan_words(tables);
}

mrdp_error host_add_weather(host_core *core, const mrdp_weather_part *part) {
    const mrdp_error error = mrdp_add_weather(&core->weather, part);
    return error ? error
                 : mrdp_set_weather(&core->controller, &core->weather, sizeof core->weather);
}

void host_get_peak(const host_core *core, mrdp_peak *peak) {
    *peak = mrdp_get_peak(&core->controller);
}

/* The mean of the stochastic planner's scenarios for one stage ahead of the last step. */
mrdp_error host_mean_scenario(const host_core *core, int32_t lead_min, int32_t length_min,
                              mrdp_sample *mean) {
    if (!core->controller.tables || core->controller.state.held_min < MRDP_DAY_MIN) {
        return core->controller.tables ? MRDP_ERR_NO_HISTORY : MRDP_ERR_NO_TABLES;
    }
    if (lead_min < 0 || lead_min >= MRDP_DAY_MIN || length_min < 1 ||
        length_min > MRDP_MAX_STAGE_MIN) {
        return MRDP_ERR_RANGE;
    }
    mrdp_scenarios scenarios;
    mrdp_sample samples[MRDP_MAX_DAYS];
    mrdp_scenarios_start(&scenarios, &core->controller);
    mrdp_stage_scenarios(&scenarios, lead_min, length_min, samples);
    int32_t load_w = 0;
    int32_t pv_w = 0;
    for (int32_t day = 0; day < scenarios.days; day++) {
        load_w += samples[day].load_w;
        pv_w += samples[day].pv_w;
    }
    *mean = (mrdp_sample){(uint16_t)mrdp_mean(load_w, scenarios.days),
                          (uint16_t)mrdp_mean(pv_w, scenarios.days)};
    return MRDP_OK;
}

/* The paper's decision, on a day of net loads that the caller supplies in place of the forecast.
 * Stores nothing. `marginal` receives the cost-to-go after the first minute, over `window`. */
int32_t host_plan_with(const host_core *core, uint32_t minute, int32_t energy_mwh,
                       const int32_t *net_w, mrdp_window *window, int32_t *marginal) {
    const mrdp_tables *tables = core->controller.tables;
    const mrdp_net_loads net_loads = mrdp_net_loads_of(&core->controller);
    uint32_t stage = 0;
    for (uint32_t n = 0; n < tables->horizon.count; n++) {
        const mrdp_sub_horizon *sub = &tables->horizon.subs[n];
        for (uint32_t t = 0; t < sub->stages; t++) {
            int32_t total = 0;
            for (uint32_t i = 0; i < sub->stage_min; i++) {
                total += mrdp_clip_net(*net_w++);
            }
            mrdp_net_loads_set(net_loads, stage++, mrdp_mean(total, sub->stage_min));
        }
    }
    const mrdp_plan plan = mrdp_plan_solve(&core->controller, minute, energy_mwh);
    *window = plan.window;
    for (int32_t i = 0; i < plan.window.high - plan.window.low; i++) {
        marginal[i] = plan.marginal[i];
    }
    const mrdp_band allowed = mrdp_allowed_band(tables, energy_mwh);
    /* A grid switch can stretch the set-point into a band with one edge at zero. */
    const mrdp_band band =
        mrdp_limit(tables, energy_mwh, mrdp_choose_action(tables, &plan, allowed));
    return band.low_w < 0 ? band.low_w : band.high_w;
}
