//! Polarities, end switches and heaters. In Klipper a `!` before a pin's name inverts it.

use super::importer::{Importer, Name};
use crate::diagnostic::Outcome;
use crate::machine::draft::range;
use crate::machine::kinematics::HOME_HEIGHT;

/// Klipper's gains are for a power of up to this.
const FULL_POWER: f64 = 255.0;

/// Klipper's names for sensors, and the profile's.
const SENSORS: &[(&str, &str)] = &[
    ("Generic 3950", "generic-3950"),
    ("EPCOS 100K B57560G104F", "epcos-100k"),
    ("ATC Semitec 104GT-2", "semitec-104gt"),
    ("ATC Semitec 104NT-4-R025H42G", "semitec-104nt"),
    ("SliceEngineering 450", "slice-450"),
    ("TDK NTCG104LH104JT1", "tdk-ntcg104"),
    ("PT1000", "pt1000"),
];
/// The 100 kilohm thermistors that Klipper knows by their beta.
const BETAS: &[(&str, f64)] = &[
    ("Honeywell 100K 135-104LAG-J01", 3974.0),
    ("NTC 100K MGB18-104F39050L32", 4100.0),
    ("NTC 100K beta 3950", 3950.0),
];

impl Importer {
    /// The level at which a pin is active.
    fn level(&mut self, pin: Name) -> Option<&'static str> {
        let pin = self.text(pin)?;
        Some(if pin.trim_start_matches(['^', '~', ' ']).starts_with('!') { "low" } else { "high" })
    }

    pub(super) fn motor(&mut self, table: &str, section: &str) -> Outcome {
        for (key, pin) in [("dir_level", "dir_pin"), ("enable_level", "enable_pin")] {
            if let Some(level) = self.level((section, pin)) {
                self.draft.put_text(table, key, level);
            }
        }
        let from = (section, "microsteps");
        match self.number(from)? {
            Some(count) if count.log2().fract() == 0.0 && count <= 256.0 => {
                self.put(table, "microsteps", count, from)?;
            }
            Some(count) => self.changes.push(format!(
                "the steps of `[{table}]` count on {count} microsteps, which must be set at the driver"
            )),
            None => {}
        }
        Ok(())
    }

    /// How an axis with this range homes.
    pub(super) fn homing(
        &mut self,
        table: &str,
        section: &str,
        [least, most]: [f64; 2],
    ) -> Outcome {
        let from = |key| (section, key);
        let position = self.number(from("position_endstop"))?;
        let to_max = match self.text(from("homing_positive_dir")) {
            Some(word) => ["true", "1", "yes", "on"].contains(&word.to_lowercase().as_str()),
            None => position.is_some_and(|position| position > (least + most) / 2.0),
        };
        let mut home = position.unwrap_or(if to_max { most } else { least });
        if table == "z" && !to_max {
            home = home.max(HOME_HEIGHT);
        }
        self.put(table, "home", home.min(most).max(least), from("position_endstop"))?;
        self.copy(table, "switch_position", from("position_endstop"))?;
        self.switch(table, section, to_max);
        self.homing_speed(table, section)
    }

    /// The end that a motor homes to, and the switch there.
    pub(super) fn switch(&mut self, table: &str, section: &str, to_max: bool) {
        let from = |key| (section, key);
        let (near, far) =
            if to_max { ("max_switch", "min_switch") } else { ("min_switch", "max_switch") };
        self.draft.put_text(table, "home_to", if to_max { "max" } else { "min" });
        if self.peek(from("endstop_pin")).is_some_and(|pin| pin.contains("virtual_endstop")) {
            self.changes.push(format!(
                "`[{section}]` homes by a probe or by stalling, and needs an end switch; then set `{table}.{near}`"
            ));
        } else if let Some(level) = self.level(from("endstop_pin")) {
            self.draft.put_text(table, near, level);
            self.draft.put_text(table, far, "none");
        }
    }

    pub(super) fn homing_speed(&mut self, table: &str, section: &str) -> Outcome {
        self.try_copy_or(table, "homing_speed", (section, "homing_speed"), 5.0)?;
        self.try_copy_or(table, "homing_backoff", (section, "homing_retract_dist"), 5.0)
    }

    pub(super) fn heater(&mut self, table: &str, section: &str) -> Outcome {
        let from = |key| (section, key);
        if !self.has(section) {
            self.draft.put_text(table, "thermistor", "none");
            return self.put(table, "max_temp", 0.0, from("max_temp"));
        }
        let most = self.required(from("max_temp"))?;
        self.put_limit(table, "max_temp", [most, f64::MAX], from("max_temp"))?;
        self.sensor(table, section)?;
        self.copy(table, "pullup", from("pullup_resistor"))?;
        self.copy(table, "max_power", from("max_power"))?;
        self.progress_time(table, section)?;

        let gains = [("kp", "pid_kp"), ("ki", "pid_ki"), ("kd", "pid_kd")];
        let is_usable = |(key, gain)| self.fits(table, key, from(gain), FULL_POWER);
        if self.peek(from("control")) == Some("pid") && gains.into_iter().all(is_usable) {
            self.text(from("control"));
            for (key, gain) in gains {
                let value = self.required(from(gain))? / FULL_POWER;
                self.put(table, key, value, from(gain))?;
            }
        }
        Ok(())
    }

    /// `[verify_heater]` wants `heating_gain` degrees in `check_gain_time`, and the profile 2 C in
    /// `progress_time`. What is out of that key's range is not carried over, and the nearest is set.
    fn progress_time(&mut self, table: &str, heater: &str) -> Outcome {
        let section = &format!("verify_heater {heater}");
        let names = ["check_gain_time", "heating_gain"].map(|key| (section.as_str(), key));
        let given = names.map(|name| self.peek(name).and_then(|text| text.parse::<f64>().ok()));
        let usual = if table == "bed" { 60.0 } else { 20.0 };
        let time = given[0].unwrap_or(usual) * 2.0 / given[1].unwrap_or(2.0);
        if given == [None; 2] || time.is_nan() {
            return Ok(());
        }
        let [least, most] = range(table, "progress_time");
        if (least..=most).contains(&time) {
            names.into_iter().for_each(|name| drop(self.text(name)));
        }
        self.put(table, "progress_time", time.clamp(least, most), names[0])
    }

    /// A sensor that is not known stays unstated, so that no heater runs on a guess.
    fn sensor(&mut self, table: &str, section: &str) -> Outcome {
        let from = (section, "sensor_type");
        let kind = self.peek(from).unwrap_or("").to_owned();
        let own = format!("thermistor {kind}");
        let at_25 = self.peek((&own, "temperature1")).is_some_and(|text| text.parse() == Ok(25.0));
        let known = SENSORS.iter().find(|known| known.0 == kind).filter(|_| !self.has(&own));
        let beta = BETAS.iter().find(|known| known.0 == kind).filter(|_| !self.has(&own));
        let has_resistor =
            self.peek((section, "inline_resistor")).is_some_and(|text| text.parse() != Ok(0.0));
        let name = match (known, beta) {
            _ if has_resistor => None,
            (Some((_, name)), _) => Some(*name),
            (_, Some(&(_, beta))) => {
                self.put(table, "thermistor_beta", beta, from).map(|()| Some("beta"))?
            }
            _ if at_25 && self.peek((&own, "beta")).is_some() => {
                self.text((&own, "temperature1"));
                self.copy(table, "thermistor_beta", (&own, "beta"))?;
                self.copy(table, "thermistor_resistance", (&own, "resistance1"))?;
                Some("beta")
            }
            _ => None,
        };
        match name {
            Some(name) => {
                self.text(from);
                self.draft.put_text(table, "thermistor", name);
            }
            None => self.changes.push(format!(
                "the sensor of `[{section}]` has no match; set `{table}.thermistor`"
            )),
        }
        Ok(())
    }
}
