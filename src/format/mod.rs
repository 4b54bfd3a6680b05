//! Every file that is read or written.

pub(crate) mod coordinates;
pub(crate) mod decimal;
pub(crate) mod expression;
pub(crate) mod keys;
mod lexer;
pub(crate) mod text;
pub(crate) mod topology;
