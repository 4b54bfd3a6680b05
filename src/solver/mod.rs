//! Tiers, error control, anchors and batches.
