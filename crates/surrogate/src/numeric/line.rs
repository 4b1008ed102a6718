//! Eight numbers at a time, in the vector registers of whichever processor runs the code.
//!
//! A function that takes a [`Simd`] must be inlined into one that [`Arch`](pulp::Arch) dispatches:
//! only there may the compiler use that instruction set.

use pulp::Simd;

/// The numbers in a cache line, and in the widest vector register.
pub(crate) const LANES: usize = 8;

/// A cache line of numbers. Arithmetic acts on each lane by itself.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub(crate) struct Line(pub(crate) [f64; LANES]);

/// Applies an operation of [`Simd`] to each register's worth of some lines.
macro_rules! lanewise {
    (|$($line:ident),+| $operation:expr) => {{
        let mut result = Line::ZERO;
        for (part, register) in S::as_mut_simd_f64s(&mut result.0).0.iter_mut().enumerate() {
            $(let $line = S::as_simd_f64s(&$line.0).0[part];)+
            *register = $operation;
        }
        result
    }};
}

/// The arithmetic of lines, in any instruction set.
pub(crate) trait Lanewise: Simd {
    fn add(self, a: Line, b: Line) -> Line;
    fn sub(self, a: Line, b: Line) -> Line;
    fn mul(self, a: Line, b: Line) -> Line;
    fn div(self, a: Line, b: Line) -> Line;
    fn sqrt(self, a: Line) -> Line;
    fn min(self, a: Line, b: Line) -> Line;
    /// `a b + sum`.
    fn mul_add(self, a: Line, b: Line, sum: Line) -> Line;
    /// `sum - a b`.
    fn mul_sub(self, a: Line, b: Line, sum: Line) -> Line;
    /// `equal` where `a` is `b`, and `unequal` elsewhere.
    fn if_equal(self, a: Line, b: Line, equal: Line, unequal: Line) -> Line;
    fn splat(self, value: f64) -> Line;
}

impl<S: Simd> Lanewise for S {
    #[inline(always)]
    fn add(self, a: Line, b: Line) -> Line {
        lanewise!(|a, b| self.add_f64s(a, b))
    }

    #[inline(always)]
    fn sub(self, a: Line, b: Line) -> Line {
        lanewise!(|a, b| self.sub_f64s(a, b))
    }

    #[inline(always)]
    fn mul(self, a: Line, b: Line) -> Line {
        lanewise!(|a, b| self.mul_f64s(a, b))
    }

    #[inline(always)]
    fn div(self, a: Line, b: Line) -> Line {
        lanewise!(|a, b| self.div_f64s(a, b))
    }

    #[inline(always)]
    fn sqrt(self, a: Line) -> Line {
        lanewise!(|a| self.sqrt_f64s(a))
    }

    #[inline(always)]
    fn min(self, a: Line, b: Line) -> Line {
        lanewise!(|a, b| self.min_f64s(a, b))
    }

    #[inline(always)]
    fn mul_add(self, a: Line, b: Line, sum: Line) -> Line {
        lanewise!(|a, b, sum| self.mul_add_e_f64s(a, b, sum))
    }

    #[inline(always)]
    fn mul_sub(self, a: Line, b: Line, sum: Line) -> Line {
        lanewise!(|a, b, sum| self.negate_mul_add_e_f64s(a, b, sum))
    }

    #[inline(always)]
    fn if_equal(self, a: Line, b: Line, equal: Line, unequal: Line) -> Line {
        lanewise!(|a, b, equal, unequal| self.select_f64s(self.equal_f64s(a, b), equal, unequal))
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Line {
        let mut result = Line::ZERO;
        S::as_mut_simd_f64s(&mut result.0).0.fill(self.splat_f64s(value));
        result
    }
}

impl Line {
    pub(crate) const ZERO: Self = Self([0.0; LANES]);

    /// Adds `factor` times each lane of `other`, where speed matters too little to dispatch.
    #[inline]
    pub(crate) fn add_scaled(&mut self, factor: f64, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, lane)| *sum += factor * lane);
    }
}
