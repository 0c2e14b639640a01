//! The names of a machine's axes and heaters. Each picks its own value out of an array that has one
//! for each of its kind.

use std::fmt;
use std::ops::{Index, IndexMut};

use crate::command::Heater;

/// One of the three positions that a record holds, and the motor that a profile describes under
/// that name. On a delta they are the carriages, and on a polar machine the arm, the bed and Z.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    /// The first.
    X,
    /// The second.
    Y,
    /// The third.
    Z,
}

/// The fourth motor, after those of the axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extruder;

impl Axis {
    /// In the order of a record.
    pub const ALL: [Self; 3] = [Self::X, Self::Y, Self::Z];

    /// Its table in a profile.
    pub fn table(self) -> &'static str {
        ["x", "y", "z"][self]
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(["X", "Y", "Z"][*self])
    }
}

impl Heater {
    /// Its table in a profile.
    pub fn table(self) -> &'static str {
        ["hotend", "bed"][self]
    }
}

macro_rules! index_by {
    ($($name:ty, $count:literal, $place:expr;)+) => {$(
        impl<T> Index<$name> for [T; $count] {
            type Output = T;

            #[inline]
            fn index(&self, name: $name) -> &T {
                &self.as_slice()[$place(name)]
            }
        }

        impl<T> IndexMut<$name> for [T; $count] {
            #[inline]
            fn index_mut(&mut self, name: $name) -> &mut T {
                &mut self.as_mut_slice()[$place(name)]
            }
        }
    )+};
}

index_by! {
    Axis, 3, |axis| axis as usize;
    Axis, 4, |axis| axis as usize;
    Extruder, 4, |_| 3;
    Heater, 2, |heater| heater as usize;
}
