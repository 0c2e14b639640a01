// The spool: records that find the FIFO full wait in the SDRAM. Model: device/spool.rs.
//
// A record has a slot of 32 words, by its number: 18 of its own, and then two of a check.
when HAS_SPOOL;

const SPOOLED = MIRROR + REGISTER_SPOOLED;
const MEMORY_BUSY = 1 << 16;

// Waits for the memory, and returns the word that it last fetched.
fn memory_word() {
    loop {
        let found = MEMORY;
        if found < MEMORY_BUSY {
            return found;
        }
    }
}

fn seek(number) {
    memory_word();
    MEMORY_SEEK = (number & SPOOL_RECORDS - 1) << 5;
}

fn store(word) {
    memory_word();
    MEMORY = word;
}

fn fetch() {
    MEMORY_FETCH = 0;
    return memory_word();
}

fn mix(check, word) {
    return check * SPOOL_MIXER + word + 1 & 0xFFFFFFFF;
}

// Takes the frame's record, unless the FIFO should. Returns whether it did.
fn spool_record() {
    if !(TABLE[REGISTER_BLOCKS] & BLOCK_SPOOL && (TABLE[SPOOLED] || STATUS & FIFO_FULL)) {
        return 0;
    } else if TABLE[SPOOLED] == SPOOL_RECORDS {
        trip(FAULT_FULL);
        return 1;
    }
    let check = written + TABLE[SPOOLED];
    seek(check);
    let at = PAYLOAD;
    while at < PAYLOAD + RECORD_BYTES {
        let word = TABLE[at] << 8 | TABLE[at + 1];
        store(word);
        check = mix(check, word);
        at += 2;
    }
    store(check >> 16);
    store(check);
    TABLE[SPOOLED] += 1;
    return 1;
}

// Moves a record to the FIFO, if there is one and room for it.
fn unspool() {
    if !TABLE[SPOOLED] || STATUS & FIFO_FULL || fault != FAULT_NONE {
        return;
    }
    let check = written;
    seek(check);
    let at = INCOMING + FRAME_HEAD_BYTES;
    while at < INCOMING + FRAME_HEAD_BYTES + RECORD_BYTES {
        let word = fetch();
        TABLE[at] = word >> 8;
        TABLE[at + 1] = word & 0xFF;
        check = mix(check, word);
        at += 2;
    }
    check ^= fetch() << 16;
    if check != fetch() {
        trip(FAULT_MEMORY);
        return;
    }
    TABLE[SPOOLED] -= 1;
    enqueue(unpack(INCOMING + FRAME_HEAD_BYTES));
}
