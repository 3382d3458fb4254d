/* Runs the core and the plant in a closed loop, between updates of prices or weather from
 * Python. */
#include "mrdp.h"
#include "plant.h"

/* A minute of a trace. */
typedef struct {
    double energy_wh; /* At the start of the minute. */
    double low_w;
    double high_w;
    double flags;
    host_flow flow;
} host_row;

/* Rounds as mrdp/device/units.py does: a half goes to the even side. */
static int32_t whole_mwh(double energy_wh) {
    const double no_fraction = 0x1p52;
    const double energy_mwh = energy_wh * 1000;
    return energy_mwh > 0 ? (int32_t)(energy_mwh + no_fraction - no_fraction) : 0;
}

/* Runs `count` minutes from `minute`. `samples[i]` is for the minute before `minute + i`. */
mrdp_error host_run(mrdp *controller, host_plant *plant, uint32_t minute, uint32_t count,
                    const mrdp_sample *samples, const host_minute *minutes, host_row *rows) {
    for (uint32_t i = 0; i < count; i++) {
        const double energy_wh = plant->energy_wh;
        const mrdp_input input = {minute + i, whole_mwh(energy_wh), samples[i]};
        mrdp_command command;
        const mrdp_error error = mrdp_step(controller, &input, &command);
        if (error) {
            return error;
        }
        plant->low_w = command.low_w;
        plant->high_w = command.high_w;
        plant->left_min = command.valid_min;
        rows[i] = (host_row){energy_wh, command.low_w, command.high_w, command.flags,
                             host_plant_step(plant, minutes[i])};
    }
    return MRDP_OK;
}
