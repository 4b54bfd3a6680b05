//! Integration-by-parts reduction, and the equations derived with it.
