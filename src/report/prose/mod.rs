//! The sentences that the table and the page share.

pub mod advice;
pub mod new_rows;
pub mod objective;
pub mod options;
pub mod summary;
pub mod warnings;
