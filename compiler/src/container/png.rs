//! Writes pixels as a PNG.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;

/// `bytes` holds the rows from the top. `channels` is 3 for red, green and blue, or 4 with alpha.
pub fn encode(
    mut output: impl Write,
    [width, height]: [u32; 2],
    channels: usize,
    bytes: &[u8],
) -> io::Result<()> {
    /// The filter that stores each byte less the one a pixel to its left.
    const SUB: u8 = 1;
    let mut data = ZlibEncoder::new(Vec::new(), Compression::default());
    for row in bytes.chunks(width as usize * channels) {
        let left = std::iter::repeat_n(&0, channels).chain(row);
        let filtered = row.iter().zip(left).map(|(byte, left)| byte.wrapping_sub(*left));
        data.write_all(&[SUB].into_iter().chain(filtered).collect::<Vec<u8>>())?;
    }
    let kind = if channels == 4 { 6 } else { 2 };
    let header = [&width.to_be_bytes()[..], &height.to_be_bytes(), &[8, kind, 0, 0, 0]].concat();
    output.write_all(b"\x89PNG\r\n\x1a\n")?;
    for (name, body) in [(b"IHDR", header), (b"IDAT", data.finish()?), (b"IEND", Vec::new())] {
        let named = [&name[..], &body].concat();
        let [length, check] = [body.len() as u32, crc32fast::hash(&named)].map(u32::to_be_bytes);
        output.write_all(&[&length[..], &named, &check].concat())?;
    }
    Ok(())
}
