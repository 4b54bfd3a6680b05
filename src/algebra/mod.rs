//! Exact algebra: polynomials, fractions, prime fields, reconstruction.
