//! The error type. Its kinds are the statuses of the C API.

/// What went wrong. The numbers are those of the C API and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A required pointer is NULL.
    NullPointer = 1,
    /// A size, constant or option is not one of those allowed.
    InvalidArgument = 2,
    /// An output array is too short.
    BufferTooSmall = 3,
    /// A vertex, cell or row number is out of range.
    IndexOutOfRange = 4,
    /// A value is NaN or infinite.
    NotFinite = 5,
    /// A cell has no area or volume, or is not convex.
    DegenerateCell = 6,
    /// Two cells have the same vertices.
    DuplicateCell = 7,
    /// Cells overlap.
    FoldedCell = 8,
    /// More than two cells share a facet.
    NonManifold = 9,
    /// A vertex lies inside a facet of another cell.
    HangingNode = 10,
    /// A viscosity is not positive, or a drag is negative.
    InvalidCoefficient = 11,
    /// The mesh has no such tag.
    UnknownTag = 12,
    /// A boundary facet has no condition.
    MissingCondition = 13,
    /// A condition cannot hold where it was put, or contradicts another.
    InvalidCondition = 14,
    /// The data push a net flux through a closed boundary.
    NetFlux = 15,
    /// The problem has no unique solution.
    NotUnique = 16,
    /// A factorisation broke down, or the residual stayed large.
    SolveFailed = 17,
    /// A callback asked to stop.
    Cancelled = 18,
    /// A point lies outside the mesh.
    OutsideMesh = 19,
    /// The result was not computed, or does not exist for this problem.
    NotAvailable = 20,
    /// The library does not offer this combination.
    Unsupported = 21,
    /// A file could not be opened, read or written.
    Io = 22,
    /// A file is malformed.
    FileFormat = 23,
    /// Memory ran out, or would exceed the limit set.
    OutOfMemory = 24,
    /// A bug in the library.
    Internal = 25,
    /// An iteration did not converge.
    NotConverged = 26,
    /// A time step is unstable.
    BlowUp = 27,
}

/// A failure, with a message that names its cause in the caller's numbering.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The result of every call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Makes an error, for instance to return from a callback.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The same error, with `place` put before its message.
    pub fn within(self, place: impl std::fmt::Display) -> Self {
        Self { kind: self.kind, message: format!("{place}: {}", self.message) }
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)+))
    };
}

macro_rules! fail {
    ($($error:tt)+) => { return Err($crate::error::error!($($error)+)) };
}

/// Fails unless the condition holds, so a comparison with NaN fails too.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        if $condition {} else { $crate::error::fail!($($error)+) }
    };
}

pub(crate) use {ensure, error, fail};

/// Refuses NaN and infinity in an argument.
pub(crate) fn ensure_finite(what: &str, values: &[f64]) -> Result<()> {
    match values.iter().find(|value| !value.is_finite()) {
        Some(value) => fail!(NotFinite, "{what} holds {value}; it must be finite"),
        None => Ok(()),
    }
}
