//! What the times were taken on.

/// The processor, its cores and the system, in a line. It does not name the host.
pub fn machine() -> String {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let processor = processor().unwrap_or_else(|| std::env::consts::ARCH.into());
    let noun = if cores == 1 { "core" } else { "cores" };
    format!("{processor}, {cores} {noun}, {}", std::env::consts::OS)
}

/// The processor's model and its widest vectors.
fn processor() -> Option<String> {
    let Ok(text) = std::fs::read_to_string("/proc/cpuinfo") else {
        let mut sysctl = std::process::Command::new("sysctl");
        let done = sysctl
            .args(["-n", "machdep.cpu.brand_string"])
            .output()
            .ok()?;
        return (done.status.success())
            .then(|| String::from_utf8_lossy(&done.stdout).trim().into());
    };
    let line = text.lines().find(|line| line.starts_with("model name"))?;
    let vectors = [("avx512f", ", AVX-512"), ("avx2", ", AVX2")];
    let widest = vectors.iter().find(|(flag, _)| text.contains(flag));
    Some(format!(
        "{}{}",
        line.split_once(':')?.1.trim(),
        widest.map_or("", |v| v.1)
    ))
}
