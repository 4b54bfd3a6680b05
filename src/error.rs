//! The one error type, and the statuses that hosts see.

/// Why a call failed. The numbers are those of the C ABI and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(C)]
pub enum Status {
    /// Success.
    Ok = 0,
    /// A wrong argument: a length, a name, an option, a number that is not finite.
    Argument = 1,
    /// A malformed file or expression.
    Input = 2,
    /// A file could not be read or written.
    Io = 3,
    /// An integral diverges at the point, or the equations have no limit there.
    Singular = 4,
    /// The digits asked for cannot be promised.
    Precision = 5,
    /// The sheet is not determined: an undeclared branch point, or kinematics off the physical sheet.
    Branch = 6,
    /// There is no boundary, or its conditions are too few or contradictory.
    Boundary = 7,
    /// The boundary is not known to a high enough power of ε.
    Order = 8,
    /// Valid input that this library cannot treat.
    Unsupported = 9,
    /// A stated limit on size, range or memory was passed.
    Limit = 10,
    /// The host cancelled the work.
    Cancelled = 11,
    /// A defect in this library.
    Internal = 12,
    /// The option "verify" found that an independent route gives another result.
    Disagreement = 13,
}

impl Status {
    /// The word that the command prints for this status.
    pub fn name(self) -> &'static str {
        match self {
            Status::Ok => "ok",
            Status::Argument => "argument",
            Status::Input => "input",
            Status::Io => "io",
            Status::Singular => "singular",
            Status::Precision => "precision",
            Status::Branch => "branch",
            Status::Boundary => "boundary",
            Status::Order => "order",
            Status::Unsupported => "unsupported",
            Status::Limit => "limit",
            Status::Cancelled => "cancelled",
            Status::Internal => "internal",
            Status::Disagreement => "disagreement",
        }
    }
}

/// What would mend a failure. Code that tries again asks for this, and never reads the message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Retry {
    /// Arithmetic with a wider range of exponents than that of doubles.
    WiderRange,
    /// Arithmetic with more bits.
    MoreBits,
    /// Samples in ε, where transport order by order gives up.
    Samples,
    /// A reduction with more seed integrals.
    WiderSeeds,
    /// A route that does without this work, which passes its budget or the memory limit.
    CheaperRoute,
    /// A flow at the point, since the family has no equations in the kinematics.
    Flow,
    /// A route that takes a limit, since the target is a singular point.
    SeriesAtTarget,
    /// A route from the solution that is regular at the start, which is a singular point.
    SeriesAtStart,
}

/// A status with a message that names the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    status: Status,
    message: String,
    retry: Option<Retry>,
}

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(status: Status, message: impl Into<String>) -> Self {
        Error { status, message: message.into(), retry: None }
    }

    /// The same failure, with what would mend it.
    pub(crate) fn mended_by(self, retry: Retry) -> Self {
        Error { retry: Some(retry), ..self }
    }

    pub(crate) fn retry(&self) -> Option<Retry> {
        self.retry
    }

    /// The kind of failure.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The cause, in words that may change between releases.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Puts the place (a file, a key, a master) before the message.
    pub(crate) fn within(self, place: impl std::fmt::Display) -> Self {
        Error { message: format!("{place}: {}", self.message), ..self }
    }
}

/// `error!(Input, "…{x}")` builds an [`Error`].
macro_rules! error {
    ($status:ident, $($message:tt)+) => {
        $crate::Error::new($crate::Status::$status, format!($($message)+))
    };
}

/// `bail!(Input, "…{x}")` returns an [`Error`].
macro_rules! bail {
    ($status:ident, $($message:tt)+) => {
        return Err($crate::error::error!($status, $($message)+))
    };
}

pub(crate) use {bail, error};
