//! Every file that is read or written.

pub(crate) mod branch_cuts;
pub(crate) mod coordinates;
pub(crate) mod decimal;
mod document;
pub(crate) mod expression;
pub(crate) mod keys;
pub(crate) mod kira;
mod letters;
mod lexer;
mod matrices;
pub(crate) mod points;
mod tensor;
pub(crate) mod text;
pub(crate) mod topology;
mod yaml;
