//! Reference counting, by which the searches keep their costs up to date as they move things.

/// Whether something enters a count or leaves it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    Add,
    Remove,
}

impl Change {
    /// Adds 1 to a count, or takes 1 away. Returns whether the count left 0 or came to 0.
    pub(super) fn apply(self, count: &mut usize) -> bool {
        match self {
            Self::Add => {
                *count += 1;
                *count == 1
            }
            Self::Remove => {
                *count -= 1;
                *count == 0
            }
        }
    }

    /// What a table of occupants holds after `occupant` has entered or left.
    pub(super) fn occupant<T>(self, occupant: T) -> Option<T> {
        (self == Self::Add).then_some(occupant)
    }
}
