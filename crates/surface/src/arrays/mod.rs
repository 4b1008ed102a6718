//! Curves and fields as fitted functions of the inputs. docs/curves.md has the method.
//!
//! A [`fit`] reads the runs as [`snapshots`], may find an [`alignment`] of their [`landmarks`] by a
//! [`warp`], and takes a [`basis`] of what results. That [`reduction`] and a model of each of its
//! coefficients make an [`emulator`], which a [`response`] asks in the user's units.

mod alignment;
mod basis;
mod emulator;
mod fit;
mod joint;
mod landmarks;
mod reduction;
mod response;
mod snapshots;
mod warp;

pub(crate) use self::basis::Basis;
pub(crate) use self::emulator::{Coefficient, Emulator};
pub(crate) use self::reduction::Reduction;
pub use self::response::ArrayResponse;
pub(crate) use self::warp::Warp;
