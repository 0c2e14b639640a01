//! Between degrees and the ADC's counts. The sensor goes from the input to ground, and a resistor
//! from the input to the ADC's reference.

const KELVIN: f64 = 273.15;
const FULL_SCALE: f64 = 65_535.0;
/// The least and the greatest temperature that a reading is taken for, in C.
const RANGE: [f64; 2] = [-50.0, 600.0];
/// The Callendar-Van Dusen terms of IEC 60751.
const PLATINUM: [f64; 2] = [3.9083e-3, -5.775e-7];

/// How a sensor's resistance follows its temperature.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Thermistor(Law);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Law {
    #[default]
    None,
    /// Degrees and ohms at three points of the maker's table.
    Points([(f64, f64); 3]),
    Beta,
    Pt1000,
}

impl Thermistor {
    /// The names that a profile may give.
    pub const NAMES: [&str; 9] = [
        "generic-3950",
        "epcos-100k",
        "semitec-104gt",
        "semitec-104nt",
        "slice-450",
        "tdk-ntcg104",
        "beta",
        "pt1000",
        "none",
    ];
    /// The sensor for each of [`Thermistor::NAMES`].
    pub const ALL: [Self; 9] = [
        Self(Law::Points([(25.0, 100e3), (150.0, 1770.0), (250.0, 230.0)])),
        Self(Law::Points([(25.0, 100e3), (150.0, 1641.9), (250.0, 226.15)])),
        Self(Law::Points([(20.0, 126.8e3), (150.0, 1360.0), (300.0, 80.65)])),
        Self(Law::Points([(25.0, 100e3), (160.0, 1074.0), (300.0, 82.78)])),
        Self(Law::Points([(25.0, 500e3), (200.0, 3734.0), (400.0, 240.0)])),
        Self(Law::Points([(25.0, 100e3), (50.0, 31_230.0), (125.0, 2066.0)])),
        Self(Law::Beta),
        Self(Law::Pt1000),
        Self(Law::None),
    ];
}

/// A thermistor in its circuit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sensor {
    /// Its type.
    pub thermistor: Thermistor,
    /// For the type `beta`: its B constant, in K.
    pub beta: f64,
    /// For the type `beta`: its ohms at 25 C.
    pub resistance: f64,
    /// The resistor to the reference, in ohms.
    pub pullup: f64,
}

impl Sensor {
    /// Whether there is one. A heater without one is never powered.
    pub fn is_fitted(&self) -> bool {
        self.thermistor.0 != Law::None
    }

    /// Whether its count falls as it heats.
    pub fn falls(&self) -> bool {
        self.thermistor.0 != Law::Pt1000
    }

    /// What the ADC counts at this temperature, of 65535.
    pub fn count(&self, celsius: f64) -> f64 {
        FULL_SCALE / (1.0 + self.pullup / self.ohms(celsius))
    }

    /// The count, turned so that it rises with heat, as the device does.
    pub fn reading(&self, celsius: f64) -> f64 {
        if self.falls() { FULL_SCALE - self.count(celsius) } else { self.count(celsius) }
    }

    /// The change of the reading for 1 C.
    pub fn degree(&self, celsius: f64) -> f64 {
        self.reading(celsius + 0.5) - self.reading(celsius - 0.5)
    }

    /// The temperature of a reading, from -50 to 600 C.
    pub fn celsius(&self, reading: u16) -> f64 {
        let count = f64::from(if self.falls() { !reading } else { reading });
        // Half a count from either end of the scale, the resistance is still a number.
        let count = count.clamp(0.5, FULL_SCALE - 0.5);
        let ohms = self.pullup * count / (FULL_SCALE - count);
        let from_inverse = |x: f64| 1.0 / x.max(inverse(RANGE[1])) - KELVIN;
        let celsius = match self.thermistor.0 {
            Law::None => RANGE[0],
            Law::Beta => from_inverse(inverse(25.0) + (ohms / self.resistance).ln() / self.beta),
            Law::Pt1000 => solve(PLATINUM, ohms / 1000.0 - 1.0),
            Law::Points(points) => {
                let (x, at_x, terms) = parabola(points);
                from_inverse(x + solve(terms, ohms.ln() - at_x))
            }
        };
        celsius.clamp(RANGE[0], RANGE[1])
    }

    fn ohms(&self, celsius: f64) -> f64 {
        match self.thermistor.0 {
            Law::None => f64::INFINITY,
            Law::Beta => self.resistance * (self.beta * (inverse(celsius) - inverse(25.0))).exp(),
            Law::Pt1000 => 1000.0 * (1.0 + evaluate(PLATINUM, celsius)),
            Law::Points(points) => {
                let (x, at_x, terms) = parabola(points);
                (at_x + evaluate(terms, inverse(celsius) - x)).exp()
            }
        }
    }
}

/// 1/T, in 1/K.
fn inverse(celsius: f64) -> f64 {
    1.0 / (celsius + KELVIN)
}

/// The logarithm of the resistance, as a parabola in 1/T through three points. Returns the first
/// point's 1/T, the logarithm there, and the terms for the distance from there.
fn parabola(points: [(f64, f64); 3]) -> (f64, f64, [f64; 2]) {
    let [(a, at_a), (b, at_b), (c, at_c)] =
        points.map(|(celsius, ohms)| (inverse(celsius), ohms.ln()));
    let (first, second) = ((at_b - at_a) / (b - a), (at_c - at_b) / (c - b));
    let square = (second - first) / (c - a);
    (a, at_a, [first + (a - b) * square, square])
}

fn evaluate([linear, square]: [f64; 2], x: f64) -> f64 {
    (linear + square * x) * x
}

/// The inverse of [`evaluate`] on its rising side. Past its peak, the result goes on rising.
fn solve([linear, square]: [f64; 2], value: f64) -> f64 {
    2.0 * value / (linear + (linear * linear + 4.0 * square * value).max(0.0).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reading_gives_the_temperature_that_would_read_so() {
        for thermistor in &Thermistor::ALL[..8] {
            let sensor =
                Sensor { thermistor: *thermistor, beta: 3950.0, resistance: 1e5, pullup: 4700.0 };
            let [least, most] = RANGE.map(|celsius| sensor.reading(celsius));
            for reading in (0..=u16::MAX).step_by(17) {
                let error =
                    sensor.reading(sensor.celsius(reading)) - f64::from(reading).clamp(least, most);
                assert!(error.abs() <= 0.501, "{thermistor:?} at {reading}: {error}");
            }
        }
    }
}
