//! The flow along one curve.

/// The polynomial `p + v u + a u^2 + j u^3`, in that order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Flow(pub [f32; 4]);

impl Flow {
    pub const NONE: Self = Self([0.0; 4]);

    pub fn bezier([c0, c1, c2, c3]: [f64; 4]) -> Self {
        let terms = [c0, 3.0 * (c1 - c0), 3.0 * ((c2 - c1) - (c1 - c0)), c3 - c0 - 3.0 * (c2 - c1)];
        Self(terms.map(|term| term as f32))
    }

    pub fn linear(start: f32, end: f32) -> Self {
        Self([start, end - start, 0.0, 0.0])
    }

    pub fn control_values(&self) -> [f32; 4] {
        let [p, v, a, _] = self.0;
        [p, p + v / 3.0, p + (2.0 * v + a) / 3.0, self.at(1.0)]
    }

    pub fn is_constant(&self) -> bool {
        self.0[1..] == [0.0; 3]
    }

    pub fn at(&self, u: f32) -> f32 {
        let [p, v, a, j] = self.0;
        ((j * u + a) * u + v) * u + p
    }

    /// A bound on the flow's size.
    pub fn peak(&self) -> f32 {
        self.control_values().into_iter().fold(0.0, |most, value| value.abs().max(most))
    }

    /// A bound on the size of its derivative by the parameter.
    pub fn peak_slope(&self) -> f32 {
        let [_, v, a, j] = self.0;
        [v, v + a, v + 2.0 * a + 3.0 * j].map(f32::abs).into_iter().fold(0.0, f32::max)
    }

    pub fn part(&self, [from, to]: [f64; 2]) -> Self {
        let ([_, v, a, j], u, span) = (self.0, from as f32, (to - from) as f32);
        let (slope, bend) = ((3.0 * j * u + 2.0 * a) * u + v, 3.0 * j * u + a);
        Self([self.at(u), slope * span, bend * span * span, j * span * span * span])
    }

    pub fn scaled(&self, factor: f32) -> Self {
        Self(self.0.map(|term| term * factor))
    }
}
