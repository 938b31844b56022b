//! How much memory a solve may take.

/// The bytes of memory and swap that this process may still use; `None` if the system does not
/// tell.
pub fn available_memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let free = system.available_memory() + system.free_swap();
    memory_limit(free, || system.cgroup_limits().map(|limits| limits.total_memory))
}

/// The lesser of the `free` memory and the container's limit. An unknown amount of free memory
/// reads as 0 and gives `None`, since asking for the container's limit would then panic.
fn memory_limit(free: u64, of_container: impl FnOnce() -> Option<u64>) -> Option<u64> {
    (free > 0).then(|| of_container().map_or(free, |limit| free.min(limit)))
}

#[test]
fn there_is_no_limit_where_free_memory_cannot_be_read() {
    assert_eq!(memory_limit(0, || unreachable!()), None);
    assert_eq!(memory_limit(1 << 40, || Some(1 << 20)), Some(1 << 20));
}
