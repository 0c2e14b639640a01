//! The checks of a temperature sensor, and of a heater. Temperatures are in C.

use std::time::Duration;

use cbml_runtime::command::{Command, Heater, Wait};

use super::Verdict;
use super::part::{Part, sensor_keys};
use super::session::{Session, Stop};
use crate::controller::Controller;
use crate::error::Error;
use crate::journal::Store;

/// The time between two looks at the sensors.
const PERIOD: Duration = Duration::from_millis(250);
/// What a cold printer may read, and how far its two sensors may differ. Narrower limits would find
/// more sensors of the wrong type, and fail more printers in a garage.
const ROOM: [f64; 2] = [5.0, 40.0];
const MOST_DIFFERENCE: f64 = 8.0;
/// A sensor is looked at this many times, and its readings may spread this far.
const LOOKS: usize = 12;
const MOST_SPREAD: f64 = 2.0;
/// A heater is on until a sensor has risen this much. It must be well over the noise.
const RISE: f64 = 3.0;
/// Its target is this far over its reading, so that it gets about full power.
const TARGET_RISE: f64 = 30.0;
/// The longest that the hotend and the bed are on. With a loose sensor, a hotend gains about 5 C in
/// each second of this.
const HEATING: [Duration; 2] = [Duration::from_secs(12), Duration::from_secs(50)];
/// A heater has stopped when its sensor rises by less than this in that time. It has so many tries.
const STOPPED: (f64, Duration) = (0.5, Duration::from_secs(10));
const STOPPING_TRIES: usize = 9;
/// The most that a sensor may rise in all, with the heat that soaks through after the power is off.
const MOST_HEATED_RISE: f64 = 60.0;

impl<C: Controller, S: Store> Session<'_, C, S> {
    pub(super) fn check_sensor(&mut self, heater: Heater) -> Result<Verdict, Stop> {
        let mut readings = Vec::new();
        for _ in 0..LOOKS {
            self.pass(PERIOD)?;
            readings.push(self.temperatures()[heater]);
        }
        let (now, other) = (self.temperatures()[heater], self.temperatures()[other_than(heater)]);
        if now - readings[0] > MOST_SPREAD && readings.is_sorted() {
            return Err(Stop::stuck_on(self.hardware, heater));
        }
        readings.sort_by(f64::total_cmp);
        let (least, most) = (readings[0], readings[LOOKS - 1]);
        let is_like_room = |celsius| (ROOM[0]..=ROOM[1]).contains(&celsius);
        let keys = sensor_keys(self.hardware, heater);
        let plug = Part::Sensor(heater).check_plug(self.hardware);
        Ok(Verdict::Failed(if !is_like_room(now) {
            format!(
                "it reads {now:.1} C, which is no room's temperature; let it cool if it is warm, or else check {keys}; {plug}"
            )
        } else if most - least > MOST_SPREAD {
            format!("it jumps between {least:.1} and {most:.1} C; {plug}")
        } else if is_like_room(other) && (now - other).abs() > MOST_DIFFERENCE {
            format!(
                "it reads {now:.1} C and the other sensor {other:.1} C; let both cool, and check {keys} if this one is wrong"
            )
        } else {
            return Ok(Verdict::Passed(format!("it reads {now:.1} C")));
        }))
    }

    pub(super) fn check_heater(&mut self, heater: Heater) -> Result<Verdict, Stop> {
        let (hardware, part, other) = (self.hardware, Part::Heater(heater), other_than(heater));
        let seconds = HEATING[heater].as_secs();
        if !self.announce(&format!(
            "The {part} will be on until it has gained {RISE} C, for {seconds} s at most. Keep your hands off it."
        ))? {
            return Ok(Verdict::Skipped("as you asked".into()));
        }
        self.most_rise = MOST_HEATED_RISE;
        let mut rises = [0.0; 2];
        let heated = self.heat(heater, &mut rises);
        let plugs =
            |sensor| [part, Part::Sensor(sensor)].map(|it| it.check_plug(hardware)).join("; ");
        // The thermal monitor may have been the first to notice.
        let failure = match heated {
            Ok(()) | Err(Stop::Error(Error::Fault(_))) if rises[other] > RISE / 2.0 => format!(
                "the {0} sensor rose by {1:.1} C, so the heaters or the sensors are swapped, or the \
                 {0}'s transistor has failed; switch the printer off; {2}",
                other.table(),
                rises[other],
                plugs(heater)
            ),
            Err(stop) => return Err(stop),
            Ok(()) if rises[heater] < RISE => format!(
                "its sensor rose by only {:.1} C; if it is hot, the sensor is not in its place; \
                 if it is cold, check its supply and its fuse; {}",
                rises[heater],
                plugs(heater)
            ),
            Ok(()) => return self.check_stopping(heater),
        };
        // The sensors cannot be trusted to guard another heater, or one may be hot unseen.
        Err(Stop::Unsafe(part, failure))
    }

    /// Has a heater on until either sensor has risen, or the time is up. `rises` is how far each is
    /// over its lowest, since it may still be cooling.
    fn heat(&mut self, heater: Heater, rises: &mut [f64; 2]) -> Result<(), Stop> {
        let mut lowest = self.temperatures();
        self.set_heater(
            heater,
            (lowest[heater] + TARGET_RISE).min(self.hardware.max_temp[heater]),
        )?;
        let end = self.snapshot().clock.wrapping_add(HEATING[heater].as_millis() as u32);
        while rises.iter().all(|&rise| rise < RISE)
            && end.wrapping_sub(self.snapshot().clock).cast_signed() > 0
        {
            self.pass(PERIOD)?;
            let now = self.temperatures();
            lowest = Heater::ALL.map(|each| lowest[each].min(now[each]));
            *rises = Heater::ALL.map(|each| now[each] - lowest[each]);
        }
        self.set_heater(heater, 0.0)
    }

    fn check_stopping(&mut self, heater: Heater) -> Result<Verdict, Stop> {
        self.say("It heats, and is off again. Its sensor must now stop rising.");
        for _ in 0..STOPPING_TRIES {
            let before = self.temperatures()[heater];
            self.pass(STOPPED.1)?;
            let now = self.temperatures()[heater];
            if now - before < STOPPED.0 {
                return Ok(Verdict::Passed(format!(
                    "its own sensor rose, and stopped at {now:.1} C"
                )));
            }
        }
        Err(Stop::stuck_on(self.hardware, heater))
    }

    fn set_heater(&mut self, heater: Heater, celsius: f64) -> Result<(), Stop> {
        let setpoint = self.hardware.setpoint(heater, celsius);
        self.run([Command::Heat { heater, setpoint, wait: Wait::No }.into()])
    }
}

fn other_than(heater: Heater) -> Heater {
    [Heater::Bed, Heater::Hotend][heater]
}
