// The slow blocks, once a tick: switches, watchdog and sequencer. Model: device/supervisor.rs.

// The switches at the last tick, and as they last were for two ticks running.
var sampled, active;
// Ticks at the current dwell; since the last good frame; and of waiting, or since the fault.
var dwell_ticks, silence, idle;

fn tick() {
    clock += 1;
    if STATUS & LATE {
        trip(FAULT_STALLED);
    }
    watch_switches();
    heat();
    when HAS_CURRENT {
        tick_stage();
    }
    silence = min(silence + 1, TIME_IDLE);
    if !(state & STATE_RUNNING) {
        return;
    }
    watch_waiting();
    if state & HELD {
        home_rate = 0;
    } else if is_stopped() {
        run_command();
    }
    hold = state & HELD;
    speed_override = min(max(TABLE[REGISTER_SPEED] & 0xFFFF, 1), MAX_OVERRIDE);
    when HAS_FLOW_TRIM {
        tick_trim();
    }
}

// Latches a fault, here and in the hardware that gates the heaters.
fn trip(cause) {
    LATCH = LATCH_TRIP;
    if fault < FAULT_STOPPED && cause > fault {
        fault = cause;
        idle = 0;
    }
    state |= STATE_HELD;
    if cause >= FAULT_STOPPED && cause < FAULT_PROTOCOL {
        state &= ~STATE_RUNNING;
    }
}

fn leave_command() {
    begin_phase(CHOOSE, 0);
    home_index = 0;
    home_sum = 0;
    dwell_ticks = 0;
    state &= ~STATE_HOMING;
}

// The number of the lowest bit that is set. One must be.
fn lowest_bit(bits) {
    let bit = 0;
    while !(bits >> bit & 1) {
        bit += 1;
    }
    return bit;
}

// An end switch trips as it closes, so that a machine that was left on one can still home.
fn watch_switches() {
    let before = active;
    active = raw & sampled | before & (raw | sampled);
    sampled = raw;
    if !(state & STATE_RUNNING) {
        return;
    }
    let guarded = active & TABLE[REGISTER_SWITCH_GUARD];
    let closing = guarded & ~before;
    let hit = closing & SWITCH_ENDS & ~home_switch;
    if hit != 0 {
        trip(FAULT_SWITCH + lowest_bit(hit));
    }
    if guarded & SWITCH_BUTTON {
        state |= STATE_BUTTON;
    }
    if closing & SWITCH_RUNOUT {
        state |= STATE_RUNOUT;
    }
}

// The host's silence, a long pause, and braking after a fault.
fn watch_waiting() {
    let ahead = written - current_record();
    when HAS_SPOOL {
        ahead |= TABLE[SPOOLED];
    }
    // Without the job's end, a long dwell or a slow move would only keep the heaters on.
    // With it, the limit is one that `silence` never reaches.
    let silence_limit = holds_end + TIME_IDLE;
    if state & STATE_HOLDS || ahead == 0 {
        idle += 1;
        silence_limit = TIME_SILENCE;
    } else {
        idle = 0;
    }
    if silence >= silence_limit && fault == FAULT_NONE {
        trip(FAULT_HOST_LOST);
    }
    if idle == TIME_IDLE {
        state |= STATE_COOLED;
        idle = 0;
    }
    if fault >= FAULT_PROTOCOL && idle >= TIME_BRAKING && !is_still() {
        state &= ~STATE_RUNNING;
    }
}

// Runs the command that the machine has stopped at.
fn run_command() {
    let opcode = RECORD[ENTRY_OPCODE];
    if opcode == OPCODE_DWELL {
        if dwell_ticks < RECORD[ENTRY_VALUE] << 16 | RECORD[ENTRY_VALUE + 1] {
            dwell_ticks += 1;
            return;
        }
    } else if opcode == OPCODE_HEAT {
        take_setpoint();
        for i in 0..2 {
            if INDEX == RECORD[ENTRY_HEATER] && !has_arrived(RECORD[ENTRY_WAIT]) {
                return;
            }
        }
    } else if opcode == OPCODE_HOME {
        let axes = (RECORD[ENTRY_HOME_AXES] != 0) + 2 * (RECORD[ENTRY_HOME_AXES + 1] != 0)
            + 4 * (RECORD[ENTRY_HOME_AXES + 2] != 0);
        state = state & ~axes | (STATE_HOMING | STATE_MOTORS);
        if !tick_homing(axes) {
            return;
        }
        state |= axes;
        move_home(axes);
        if axes & 4 {
            z_adjusted = 0;
        }
    } else if opcode == OPCODE_PAUSE {
        state |= STATE_PAUSED;
    } else if opcode == OPCODE_MOTORS_OFF {
        state &= ~(STATE_MOTORS | STATE_ALL_HOMED);
    } else {
        state = state & ~STATE_RUNNING | STATE_ENDED;
    }
    leave_command();
    release();
}
