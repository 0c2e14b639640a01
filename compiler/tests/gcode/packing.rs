//! Writes the containers, from their specifications.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Binary G-code, block by block.
pub struct Binary {
    pub bytes: Vec<u8>,
    checksummed: bool,
}

impl Binary {
    pub fn new(checksummed: bool) -> Self {
        Self {
            bytes: [b"GCDE".as_slice(), &[1, 0, 0, 0, checksummed.into(), 0]].concat(),
            checksummed,
        }
    }

    pub fn block(self, kind: u8, compression: u8, parameters: &[u8], data: &[u8]) -> Self {
        let stored = match compression {
            0 => data.to_vec(),
            1 => {
                let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
                encoder.write_all(data).unwrap();
                encoder.finish().unwrap()
            }
            _ => heatshrink(data, usize::from(compression) + 9),
        };
        self.stored_block([kind, compression], parameters, data.len() as u32, &stored)
    }

    pub fn stored_block(
        mut self,
        [kind, compression]: [u8; 2],
        parameters: &[u8],
        size: u32,
        stored: &[u8],
    ) -> Self {
        let start = self.bytes.len();
        self.bytes.extend([kind, 0, compression, 0].into_iter().chain(size.to_le_bytes()));
        if compression != 0 {
            self.bytes.extend((stored.len() as u32).to_le_bytes());
        }
        self.bytes.extend([parameters, stored].concat());
        if self.checksummed {
            self.bytes.extend(crc32fast::hash(&self.bytes[start..]).to_le_bytes());
        }
        self
    }
}

fn heatshrink(data: &[u8], window_bits: usize) -> Vec<u8> {
    let (mut bits, mut at) = (String::new(), 0);
    while at < data.len() {
        let run = |from: &usize| {
            data[*from..].iter().zip(&data[at..]).take(16).take_while(|(a, b)| a == b).count()
        };
        match (at.saturating_sub(1 << window_bits)..at).max_by_key(run).filter(|from| run(from) > 1)
        {
            Some(from) => {
                bits += &format!("0{:0window_bits$b}{:04b}", at - from - 1, run(&from) - 1);
                at += run(&from);
            }
            None => {
                bits += &format!("1{:08b}", data[at]);
                at += 1;
            }
        }
    }
    let byte =
        |bits: &[u8]| (0..8).fold(0, |byte, i| byte << 1 | u8::from(bits.get(i) == Some(&b'1')));
    bits.as_bytes().chunks(8).map(byte).collect()
}

/// MeatPack with the spaces left out of G commands, and comment lines kept as they are.
pub fn meatpack(text: &str) -> Vec<u8> {
    let mut packed = vec![255, 255, 251, 255, 255, 247];
    for line in text.split_inclusive('\n') {
        if line.starts_with(';') {
            packed.extend([&[255, 255, 250], line.as_bytes(), &[255, 255, 251]].concat());
            continue;
        }
        let line = if line.starts_with('G') { line.replace(' ', "") } else { line.to_owned() };
        for pair in line.as_bytes().chunks(2) {
            let pair = [pair[0], *pair.get(1).unwrap_or(&b'\n')];
            let code = |c: &u8| {
                b"0123456789.E\nGX".iter().position(|known| known == c).unwrap_or(15) as u8
            };
            packed.push(code(&pair[0]) | code(&pair[1]) << 4);
            packed.extend(pair.iter().filter(|c| code(c) == 15));
        }
    }
    packed
}
