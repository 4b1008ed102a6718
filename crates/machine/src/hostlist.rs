//! The short form in which Slurm and Flux list hosts: `gpu[01-03,07],login1`.

pub(crate) fn expand(list: &str) -> Vec<String> {
    let mut depth = 0;
    let is_gap = |c| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth == 0
    };
    list.trim().split(is_gap).filter(|name| !name.is_empty()).flat_map(names).collect()
}

fn names(pattern: &str) -> Vec<String> {
    let parts =
        pattern.split_once('[').and_then(|(stem, rest)| Some((stem, rest.split_once(']')?)));
    let Some((stem, (ranges, rest))) = parts else { return vec![pattern.to_owned()] };
    let endings = names(rest);
    let numbers = ranges.split(',').flat_map(|range| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let ends = first.parse::<u32>().ok().zip(last.parse().ok());
        ends.into_iter()
            .flat_map(|(first, last)| first..=last)
            .map(move |at| format!("{at:00$}", first.len()))
    });
    numbers
        .flat_map(|number| endings.iter().map(move |ending| format!("{stem}{number}{ending}")))
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn ranges_keep_their_zeros_and_may_follow_each_other() {
        let expand = |list| super::expand(list).join(" ");
        assert_eq!(expand("gpu[09-11,20],login1\n"), "gpu09 gpu10 gpu11 gpu20 login1");
        assert_eq!(expand("r[1-2]n[9-10]-ib"), "r1n9-ib r1n10-ib r2n9-ib r2n10-ib");
        assert_eq!(expand(""), "");
    }
}
