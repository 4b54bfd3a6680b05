//! The way from a start to a target: its side of each singular point, and its steps.
