// Spline A: runs ahead once a tick. All of this runs in the SCOUT bank. Model: motion/scout.rs.

const SCOUT_FINER = SPEED_BITS - POSITION_BITS;

var pace_travel, pace_print, pace_accel, pace_turn, pace_melt;
// What bounds the speed on the current curve or stroke, and where a curve ends.
var leg_speed, leg_accel, leg_start_limit, leg_end_limit, leg_capped, leg_is_stroke, leg_end[3];
// The braking that the records not yet read offer.
var queued;
// The way into the sub-step in 2^-14 units, and the leg's finished sub-steps in 1/256 units.
var scout_along, behind;
// What is left of this tick's work.
var scout_work;

// Goes `distance` on, and returns how far it came.
fn advance_scout(distance) {
    scout_along += distance;
    loop {
        if left == 0 {
            if scout_work < LOAD_WORK || STATUS & SCOUT_AT_END || RECORD[MARK_WORD] == STOPS {
                break;
            }
            load_leg();
            scout_work -= LOAD_WORK;
        } else if scout_along >> SCOUT_FINER < length {
            return distance;
        } else {
            scout_along -= length << SCOUT_FINER;
            behind += length;
            step_spline();
            scout_work -= 1;
            if scout_work <= 0 {
                break;
            }
        }
    }
    distance -= scout_along;
    scout_along = 0;
    return distance;
}

fn load_leg() {
    if RECORD[MARK_WORD] != PASSES {
        load_curve();
        let at = 0;
        for i in 0..3 {
            leg_end[i] = RECORD[at] + RECORD[at + 1] + RECORD[at + 2] << POSITION_BITS;
            at += 4;
        }
        queued -= braking(pace_accel, norm(leg_end[0], leg_end[1], leg_end[2]));
        leg_speed = pace_travel;
        if RECORD[12] | RECORD[13] | RECORD[14] | RECORD[15] {
            leg_speed = pace_print;
        }
        leg_accel = pace_accel;
        leg_start_limit = RECORD[START_LIMIT_WORD];
        leg_end_limit = RECORD[END_LIMIT_WORD];
        leg_capped = leg_start_limit & 1;
        leg_is_stroke = 0;
    } else if RECORD[0] <= OPCODE_FILAMENT {
        pace_travel = rate(RECORD[1]);
        pace_print = rate(RECORD[2]);
        pace_accel = rate(RECORD[3]);
        pace_turn = rate(RECORD[4]);
        pace_melt = rate(RECORD[5]);
        if RECORD[0] == OPCODE_FILAMENT {
            load_stroke();
            leg_speed = rate(RECORD[10]);
            leg_accel = rate(RECORD[11]);
            leg_start_limit = RECORD[12];
            leg_end_limit = RECORD[13];
            leg_capped = 1;
            leg_is_stroke = 1;
            queued -= braking(leg_accel, length);
        }
    }
    behind = 0;
    FIFO = FIFO_NEXT;
}

// The straight line to the end of the leg, in 1/256 units.
fn remaining() {
    let along = scout_along >> SCOUT_FINER;
    if leg_is_stroke {
        return length - along;
    }
    let part = share(along);
    for i in 0..3 {
        vector[i] = leg_end[i] - (value[i] >> COARSER) - (chord[i] * part >> SHARE_BITS);
    }
    return norm(vector[0], vector[1], vector[2]);
}
