//! What the dashboard and the report show, as data.

pub(crate) mod description;
pub(crate) mod learning;
pub(crate) mod overview;
pub(crate) mod slice;
