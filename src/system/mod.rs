//! The differential equations, exact and compiled.
