// The velocity profile engine: once a tick, the speed is the least of six limits. It runs in the
// LOOKAHEAD bank. Model: motion/profile.rs.

var speed, last_accel, hold, speed_override;

fn choose_speed() {
    let wanted = 0;
    if !hold {
        wanted = set_speed();
        wanted = min(wanted, melt_limit());
    }
    if order == 1 {
        speed = wanted;
        return;
    }
    wanted = min(min(wanted, curvature_limit()), ramp_limit());
    let brake = max(last_accel, segment_accel + (segment_accel - last_accel >> 1));
    last_accel = segment_accel;
    speed = min(max(wanted, speed - brake), speed + segment_accel);
}

// The greatest speed of a tick that begins at the start of this segment.
fn entry_speed() {
    if order == 1 {
        return set_speed();
    }
    return speed_of(segment_start_limit) + (segment_accel >> 1);
}

fn set_speed() {
    let most = segment_speed;
    if !segment_capped {
        most = TABLE[REGISTER_MAX_SPEED];
    }
    return max(min(segment_speed * speed_override >> OVERRIDE_BITS, most), 1);
}

fn melt_limit() {
    let flow = mean_flow();
    if flow <= 0 {
        return MAX_RATE;
    }
    return max(melt_speed * (2 * FULL_FLOW) / flow, 1);
}

// One part of the bend across the sub-step, without its sign.
fn cross_term(product) {
    return abs(product) / length;
}

fn curvature_limit() {
    if depth == 0 || length == 0 {
        return MAX_RATE;
    }
    for i in 0..3 {
        vector[i] = second[i] - (third[i] >> 1) >> FRACTION_BITS - BEND_BITS;
    }
    let across = norm(
        cross_term(chord[1] * vector[2] - chord[2] * vector[1]),
        cross_term(chord[2] * vector[0] - chord[0] * vector[2]),
        cross_term(chord[0] * vector[1] - chord[1] * vector[0])
    );
    if across == 0 {
        return MAX_RATE;
    }
    let scaled = lateral_accel << CURVATURE_SHIFT;
    return max(length * root(scaled / across) >> GUARD_BITS, (lateral_accel >> 1) + 1);
}

fn speed_of(limit) {
    return min(limit * TABLE[REGISTER_LIMIT_SCALE] >> LIMIT_SCALE_BITS, MAX_RATE);
}

fn ramp(square, distance) {
    let half = segment_accel >> 1;
    return root(half * half + square + (braking(segment_accel, distance) << BRAKING_SHIFT));
}

// The start ramp, the end ramp and the queued path.
fn ramp_limit() {
    let start = speed_of(segment_start_limit);
    let end = speed_of(segment_end_limit);
    // A queue that can brake this much never binds, and more would not fit once shifted.
    let end_square = min(end * end, min(queued_braking, 2 * MAX_BRAKING) << BRAKING_SHIFT);
    let starting = ramp(start * start, finished_length + (lookahead_along >> LOOKAHEAD_SHIFT)) + (segment_accel >> 1);
    let ending = ramp(end_square, remaining()) - (segment_accel >> 1);
    return max(min(starting, ending), speed_of(MIN_LIMIT));
}
