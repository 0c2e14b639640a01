//! The mistakes that this part reports.

crate::diagnostic::codes! {}
