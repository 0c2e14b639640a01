//! A job as the host sees it, and the records that it makes of it. Nothing here talks to a
//! controller. Positions and heights are in units, and filament is in 1/256 units.

pub mod moves;
pub mod objects;
pub mod overrides;
pub mod place;
pub mod plan;
pub mod state;
pub mod stream;
