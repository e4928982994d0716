//! Asking for memory before it is needed, so that scattered reads overlap.

/// Start to load the values from `first` on that fill `length` places. They need not exist.
#[inline(always)]
pub fn prefetch<T>(values: &[T], first: usize, length: usize) {
    let start = values.as_ptr().wrapping_add(first).cast::<i8>();
    let size = length * size_of::<T>();
    (0..size.div_ceil(64)).for_each(|line| load_line(start.wrapping_add(64 * line)));
    load_line(start.wrapping_add(size.saturating_sub(1)));
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn load_line(address: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: every x86-64 processor has the instruction, and it faults on no address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address) }
}

/// Stable Rust has no such function for other processors.
#[cfg(not(target_arch = "x86_64"))]
fn load_line(_: *const i8) {}
