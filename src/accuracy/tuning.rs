//! The tuning values of accuracy, each with its reason.

/// An error estimate is this multiple of what a probe or an error sample shows. Either is one draw
/// of a complex random error, which is smaller than the truth by this factor once in 64 times;
/// the estimate's other terms then cover it.
pub(crate) const SAFETY: f64 = 8.0;

/// The same for transport order by order, which has one probe where samples have three.
pub(crate) const ORDER_BY_ORDER_SAFETY: f64 = 12.0;

/// A number within this many errors of zero may be zero. It is more than 1 because an estimate is
/// no bound, and noise that passed for a leading coefficient would become the integral's scale.
pub(crate) const NOISE: f64 = 4.0;

/// Two values contradict each other if they differ by more than this many errors. It is more than
/// [`NOISE`] because one false alarm among thousands of coefficients refuses the whole point.
pub(crate) const CONTRADICTION: f64 = 32.0;

/// Samples at real ε show a leading coefficient to be zero only if its term is known to be below
/// this part of a value. Otherwise they tell nothing of it, nor of those after it.
pub(crate) const CLEAR_ZERO: f64 = 1e-3;

/// The bits beyond the request to which an integral must vanish before it is given as zero, if
/// nothing else shows its scale. It may have become small, or errors may have swamped it.
pub(crate) const ZERO_SPARE_BITS: f64 = 40.0;

/// A coefficient with fewer bits than this is swamped: its error hides how many bits are missing.
pub(crate) const SWAMPED_BITS: f64 = 4.0;

/// The bits beyond the request at each rung. The first pays for an ordinary path. The others grow
/// geometrically, so that all attempts together cost little more than the last.
pub(crate) const MARGINS: [u32; 10] = [8, 24, 48, 88, 128, 192, 288, 448, 704, 1088];

/// An attempt that gains fewer bits than this has stalled: estimates scatter by about as much.
pub(crate) const LEAST_GAIN: f64 = 2.0;

/// The bits that are taken to be missing when series do not converge, which gives no measure.
pub(crate) const UNKNOWN_LACK: f64 = 30.0;

/// Failures that give no measure are pursued up to this rung, which has 192 spare bits.
pub(crate) const LAST_BLIND_RUNG: usize = 5;

/// The powers of ε that are added when a pole is deeper than was thought: each loop can bring two.
pub(crate) const MORE_ORDERS: i32 = 2;

/// `−log₂` of the radius of convergence in ε that is assumed: poles at ε = ±1/4 are common.
pub(crate) const GROWTH_BITS: f64 = 2.0;

/// The first unknown coefficient of a series is taken as this many times the largest known one.
/// That is the growth of [`GROWTH_BITS`], doubled for logarithms.
pub(crate) const NEXT_COEFFICIENT: f64 = 8.0;

/// Feynman integrals have poles at fractions ε, whose denominators count the loops of a subgraph,
/// and spurious ones a little beyond. This bound covers twice the most loops that a family can have.
pub(crate) const POLE_DENOMINATOR: u32 = 12;

/// Double-doubles have room for a circle within a pole at `|ε| = 2^−this`.
pub(crate) const SHALLOW_POLE: u32 = 8;

/// The radius of a circle and the distance of a pole of the matrices differ by at least this many bits.
/// The matrices are then of nearly one size at all samples, and their steps converge alike.
pub(crate) const POLE_CLEARANCE: f64 = 2.0;

/// A flow gets a pilot run if η falls by more than `2^this` on one of its rays. Its singular points
/// then spread over more than three powers of ten, and powers of such ratios cancel in the masters.
pub(crate) const WIDE_RAY_BITS: f64 = 14.0;

/// The digits for which a pilot run is planned: double-doubles and two packs of samples hold them.
pub(crate) const PILOT_DIGITS: u32 = 8;

/// A pilot run is made only if it takes at most this share of the time of the first attempt.
pub(crate) const PILOT_SHARE: f64 = 0.125;

/// Plain doubles are not tried for a dlog system of more rows, or for matrices of more terms. Their
/// rounding then mostly misses even 8 digits, and the attempt is wasted. Both affect time alone.
pub(crate) const DOUBLE_ROWS: usize = 100;
pub(crate) const DOUBLE_TERMS: usize = 100_000;

/// The bits beyond the tolerance that transport order by order gets, for the terms that cancel in the
/// matrices and for the safety factor of its errors.
pub(crate) const CANCELLED_BITS: u32 = 10;

/// The bits that a local series loses in matching its constants, as measured on one-loop and
/// two-loop families. The poles of a limit cost more, and are counted apart.
pub(crate) const LOCAL_SERIES_BITS: u32 = 8;

/// A target is near a singular surface if the last `2^−this` of its path would reach it. Further
/// away the first rung's margin covers the growth of errors.
pub(crate) const NEAR_BITS: f64 = 6.0;

/// The digits that anchors have beyond the request, for what transport from them loses.
pub(crate) const ANCHOR_DIGITS: u32 = 7;

/// The digits that each generation of anchors has beyond the next, which is reached from it.
pub(crate) const GENERATION_DIGITS: u32 = 2;

/// The digits that the flow which is stored with anchors has beyond the request. It serves the points that are
/// too near a singular surface for them. Errors there grow like the inverse distance to a power of up to four
/// or so, and this covers a distance of 1e-8.
pub(crate) const START_DIGITS: u32 = 36;

/// The last rung that is tried from an anchor. Its margin passes the anchor's spare digits.
pub(crate) const LAST_ANCHOR_RUNG: usize = 3;

/// A sum is given as zero only if it vanishes to these bits beyond the request, against its largest term.
/// Sums are built to cancel, so this is far more than [`ZERO_SPARE_BITS`].
pub(crate) const ZERO_SUM_BITS: f64 = 184.0;

/// The most digits that integrals are asked for while their sum is taken in doubles.
pub(crate) const SUM_DIGITS_IN_DOUBLES: u32 = 13;

/// The most digits that tables serve: they are evaluated in doubles, and their nodes need some to spare.
pub(crate) const TABLE_DIGITS: u32 = 12;

/// The digits that the nodes of tables have beyond the request. Interpolation enlarges their errors about
/// tenfold, and the values within one patch may differ a hundredfold.
pub(crate) const TABLE_NODE_DIGITS: u32 = 4;
