//! `schemes`: what can be scored.

use std::io::Write;

pub fn run() -> anyhow::Result<()> {
    let mut out = std::io::stdout().lock();
    for scheme in crate::schemes::registry() {
        writeln!(out, "{:<18} {}", scheme.name(), scheme.summary())?;
        for (name, value) in scheme.parameters() {
            writeln!(out, "{:<18}   {name} = {value}", "")?;
        }
    }
    Ok(())
}
