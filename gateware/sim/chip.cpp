// The Verilated controller, with the analogue half of its ADC. src/board/chip.rs calls this.
#include <cstdint>

#include "Vbench.h"
#include "Vbench___024root.h"

namespace {

// Each loop: 10 kOhm and 100 nF, a pin with 30 Ohm when high and 20 when low, and a comparator
// with 1 mV of hysteresis and 4 clocks of delay. Voltages are shares of 3.3 V.
constexpr double CLOCK = 1 / 48e6;
constexpr double CHARGE = CLOCK / (10030 * 100e-9), DISCHARGE = CLOCK / (10020 * 100e-9);
constexpr double HALF_HYSTERESIS = 0.0005 / 3.3;
constexpr int DELAY = 4;

struct Chip {
    VerilatedContext context;
    Vbench top{&context};
    double capacitors[2] = {0.5, 0.5};
    // The comparators' recent outputs, two bits a clock, the latest lowest.
    uint32_t compared = 0;

    void clock(const double* sensors) {
        uint32_t above = 0;
        for (int k = 0; k < 2; k++) {
            double& level = capacitors[k];
            // The tiny term keeps a drained capacitor from numbers that are slow to compute with.
            level += top.o_adc_feedback >> k & 1 ? (1 - level) * CHARGE : (1e-12 - level) * DISCHARGE;
            double lead = compared >> k & 1 ? HALF_HYSTERESIS : -HALF_HYSTERESIS;
            above |= uint32_t{sensors[k] + lead > level} << k;
        }
        compared = compared << 2 | above;
        top.i_adc_above = compared >> 2 * DELAY & 3;
        top.i_clk = 0;
        top.eval();
        top.i_clk = 1;
        top.eval();
    }
};

struct Seen {
    uint64_t inside;
    uint32_t pins, probe, probed, clocks;
};

}  // namespace

extern "C" {

Chip* chip_new() {
    Chip* chip = new Chip;
    // Fills the ROM from its file.
    chip->top.eval();
    return chip;
}

void chip_delete(Chip* chip) { delete chip; }

// Runs from 1 to `clocks` clocks: it stops early once an output changes or the probe sees a port.
Seen chip_run(Chip* chip, uint32_t pins, const double* sensors, uint32_t clocks) {
    Vbench& top = chip->top;
    top.i_pins = pins & 0xFFF;
    uint32_t before = top.o_pins, done = 0;
    do {
        chip->clock(sensors);
    } while (++done < clocks && top.o_pins == before && !top.o_probed);
    return {top.o_inside, top.o_pins, top.o_probe, top.o_probed, done};
}

uint64_t* chip_register(Chip* chip, uint8_t number) {
    return &chip->top.rootp->bench__DOT__controller__DOT__core__DOT__datapath__DOT__registers[number];
}

void chip_load(Chip* chip, const uint64_t* words, size_t count) {
    auto& rom = chip->top.rootp->bench__DOT__controller__DOT__core__DOT__datapath__DOT__microcode;
    for (size_t at = 0; at < count && at < sizeof rom / sizeof rom[0]; at++) rom[at] = words[at];
}
}
