//! What a printer can do, and the profiles that say so.

mod blocks;
pub(crate) mod codes;
mod conflicts;
mod draft;
pub(crate) mod export;
pub(crate) mod extends;
mod hardware;
mod keys;
pub(crate) mod kinematics;
pub mod klipper;
mod listing;
mod load;
mod macros;
mod model;
pub(crate) mod placeholders;
mod profile;
mod rules;
pub(crate) mod script;
mod settings;
pub mod sliced;
mod smoothing;
mod verdict;

pub use draft::Imported;
pub use export::{Arcs, DoneBy, Export, Flavor};
pub use hardware::Unstated;
pub(crate) use keys::AXES;
pub use kinematics::Kinematics;
pub(crate) use kinematics::{Edge, Overreach};
pub(crate) use macros::{Function, Mapping};
pub(crate) use model::MAX_UNITS_PER_SECOND;
pub use model::{Axis, Extruder, Heater, MAX_ADVANCE, MIN_ACCEL, Machine, MotionConfig};
