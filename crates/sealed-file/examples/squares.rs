//! Saves a list, damages the file, and shows that this is noticed.

use sealed_file::{Reader, Writer};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::temp_dir().join(format!("squares-{}.baca", std::process::id()));
    let squares = Vec::from_iter((0..100u32).map(|k| k * k));
    Writer::save(&path, "squares", |file| file.record(|record| record.values(&squares)))?;
    let load = || Reader::load(&path, "squares", |file| file.record(|record| record.list::<u32>()));
    assert_eq!(load()?, squares);

    let mut bytes = std::fs::read(&path)?;
    bytes[200] ^= 1;
    std::fs::write(&path, bytes)?;
    println!("{}", load().expect_err("one bit has changed"));
    Ok(std::fs::remove_file(&path)?)
}
