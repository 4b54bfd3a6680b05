//! Boundary values: numbers, closed forms, regions, auxiliary mass flow.
