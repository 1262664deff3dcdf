/* The bounds of the calibration. The rest of the core relies on them to rule out overflow. */
#include "internal.h"

typedef struct {
    int32_t position;
    int32_t refused;
    bg_bounds_t *bounds;
} check_t;

static int32_t accept(check_t *check, int32_t value, int32_t least, int32_t most) {
    const int32_t accepted = bg_clamp(value, least, most);

    check->position++;
    if ((accepted != value) && (check->refused == 0)) {
        check->refused = check->position;
        check->bounds->least = least;
        check->bounds->most = most;
    }
    return accepted;
}

/* The fields come in the order of the struct, since a refusal names a position. */
int32_t bg_calibration_accept(bg_calibration_t *to, const bg_calibration_t *from,
                              bg_bounds_t *bounds) {
    check_t check = {0, 0, bounds};

    to->bas_category = accept(&check, from->bas_category, BG_BAS_NONE, BG_BAS_C);
    to->aebs_fitted = accept(&check, from->aebs_fitted, 0, 1);
    to->width_mm = accept(&check, from->width_mm, 300, 3000);

    to->bas_min_speed_mmps = accept(&check, from->bas_min_speed_mmps, 500, 20000);
    to->bas_boost_kpa = accept(&check, from->bas_boost_kpa, 1000, 20000);
    to->bas_rise_kpa_per_ms = accept(&check, from->bas_rise_kpa_per_ms, 10, 1000);
    to->bas_fall_kpa_per_ms = accept(&check, from->bas_fall_kpa_per_ms, 10, 200);
    to->bas_release_n = accept(&check, from->bas_release_n, BG_LIGHTEST_N, 200);
    to->bas_interval_ms = accept(&check, from->bas_interval_ms, 30, 100);
    to->a_threshold_n = accept(&check, from->a_threshold_n, 20, 1000);
    to->a_gain_kpa_per_n = accept(&check, from->a_gain_kpa_per_n, 1, 1000);
    to->b_pedal_speed_mmps = accept(&check, from->b_pedal_speed_mmps, 100, 2000);
    to->c_min_speed_mmps = accept(&check, from->c_min_speed_mmps, to->bas_min_speed_mmps, 30000);
    to->c_force_n = accept(&check, from->c_force_n, to->bas_release_n, 500);
    to->c_cued_speed_mmps = accept(&check, from->c_cued_speed_mmps, 50, to->b_pedal_speed_mmps);
    to->c_cued_force_n = accept(&check, from->c_cued_force_n, to->bas_release_n, to->c_force_n);

    to->aebs_min_speed_mmps = accept(&check, from->aebs_min_speed_mmps, 1000, 10000);
    to->sensor_latency_ms = accept(&check, from->sensor_latency_ms, 0, 300);
    to->brake_delay_ms = accept(&check, from->brake_delay_ms, 0, 1000);
    to->path_margin_mm = accept(&check, from->path_margin_mm, 0, 1000);
    to->stop_gap_mm = accept(&check, from->stop_gap_mm, 0, 5000);
    to->brake_needed_mmps2 = accept(&check, from->brake_needed_mmps2, 2000, 10000);
    to->brake_ttc_ms = accept(&check, from->brake_ttc_ms, 500, 3000);
    to->warning_lead_ms = accept(&check, from->warning_lead_ms, 0, 2500);
    to->warning_gap_mm = accept(&check, from->warning_gap_mm, 0, 10000);
    to->warning_gap_ms = accept(&check, from->warning_gap_ms, 0, 1000);
    to->acoustic_delay_ms = accept(&check, from->acoustic_delay_ms, 0, to->warning_lead_ms);
    to->haptic_delay_ms = accept(&check, from->haptic_delay_ms, 0, to->warning_lead_ms);
    to->optical_delay_ms = accept(&check, from->optical_delay_ms, 0, to->warning_lead_ms);
    to->brake_demand_mmps2 =
        accept(&check, from->brake_demand_mmps2, bg_max(4000, to->brake_needed_mmps2), 15000);
    to->hold_demand_mmps2 = accept(&check, from->hold_demand_mmps2, 500, to->brake_demand_mmps2);
    to->hold_ms = accept(&check, from->hold_ms, 0, 10000);
    to->release_mmps2_per_ms = accept(&check, from->release_mmps2_per_ms, 10, 200);
    to->kickdown_pct = accept(&check, from->kickdown_pct, 30, 100);
    to->firm_steering_deg = accept(&check, from->firm_steering_deg, 10, 360);
    to->partial_needed_mmps2 = accept(&check, from->partial_needed_mmps2, 0, 10000);
    to->partial_demand_mmps2 = accept(&check, from->partial_demand_mmps2, 0, 15000);
    to->rear_axle_mm = accept(&check, from->rear_axle_mm, 0, 10000);
    return check.refused;
}
