//! Local solutions: Taylor steps, and generalised series at singular points.
