// The validator: checks each record, and writes it to the FIFO. Model: motion/validator.rs.
//
// The FIFO holds entry k in word k, as a signed number. Once P0 has been checked, its three words
// carry the two limits and the depth instead. A command has a mark in its last word.

const START_LIMIT_WORD = ENTRY_P;
const END_LIMIT_WORD = ENTRY_P + ENTRY_TERMS;
const DEPTH_WORD = ENTRY_P + 2 * ENTRY_TERMS;
const FLOW_START_WORD = ENTRY_FLOW + ENTRY_P;
const MARK_WORD = FLOW_START_WORD;
// Both marks are over any flow.
const PASSES = 0x10000;
const STOPS = 0x10001;
// The entries take the place of the record's bytes as those are used up. One from the spool comes
// while a frame is half there, so with a spool they have a place of their own.
const INCOMING = FRAME + (STAGING - FRAME) * HAS_SPOOL;

// Where the last record written ends, in units, and the acceleration in force there.
var validator_position[3], validator_accel;
var written;
// Whether the last record that the FIFO or the spool took ends the job.
var holds_end;
// A vector for the use of one function at a time.
var vector[3];

fn rate(entry) {
    return (entry & (1 << RATE_DIGITS) - 1) << 15 >> 15 - (entry >> RATE_DIGITS);
}

// What braking over a distance takes off the square of a speed, over 2^7.
fn braking(accel, distance) {
    return min(accel * distance, MAX_BRAKING);
}

// Cuts a setting to the width of a position, with its sign.
fn coordinate(setting) {
    return setting << 52 - COORDINATE_BITS >> 52 - COORDINATE_BITS;
}

fn signed_short(bits) {
    return (bits & 0x7FFF) - (bits & 0x8000);
}

// Takes the 16 words of 18 bits apart, and returns the two limits.
fn unpack(from) {
    let limits = 0;
    let bits = 0;
    let held = 0;
    let to = INCOMING;
    while to < INCOMING + WORDS {
        bits = (bits << 8 | TABLE[from]) << 8 | TABLE[from + 1];
        from += 2;
        held -= 2;
        if held < 0 {
            bits = bits << 8 | TABLE[from];
            from += 1;
            held += 8;
        }
        let word = bits >> held;
        limits = limits << 2 | word >> 16 & 3;
        TABLE[to] = word & 0xFFFF;
        to += 1;
    }
    return limits;
}

// Once the job is over or has a fault, records are dropped.
fn push_record() {
    if !(state & STATE_RUNNING) || fault != FAULT_NONE {
        return;
    }
    let limits = unpack(PAYLOAD);
    let spooled = 0;
    when HAS_SPOOL {
        spooled = spool_record();
    }
    if !spooled {
        enqueue(limits);
    }
    holds_end = fault == FAULT_NONE && limits < 0x10000 && TABLE[INCOMING + ENTRY_OPCODE] == OPCODE_END;
}

// Takes the record that was last unpacked.
fn enqueue(limits) {
    let is_command = limits < 0x10000;
    let refusal = FAULT_FULL;
    if is_command && TABLE[INCOMING + ENTRY_OPCODE] == OPCODE_TEMPERATURE {
        refusal = FAULT_BAD_COMMAND;
    } else if !(STATUS & FIFO_FULL) {
        if is_command {
            refusal = validate_command();
        } else {
            refusal = validate_curve(limits);
        }
    }
    if refusal != FAULT_NONE {
        trip(refusal);
        return;
    }
    let word = 0;
    while word < WORDS {
        RECORD[word] = TABLE[word + INCOMING];
        word += 1;
    }
    FIFO = FIFO_QUEUE;
    written += 1;
}

fn validate_curve(limits) {
    let refusal = FAULT_NONE;
    if validator_accel == 0 {
        refusal = FAULT_NO_PACE;
    }
    let at = INCOMING;
    while at < INCOMING + WORDS {
        TABLE[at] = signed_short(TABLE[at]);
        at += 1;
    }
    let bend = 0;
    at = INCOMING;
    for i in 0..3 {
        if validator_position[i] - TABLE[at + ENTRY_P] & 0xFFFF {
            return FAULT_MISMATCH;
        }
        let j = TABLE[at + ENTRY_J];
        let a = TABLE[at + ENTRY_A];
        vector[i] = TABLE[at + ENTRY_V] + a + j;
        if abs(validator_position[i] + vector[i]) >= REACH && !(INDEX == 1 && options & OPTION_ENDLESS_Y) {
            refusal = FAULT_OUT_OF_REACH;
        }
        bend = max(max(bend, abs(a)), abs(a + 3 * j));
        at += ENTRY_TERMS;
    }
    if refusal != FAULT_NONE {
        return refusal;
    }
    for i in 0..3 {
        validator_position[i] += vector[i];
        vector[i] <<= POSITION_BITS;
    }
    queued_braking += braking(validator_accel, norm(vector[0], vector[1], vector[2]));
    let slope = 3 * abs(TABLE[INCOMING + ENTRY_FLOW + ENTRY_J])
        + 2 * abs(TABLE[INCOMING + ENTRY_FLOW + ENTRY_A]) + abs(TABLE[INCOMING + ENTRY_FLOW + ENTRY_V]);
    TABLE[INCOMING + DEPTH_WORD] = depth_for(bend + bend, slope);
    TABLE[INCOMING + START_LIMIT_WORD] = limits >> 16;
    TABLE[INCOMING + END_LIMIT_WORD] = limits & 0xFFFF;
    return FAULT_NONE;
}

// The least depth at which 4^depth reaches the bend, and 2^depth steps of 1/64 the flow's slope.
fn depth_for(bend, slope) {
    let found = 0;
    while found < MAX_DEPTH && (bend - 1 >> found + found > 0 || slope - 1 >> found + FLOW_STEP_BITS > 0) {
        found += 1;
    }
    return found;
}

fn rates_are_bad(at, count) {
    while count != 0 {
        let found = rate(TABLE[at]);
        if found == 0 || found > MAX_RATE {
            return 1;
        }
        at += 1;
        count -= 1;
    }
    return 0;
}

fn validate_command() {
    let opcode = TABLE[INCOMING + ENTRY_OPCODE];
    let mark = STOPS;
    if opcode == OPCODE_LIMITS || opcode == OPCODE_FILAMENT {
        if rates_are_bad(INCOMING + ENTRY_TRAVEL_SPEED, 5) || TABLE[INCOMING + ENTRY_FULL_FLOW] >> 15 {
            return FAULT_BAD_COMMAND;
        }
        if opcode == OPCODE_FILAMENT {
            TABLE[INCOMING + ENTRY_FILAMENT_LENGTH] = signed_short(TABLE[INCOMING + ENTRY_FILAMENT_LENGTH]);
            let filament_length = abs(TABLE[INCOMING + ENTRY_FILAMENT_LENGTH] << 16 | TABLE[INCOMING + ENTRY_FILAMENT_LENGTH + 1]);
            let least = min(TABLE[INCOMING + ENTRY_FILAMENT_START_LIMIT], TABLE[INCOMING + ENTRY_FILAMENT_END_LIMIT]);
            if filament_length > MAX_FILAMENT_MOVE || least < MIN_LIMIT || rates_are_bad(INCOMING + ENTRY_FILAMENT_SPEED, 2) {
                return FAULT_BAD_COMMAND;
            }
            queued_braking += braking(rate(TABLE[INCOMING + ENTRY_FILAMENT_ACCEL]), filament_length);
        }
        validator_accel = rate(TABLE[INCOMING + ENTRY_ACCEL]);
        mark = PASSES;
    } else if opcode == OPCODE_HEAT {
        if TABLE[INCOMING + ENTRY_HEATER] > 1 || TABLE[INCOMING + ENTRY_WAIT] > WAIT_SETTLED {
            return FAULT_BAD_COMMAND;
        }
        if TABLE[INCOMING + ENTRY_WAIT] == WAIT_NO {
            mark = PASSES;
        }
    } else if opcode == OPCODE_ADVANCE || opcode == OPCODE_FAN {
        mark = PASSES;
    } else if opcode == OPCODE_HOME {
        for i in 0..3 {
            if EACH[INCOMING + ENTRY_HOME_AXES] {
                validator_position[i] = coordinate(EACH[REGISTER_HOME]);
            }
        }
    } else if opcode < OPCODE_DWELL || opcode > OPCODE_END {
        return FAULT_BAD_COMMAND;
    }
    TABLE[INCOMING + MARK_WORD] = mark;
    return FAULT_NONE;
}
