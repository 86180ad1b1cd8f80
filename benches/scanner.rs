//! The scanner's throughput in memory, for each charset family, beside a bare count of newlines.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use textslice::{Error, Fragment, slice_bytes};

const SIZE: usize = 32 * 1024 * 1024;
const LOG: &str = "2026-01-05T10:00:00Z INFO request served in 12 ms for the café at the corner\n";
const JAPANESE: &str = "接続が切れました。もう一度試してください。設定を保存しています。\n";

fn main() -> Result<(), Error> {
    let texts: [(&str, Vec<u8>); 7] = [
        ("ascii", LOG.replace('é', "e").into()),
        ("utf-8", LOG.into()),
        ("utf-8 crlf", LOG.replace('\n', "\r\n").into()),
        ("utf-8 cjk", JAPANESE.into()),
        ("windows-1252", encoding_rs::WINDOWS_1252.encode(LOG).0.into()),
        ("utf-16", LOG.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("shift_jis", encoding_rs::SHIFT_JIS.encode(JAPANESE).0.into()),
    ];
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    for (name, line) in texts {
        let lines = SIZE / line.len();
        let text = line.repeat(lines);
        let last_line: Fragment = format!("line={},", lines - 1).parse()?;
        assert_eq!(slice_bytes(&text, &last_line)?, slice_bytes(&text, &"L1".parse()?)?);

        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Bytes(text.len() as u64));
        group.bench_function("baseline: count newlines", |bencher| {
            bencher.iter(|| memchr::memchr_iter(b'\n', black_box(&text)).count());
        });
        group.bench_function("index to the last line", |bencher| {
            bencher.iter(|| slice_bytes(black_box(&text), &last_line));
        });
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
