//! Surfaces, as a program that uses this crate sees them.

mod arrays;
mod file;
mod fitting;
mod outliers;
mod releases;
mod support;
