//! The finite field with a prime power of elements.

/// An element is a polynomial over the integers modulo the prime, written as a number in that base.
pub(super) struct Field {
    prime: usize,
    /// The successive powers of a generator: every element but zero.
    powers: Vec<usize>,
    logarithms: Vec<usize>,
}

/// The prime of which `order` is a power, if there is one.
pub(super) fn characteristic(order: usize) -> Option<usize> {
    let prime = (2..=order).find(|&divisor| order.is_multiple_of(divisor))?;
    (prime.pow(order.ilog(prime)) == order).then_some(prime)
}

impl Field {
    pub(super) fn new(order: usize) -> Option<Self> {
        let mut field =
            Self { prime: characteristic(order)?, powers: Vec::new(), logarithms: vec![0; order] };
        // With `x` to the field's degree taken to be `remainder`, the powers of `x` first return to 1
        // after all the others only if that makes a field, and `x` generates it.
        let generated = |remainder: usize| {
            let times_x = |&element: &usize| {
                let (carry, shifted) =
                    (element * field.prime / order, element * field.prime % order);
                Some((0..carry).fold(shifted, |sum, _| field.add(sum, remainder)))
            };
            let powers: Vec<_> = std::iter::successors(Some(1), times_x).take(order).collect();
            (powers[1..].iter().position(|&power| power == 1) == Some(order - 2)).then_some(powers)
        };
        field.powers = (1..order).find_map(generated)?;
        field.powers.pop();
        for (logarithm, &power) in field.powers.iter().enumerate() {
            field.logarithms[power] = logarithm;
        }
        Some(field)
    }

    pub(super) fn add(&self, a: usize, b: usize) -> usize {
        if a == 0 || b == 0 {
            return a + b;
        }
        (a + b) % self.prime + self.prime * self.add(a / self.prime, b / self.prime)
    }

    pub(super) fn multiply(&self, a: usize, b: usize) -> usize {
        if a == 0 || b == 0 {
            return 0;
        }
        self.powers[(self.logarithms[a] + self.logarithms[b]) % self.powers.len()]
    }
}
