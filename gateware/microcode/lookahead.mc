// The look-ahead: walks the path once a tick, ahead of the sampler. All of this runs in the LOOKAHEAD
// bank. Model: motion/lookahead.rs.

var travel_speed, print_speed, path_accel, lateral_accel, melt_speed;
// What bounds the speed on the current curve or filament move, and where a curve ends.
var segment_speed, segment_accel, segment_start_limit, segment_end_limit, segment_capped, segment_is_filament, segment_end[3];
// The sum of acceleration times length, over the records not yet read.
var queued_braking;
// The distance into the sub-step in 2^-14 units, and the segment's finished sub-steps in 1/256 units.
var lookahead_along, finished_length;
// What is left of this tick's work.
var lookahead_work;

// Goes `distance` on, and returns how far it came.
fn advance_lookahead(distance) {
    lookahead_along += distance;
    loop {
        if left == 0 {
            if lookahead_work < LOAD_WORK || STATUS & LOOKAHEAD_AT_END || RECORD[MARK_WORD] == STOPS {
                break;
            }
            load_segment();
            lookahead_work -= LOAD_WORK;
            if left != 0 {
                distance -= lookahead_along;
                lookahead_along = min(entry_speed(), lookahead_along);
                distance += lookahead_along;
            }
        } else if lookahead_along >> LOOKAHEAD_SHIFT < length {
            return distance;
        } else {
            lookahead_along -= length << LOOKAHEAD_SHIFT;
            finished_length += length;
            step_spline();
            lookahead_work -= 1;
            if lookahead_work <= 0 {
                break;
            }
        }
    }
    distance -= lookahead_along;
    lookahead_along = 0;
    return distance;
}

fn load_segment() {
    if RECORD[MARK_WORD] != PASSES {
        load_curve();
        let at = 0;
        for i in 0..3 {
            segment_end[i] = RECORD[at + ENTRY_J] + RECORD[at + ENTRY_A] + RECORD[at + ENTRY_V] << POSITION_BITS;
            at += ENTRY_TERMS;
        }
        queued_braking -= braking(path_accel, norm(segment_end[0], segment_end[1], segment_end[2]));
        segment_speed = travel_speed;
        if RECORD[ENTRY_FLOW] | RECORD[ENTRY_FLOW + 1] | RECORD[ENTRY_FLOW + 2] | RECORD[ENTRY_FLOW + 3] {
            segment_speed = print_speed;
        }
        segment_accel = path_accel;
        segment_start_limit = RECORD[START_LIMIT_WORD];
        segment_end_limit = RECORD[END_LIMIT_WORD];
        segment_capped = segment_start_limit & 1;
        segment_is_filament = 0;
    } else if RECORD[ENTRY_OPCODE] <= OPCODE_FILAMENT {
        travel_speed = rate(RECORD[ENTRY_TRAVEL_SPEED]);
        print_speed = rate(RECORD[ENTRY_PRINT_SPEED]);
        path_accel = rate(RECORD[ENTRY_ACCEL]);
        lateral_accel = rate(RECORD[ENTRY_LATERAL_ACCEL]);
        melt_speed = rate(RECORD[ENTRY_MELT_SPEED]);
        if RECORD[ENTRY_OPCODE] == OPCODE_FILAMENT {
            load_filament_move();
            segment_speed = rate(RECORD[ENTRY_FILAMENT_SPEED]);
            segment_accel = rate(RECORD[ENTRY_FILAMENT_ACCEL]);
            segment_start_limit = RECORD[ENTRY_FILAMENT_START_LIMIT];
            segment_end_limit = RECORD[ENTRY_FILAMENT_END_LIMIT];
            segment_capped = 1;
            segment_is_filament = 1;
            queued_braking -= braking(segment_accel, length);
        }
    }
    finished_length = 0;
    FIFO = FIFO_NEXT;
}

// The straight line to the end of the segment, in 1/256 units.
fn remaining() {
    let along = lookahead_along >> LOOKAHEAD_SHIFT;
    if segment_is_filament {
        return length - along;
    }
    let ratio = fraction(along);
    for i in 0..3 {
        vector[i] = segment_end[i] - (value[i] >> COARSE_SHIFT) - (chord[i] * ratio >> RATIO_BITS);
    }
    return norm(vector[0], vector[1], vector[2]);
}
