//! The controller, from its pins: frames, the modulator and the watchdog.

mod watchdog;

use cbml_runtime::device::{Device, Inputs, Modulator, Switching};
use cbml_runtime::protocol::frame::{CRC_START, Decoder, crc_step, encode};
use cbml_runtime::protocol::{fault, kind, register};
use rand::{Rng, SeedableRng};

fn frame(kind: u8, number: u16, payload: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode(kind, number, payload, &mut bytes);
    bytes
}

fn set_job(number: u16, value: u8) -> Vec<u8> {
    frame(kind::WRITE, number, &[register::JOB, 0, 0, 0, value])
}

/// Sends bytes, and returns what comes back.
fn talk(device: &mut Device, bytes: &[u8]) -> Vec<u8> {
    let input = bytes.iter().copied().map(Some).chain([None; 64]);
    input
        .filter_map(|byte| device.sample(&Inputs { byte, ready: true, ..Inputs::default() }).byte)
        .collect()
}

#[test]
fn the_crc_is_that_of_ieee_802_3() {
    assert_eq!(!b"123456789".iter().copied().fold(CRC_START, crc_step), 0xCBF4_3926);
}

#[test]
fn the_greeting_comes_under_the_tag_that_asked_for_it() {
    let reply = talk(&mut Device::default(), &frame(kind::READ, 0xC0DB, &[0, 4]));
    assert_eq!(reply, frame(kind::REPLY, 0xC0DB, b"CBML\0\0\0\x01\x01\0\0\x0F\0\0\x08\0"));
    assert_eq!(reply[..6], [0xC0, 0x81, 0xDB, 0xE0, 0xDB, 0xFB]);
}

#[test]
fn any_frame_is_found_behind_any_noise() {
    let (mut random, mut decoder) = (rand_pcg::Pcg64::seed_from_u64(1), Decoder::<64>::default());
    for _ in 0..2000 {
        let [noise, payload]: [Vec<u8>; 2] = [(); 2].map(|()| {
            (0..random.random_range(0..50)).map(|_| random.random_range(0xB0..0xF0)).collect()
        });
        let bytes = [noise, frame(9, 77, &payload)].concat();
        let found: Vec<_> =
            bytes.iter().filter_map(|&byte| Some(decoder.push(byte)?.payload?.to_vec())).collect();
        assert_eq!(found, [payload]);
    }
}

#[test]
fn only_the_next_frame_in_sequence_is_taken_and_only_undamaged() {
    let mut device = Device::default();
    let good = set_job(0, 1);
    for bit in 8..8 * (good.len() - 1) {
        let mut bad = good.clone();
        bad[bit / 8] ^= 1 << (bit % 8);
        talk(&mut device, &bad);
    }
    assert_eq!(device.read(register::NEXT), 0);
    talk(&mut device, &[good, set_job(0, 2), set_job(2, 3)].concat());
    assert_eq!(
        [register::JOB, register::NEXT, register::FAULT].map(|at| device.read(at)),
        [1, 1, 0]
    );
}

#[test]
fn an_unknown_command_is_a_fault() {
    for bytes in [
        frame(99, 0, &[]),
        frame(kind::HOLD, 0, &[0]),
        frame(kind::RECORD, 0, &[0; 200]),
        frame(kind::WRITE, 0, &[register::STATE, 0, 0, 0, 0]),
        frame(kind::WRITE, 0, &[register::ACTION, 0, 0, 0, 99]),
    ] {
        let mut device = Device::default();
        talk(&mut device, &bytes);
        assert_eq!(device.read(register::FAULT), u32::from(fault::PROTOCOL));
    }
}

#[test]
fn the_modulator_has_an_exact_duty_and_draws_at_its_set_rate() {
    for duty in [0, 1, 16_384, 65_535] {
        let mut modulator = Modulator::default();
        let gates = std::iter::repeat_with(|| {
            modulator.clock(duty, Switching { speed: 125, prescale: 1, mode: 0 })
        });
        let gates: Vec<bool> = gates.skip(127).take(6 * 65_535).collect();
        assert_eq!(gates.iter().filter(|&&on| on).count(), 6 * usize::from(duty));
        assert!(gates.chunks(6).all(|draw| draw.iter().all(|&gate| gate == draw[0])));
    }
}
