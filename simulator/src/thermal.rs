//! A heated mass: the heater warms it late, the room and the fan cool it, and its sensor lags.

use cbml_runtime::units::TICK;

/// The room's temperature, in C.
pub(crate) const AMBIENT: f64 = 25.0;
/// The lag of a sensor that hangs in the air, in s.
const LOOSE_LAG: f64 = 10.0;

#[derive(Clone, Default)]
pub(crate) struct ThermalMass {
    watts: f64,
    /// In J/K.
    capacity: f64,
    /// To the room, and to the part fan at full, in W/K.
    loss: f64,
    fan_loss: f64,
    /// In s.
    heater_lag: f64,
    sensor_lag: f64,
    /// The heat that reaches the mass, in W.
    flux: f64,
    pub celsius: f64,
    pub sensed: f64,
}

impl ThermalMass {
    pub const HOTEND: Self = Self {
        watts: 50.0,
        capacity: 10.0,
        loss: 0.07,
        fan_loss: 0.025,
        heater_lag: 0.4,
        sensor_lag: 1.0,
        flux: 0.0,
        celsius: AMBIENT,
        sensed: AMBIENT,
    };
    pub const BED: Self = Self {
        watts: 280.0,
        capacity: 320.0,
        loss: 1.5,
        fan_loss: 0.15,
        heater_lag: 1.5,
        sensor_lag: 2.5,
        ..Self::HOTEND
    };

    /// The motors' transistors. A fan of their own cools them.
    pub const STAGE: Self = Self {
        watts: 4.0,
        capacity: 2.0,
        loss: 0.04,
        fan_loss: 0.16,
        heater_lag: 0.1,
        sensor_lag: 0.5,
        ..Self::HOTEND
    };

    /// Lets all of its heat go at once.
    pub fn cool(&mut self) {
        (self.flux, self.celsius, self.sensed) = (0.0, AMBIENT, AMBIENT);
    }

    /// Runs one tick. `power` and `fan` are fractions of the mass's own.
    pub fn tick(&mut self, power: f64, fan: f64, loose: bool) {
        // Without this floor the flux would decay into numbers that are slow to compute with.
        self.flux += (power * self.watts + 1e-12 - self.flux) * TICK / self.heater_lag;
        let lost = (self.loss + fan * self.fan_loss) * (self.celsius - AMBIENT);
        self.celsius += (self.flux - lost) * TICK / self.capacity;
        let (felt, lag) =
            if loose { (AMBIENT, LOOSE_LAG) } else { (self.celsius, self.sensor_lag) };
        self.sensed += (felt - self.sensed) * TICK / lag;
    }
}
