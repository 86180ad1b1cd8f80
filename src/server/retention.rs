use std::time::Instant;

/// A cached text.
pub struct Entry<Key> {
    pub key: Key,
    /// The bytes that its index takes.
    pub memory: usize,
    pub used: Instant,
}

/// The keys to drop, so that at most `most` entries with `budget` bytes are left. The one that is worth most stays,
/// whatever its size.
///
/// An entry's worth is the work that its index would take to make again, estimated by its memory, divided by the time
/// since it was last used.
pub fn to_evict<Key>(mut entries: Vec<Entry<Key>>, most: usize, budget: usize) -> Vec<Key> {
    let now = Instant::now();
    let worth = |entry: &Entry<Key>| {
        (entry.memory + 1) as f64 / now.duration_since(entry.used).as_secs_f64().max(1e-6)
    };
    entries.sort_by(|one, other| worth(other).total_cmp(&worth(one)));
    let (mut count, mut total, mut evicted) = (0, 0, Vec::new());
    for Entry { key, memory, .. } in entries {
        if count == 0 || count < most && total + memory <= budget {
            (count, total) = (count + 1, total + memory);
        } else {
            evicted.push(key);
        }
    }
    evicted
}
