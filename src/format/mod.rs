//! Every file that is read or written.

mod amplitude;
mod anchors;
mod branch_cuts;
mod builder;
pub(crate) mod card;
pub(crate) mod coefficients;
pub(crate) mod coordinates;
mod covering;
pub(crate) mod decimal;
mod description;
mod document;
pub(crate) mod encoding;
pub(crate) mod expression;
pub(crate) mod keys;
mod kira;
mod letters;
mod lexer;
mod load;
mod mathematica;
mod matrices;
pub(crate) mod original;
pub(crate) mod packed;
mod points;
mod prescription;
pub(crate) mod regions;
mod rows;
pub(crate) mod saved;
mod settings;
pub(crate) mod shipped;
mod system_file;
mod tensor;
pub(crate) mod text;
pub(crate) mod topology;
pub(crate) mod values;
mod yaml;

pub use builder::SystemBuilder;
