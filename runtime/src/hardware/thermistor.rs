//! Between degrees and the ADC's counts. The sensor goes from the input to ground, and a resistor
//! from the input to the ADC's reference.

const KELVIN: f64 = 273.15;
const FULL_SCALE: f64 = 65_535.0;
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
        let (mut low, mut high) = (-50.0, 600.0);
        for _ in 0..20 {
            let middle = (low + high) / 2.0;
            *if self.reading(middle) < reading.into() { &mut low } else { &mut high } = middle;
        }
        low
    }

    fn ohms(&self, celsius: f64) -> f64 {
        let inverse = |celsius: f64| 1.0 / (celsius + KELVIN);
        match self.thermistor.0 {
            Law::None => f64::INFINITY,
            Law::Beta => self.resistance * (self.beta * (inverse(celsius) - inverse(25.0))).exp(),
            Law::Pt1000 => 1000.0 * (1.0 + (PLATINUM[0] + PLATINUM[1] * celsius) * celsius),
            // The logarithm of the resistance, as a parabola in 1/T through the three points.
            Law::Points(points) => {
                let [(a, at_a), (b, at_b), (c, at_c)] =
                    points.map(|(celsius, ohms)| (inverse(celsius), ohms.ln()));
                let (first, second) = ((at_b - at_a) / (b - a), (at_c - at_b) / (c - b));
                let x = inverse(celsius);
                (at_a + (x - a) * (first + (x - b) * (second - first) / (c - a))).exp()
            }
        }
    }
}
